//! How a caller follows long work, and stops it.
//!
//! The work never calls the [`Observer`] about its progress. It lists its tasks on a [`Board`],
//! which belongs to its thread and is handed on to its parallel jobs. A second thread reads the
//! board and tells the observer. So the numerical code takes no extra argument, and a slow observer
//! does not slow it down.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::Duration;

use crate::error::{Error, Result};

/// The observer hears of progress, and is asked whether to stop, at least this often.
const POLLING_INTERVAL: Duration = Duration::from_millis(100);

/// Follows a fit or a prediction, and may cancel it. Every method does nothing by default, and
/// `&()` is an observer that wants none of it.
///
/// The methods may be called from other threads than the caller's. A message names a setting in
/// backticks by its config key, as in "Raise `lambda`".
///
/// # Example
/// ```
/// use std::time::{Duration, Instant};
///
/// struct Deadline(Instant);
///
/// impl rff::Observer for Deadline {
///     fn warn(&self, message: &str) {
///         eprintln!("warning: {message}");
///     }
///
///     fn is_cancelled(&self) -> bool {
///         Instant::now() > self.0
///     }
/// }
///
/// let within_a_minute = Deadline(Instant::now() + Duration::from_secs(60));
/// ```
pub trait Observer: Sync {
    /// Gives the tasks that are under way, the outermost first, whenever they have changed.
    fn progress(&self, _tasks: &[Progress]) {}

    /// Says that something was chosen or changed on the user's behalf.
    fn note(&self, _message: &str) {}

    /// Says that the result may not be what the user wants.
    fn warn(&self, _message: &str) {}

    /// Whether to stop. The work then ends with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) after its current step, such as a
    /// factorisation or an iteration.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// How far one task has come.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in words for the user. They may change in a later release.
    pub task: String,
    /// The steps so far. Where `total` is an estimate, they may exceed it.
    pub done: u64,
    /// The steps in all, if that is known.
    pub total: Option<u64>,
}

/// A task on a board. It is taken off when it is dropped.
pub struct Entry {
    task: String,
    total: Option<u64>,
    done: AtomicU64,
}

impl Entry {
    pub fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Ordering::Relaxed);
    }
}

/// What the work has to say to the thread that watches it.
enum News {
    /// A task has begun. It is announced, since it might end before the next look at the board.
    Begun(Vec<Progress>),
    Ended,
}

/// The tasks of one call, and whether it is to stop.
pub struct Board {
    entries: Mutex<Vec<Weak<Entry>>>,
    is_cancelled: AtomicBool,
    news: Sender<News>,
}

thread_local! {
    static BOARD: RefCell<Option<Arc<Board>>> = const { RefCell::new(None) };
}

impl Board {
    /// The board of the work that this thread is doing, if anybody observes it.
    pub fn current() -> Option<Arc<Self>> {
        BOARD.with_borrow(Clone::clone)
    }

    /// Does `work` with `board` as the current one.
    pub fn with<T>(board: Option<Arc<Self>>, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Arc<Board>>);

        impl Drop for Restore {
            fn drop(&mut self) {
                BOARD.set(self.0.take());
            }
        }

        let _restore = Restore(BOARD.replace(board));
        work()
    }

    pub fn begin(&self, task: &str, total: Option<u64>) -> Arc<Entry> {
        let entry = Arc::new(Entry {
            task: task.to_owned(),
            total,
            done: AtomicU64::new(0),
        });
        if let Ok(mut entries) = self.entries.lock() {
            entries.retain(|entry| entry.strong_count() > 0);
            entries.push(Arc::downgrade(&entry));
        }
        self.announce(News::Begun(self.tasks()));
        entry
    }

    fn announce(&self, news: News) {
        // If the watching thread is gone, there is nobody to tell.
        let _ = self.news.send(news);
    }

    fn tasks(&self) -> Vec<Progress> {
        let Ok(entries) = self.entries.lock() else {
            return Vec::new();
        };
        let progress = |entry: Arc<Entry>| Progress {
            task: entry.task.clone(),
            done: entry.done.load(Ordering::Relaxed),
            total: entry.total,
        };
        let under_way = entries.iter().filter_map(Weak::upgrade);
        under_way.map(progress).collect()
    }

    /// Keeps `observer` informed until the work has ended.
    fn watch(&self, news: Receiver<News>, observer: &dyn Observer) {
        let mut shown = Vec::new();
        let mut has_ended = false;
        while !has_ended {
            let tasks = match news.recv_timeout(POLLING_INTERVAL) {
                Ok(News::Begun(tasks)) => tasks,
                Err(RecvTimeoutError::Timeout) => self.tasks(),
                Ok(News::Ended) | Err(RecvTimeoutError::Disconnected) => {
                    has_ended = true;
                    Vec::new()
                }
            };
            if tasks != shown {
                observer.progress(&tasks);
                shown = tasks;
            }
            if observer.is_cancelled() {
                self.is_cancelled.store(true, Ordering::Relaxed);
            }
        }
    }
}

/// Ends the watch when it is dropped, so that it ends even if the work panics.
struct EndOfWork<'a>(&'a Board);

impl Drop for EndOfWork<'_> {
    fn drop(&mut self) {
        self.0.announce(News::Ended);
    }
}

/// Does `work` while `observer` follows its tasks.
pub fn observed<T>(observer: &dyn Observer, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let (sender, news) = mpsc::channel();
    let board = Arc::new(Board {
        entries: Mutex::default(),
        is_cancelled: AtomicBool::new(observer.is_cancelled()),
        news: sender,
    });

    let result = thread::scope(|scope| {
        let watcher = thread::Builder::new().spawn_scoped(scope, || board.watch(news, observer));
        if let Err(cause) = watcher {
            return Err(Error::failed(format!("cannot start a thread: {cause}.")));
        }
        let _end = EndOfWork(&board);
        Board::with(Some(board.clone()), work)
    });

    // A search that was cut short may have gone on with what it had, so no result can be trusted.
    if board.is_cancelled.load(Ordering::Relaxed) {
        return Err(Error::cancelled());
    }
    result
}

/// Whether the current work is to stop. A loop that cannot fail asks this, and ends early.
pub fn is_cancelled() -> bool {
    Board::current().is_some_and(|board| board.is_cancelled.load(Ordering::Relaxed))
}

/// Fails if the current work is to stop.
pub fn check_cancelled() -> Result<()> {
    if is_cancelled() {
        return Err(Error::cancelled());
    }
    Ok(())
}
