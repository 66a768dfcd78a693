//! Rows to fit on: in memory or streamed, from tables or from formulas.
//!
//! Every fit sees its rows through [`Rows`], a block at a time. A user's [`Frame`] gets there in
//! steps:
//!
//! 1. [`crate::read`] parses each file, whatever its format, and `shape` says whether it stays wide.
//! 2. `columns` decides by a [`Selection`] which columns are inputs and targets, and records that
//!    in a `schema`.
//! 3. `survey` passes over the rows once, to give the schema its categories and fill values.
//! 4. `reading` picks the rows of each later pass, and `encoding` turns them into numbers.
//!
//! `training` runs these steps, and decides whether to keep the rows in memory. `roles` then finds
//! the time, the place and the groups, and `validation` splits rows to suit them. The papers'
//! experiments take their rows from `synthetic` and `density` instead.

pub mod calendar;
pub mod clocks;
pub mod columns;
mod dataset;
pub mod density;
mod encoding;
mod frame;
pub mod holdout;
pub mod lookup;
mod mapped;
pub mod reading;
pub mod roles;
pub mod schedule;
pub mod schema;
mod selection;
pub mod shape;
pub mod spelling;
pub mod split;
pub mod summary;
mod survey;
pub mod synthetic;
pub mod tiles;
pub mod training;
pub mod validation;

pub use dataset::{Block, Dataset, Rows};
pub use encoding::Gap;
pub use frame::Frame;
pub use mapped::Mapped;
pub use selection::Selection;
