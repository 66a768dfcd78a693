//! When conjugate gradients on (K + λW⁻¹)α = y are close enough.

use ndarray::{Array1, Axis};

use super::neighbor_inverse::NeighborInverse;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, dense};

/// A trial of tuning wants its errors to two digits. So its tolerance is this share of the relative
/// error with which neighbours predict a row, and at most `LOOSEST_TOLERANCE`.
const TRIAL_SHARE_OF_ERROR: f64 = 0.1;
const LOOSEST_TOLERANCE: f64 = 1e-2;

/// A target without noise has no leave-one-out error, and its predictions would never count as
/// settled. So a residual of this share of the target will do too.
const NEGLIGIBLE_RESIDUAL: f64 = 1e-8;

/// The stopping rule that a plan chooses.
#[derive(Clone, Copy)]
pub enum Stop {
    /// At this relative error.
    Within(f64),
    /// At the relative error that gives the RMSE to two digits, but no tighter than `at_least`.
    TwoDigits { at_least: f64 },
    /// When the residual r is this `share` of the leave-one-out error. That residual moves the
    /// fitted values by K(K + λW⁻¹)⁻¹r, which is less than r itself. The errors of classes count
    /// together.
    Settled { share: f64, has_classes: bool },
}

/// The same rule, with what it needs to know of one system.
pub enum Criterion {
    Within {
        tolerance: f64,
        target_squares: Array1<f64>,
    },
    Settled(Settled),
}

pub struct Settled {
    share: f64,
    has_classes: bool,
    weights: Array1<f64>,
    /// About 1 / diag((K + λW⁻¹)⁻¹), which turns α into the leave-one-out errors.
    to_errors: Array1<f64>,
    /// The squared residual that is allowed however small those errors are.
    negligible: Array1<f64>,
}

impl Criterion {
    /// `targets` has a row for each target.
    pub fn new(
        stop: Stop,
        inverse: &NeighborInverse,
        targets: &Matrix,
        weights: &Array1<f64>,
    ) -> Self {
        let within = |tolerance| Self::Within {
            tolerance,
            target_squares: dense::row_dots(targets.view(), targets.view()),
        };
        match stop {
            Stop::Within(tolerance) => within(tolerance),
            Stop::TwoDigits { at_least } => {
                let relative = |target| inverse.prediction_error(target) / root_mean_square(target);
                let least = targets.rows().into_iter().map(relative).fold(1.0, f64::min);
                within((TRIAL_SHARE_OF_ERROR * least).clamp(at_least, LOOSEST_TOLERANCE))
            }
            Stop::Settled { share, has_classes } => Self::Settled(Settled {
                share,
                has_classes,
                weights: weights.clone(),
                to_errors: inverse.diagonal(weights.len()).recip(),
                negligible: NEGLIGIBLE_RESIDUAL.powi(2) * squares(targets, weights, has_classes),
            }),
        }
    }

    /// The error as a multiple of what is allowed, for the worst target. The solve is done at one
    /// or less.
    ///
    /// `energy_left` is the share that remains of the *energy* rᵀM⁻¹r, for the preconditioner M.
    /// The plain residual is small long before the fine detail of a smooth function is fitted. The
    /// energy weighs each scale as the kernel does, so a relative error needs both to be small.
    pub fn excess(&self, alpha: &Matrix, residual: &Matrix, energy_left: f64) -> f64 {
        match self {
            Self::Within {
                tolerance,
                target_squares,
            } => {
                let left = dense::row_dots(residual.view(), residual.view());
                let shares = left / (target_squares + f64::MIN_POSITIVE);
                worst(shares.into_iter().chain([energy_left])).sqrt() / tolerance
            }
            Self::Settled(rule) => {
                let squares = |values: &Matrix| squares(values, &rule.weights, rule.has_classes);
                let allowed =
                    rule.share.powi(2) * squares(&(alpha * &rule.to_errors)) + &rule.negligible;
                worst(squares(residual) / (allowed + f64::MIN_POSITIVE)).sqrt()
            }
        }
    }

    /// The relative error that it allows, if it is a rule of that kind.
    pub fn tolerance(&self) -> Option<f64> {
        match self {
            Self::Within { tolerance, .. } => Some(*tolerance),
            Self::Settled(_) => None,
        }
    }

    /// About the root mean square of the leave-one-out errors, if the rule goes by those.
    pub fn leave_one_out_error(&self, alpha: &Matrix) -> Option<f64> {
        match self {
            Self::Within { .. } => None,
            Self::Settled(rule) => Some(root_mean_square(&(alpha * &rule.to_errors))),
        }
    }
}

/// The weighted sum of squares of each target's `values` or, for classes, of them all.
fn squares(values: &Matrix, weights: &Array1<f64>, has_classes: bool) -> Array1<f64> {
    let each = values.pow2().dot(weights);
    if has_classes {
        each.sum_axis(Axis(0)).insert_axis(Axis(0))
    } else {
        each
    }
}

/// The largest in size, where NaN counts as the largest of all.
fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    let sizes = values.into_iter().map(f64::abs);
    sizes.max_by(f64::total_cmp).unwrap_or(0.0)
}
