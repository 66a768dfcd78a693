//! What the user sees. Results go to standard output, so that they can be piped. Notes, warnings
//! and errors go to standard error, and so does progress: as `bars` on a terminal, and otherwise as
//! the lines of `log`.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;

use super::bars::Bars;
use super::log::Log;
use super::spelling::with_flags;
use crate::error::{Error, Result};
use crate::observer::{Observer, Progress};

/// How errors name standard output.
pub const STANDARD_OUTPUT: &str = "standard output";

pub struct Console {
    is_quiet: bool,
    is_terminal: bool,
    bars: Bars,
    log: Log,
    /// The messages so far. Each is shown once, although every trial of a study may raise it.
    said: Mutex<HashSet<String>>,
}

impl Console {
    /// A quiet console shows no progress and no notes.
    pub fn new(is_quiet: bool) -> Self {
        Self {
            is_quiet,
            is_terminal: io::stderr().is_terminal(),
            bars: Bars::default(),
            log: Log::default(),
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
            let _ = self
                .bars
                .suspend(|| writeln!(io::stderr(), "{kind}: {message}"));
        }
    }
}

impl Observer for Console {
    fn progress(&self, tasks: &[Progress]) {
        match (self.is_quiet, self.is_terminal) {
            (true, _) => {}
            (false, true) => self.bars.show(tasks),
            (false, false) => self.log.show(tasks),
        }
    }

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
