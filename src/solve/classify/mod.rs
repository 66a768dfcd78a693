//! Classifiers on streamed features. They minimise Σᵢ wᵢ loss(f(xᵢ), yᵢ) + λ‖f‖²/2, so
//! scikit-learn's C is 1/λ.
//!
//! `descent` minimises any smooth loss, with a preconditioner from `hessian` and steps from
//! `line_search`. The `logistic` loss is smooth as it is. The `hinge` loss is reached through a
//! sequence of smooth ones. All of them see the data through `labelled`.

mod descent;
mod hessian;
mod hinge;
mod labelled;
mod line_search;
mod logistic;

use self::descent::Descent;
pub use self::descent::Fit;
use self::labelled::LabelledRows;
use super::losses::{Loss, best_class};
use crate::data::Rows;
use crate::error::{Result, refuse};
use crate::features::Features;
use crate::numeric::{dense, memory};

/// The tolerance for so few rows that the Hessian is exact. Newton's steps then make further digits
/// nearly free.
const TIGHT_TOLERANCE: f64 = 1e-11;
/// The tolerance for more rows, where each further digit costs passes over them all.
const LOOSE_TOLERANCE: f64 = 1e-6;
/// The memory to ask for, in values a row. Each class has its scores, their slopes, their change
/// along a direction and their values at a trial step.
const VALUES_PER_CLASS: usize = 4;
/// Besides those, a row has a label, a weight and a curvature, and for the hinge loss a sign and a
/// multiplier.
const VALUES_PER_ROW: usize = 5;

/// Rows with classes and their features, ready to be fitted at any λ.
pub struct Classifier<'a> {
    data: LabelledRows<'a>,
    seed: u64,
    /// A logistic fit stops once its objective is about this close to the minimum, for each unit of
    /// weight. A hinge fit stops at a relative duality gap of a few times the square root of this.
    pub tolerance: f64,
}

impl<'a> Classifier<'a> {
    /// Reads the labels and weights of `rows`, whose one target is a class index below `classes`.
    pub fn new(
        features: &'a Features,
        rows: &'a dyn Rows,
        classes: usize,
        seed: u64,
    ) -> Result<Self> {
        memory::require(
            rows.len() as f64 * (VALUES_PER_CLASS * classes + VALUES_PER_ROW) as f64,
            "a score for each row and class",
            "Use fewer rows, with `rows`.",
        )?;
        let data = LabelledRows::read(features, rows, classes)?;

        let tolerance = if data.len() <= hessian::FEWEST_SAMPLE_ROWS {
            TIGHT_TOLERANCE
        } else {
            LOOSE_TOLERANCE
        };
        Ok(Self {
            data,
            seed,
            tolerance,
        })
    }

    /// Minimises the hinge or the logistic loss.
    ///
    /// Only the logistic loss uses the last two arguments. With `center`, its offsets are the log
    /// base rates. It starts from `warm`, if given, which must be an earlier logistic fit of this
    /// classifier.
    pub fn fit(&self, loss: Loss, lambda: f64, center: bool, warm: Option<Fit>) -> Result<Fit> {
        if lambda <= 0.0 {
            refuse!("a classifier needs `lambda` above zero.");
        }
        let descent = Descent {
            data: &self.data,
            lambda,
            seed: self.seed,
        };

        match loss {
            Loss::Hinge => hinge::fit(&descent, self.tolerance),
            Loss::Logistic => {
                let start = warm.unwrap_or_else(|| logistic::start(&self.data, center));
                logistic::fit(&descent, start, self.tolerance)
            }
            _ => refuse!("a classifier needs `loss: hinge` or `loss: logistic`."),
        }
    }

    /// The weighted share of the rows that `fit` gets right.
    pub fn accuracy(&self, fit: &Fit) -> f64 {
        let mut right = 0.0;
        for (row, scores) in dense::rows(&fit.scores).enumerate() {
            if best_class(scores) == self.data.labels[row] {
                right += self.data.weights[row];
            }
        }
        right / self.data.weights.iter().sum::<f64>()
    }
}
