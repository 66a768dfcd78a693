//! Removes the temporary files of a run that is interrupted.
//!
//! A signal ends the process without dropping anything. So each temporary file is listed while it
//! exists, and a thread waits for a signal and removes those on the list.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static LISTED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The temporary files that exist. While this is held, a signal has to wait.
fn listed() -> MutexGuard<'static, Vec<PathBuf>> {
    LISTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps a file on the list until it is dropped.
pub struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        listed().retain(|path| *path != self.0);
    }
}

/// Creates a file and lists it, so that no signal can come between the two.
pub fn create(path: &Path) -> std::io::Result<(std::fs::File, Listing)> {
    let mut listed = listed();
    let file = std::fs::File::create_new(path)?;
    listed.push(path.to_owned());
    Ok((file, Listing(path.to_owned())))
}

/// Does some short `work` that a signal must not cut in two. It may not drop a [`Listing`].
pub fn without_interruption<T>(work: impl FnOnce() -> T) -> T {
    let _listed = listed();
    work()
}

/// From now on, Ctrl-C, `kill` and a closed terminal remove the listed files before they end the
/// process.
#[cfg(unix)]
pub fn remove_on_signal() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    // The handlers are installed by the thread, so that if it cannot start, signals act as usual.
    let wait = || -> std::io::Result<()> {
        let heeded = [SIGHUP, SIGINT, SIGTERM]
            .into_iter()
            .filter(|&signal| !is_ignored(signal));
        if let Some(signal) = Signals::new(heeded)?.forever().next() {
            let listed = listed();
            for path in listed.iter() {
                let _ = std::fs::remove_file(path);
            }
            // The parent must see that the signal ended the run, or a shell's loop would go on.
            signal_hook::low_level::emulate_default_handler(signal)?;
        }
        Ok(())
    };
    let _ = std::thread::Builder::new().spawn(wait);
}

#[cfg(not(unix))]
pub fn remove_on_signal() {}

/// Whether the parent has asked for a signal to be ignored, as `nohup` does. Where the system will
/// not say, that is assumed of a hang-up.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))
        .and_then(|digits| u64::from_str_radix(digits.trim(), 16).ok());
    match mask {
        Some(mask) => mask & (1 << (signal - 1)) != 0,
        None => signal == signal_hook::consts::SIGHUP,
    }
}
