//! Lets long work report how far it is without knowing who, if anyone, watches.
//!
//! The work holds a [`Task`] and advances it. If nobody observes the work, a task does nothing.

use std::sync::Arc;

use super::parallel;
use crate::observer::{Board, Entry};

/// One piece of work in progress. It ends when dropped.
pub struct Task {
    entry: Option<Arc<Entry>>,
}

impl Task {
    /// Work of `total` steps.
    pub fn new(label: &str, total: usize) -> Self {
        Self::start(label, Some(total as u64))
    }

    /// Work whose length is not known beforehand.
    pub fn open_ended(label: &str) -> Self {
        Self::start(label, None)
    }

    fn start(label: &str, total: Option<u64>) -> Self {
        // Whoever started the parallel jobs reports for them.
        if parallel::in_worker() {
            return Self { entry: None };
        }

        let entry = Board::current().map(|board| board.begin(label, total));
        Self { entry }
    }

    pub fn advance(&self, steps: usize) {
        if let Some(entry) = &self.entry {
            entry.advance(steps as u64);
        }
    }
}

/// Runs `job` on each item in parallel, as one task with a step for each item.
pub fn each<I: Send, T: Send, E: Send>(
    label: &str,
    items: impl IntoIterator<Item = I>,
    job: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let items: Vec<I> = items.into_iter().collect();
    // A lone item shows its own work.
    let task = (items.len() > 1).then(|| Task::new(label, items.len()));

    parallel::try_map(items, |item| {
        let result = job(item)?;
        if let Some(task) = &task {
            task.advance(1);
        }
        Ok(result)
    })
}

/// Shows how far an iteration has brought its error down, by the digits that it has lost.
pub struct Gauge {
    task: Task,
    steps_shown: usize,
}

impl Gauge {
    /// For an error that starts at one, and is to fall to `tolerance`.
    pub fn new(label: &str, tolerance: f64) -> Self {
        Self {
            task: Task::new(label, Self::steps(tolerance)),
            steps_shown: 0,
        }
    }

    pub fn show(&mut self, error: f64) {
        // The error can rise for a while, and the progress bar must not go back.
        let gained = Self::steps(error).saturating_sub(self.steps_shown);
        self.task.advance(gained);
        self.steps_shown += gained;
    }

    fn steps(error: f64) -> usize {
        const STEPS_PER_DIGIT: f64 = 100.0;
        (-STEPS_PER_DIGIT * error.log10()) as usize
    }
}
