//! Standard output for results. Standard error for notes, warnings and, on a terminal, progress.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::experiment::Listener;
use crate::numeric::progress::{self, Meter};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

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

fn bar(label: &str, total: Option<u64>) -> Box<dyn Meter> {
    let template = if total.is_some() {
        "{msg} [{bar:30}] {percent}%, {eta} left"
    } else {
        "{msg} {spinner} {elapsed}"
    };
    let style = ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ");
    let bar = BARS.add(
        total
            .map_or_else(ProgressBar::no_length, ProgressBar::new)
            .with_style(style)
            .with_message(label.to_owned()),
    );
    bar.enable_steady_tick(Duration::from_millis(200));
    Box::new(Bar(bar))
}

/// Whether writing can go on. A reader that has closed the pipe has all it wants, which is no failure.
pub fn is_open(written: io::Result<()>, target: &str) -> Result<bool> {
    match written {
        Ok(()) => Ok(true),
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(cause) => Err(Error::writing(target.as_ref(), cause)),
    }
}

pub struct Console {
    is_quiet: bool,
    said: Mutex<HashSet<String>>,
}

impl Console {
    pub fn new(is_quiet: bool) -> Self {
        if !is_quiet && io::stderr().is_terminal() {
            progress::watch(bar);
        }
        Self {
            is_quiet,
            said: Mutex::default(),
        }
    }

    pub fn print(&self, text: &str) -> Result<()> {
        is_open(writeln!(io::stdout(), "{text}"), "standard output").map(drop)
    }

    fn say(&self, kind: &str, message: &str) {
        if self
            .said
            .lock()
            .is_ok_and(|mut said| said.insert(message.to_owned()))
        {
            // With standard error closed there is nowhere left to complain.
            let _ = BARS.suspend(|| writeln!(io::stderr(), "{kind}: {message}"));
        }
    }

    pub fn error(&self, error: &Error) {
        self.say("error", &error.to_string());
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
