//! Tries candidates with the real method on rows set aside.
//!
//! The search for bandwidths assumes exact regression. An approximation often does better with a smoother
//! kernel, wider bandwidths or another λ, which only a trial at full size can show.

use super::budget;
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::model::{Params, Settings};
use crate::numeric::progress::Task;
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, dense};
use crate::solve::classify::Classifier;
use crate::solve::{Loss, NormalEquations, Scaling, Solver, best_class, probabilities};

/// The size of the quick trials that compare kernels and bandwidths.
const PROBE_COLUMNS: usize = 1024;
const PROBE_ROWS: usize = 24_000;
const PROBE_VALUES: usize = 1_200_000;

pub struct Validation<'a> {
    pub params: &'a Params,
    pub schema: &'a Schema,
    /// The rows of the final fit.
    pub all: &'a dyn Rows,
    pub kept: &'a Dataset,
    pub held: &'a Dataset,
}

struct Trial {
    settings: Settings,
    error: f64,
    predictions: Matrix,
}

fn better(a: Trial, b: Trial) -> Trial {
    if b.error < a.error { b } else { a }
}

/// Walks from `start` by each factor in turn, for as long as a step takes `gain` of the error off.
/// The first factor that helps is the only one.
fn walk(
    start: f64,
    factors: &[f64],
    most: usize,
    gain: f64,
    mut attempt: impl FnMut(f64) -> Result<Trial>,
) -> Result<Trial> {
    let (mut best, mut steps) = (attempt(start)?, 0);
    for factor in factors {
        while steps < most {
            let next = attempt(start * factor.powi(steps as i32 + 1))?;
            if next.error >= (1.0 - gain) * best.error {
                break;
            }
            (best, steps) = (next, steps + 1);
        }
        if steps > 0 {
            break;
        }
    }
    Ok(best)
}

fn widened(settings: &Settings, factor: f64) -> Settings {
    let mut settings = settings.clone();
    settings
        .covariance
        .sigma
        .iter_mut()
        .for_each(|sigma| *sigma *= factor);
    settings
}

