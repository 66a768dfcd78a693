//! What every solver of a ridge regression returns.

use ndarray::Array1;

use super::problem::Ridge;
use super::totals::Totals;
use crate::features::Features;
use crate::numeric::Matrix;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::dense::row_dots;

/// A ridge solution, in the units of the scaled targets.
pub struct Solution {
    /// The coefficients of the basis functions, a row for each target.
    pub coefficients: Matrix,
    pub totals: Totals,
    /// The weighted sum of squared residuals, for each target.
    pub residual: Array1<f64>,
    /// That sum plus the penalty λ‖f‖², for each target.
    pub objective: Array1<f64>,
    /// Σᵢ wᵢ z(xᵢ)ᵀz(xᵢ), if the Gram matrix of features was formed.
    pub trace: Option<f64>,
    /// The factor of the system, if the error bars are to come from one.
    pub factor: Option<Cholesky>,
    /// What had to be added to λ for the solve to be stable.
    pub jitter: f64,
    /// The scaled targets less the fitted values, a column for each, if the solver has them.
    pub errors: Option<Matrix>,
    /// Whether predictions in single precision would be as good as the solution is.
    pub suits_single_precision: bool,
    /// If the kernel was summed by fast sums, as its predictions must be too, the indices of any
    /// terms that were on landmarks.
    pub fast_sums: Option<Vec<usize>>,
    /// How it was solved, in words.
    pub route: String,
    pub warning: Option<String>,
}

impl Solution {
    /// The solution with coefficients `w` of the features, found at a `lambda` that includes any
    /// jitter.
    ///
    /// For the system A w = b with residual r = b − A w, the objective is yᵀWy − wᵀ(b + r).
    /// `explained` is that last product, for each target.
    pub(super) fn primal(
        features: &Features,
        w: Matrix,
        explained: Array1<f64>,
        totals: Totals,
        ridge: &Ridge,
        lambda: f64,
        route: String,
    ) -> Self {
        let squares = totals.squares_about_offset(&ridge.scaling);
        let penalty = lambda * row_dots(w.view(), w.view());

        // In a close fit, rounding can take these differences below zero.
        let objective = (squares - explained).mapv(|value| value.max(0.0));
        let residual = (&objective - &penalty).mapv(|value| value.max(0.0));

        Self {
            coefficients: features.unmix(w.view()),
            totals,
            residual,
            objective,
            trace: None,
            factor: None,
            errors: None,
            suits_single_precision: false,
            fast_sums: None,
            jitter: lambda - ridge.lambda,
            route,
            warning: None,
        }
    }
}
