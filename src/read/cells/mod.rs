//! From the text of a cell to a number.
//!
//! `records` splits text into cells, and other formats give each a `value`. From the `first` cells
//! of a column, `kind` finds what it holds and `inference` how that is written, within what the
//! user's `format` says. `cell` then reads each text, with the help of `number`, `unit`, `mark` and
//! `date`, and `raw` gathers the results.

pub mod assumed;
pub mod cell;
pub mod date;
pub mod first;
pub mod format;
pub mod inference;
pub mod kind;
pub mod mark;
pub mod number;
pub mod raw;
pub mod records;
mod stamp;
pub mod typed;
pub mod unit;
pub mod value;
mod vote;
