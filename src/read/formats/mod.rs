//! A reader for each file format.
//!
//! `recognise` finds the format of a file, and `body` says what any reader can do. `delimited`, `parquet`, `libsvm` and `npy` read one
//! each, and `converted` turns the others into delimited text.

mod arff;
pub mod body;
#[cfg(feature = "workbooks")]
mod converted;
pub mod delimited;
mod json;
pub mod libsvm;
mod lines;
pub mod memory;
pub(super) mod npy;
pub mod npy_header;
#[cfg(feature = "parquet")]
mod parquet;
pub mod recognise;
