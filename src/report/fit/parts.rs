//! What the charts of a fit share: the sample of the rows that they draw, and the axis of an input.

use crate::data::schema::Column;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::numeric::Moments;
use crate::numeric::random::stream;
use crate::read::{Kind, decimal_year, iso_date};
use crate::report::chart::{Axis, Mark};

/// The most rows that are drawn as dots. More would hide one another and only make the SVG larger.
pub const MOST_DOTS: usize = 2500;

/// The most targets that are drawn, which keeps a chart of many targets to a readable size.
pub const MOST_TARGETS: usize = 6;

/// Faint dots show density where they overlap, but fewer than this many are hard to see.
const LEAST_FAINT_DOTS: usize = 60;

/// Dates that span more days than this, nearly seven years, are shown as years: the ticks then fall
/// on whole ones.
const MOST_DAYS: f64 = 2500.0;

/// At most `count` of the rows. The choice does not follow `--seed`, so that every fit of a table
/// shows the same dots.
pub fn sample(rows: &dyn Rows, count: usize) -> Result<Dataset> {
    rows.at_most(count, &mut stream(0, "chart", 0))
}

/// The kind of dot that suits this many rows.
pub fn dot_mark(rows: &Dataset) -> Mark {
    if rows.len() < LEAST_FAINT_DOTS {
        Mark::Dots
    } else {
        Mark::Cloud
    }
}

/// How the values of an input are shown. A date is stored as a count of days, which would mean
/// nothing on an axis.
#[derive(Clone, Copy)]
pub enum InputScale {
    Plain,
    Years,
    DaysFrom(f64),
}

impl InputScale {
    pub fn of(column: &Column, moments: Moments) -> Self {
        if column.kind != Kind::Date {
            Self::Plain
        } else if moments.extent() > MOST_DAYS {
            Self::Years
        } else {
            Self::DaysFrom(moments.min.floor())
        }
    }

    pub fn axis(self, column: &Column) -> Axis {
        match self {
            Self::Plain | Self::Years => Axis::linear(&column.name),
            Self::DaysFrom(start) => {
                Axis::linear(format!("{}, in days from {}", column.name, iso_date(start)))
            }
        }
    }

    /// Where a stored value lies on the axis.
    pub fn position(self, value: f64) -> f64 {
        match self {
            Self::Plain => value,
            Self::Years => decimal_year(value),
            Self::DaysFrom(start) => value - start,
        }
    }
}
