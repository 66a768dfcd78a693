//! One level of parallelism with a fixed division of work, so that a run repeats to the last bit.
//!
//! Work is cut into pieces by its size and the number of threads alone, and the results keep their
//! order. Inside a parallel job, everything runs on that job's one thread.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Mutex;

use faer::Par;
use rayon::prelude::*;

use crate::observer::Board;

/// More of them would balance the work better, and leave more partial results to add up.
const SMALL_SHARES_PER_THREAD: usize = 8;

/// Work of up to this many multiplications, that of a product of two matrices of side 128, loses
/// more by waking threads than it gains.
const MOST_SERIAL_WORK: usize = 1 << 21;

thread_local! {
    static IN_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// Whether the caller is itself one of several parallel jobs.
pub fn in_worker() -> bool {
    IN_WORKER.get()
}

/// The threads that the caller may use: one, inside a parallel job.
pub fn threads() -> usize {
    if in_worker() {
        1
    } else {
        rayon::current_num_threads()
    }
}

/// The threads that faer may use for an operation of about this many multiplications.
pub fn threads_for(multiplications: usize) -> Par {
    let threads = threads();
    if threads > 1 && multiplications > MOST_SERIAL_WORK {
        Par::rayon(threads)
    } else {
        Par::Seq
    }
}

/// Applies `job` to each item, in parallel, and keeps their order.
pub fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let items: Vec<I> = items.into_iter().collect();
    if items.len() <= 1 || in_worker() {
        return items.into_iter().map(job).collect();
    }

    // Each job has its item, and later its result, in a slot of its own.
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    for_each_index(slots.len(), &|index| {
        let (item, result) = &mut *slots[index].lock().expect("a slot has one user");
        *result = item.take().map(&job);
    });
    let result = |slot: Mutex<(Option<I>, Option<T>)>| slot.into_inner().ok()?.1;
    let results = slots
        .into_iter()
        .map(|slot| result(slot).expect("every job has run"));
    results.collect()
}

/// This is not generic, so that rayon's machinery is compiled once and not for every kind of job.
fn for_each_index(count: usize, job: &(dyn Fn(usize) + Sync)) {
    let board = Board::current();
    (0..count)
        .into_par_iter()
        .with_max_len(1)
        .for_each(|index| {
            on_this_thread(|| Board::with(board.clone(), || job(index)));
        });
}

/// Does some `work` as one of several parallel jobs would, whether or not there are others.
pub fn on_this_thread<T>(work: impl FnOnce() -> T) -> T {
    let before = IN_WORKER.replace(true);
    let result = work();
    IN_WORKER.set(before);
    result
}

/// Does some `work`, which may itself be parallel, while this thread does a `chore` and then helps.
pub fn beside<T: Send, U>(work: impl FnOnce() -> T + Send, chore: impl FnOnce() -> U) -> (T, U) {
    if threads() == 1 {
        return (work(), chore());
    }
    let board = Board::current();
    let mut result = None;
    let of_chore = rayon::in_place_scope(|scope| {
        scope.spawn(|_| result = Some(Board::with(board, work)));
        chore()
    });
    (result.expect("the scope waits for its work"), of_chore)
}

/// As [`map`], with the first error in item order.
pub fn try_map<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    job: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    map(items, job).into_iter().collect()
}

/// How many of `count` items each thread takes.
pub fn share(count: usize) -> usize {
    count.div_ceil(threads()).max(1)
}

/// `0..count` cut into pieces of `size`.
pub fn pieces(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count)
        .step_by(size.max(1))
        .map(move |start| start..(start + size).min(count))
}

/// `0..count` cut into one piece a thread.
pub fn shares(count: usize) -> impl Iterator<Item = Range<usize>> {
    pieces(count, share(count))
}

/// `0..count` cut into several pieces a thread, so that none waits long for one that is held up.
pub fn small_shares(count: usize) -> impl Iterator<Item = Range<usize>> {
    pieces(count, share(count).div_ceil(SMALL_SHARES_PER_THREAD))
}
