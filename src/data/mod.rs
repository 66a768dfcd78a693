//! Rows to fit on: in memory or streamed, from tables or from formulas.

pub mod columns;
mod dataset;
pub mod density;
pub mod holdout;
pub mod reading;
pub mod schema;
mod summary;
mod survey;
pub mod synthetic;
pub mod table;
pub mod training;

pub use dataset::{Block, Dataset, Rows};
pub use summary::{Moments, Summary};
