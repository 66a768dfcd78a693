//! The error to expect on new rows like the fitted ones, from fits that were scored on held-out
//! rows.

use super::trial::Trial;
use crate::data::Dataset;
use crate::model::Settings;
use crate::model::class_scores::ClassScores;
use crate::model::score::{Scorecard, mean_deviance};
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, Moments, dense};
use crate::tune::sample::Split;

pub struct HeldOutScores {
    /// How many rows it rests on.
    pub rows: usize,
    /// The RMSE of each target, or the accuracy, with its standard error as a forecast for the
    /// final fit.
    pub results: Vec<(f64, f64)>,
    /// The same score for always answering the mean of each target, or the commonest class.
    pub baselines: Vec<f64>,
    pub classes: Option<ClassScores>,
    /// Under a likelihood, the mean deviance, and then that of always answering the mean.
    pub deviances: Option<[f64; 2]>,
}

/// How far one more fit may lie from the mean of these `scores`, beyond what the luck of their rows
/// explains. `errors` are their standard errors.
fn spread_of_fits(scores: &[f64], errors: &[f64]) -> f64 {
    let count = scores.len() as f64;
    let seen = Moments::of(scores.into()).deviation * (count / (count - 1.0).max(1.0)).sqrt();
    let explained = root_mean_square(errors);
    if seen <= explained {
        return 0.0;
    }

    let unexplained_share = 1.0 - (explained / seen).powi(2);
    seen * (unexplained_share * (1.0 + 1.0 / count)).sqrt()
}

impl HeldOutScores {
    /// From the trial of each split of `sample`, if there was any.
    pub fn of(
        settings: &Settings,
        sample: &Dataset,
        splits: &[Split],
        trials: &[Trial],
    ) -> Option<Self> {
        let loss = settings.loss;
        let mut pooled = Scorecard::new(loss, sample);
        let mut fits = Vec::new();
        for (split, trial) in splits.iter().zip(trials) {
            let mut card = Scorecard::new(loss, &split.held);
            card.add(&trial.predictions, split.held.block());
            fits.push(card.results());
            pooled.add(&trial.predictions, split.held.block());
        }
        if fits.is_empty() {
            return None;
        }

        let mut results = pooled.results();
        for (target, (_, error)) in results.iter_mut().enumerate() {
            let (scores, errors): (Vec<f64>, Vec<f64>) = fits.iter().map(|fit| fit[target]).unzip();
            *error = error.hypot(spread_of_fits(&scores, &errors));
        }
        let held = splits.iter().map(|split| &split.held);
        let held = held.cloned().reduce(|all, more| all.joined(&more))?;
        let mut classes = None;
        let baselines = if loss.is_regression() {
            let mut card = Scorecard::new(loss, sample);
            let means = Matrix::zeros(held.y.dim()) + sample.target_means();
            card.add(&means, held.block());
            card.values()
        } else {
            let scores = dense::stack(&Vec::from_iter(trials.iter().map(Trial::class_scores)));
            vec![
                classes
                    .insert(ClassScores::of(loss, &scores, &held))
                    .baseline,
            ]
        };

        let deviances = settings.likelihood.map(|likelihood| {
            let predictions = dense::stack(&Vec::from_iter(
                trials.iter().map(|own| own.predictions.clone()),
            ));
            let constant = Matrix::zeros(held.y.dim()) + sample.target_means();
            [predictions, constant].map(|means| mean_deviance(&likelihood, &means, &held))
        });

        Some(Self {
            baselines,
            classes,
            deviances,
            rows: pooled.rows(),
            results,
        })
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
