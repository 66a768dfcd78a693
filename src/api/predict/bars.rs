//! The error bars that may go with predictions.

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
}
