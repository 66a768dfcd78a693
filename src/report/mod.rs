//! Turns results into CSV files, charts, terminal tables, a run record and a web page.

pub mod chart;
mod outcome;
pub mod page;
pub mod rows;
mod table;

pub use outcome::Outcome;
pub(crate) use table::row;
pub use table::{Cell, Table};
