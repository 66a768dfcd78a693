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

/// A range that a target plainly has.
struct PlainRange {
    /// Its upper end. The lower one is zero.
    greatest: f64,
    words: &'static str,
    remedy: &'static str,
}

const OF_SHARES: PlainRange = PlainRange {
    greatest: 1.0,
    words: "from 0 to 1",
    remedy: "A fit with `loss: fractional`",
};

const OF_PERCENTAGES: PlainRange = PlainRange {
    greatest: 100.0,
    words: "from 0 to 100",
    remedy: "A fit of a hundredth of it with `loss: fractional`",
};

const OF_AMOUNTS: PlainRange = PlainRange {
    greatest: f64::INFINITY,
    words: "never negative",
    remedy: "A fit with `loss: negative-binomial` or `loss: tweedie`",
};

/// A target that has such a range, and the count of its predictions outside that.
struct Watched {
    target: usize,
    range: PlainRange,
    slack: f64,
    outside: Cell<usize>,
}

impl Watched {
    /// For a `target` whose fitted values run from `least` to `greatest`.
    fn new((target, &(least, greatest)): (usize, &(f64, f64))) -> Option<Self> {
        let range = match greatest {
            _ if least < 0.0 => return None,
            ..=1.0 => OF_SHARES,
            100.0 => OF_PERCENTAGES,
            _ => OF_AMOUNTS,
        };
        Some(Self {
            target,
            range,
            slack: SLACK * (greatest - least),
            outside: Cell::new(0),
        })
    }
}

pub struct Cautions<'a> {
    model: &'a Model,
    watched: Vec<Watched>,
    long_tails: Cell<usize>,
}

impl<'a> Cautions<'a> {
    pub fn new(model: &'a Model) -> Self {
        let fitted = model.domain.iter().flat_map(|own| &own.targets);
        let fitted = fitted.take(model.schema.targets.len());
        Self {
            model,
            watched: fitted.enumerate().filter_map(Watched::new).collect(),
            long_tails: Cell::new(0),
        }
    }

    pub fn add_predictions(&self, predictions: &Matrix) {
        for own in &self.watched {
            let is_outside =
                |value: &&f64| **value < -own.slack || **value > own.range.greatest + own.slack;
            let count = predictions
                .column(own.target)
                .iter()
                .filter(is_outside)
                .count();
            own.outside.update(|before| before + count);
        }
    }

    /// Looks at distributions whose standard deviations are given.
    pub fn add_deviations(&self, predictives: &Array2<Predictive>) {
        let has_long_tail = |own: &&Predictive| {
            let (lower, upper) = own.interval(LEVEL);
            own.std() > upper - lower
        };
        let log_normal = predictives.iter().filter(|own| own.is_of_logarithm());
        let count = log_normal.filter(has_long_tail).count();
        self.long_tails.update(|before| before + count);
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for own in self.watched.iter().filter(|own| own.outside.get() > 0) {
            let name = quoted(&self.model.schema.targets[own.target].name);
            let rows = counted(own.outside.get(), "row");
            let PlainRange { words, remedy, .. } = own.range;
            warnings.push(format!(
                "{name} was {words} in the fitted rows, and is predicted outside that in {rows}. \
                 {remedy} stays in range"
            ));
        }

        if self.long_tails.get() > 0 {
            let rows = counted(self.long_tails.get(), "row");
            warnings.push(format!(
                "in {rows} the standard deviation is wider than the whole 95% interval. The model \
                 is so unsure of the logarithm there that its rarest values set that figure. Go by \
                 `interval` or `quantile`"
            ));
        }
        warnings
    }
}
