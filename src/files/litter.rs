//! Removes the temporary files of a run that is interrupted or killed.
//!
//! A signal ends the process without dropping anything. So each temporary file is listed while it
//! exists, and a thread waits for a signal and removes those on the list. Nothing can catch
//! SIGKILL, so each is also locked, and the next run removes those whose lock has gone.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::pattern::entries;

/// How the name of a temporary file begins and ends. Its machine and some random letters lie between.
const BEGINNING: &str = ".rff-";
pub const ENDING: &str = ".tmp";
pub const RANDOM_LETTERS: usize = 6;

/// A shared file system may not show one machine the locks of another. So another machine's file
/// counts as in use until it has not changed for this long.
const LONGEST_PAUSE: Duration = Duration::from_hours(24);

/// The beginning of the names on this machine. Linux has an identifier for each boot, which
/// containers share, as they share locks.
pub static PREFIX: LazyLock<String> = LazyLock::new(|| {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    format!("{BEGINNING}{}-", boot.split('-').next().unwrap_or_default())
});

/// The folders that this process has cleared.
static CLEARED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

static LISTED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The temporary files that exist. While this is held, a signal has to wait.
fn listed() -> MutexGuard<'static, Vec<PathBuf>> {
    LISTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps a file on the list, and locked, until it is dropped.
pub struct Listing {
    path: PathBuf,
    _locked: File,
}

impl Drop for Listing {
    fn drop(&mut self) {
        listed().retain(|path| *path != self.path);
    }
}

/// Creates a file and lists it, so that no signal can come between the two.
pub fn create(path: &Path) -> io::Result<(File, Listing)> {
    let mut listed = listed();
    let file = File::create_new(path)?;
    // Another run may have cleared it before it was locked. This error gets it a new name.
    if file.lock().is_ok() && !path.exists() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }

    let listing = Listing {
        path: path.to_owned(),
        _locked: file.try_clone()?,
    };
    listed.push(path.to_owned());
    Ok((file, listing))
}

/// Removes what killed runs have left in `folder`, unless this process has done so before.
pub fn clear(folder: &Path) {
    let mut cleared = CLEARED.lock().unwrap_or_else(PoisonError::into_inner);
    if cleared.iter().any(|earlier| earlier == folder) {
        return;
    }
    cleared.push(folder.to_owned());

    for path in entries(folder) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if let Some(machine) = machine_of(&name) {
            // What cannot be opened or locked is not this run's to remove.
            let _ = remove_if_abandoned(&path, machine);
        }
    }
}

/// The part of a temporary file's `name` up to its random letters, unless it is another file's.
fn machine_of(name: &str) -> Option<&str> {
    let stem = name
        .strip_suffix(ENDING)
        .filter(|_| name.starts_with(BEGINNING))?;
    let (prefix, letters) = stem.split_at(stem.rfind('-')? + 1);
    (letters.len() == RANDOM_LETTERS).then_some(prefix)
}

fn remove_if_abandoned(path: &Path, machine: &str) -> io::Result<()> {
    let about = path.symlink_metadata()?;
    // Earlier releases named no machine.
    let is_from_elsewhere = machine != BEGINNING && machine != *PREFIX;
    let pause = about.modified()?.elapsed().unwrap_or_default();
    if !about.is_file() || (is_from_elsewhere && pause < LONGEST_PAUSE) {
        return Ok(());
    }

    let file = File::options().append(true).open(path)?;
    file.try_lock()?;
    std::fs::remove_file(path)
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

    /// A shell reports a signal as this plus its number.
    const STATUS_OF_SIGNALS: i32 = 128;

    // The handlers are installed by the thread, so that if it cannot start, signals act as usual.
    let wait = || -> io::Result<()> {
        let heeded = [SIGHUP, SIGINT, SIGTERM]
            .into_iter()
            .filter(|&signal| !is_ignored(signal));
        if let Some(signal) = Signals::new(heeded)?.forever().next() {
            let listed = listed();
            for path in listed.iter() {
                let _ = std::fs::remove_file(path);
            }
            // Process 1 of a container is immune to what a signal does by default.
            if std::process::id() == 1 {
                signal_hook::low_level::exit(STATUS_OF_SIGNALS + signal);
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
