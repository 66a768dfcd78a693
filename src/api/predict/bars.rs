//! The error bars that may go with predictions.

use ndarray::Array2;

use crate::error::Result;
use crate::model::bars::Predictive;
use crate::model::{Model, check_probability};
use crate::numeric::Matrix;

/// Which error bars to add to predictions. Any of them needs a regression that was fitted with
/// [`Params::std`](crate::Params::std).
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct ErrorBars {
    pub(crate) std: bool,
    pub(crate) interval: Option<f64>,
}

impl ErrorBars {
    /// None.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to add the column `std`: the standard deviation of a new observation.
    pub fn std(mut self, std: bool) -> Self {
        self.std = std;
        self
    }

    /// Adds the columns `lower` and `upper`, between which a new observation lies with this
    /// probability.
    pub fn interval(mut self, probability: f64) -> Self {
        self.interval = Some(probability);
        self
    }

    /// Refuses bars that `model` cannot give.
    pub(super) fn check(self, model: &Model) -> Result<()> {
        if self.are_wanted() {
            model.require_bars()?;
        }
        self.interval.map_or(Ok(()), check_probability)
    }

    pub(super) fn are_wanted(self) -> bool {
        self.std || self.interval.is_some()
    }

    pub(super) fn quantities(self) -> Vec<&'static str> {
        let mut quantities = Vec::new();
        if self.std {
            quantities.push("std");
        }
        if self.interval.is_some() {
            quantities.extend(["lower", "upper"]);
        }
        quantities
    }

    /// A matrix for each of those quantities.
    pub(super) fn values(self, beliefs: &Array2<Predictive>) -> Vec<Matrix> {
        let mut values = Vec::new();
        if self.std {
            values.push(beliefs.mapv(Predictive::std));
        }
        if let Some(probability) = self.interval {
            let limits = beliefs.mapv(|belief| belief.interval(probability));
            values.extend([limits.mapv(|both| both.0), limits.mapv(|both| both.1)]);
        }
        values
    }
}
