//! Counts the results that could mislead, so that they can be warned of when all are done.

use std::cell::Cell;

use ndarray::Array2;

use crate::model::Model;
use crate::model::bars::Predictive;
use crate::model::score::LEVEL;
use crate::numeric::Matrix;
use crate::text::{counted, quoted};

/// A prediction is outside a range if it is so by this share of the fitted values' extent.
const SLACK: f64 = 1e-3;

/// The range that a target plainly has, if its fitted values run from `least` to `greatest`: that of
/// a share, of a percentage, or of anything that is never negative.
fn plain_range((least, greatest): (f64, f64)) -> (f64, f64) {
    match greatest {
        _ if least < 0.0 => (f64::NEG_INFINITY, f64::INFINITY),
        ..=1.0 => (0.0, 1.0),
        100.0 => (0.0, 100.0),
        _ => (0.0, f64::INFINITY),
    }
}

pub struct Cautions<'a> {
    model: &'a Model,
    /// For each target, the range of its fitted values, and the predictions outside its plain one.
    ranges: Vec<((f64, f64), Cell<usize>)>,
    long_tails: Cell<usize>,
}

impl<'a> Cautions<'a> {
    pub fn new(model: &'a Model) -> Self {
        let fitted = model.domain.iter().flat_map(|own| &own.targets);
        Self {
            model,
            ranges: fitted.map(|&own| (own, Cell::new(0))).collect(),
            long_tails: Cell::new(0),
        }
    }

    pub fn add_predictions(&self, predictions: &Matrix) {
        for ((fitted, count), values) in self.ranges.iter().zip(predictions.columns()) {
            let (low, high) = plain_range(*fitted);
            let slack = SLACK * fitted.1 - SLACK * fitted.0;
            let outside = values
                .iter()
                .filter(|&&own| own < low - slack || own > high + slack);
            count.set(count.get() + outside.count());
        }
    }

    /// Looks at distributions whose standard deviations are given.
    pub fn add_deviations(&self, predictives: &Array2<Predictive>) {
        if self.model.likelihood.is_none() {
            let has_long_tail = |own: &&Predictive| {
                let (lower, upper) = own.interval(LEVEL);
                own.std() > upper - lower
            };
            self.long_tails
                .set(self.long_tails.get() + predictives.iter().filter(has_long_tail).count());
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for ((fitted, count), target) in self.ranges.iter().zip(&self.model.schema.targets) {
            let (range, remedy) = match plain_range(*fitted).1 {
                1.0 => ("from 0 to 1", "A fit with `loss: fractional`"),
                100.0 => (
                    "from 0 to 100",
                    "A fit of a hundredth of it with `loss: fractional`",
                ),
                _ => (
                    "never negative",
                    "A fit with `loss: negative-binomial` or `loss: tweedie`",
                ),
            };
            if count.get() > 0 {
                warnings.push(format!(
                    "{} was {range} in the fitted rows, and is predicted outside that in {}. {remedy} stays in range",
                    quoted(&target.name), counted(count.get(), "row")));
            }
        }

        if self.long_tails.get() > 0 {
            warnings.push(format!(
                "in {} the standard deviation is wider than the whole 95% interval. The model is so unsure of the \
                 logarithm there that its rarest values set that figure. Go by `interval` or `quantile`",
                counted(self.long_tails.get(), "row")));
        }
        warnings
    }
}
