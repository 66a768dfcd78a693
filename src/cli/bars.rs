//! Progress on a terminal: a bar for each task that is under way.

use std::sync::Mutex;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::observer::Progress;

/// A bar is redrawn this often even when its work reports nothing, so that it does not look stuck.
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Bars {
    screen: MultiProgress,
    /// The outermost first.
    shown: Mutex<Vec<ProgressBar>>,
}

impl Bars {
    pub fn show(&self, tasks: &[Progress]) {
        let Ok(mut shown) = self.shown.lock() else {
            return;
        };
        let goes_on = |(bar, task): &(&ProgressBar, &Progress)| {
            bar.message() == task.task && bar.length() == task.total && bar.position() <= task.done
        };
        let kept = shown.iter().zip(tasks).take_while(goes_on).count();

        for bar in shown.drain(kept..) {
            bar.finish_and_clear();
            self.screen.remove(&bar);
        }
        shown.extend(tasks[kept..].iter().map(|task| self.add(task)));
        for (bar, task) in shown.iter().zip(tasks) {
            bar.set_position(task.done);
        }
    }

    /// Hides the bars while `print` runs, so that a message does not tear one.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.screen.suspend(print)
    }

    /// A bar for work of known length, or else a spinner.
    fn add(&self, task: &Progress) -> ProgressBar {
        let (bar, template) = match task.total {
            Some(steps) => (
                ProgressBar::new(steps),
                "{msg} [{bar:30}] {percent}%, {eta} left",
            ),
            None => (ProgressBar::no_length(), "{msg} {spinner} {elapsed}"),
        };
        let style = ProgressStyle::with_template(template)
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .progress_chars("=> ");

        let bar = bar.with_style(style).with_message(task.task.clone());
        let bar = self.screen.add(bar);
        bar.enable_steady_tick(REDRAW_INTERVAL);
        bar
    }
}
