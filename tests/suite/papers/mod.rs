//! The papers' results, through the binary: a file for each paper, and one for the bounds of all
//! four.
//!
//! Expected values come from the papers, or from the independent NumPy code in `tests/python`.

mod avron;
mod bounds;
mod erdelyi;
mod li;
mod sutherland;
