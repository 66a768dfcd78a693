//! Rows that a model makes for itself: a grid over the fitted range, or the next steps of a
//! series.

use std::ops::Range;

use crate::data::calendar::steps_after;
use crate::error::{Result, refuse};
use crate::model::Model;
use crate::model::domain::Domain;
use crate::numeric::Matrix;
use crate::read::Kind;
use crate::text::{grouped, quoted};

/// More points than this are taken for a slip of the keyboard: they would be gigabytes of text.
const MOST_POINTS: usize = 100_000_000;

pub enum Points {
    Grid {
        ranges: Vec<(f64, f64)>,
        /// The points along each input.
        side: usize,
    },
    Ahead {
        kind: Kind,
        last: f64,
        step: f64,
        count: usize,
    },
}

fn domain<'a>(model: &'a Model, setting: &str) -> Result<&'a Domain> {
    match &model.domain {
        Some(domain) => Ok(domain),
        None => refuse!(
            "{setting} needs the range of the fitted rows, which this model lacks. Fit it again."
        ),
    }
}

impl Points {
    /// `side` even steps from the least to the greatest fitted value of each input.
    pub fn grid(model: &Model, side: usize) -> Result<Self> {
        if side < 2 {
            refuse!("`grid` needs at least two points along each input.");
        }
        let inputs = &model.schema.inputs;
        if let Some(text) = inputs.iter().find(|input| input.kind == Kind::Text) {
            refuse!(
                "`grid` needs numeric inputs, and {} is text. Give a table of points.",
                quoted(&text.name)
            );
        }
        if side
            .checked_pow(inputs.len() as u32)
            .is_none_or(|count| count > MOST_POINTS)
        {
            refuse!(
                "`grid: {side}` along {} inputs is over {} points. Lower it, or give a table of \
                 points.",
                inputs.len(),
                grouped(MOST_POINTS)
            );
        }
        Ok(Self::Grid {
            ranges: domain(model, "`grid`")?.ranges.clone(),
            side,
        })
    }

    /// `count` steps past the end of a series, at the spacing of its last rows.
    pub fn ahead(model: &Model, count: usize) -> Result<Self> {
        if !model.schema.is_series() {
            refuse!(
                "`ahead` needs a series, with one date or number as its input. Give a table of \
                 points."
            );
        }
        if count > MOST_POINTS {
            refuse!(
                "`ahead` takes at most {} steps. Lower it.",
                grouped(MOST_POINTS)
            );
        }
        let domain = domain(model, "`ahead`")?;
        let Some(step) = domain.step else {
            refuse!(
                "the fitted rows are all at one time, so `ahead` has no step. Give a table of \
                 points."
            );
        };
        Ok(Self::Ahead {
            kind: model.schema.inputs[0].kind,
            last: domain.ranges[0].1,
            step,
            count,
        })
    }

    /// Whether any dates among the points are sure to be at midnight.
    pub fn are_whole_days(&self) -> bool {
        match self {
            Self::Grid { .. } => false,
            Self::Ahead {
                kind, last, step, ..
            } => last.fract() == 0.0 && steps_after(*kind, *last, *step, 1).fract() == 0.0,
        }
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Grid { ranges, side } => side.pow(ranges.len() as u32),
            Self::Ahead { count, .. } => *count,
        }
    }

    /// Some of the points. In a grid, the last input runs fastest.
    pub fn rows(&self, rows: Range<usize>) -> Matrix {
        match self {
            Self::Grid { ranges, side } => {
                Matrix::from_shape_fn((rows.len(), ranges.len()), |(row, input)| {
                    let stride = side.pow((ranges.len() - 1 - input) as u32);
                    let fraction = ((rows.start + row) / stride % side) as f64 / (side - 1) as f64;
                    let (low, high) = ranges[input];
                    (1.0 - fraction) * low + fraction * high
                })
            }
            Self::Ahead {
                kind, last, step, ..
            } => Matrix::from_shape_fn((rows.len(), 1), |(row, _)| {
                steps_after(*kind, *last, *step, rows.start + row + 1)
            }),
        }
    }
}
