//! The command's allocator, which ends with a refusal where Rust would abort.
//!
//! Large arrays are counted before they are made, in `memory`. Under a tight `ulimit`, one of the
//! small allocations that nobody counts may still fail.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The status of every refusal, as for work that was counted and found too large.
const EXIT_STATUS: i32 = 2;

const MESSAGE: &[u8] = b"error: the memory ran out. Raise its limit, as with `ulimit -v`, or \
    use fewer threads, features or rows.\n";

/// The system's allocator, except that a failure ends the process.
pub struct Allocator;

/// Nothing here may allocate, nor run the handlers of a usual exit, which could.
#[cold]
fn give_up() -> ! {
    // The lock is kept, so that no other thread repeats the message.
    let mut errors = std::io::stderr().lock();
    let _ = errors.write_all(MESSAGE);
    #[cfg(unix)]
    signal_hook::low_level::exit(EXIT_STATUS);
    #[cfg(not(unix))]
    std::process::exit(EXIT_STATUS);
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    block
}

// SAFETY: each method hands its arguments to `System`, whose contract is the same, and returns what
// that returns. None of them unwinds.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
