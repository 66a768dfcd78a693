//! A reader for each file format.
//!
//! `recognise` finds the format of a file, and `body` says what any reader can do. `delimited`, `parquet`, `libsvm` and `npy` read one
//! each, and `converted` turns the others into delimited text.

pub mod body;
mod converted;
pub mod delimited;
pub mod libsvm;
pub mod memory;
pub(super) mod npy;
pub mod npy_header;
#[cfg(feature = "parquet")]
mod parquet;
pub mod recognise;
