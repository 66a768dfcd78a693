//! Where the table is in a text file, among its titles, notes and totals.
//!
//! `opening` finds the delimiter and the header, which it records as a `splitting`. `first_rows`
//! settles how `aside` is to tell rows from `totals` and notes, and `ending` finds where the rows
//! stop. `across`, `frequencies` and `labels` are for tables that were laid out for the eye.

pub mod across;
pub mod aside;
pub mod ending;
pub mod first_rows;
mod frequencies;
mod header;
mod heading;
pub mod labels;
mod lines;
mod margin;
pub mod opening;
pub mod passed_over;
pub mod splitting;
mod totals;