impl Validation<'_> {
    /// A fold's few rows can settle λ, but to choose more with them would flatter the estimate.
    fn can_choose(&self) -> bool {
        self.kept.len() + self.held.len() >= super::ROWS_FOR_ONE_SPLIT
    }

    /// Least squares at several λ, from one pass over `kept`.
    fn ridge_path(&self, settings: &Settings, kept: &Dataset, steps: usize) -> Result<Trial> {
        let (is_free, held) = (self.params.lambda.is_none(), self.held);
        let settings = Settings {
            solving: settings.solving.clone().without_factor(Solver::Auto),
            ..settings.clone()
        };
        let (features, scaling) = (
            settings.features(kept)?,
            Scaling::of(self.kept, settings.center),
        );
        // What a lattice cuts off acts as noise, and noise that is alike in neighbouring rows.
        let start = settings.lambda
            + f64::from(is_free) * 4.0 * features.cut_mass * kept.summary().weight
                / kept.len() as f64;
        let equations =
            NormalEquations::accumulate(&features, kept, &settings.ridge(scaling.clone()))?;
        let scale = ndarray::aview1(&scaling.scale);
        walk(
            start,
            &[4.0, 0.25],
            if is_free { steps } else { 0 },
            0.005,
            |lambda| {
                let settings = Settings {
                    lambda,
                    ..settings.clone()
                };
                let solution = equations.solve(&features, &settings.ridge(scaling.clone()))?;
                let scaled = features.evaluator(solution.coefficients.view())(held.x.view())
                    + solution.totals.offsets(&scaling);
                let predictions = scaled * scale + ndarray::aview1(&scaling.shift);
                let mut errors = (&predictions - &held.y) / scale;
                dense::scale_rows(errors.view_mut(), held.block().root_weights().as_deref());
                Ok(Trial {
                    error: dense::squared_norm(errors.view()),
                    settings,
                    predictions,
                })
            },
        )
    }

    /// The classifier at several λ, each fit starting from the last.
    fn classifier_path(&self, settings: &Settings, kept: &Dataset, steps: usize) -> Result<Trial> {
        let (classes, features) = (self.schema.classes().len(), settings.features(kept)?);
        let mut classifier = Classifier::new(&features, kept, classes, settings.seed)?;
        classifier.tolerance = 1e-4;
        let mut warm = None;
        walk(
            settings.lambda,
            &[0.2, 5.0],
            if self.params.lambda.is_none() {
                steps
            } else {
                0
            },
            0.003,
            |lambda| {
                let fit = classifier.fit(settings.loss, lambda, settings.center, warm.take())?;
                let scores = features.evaluate(
                    self.held.x.view(),
                    features.unmix(fit.coefficients.view()).view(),
                ) + &fit.offsets;
                warm = Some(fit);
                let mut shares = vec![0.0; classes];
                let surprise = |(row, scores): (usize, &[f64])| {
                    probabilities(scores, &mut shares);
                    -self.held.block().weight(row)
                        * shares[self.held.y[[row, 0]] as usize].max(1e-12).ln()
                };
                let error = mean(dense::rows(&scores).enumerate().map(surprise));
                let predictions = dense::matrix(
                    dense::rows(&scores)
                        .map(|scores| best_class(scores) as f64)
                        .collect(),
                    1,
                );
                Ok(Trial {
                    settings: Settings {
                        lambda,
                        ..settings.clone()
                    },
                    error,
                    predictions,
                })
            },
        )
    }

    /// The best kernel, bandwidths and λ for a dense method, by quick trials on fewer rows and columns.
    fn probe(&self, candidates: &[Settings], method: Method) -> Result<Trial> {
        let (task, is_regression) = (
            Task::open_ended("validating"),
            self.params.loss == Loss::Squared,
        );
        let rows = PROBE_ROWS
            .min(PROBE_VALUES / self.schema.width())
            .min(self.kept.len());
        let kept = self.kept.take(&(0..rows).collect::<Vec<_>>());
        let quick = |settings: &Settings, method: Method| {
            let per_s = if method == Method::Nystrom {
                1
            } else {
                settings.options.embedding.columns_per_frequency()
            };
            let columns = if is_regression {
                PROBE_COLUMNS
            } else {
                PROBE_COLUMNS * 3 / 8
            };
            let settings = settings.with_method(
                method,
                Some((columns / per_s).min(budget::dense_s(self.params, method, self.all))),
            );
            task.advance(1);
            // The logistic loss is smooth and starts well from a neighbouring λ, so it stands in for the hinge too.
            if is_regression {
                self.ridge_path(&settings, &kept, 5)
            } else {
                self.classifier_path(
                    &Settings {
                        loss: Loss::Logistic,
                        ..settings
                    },
                    &kept,
                    6,
                )
            }
        };
        let start = |settings: &Settings, best: Option<&Trial>| match self.params.lambda {
            None if !is_regression => Settings {
                lambda: best.map_or(0.01 * kept.summary().weight / rows as f64, |best| {
                    best.settings.lambda
                }),
                ..settings.clone()
            },
            given => Settings {
                lambda: given.unwrap_or(settings.lambda),
                ..settings.clone()
            },
        };
        let mut best = quick(&start(&candidates[0], None), method)?;
        for settings in &candidates[1..] {
            let next = quick(&start(settings, Some(&best)), method)?;
            best = better(best, next);
        }
        if self.params.sigma.is_none() && self.can_choose() {
            let (base, mut first) = (best.settings.clone(), Some(best));
            // A quick trial favours wide bandwidths more than the full size will, so it must gain clearly.
            best = walk(1.0, &[1.4, 1.0 / 1.4], 3, 0.01, |factor| {
                first
                    .take()
                    .map_or_else(|| quick(&widened(&base, factor), method), Ok)
            })?;
        }
        if self.params.method == Method::Auto
            && self.can_choose()
            && !budget::is_exact(self.params, self.all.len())
            && method == Method::Nystrom
            && best.settings.covariance.kernel.is_isotropic()
        {
            let fourier = quick(&best.settings, Method::Orthogonal)?;
            best = better(best, fourier);
        }
        Ok(best)
    }

    fn lattice(&self, candidates: &[Settings]) -> Result<Option<Trial>> {
        let is_open = (self.params.method == Method::Auto && self.can_choose())
            || self.params.method == Method::Lattice;
        let mut best = None::<Trial>;
        for settings in candidates
            .iter()
            .filter(|settings| is_open && budget::may_use_lattice(self.params, settings))
            .take(2)
        {
            let mut settings = settings.with_method(
                Method::Lattice,
                budget::lattice_s(self.params, settings, self.all),
            );
            // The same box as the final fit's, and so the same nodes.
            settings.options.extent.get_or_insert_with(|| {
                self.all
                    .summary()
                    .inputs
                    .iter()
                    .map(|input| (input.min, input.max))
                    .collect()
            });
            // Each λ is a whole iterative solve, so only the first candidate gets several.
            let trial =
                self.ridge_path(&settings, self.kept, if best.is_none() { 2 } else { 0 })?;
            best = Some(best.into_iter().fold(trial, better));
        }
        Ok(best)
    }

    fn classifier(&self, probed: Settings) -> Result<Trial> {
        // The hinge loss wants scores about half as large as the logistic one's.
        let lambda = self.params.lambda.unwrap_or(
            probed.lambda
                * if self.params.loss == Loss::Hinge {
                    2.0
                } else {
                    1.0
                },
        );
        self.classifier_path(
            &Settings {
                lambda,
                loss: self.params.loss,
                ..probed
            },
            self.kept,
            0,
        )
    }

    fn best(&self, candidates: Vec<Settings>) -> Result<Trial> {
        let is_regression = self.params.loss == Loss::Squared;
        if budget::is_exact(self.params, self.all.len()) {
            if !is_regression {
                return self.classifier(
                    self.probe(&candidates, Method::Nystrom)?
                        .settings
                        .with_method(Method::Exact, None),
                );
            }
            let mut settings = candidates[0].with_method(Method::Exact, None);
            settings.solving.std = Some(false);
            let predictions = settings
                .fit(self.kept, self.schema)?
                .predict(self.held.x.view())?;
            return Ok(Trial {
                settings,
                error: 0.0,
                predictions,
            });
        }
        let method = match self.params.method {
            Method::Auto if budget::wants_sampler(self.params) => Method::Classical,
            Method::Auto => Method::Nystrom,
            method => method,
        };
        let lattice = match self.lattice(&candidates)? {
            Some(trial) if method == Method::Lattice => return Ok(trial),
            trial => trial,
        };
        let probe = self.probe(&candidates, method)?;
        let lattice = match lattice {
            // Full size would not close so wide a gap.
            Some(trial) if trial.error <= 0.5 * probe.error => return Ok(trial),
            trial => trial,
        };
        let s = budget::dense_s(self.params, probe.settings.method, self.all);
        let settings = Settings {
            s: Some(s),
            ..probe.settings
        };
        let full = if is_regression {
            self.ridge_path(&settings, self.kept, 3)?
        } else {
            self.classifier(settings)?
        };
        Ok(lattice.into_iter().fold(full, better))
    }

    /// The settings for the final fit, and their predictions for the rows set aside.
    pub fn choose(&self, mut candidates: Vec<Settings>) -> Result<(Settings, Matrix)> {
        if !self.can_choose() {
            candidates.truncate(1);
        }
        let Trial {
            settings,
            predictions,
            ..
        } = self.best(candidates)?;
        let chosen = Settings::new(self.params, settings.covariance, settings.lambda)
            .with_method(settings.method, settings.s);
        Ok((chosen, predictions))
    }
}
