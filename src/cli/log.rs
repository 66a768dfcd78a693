//! Progress where there is no terminal to draw bars on, as in a job's log: a line now and then.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use crate::observer::Progress;

/// The first line comes after this long, so a short run has none. Later ones are as far apart, or a
/// tenth of the time so far if that is more, which keeps the log of a day's run short.
const INTERVAL: Duration = Duration::from_secs(15);
const LINES_PER_ELAPSED: u32 = 10;

#[derive(Default)]
pub struct Log {
    /// What the next line will say. The thread that writes the lines starts with the first task.
    latest: OnceLock<Arc<Mutex<String>>>,
}

impl Log {
    pub fn show(&self, tasks: &[Progress]) {
        if let Ok(mut latest) = self.latest.get_or_init(start_writing).lock() {
            *latest = describe(tasks);
        }
    }
}

fn describe(tasks: &[Progress]) -> String {
    let of_task = |task: &Progress| match task.total {
        Some(total) => {
            let share = task.done as f64 / total.max(1) as f64;
            format!("{} {:.0}%", task.task, 100.0 * share.min(1.0))
        }
        None => task.task.clone(),
    };
    Vec::from_iter(tasks.iter().map(of_task)).join(": ")
}

fn start_writing() -> Arc<Mutex<String>> {
    let latest = Arc::new(Mutex::default());
    let for_writer = latest.clone();
    // Without a thread to write them there are no lines, which does the run no harm.
    let _ = thread::Builder::new().spawn(move || write_lines(&for_writer));
    latest
}

fn write_lines(latest: &Mutex<String>) {
    let start = Instant::now();
    loop {
        thread::sleep(INTERVAL.max(start.elapsed() / LINES_PER_ELAPSED));
        let work = latest.lock().map(|work| work.clone()).unwrap_or_default();
        if !work.is_empty() {
            let seconds = start.elapsed().as_secs();
            // If standard error is closed, there is nobody to tell.
            let _ = writeln!(io::stderr(), "progress: {seconds} s: {work}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::progress::Task;
    use crate::observer::{Observer, observed};

    impl Observer for Mutex<Vec<String>> {
        fn progress(&self, tasks: &[Progress]) {
            self.lock().unwrap().push(describe(tasks));
        }
    }

    #[test]
    fn work_is_listed_from_the_outermost_until_it_ends() {
        let lines = Mutex::new(Vec::new());
        let work = || {
            let outer = Task::new("fitting", 8);
            outer.advance(2);
            drop(Task::open_ended("factoring"));
            drop(Task::open_ended("scoring"));
            Ok(())
        };
        observed(&lines, work).unwrap();

        let lines = lines.into_inner().unwrap();
        for expected in ["fitting 25%: factoring", "fitting 25%: scoring"] {
            assert!(lines.iter().any(|line| line == expected), "{lines:?}");
        }
        assert_eq!(lines.last().unwrap(), "");
    }
}
