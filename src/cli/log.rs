//! Progress where there is no terminal to draw bars on, as in a job's log: a line now and then.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Once, Weak};
use std::thread;
use std::time::{Duration, Instant};

use crate::numeric::progress::Meter;

/// The first line comes after this long, so a short run has none. Later ones are as far apart, or a
/// tenth of the time so far if that is more, which keeps the log of a day's run short.
const INTERVAL: Duration = Duration::from_secs(15);
const LINES_PER_ELAPSED: u32 = 10;

/// The work that has begun, the outermost first. That which has ended is no longer there to reach.
static BEGUN: Mutex<Vec<Weak<Work>>> = Mutex::new(Vec::new());
static WRITER: Once = Once::new();

struct Work {
    label: String,
    total: Option<u64>,
    done: AtomicU64,
}

impl Work {
    fn describe(&self) -> String {
        match self.total {
            Some(total) => {
                let share = self.done.load(Ordering::Relaxed) as f64 / total.max(1) as f64;
                format!("{} {:.0}%", self.label, 100.0 * share.min(1.0))
            }
            None => self.label.clone(),
        }
    }
}

impl Meter for Arc<Work> {
    fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Ordering::Relaxed);
    }
}

/// Notes work of `total` steps, or of unknown length, until the result is dropped.
pub fn start(label: &str, total: Option<u64>) -> Box<dyn Meter> {
    // Without a thread to write them there are no lines, which does the run no harm.
    WRITER.call_once(|| drop(thread::Builder::new().spawn(write_lines)));

    let work = Arc::new(Work {
        label: label.to_owned(),
        total,
        done: AtomicU64::new(0),
    });
    if let Ok(mut begun) = BEGUN.lock() {
        begun.retain(|work| work.strong_count() > 0);
        begun.push(Arc::downgrade(&work));
    }
    Box::new(work)
}

fn in_progress() -> Vec<String> {
    let Ok(begun) = BEGUN.lock() else {
        return Vec::new();
    };
    let alive = begun.iter().filter_map(Weak::upgrade);
    alive.map(|work| work.describe()).collect()
}

fn write_lines() {
    let start = Instant::now();
    loop {
        thread::sleep(INTERVAL.max(start.elapsed() / LINES_PER_ELAPSED));
        let work = in_progress();
        if !work.is_empty() {
            let seconds = start.elapsed().as_secs();
            // If standard error is closed, there is nobody to tell.
            let _ = writeln!(io::stderr(), "progress: {seconds} s: {}", work.join(": "));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_is_listed_from_the_outermost_until_it_ends() {
        let _outer = start("fitting", None);
        let inner = start("iterating", Some(8));
        inner.advance(2);
        assert_eq!(in_progress(), ["fitting", "iterating 25%"]);

        drop(inner);
        assert_eq!(in_progress(), ["fitting"]);
    }
}
