//! Sets a number that a paper prints beside ours, and says how the two compare.
//!
//! Most published numbers are random, so two correct programs will not print the same one. A
//! single draw is therefore compared with the range of many draws of ours, and a confidence
//! interval with ours.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::report::{Cell, Outcome, row};
use crate::text::significant;

/// The columns that [`Published::compare`] fills.
pub const COMPARISON_COLUMNS: &str = "quantity published computed low high verdict";

/// The outcome of each study that ran, by the name of its part.
type Outcomes = HashMap<&'static str, Outcome>;

/// A row in the results of one study.
#[derive(Clone)]
pub struct Row {
    pub part: &'static str,
    pub table: &'static str,
    /// The cells that pick the row out of its table.
    pub key: Vec<(&'static str, Cell)>,
}

impl Row {
    fn number(&self, column: &str, outcomes: &Outcomes) -> Option<f64> {
        let table = outcomes.get(self.part)?.table(self.table)?;
        table.select(&self.key).cells(column).next()?.number()
    }

    fn range(&self, low: &str, high: &str, outcomes: &Outcomes) -> Option<RangeInclusive<f64>> {
        Some(self.number(low, outcomes)?..=self.number(high, outcomes)?)
    }
}

/// What a paper prints. The numbers are kept as text, to keep their digits.
pub enum Printed {
    /// A number that does not depend on chance, or hardly does.
    Fixed(&'static str),
    /// One random draw, and the row whose `q05` and `q95` hold the range of our draws.
    Draw(&'static str, Row),
    /// The ends of a 95% confidence interval. Ours is in the columns `low` and `high`.
    Interval(&'static str, &'static str),
}

/// A published number, and the cell that holds ours.
pub struct Published {
    pub quantity: String,
    pub printed: Printed,
    pub row: Row,
    pub column: &'static str,
}

impl Published {
    /// A row with the [`COMPARISON_COLUMNS`].
    pub fn compare(&self, outcomes: &Outcomes) -> Vec<Cell> {
        let computed = self.row.number(self.column, outcomes);
        let range = match &self.printed {
            Printed::Fixed(_) => None,
            Printed::Draw(_, draws) => draws.range("q05", "q95", outcomes),
            Printed::Interval(..) => self.row.range("low", "high", outcomes),
        };

        row![
            self.quantity.as_str(),
            self.printed.text(),
            computed,
            range.as_ref().map(|range| *range.start()),
            range.as_ref().map(|range| *range.end()),
            computed.and_then(|computed| self.printed.verdict(computed, range)),
        ]
    }
}

impl Printed {
    fn text(&self) -> String {
        match self {
            Self::Fixed(number) | Self::Draw(number, _) => (*number).to_owned(),
            Self::Interval(low, high) => format!("{low} to {high}"),
        }
    }

    /// How this compares with our number and our range, in a word or two.
    fn verdict(&self, computed: f64, range: Option<RangeInclusive<f64>>) -> Option<String> {
        let word = match self {
            Self::Fixed(number) => return Some(agreement(number, computed)),
            Self::Draw(number, _) => {
                if range?.contains(&value(number)) {
                    "inside"
                } else {
                    "outside"
                }
            }
            Self::Interval(low, high) => {
                let range = range?;
                if value(low) <= *range.end() && *range.start() <= value(high) {
                    "overlap"
                } else {
                    "apart"
                }
            }
        };
        Some(word.to_owned())
    }
}

fn value(printed: &str) -> f64 {
    printed.parse().expect("the catalogue holds numbers")
}

/// "same" if `computed` rounds to the printed digits, and otherwise how far off it is.
fn agreement(printed: &str, computed: f64) -> String {
    let decimals = printed.split_once('.').map_or(0, |(_, after)| after.len());
    if format!("{computed:.decimals$}") == printed {
        return "same".to_owned();
    }

    let percent = 100.0 * (computed / value(printed) - 1.0).abs();
    format!("{}% off", significant(percent, 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_number_is_compared_to_its_printed_digits() {
        let verdict = |computed| Printed::Fixed("0.0120").verdict(computed, None).unwrap();
        assert_eq!(verdict(0.01204), "same");
        assert_eq!(verdict(0.01206), "0.5% off");
        assert_eq!(verdict(0.006), "50% off");
    }

    #[test]
    fn a_draw_is_compared_with_our_range_and_not_with_our_draw() {
        let draws = Row {
            part: "",
            table: "",
            key: Vec::new(),
        };
        let draw = Printed::Draw("56.2", draws);
        let verdict = |range| draw.verdict(470.8, Some(range)).unwrap();

        assert_eq!(verdict(26.0..=930.0), "inside");
        assert_eq!(verdict(57.0..=930.0), "outside");
        assert_eq!(verdict(26.0..=56.0), "outside");
    }

    #[test]
    fn intervals_are_apart_only_if_they_share_no_point() {
        let interval = Printed::Interval("-0.52", "-0.48");
        let verdict = |range| interval.verdict(-0.5, Some(range)).unwrap();

        assert_eq!(verdict(-0.6..=-0.4), "overlap");
        assert_eq!(verdict(-0.49..=-0.45), "overlap");
        assert_eq!(verdict(-0.47..=-0.45), "apart");
        assert_eq!(verdict(-0.6..=-0.53), "apart");
    }
}
