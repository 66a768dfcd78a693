//! The error to expect on new rows, from fits that were scored on rows set aside.

use crate::data::{Dataset, Moments};
use crate::model::score::Scorecard;
use crate::numeric::Matrix;
use crate::numeric::statistics::root_mean_square;
use crate::solve::Loss;

pub struct Estimate {
    loss: Loss,
    pooled: Scorecard,
    /// For each fit and each target, the score and its standard error.
    fits: Vec<Vec<(f64, f64)>>,
}

/// How far one more fit may lie from the mean of these, beyond what the luck of their rows explains.
fn spread_of_fits(scores: &[f64], errors: &[f64]) -> f64 {
    let count = scores.len() as f64;
    let seen = Moments::of(scores.into()).deviation * (count / (count - 1.0).max(1.0)).sqrt();
    let explained = root_mean_square(errors);
    if seen <= explained {
        0.0
    } else {
        seen * ((1.0 - (explained / seen).powi(2)) * (1.0 + 1.0 / count)).sqrt()
    }
}

impl Estimate {
    pub fn new(loss: Loss, sample: &Dataset) -> Self {
        Self {
            loss,
            pooled: Scorecard::new(loss, sample),
            fits: Vec::new(),
        }
    }

    pub fn add_fit(&mut self, predictions: &Matrix, held: &Dataset) {
        let mut card = Scorecard::new(self.loss, held);
        card.add(predictions, held.block());
        self.fits.push(card.results());
        self.pooled.add(predictions, held.block());
    }

    pub fn rows(&self) -> usize {
        self.pooled.rows()
    }

    /// The RMSE of each target, or the accuracy, with its standard error as a forecast for the final fit.
    pub fn results(&self) -> Vec<(f64, f64)> {
        let widened = |(target, (score, error)): (usize, (f64, f64))| {
            let (scores, errors): (Vec<f64>, Vec<f64>) =
                self.fits.iter().map(|fit| fit[target]).unzip();
            (score, error.hypot(spread_of_fits(&scores, &errors)))
        };
        self.pooled
            .results()
            .into_iter()
            .enumerate()
            .map(widened)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::spread_of_fits;

    #[test]
    fn only_the_variance_that_rows_do_not_explain_is_added() {
        assert_eq!(spread_of_fits(&[3.0], &[0.5]), 0.0);
        assert_eq!(spread_of_fits(&[1.0, 2.0, 3.0], &[1.5; 3]), 0.0);
        // A sample variance of 1, less 0.25, times 1 + 1/3.
        assert!((spread_of_fits(&[1.0, 2.0, 3.0], &[0.5; 3]) - 1.0).abs() < 1e-12);
    }
}
