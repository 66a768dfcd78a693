//! Turns results into CSV files, charts, terminal tables, a run record and a web page.
//!
//! A subcommand fills an [`Outcome`] with [`Table`]s and descriptions of charts, and the outcome
//! writes them all to one folder. `fit` does the filling for a fit. `rows` is for output that is
//! too long to hold, such as predictions, and `page` is for `rff reproduce`.

mod cell;
pub mod chart;
pub mod fit;
mod outcome;
pub mod page;
#[cfg(feature = "parquet")]
mod parquet;
pub mod record;
pub mod rows;
mod table;
pub mod typeset;

pub use cell::Cell;
pub(crate) use cell::row;
pub use outcome::Outcome;
pub use table::{Conditions, Table};
