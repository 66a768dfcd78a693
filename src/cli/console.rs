//! What the user sees. Results go to standard output, so that they can be piped. Notes, warnings
//! and errors go to standard error, and so does progress: as bars on a terminal, and otherwise as
//! the lines of `log`.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use super::spelling::with_flags;
use crate::error::{Error, Result};
use crate::experiment::Listener;
use crate::numeric::progress::{self, Meter};

/// How errors name standard output.
pub const STANDARD_OUTPUT: &str = "standard output";

/// A bar is redrawn this often even when its work reports nothing, so that it does not look stuck.
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);

/// All the bars on show. Messages are printed through it, so that they do not tear a bar.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub struct Console {
    is_quiet: bool,
    /// The messages so far. Each is shown once, although every trial of a study may raise it.
    said: Mutex<HashSet<String>>,
}

impl Console {
    /// A quiet console shows no progress and no notes.
    pub fn new(is_quiet: bool) -> Self {
        if !is_quiet {
            let is_terminal = io::stderr().is_terminal();
            progress::watch(if is_terminal {
                start_bar
            } else {
                super::log::start
            });
        }
        Self {
            is_quiet,
            said: Mutex::default(),
        }
    }

    /// Writes a result, and a newline, to standard output.
    pub fn print(&self, text: &str) -> Result<()> {
        writeln!(io::stdout(), "{text}")
            .or_else(|cause| forgive_closed_pipe(cause, STANDARD_OUTPUT))
    }

    pub fn error(&self, error: &Error) {
        self.say("error", &error.to_string());
    }

    fn say(&self, kind: &str, message: &str) {
        let is_new = self
            .said
            .lock()
            .is_ok_and(|mut said| said.insert(message.to_owned()));
        if is_new {
            let message = with_flags(message);
            // If standard error is closed, there is nowhere left to complain.
            let _ = BARS.suspend(|| writeln!(io::stderr(), "{kind}: {message}"));
        }
    }
}

impl Listener for Console {
    fn note(&self, message: &str) {
        if !self.is_quiet {
            self.say("note", message);
        }
    }

    fn warn(&self, message: &str) {
        self.say("warning", message);
    }
}

/// The result of a failed write to `destination`. A reader that has closed the pipe, as `head`
/// does, has all it wants, so that is no error.
pub fn forgive_closed_pipe(cause: io::Error, destination: &str) -> Result<()> {
    if cause.kind() == io::ErrorKind::BrokenPipe {
        Ok(())
    } else {
        Err(Error::writing(destination.as_ref(), cause))
    }
}

/// A progress bar that leaves the screen when it is dropped.
struct Bar(ProgressBar);

impl Meter for Bar {
    fn advance(&self, steps: u64) {
        self.0.inc(steps);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
        BARS.remove(&self.0);
    }
}

/// Shows a bar for work of `total` steps, or a spinner for work of unknown length.
fn start_bar(label: &str, total: Option<u64>) -> Box<dyn Meter> {
    let template = match total {
        Some(_) => "{msg} [{bar:30}] {percent}%, {eta} left",
        None => "{msg} {spinner} {elapsed}",
    };
    let style = ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ");

    let bar = match total {
        Some(steps) => ProgressBar::new(steps),
        None => ProgressBar::no_length(),
    };
    let bar = BARS.add(bar.with_style(style).with_message(label.to_owned()));
    bar.enable_steady_tick(REDRAW_INTERVAL);
    Box::new(Bar(bar))
}
