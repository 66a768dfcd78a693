//! A reader for each file format.
//!
//! `recognise` finds the format of a file, and `body` says what any reader can do. `lines`
//! is what `json` and `arff` share, and a `workbook` has its table found by `delimited`.
//! `melted` turns any of them from wide to long.

mod arff;
pub mod body;
pub mod delimited;
mod json;
pub mod libsvm;
mod lines;
pub mod melted;
pub mod memory;
pub(super) mod npy;
pub mod npy_header;
#[cfg(feature = "parquet")]
mod parquet;
pub mod recognise;
#[cfg(feature = "workbooks")]
mod workbook;
