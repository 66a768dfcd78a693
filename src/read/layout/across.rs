//! Finds periods that run across a header, as the years do in a statistical table.

use crate::read::cells::cell::{looks_like_date, looks_numeric, reads_as_date};
use crate::read::cells::date::{Frequency, period_of};
use crate::read::cells::mark::without_mark;

/// With fewer periods than this, a series has too little to show, and they do better as inputs.
pub const FEWEST_PERIODS: usize = 6;

/// The latest periods often have a mark, as in 2023 (p).
pub fn is_year(name: &str) -> bool {
    let name = without_mark(name.as_bytes());
    matches!(period_of(name), Some((Frequency::Year, _)))
}

fn is_date(name: &str) -> bool {
    let name = without_mark(name.as_bytes());
    looks_like_date(name) || reads_as_date(name)
}

/// The position of the first period, if all the `names` from there on are years or all are dates,
/// and are no fewer than `fewest`.
pub fn first_period(names: &[String], fewest: usize) -> Option<usize> {
    let are_years = is_year(names.last()?);
    let is_period = |name: &&String| match are_years {
        true => is_year(name),
        false => is_date(name),
    };
    let periods = names.iter().rev().take_while(is_period).count();
    let (labels, _) = names.split_at(names.len() - periods);
    // Wavelengths may run on into the range of years.
    let are_numbers = labels
        .last()
        .is_some_and(|name| looks_numeric(name.as_bytes()));
    (periods >= fewest && !are_numbers).then_some(labels.len())
}

/// Whether some `names` end in years in order, as no row is likely to.
pub fn end_in_years(names: &[String]) -> bool {
    first_period(names, FEWEST_PERIODS).is_some_and(|first| {
        let years = &names[first..];
        let is_in_order = years.is_sorted_by(|a, b| a < b) || years.is_sorted_by(|a, b| a > b);
        is_year(&years[0]) && is_in_order
    })
}
