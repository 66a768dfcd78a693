//! Turns a panic in another crate's decoder into an error.
//!
//! The decoders of Parquet and of workbooks trust some of what a file says of itself, and a damaged
//! one can make them index past an end.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::{Error, Result};
use crate::text::printable;

/// A decoder's own words are cut to about two lines.
const LONGEST_CAUSE: usize = 160;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// The error for a file that a decoder cannot make sense of.
pub fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "it is damaged or cut short ({}). Copy or save it again.",
        printable(&cause.to_string(), LONGEST_CAUSE)
    ))
}

/// Runs `decode`, whose state must be thrown away if it fails.
pub fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |details| {
            if !IS_GUARDED.get() {
                report(details);
            }
        }));
    });

    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| Err(damaged("its parts contradict each other")))
}
