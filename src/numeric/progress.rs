//! Lets long work report how far it is without knowing who, if anyone, watches.
//!
//! The work holds a [`Task`] and advances it. The command calls [`watch`] to give each task a
//! [`Meter`] that shows it. In the library nobody watches, and a task does nothing.

use std::sync::OnceLock;

use super::parallel;

/// The display of one piece of work. It ends when dropped.
pub trait Meter: Send + Sync {
    fn advance(&self, steps: u64);
}

/// Makes the display for a task, from its label and its number of steps if that is known.
type Watcher = fn(label: &str, total: Option<u64>) -> Box<dyn Meter>;

static WATCHER: OnceLock<Watcher> = OnceLock::new();

/// Shows all later work through `watcher`. Only the first call has any effect.
pub fn watch(watcher: Watcher) {
    WATCHER.get_or_init(|| watcher);
}

/// One piece of work in progress. It ends when dropped.
pub struct Task {
    meter: Option<Box<dyn Meter>>,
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
            return Self { meter: None };
        }

        let meter = WATCHER.get().map(|watcher| watcher(label, total));
        Self { meter }
    }

    /// Ends this work, and starts other work of unknown length in its place.
    pub fn replace(&mut self, label: &str) {
        self.meter = None;
        *self = Self::open_ended(label);
    }

    pub fn advance(&self, steps: usize) {
        if let Some(meter) = &self.meter {
            meter.advance(steps as u64);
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
