//! The bytes of a file, before anything is known of its rows.
//!
//! `source` unzips and decodes them, and can go through them any number of times. `chunks` cuts
//! text into pieces that are parsed in parallel. `pipe` takes standard input as it arrives.
//! `foreign` names the formats that cannot be read.

pub mod chunks;
mod foreign;
#[cfg(any(feature = "parquet", feature = "workbooks"))]
pub mod guard;
pub mod gzip;
pub mod pipe;
pub mod shared_file;
pub mod source;
