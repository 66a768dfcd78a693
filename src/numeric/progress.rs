//! Lets long work report how far it is without knowing who, if anyone, watches.

use std::sync::OnceLock;

use super::parallel;

/// The display of one piece of work. It ends when dropped.
pub trait Meter: Send + Sync {
    fn advance(&self, steps: u64);
}

type Watcher = fn(label: &str, total: Option<u64>) -> Box<dyn Meter>;

static WATCHER: OnceLock<Watcher> = OnceLock::new();

/// Shows all later work through `watcher`.
pub fn watch(watcher: Watcher) {
    WATCHER.get_or_init(|| watcher);
}

pub struct Task(Option<Box<dyn Meter>>);

impl Task {
    pub fn new(label: &str, total: usize) -> Self {
        Self::start(label, Some(total as u64))
    }

    /// Work whose length is not known beforehand.
    pub fn open_ended(label: &str) -> Self {
        Self::start(label, None)
    }

    fn start(label: &str, total: Option<u64>) -> Self {
        // Whoever started the parallel jobs reports for them.
        Self(
            WATCHER
                .get()
                .filter(|_| !parallel::in_worker())
                .map(|watcher| watcher(label, total)),
        )
    }

    pub fn advance(&self, steps: usize) {
        if let Some(meter) = &self.0 {
            meter.advance(steps as u64);
        }
    }
}

/// Runs `job` on each item in parallel, as one task.
pub fn each<I: Send, T: Send, E: Send>(
    label: &str,
    items: impl IntoIterator<Item = I>,
    job: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let items: Vec<I> = items.into_iter().collect();
    let task = Task::new(label, items.len());
    parallel::try_map(items, |item| job(item).inspect(|_| task.advance(1)))
}
