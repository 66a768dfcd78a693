//! Tries what the search has found in real fits, on rows that were held out.
//!
//! Each fit is a `trial`. They settle the `method` with its size and λ, and for `classes` the loss.
//! `splits` runs them on each split of the rows, and makes the final settings. Their scores are the
//! `estimate` of the final fit's.

pub mod classes;
pub mod estimate;
mod method;
pub mod splits;
pub mod trial;
