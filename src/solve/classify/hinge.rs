//! Support vector machines: the loss of a row is max(0, 1 − y f(x)), with y = ±1 for one class
//! against the rest.
//!
//! That loss has a kink, so it is minimised by the method of multipliers. Each round minimises a
//! smooth augmented Lagrangian and then updates a multiplier for each row. The multipliers converge
//! to the solution of the dual problem, and the gap between the primal and the dual objective says
//! when to stop.

use ndarray::Array1;

use super::descent::{Descent, Fit, SmoothLoss, inner};
use crate::error::Result;
use crate::numeric::{Matrix, dense};

/// Bounds the wait for a gap that does not close.
const MOST_ROUNDS: usize = 60;
/// A round is solved to this share of the last gap. Its multipliers are about to change, so more
/// would be wasted.
const ROUND_ACCURACY: f64 = 0.01;
/// The gap that sets that accuracy falls at least by this factor in each round, so that every round
/// makes progress.
const GAP_DECAY: f64 = 0.5;
/// The relative gap to reach is this times the root of the tolerance. The gap of a loss with a kink
/// is of first order in the scores' error, where the excess of a smooth loss is of second.
const GAP_FACTOR: f64 = 3.0;
/// The quadratic part starts as wide as the margin, and narrows by this factor in each round.
const SOFTNESS_DECAY: f64 = 0.5;
/// It stops narrowing here. A narrower one needs fewer rounds, but each is worse conditioned.
const LEAST_SOFTNESS: f64 = 0.03;

/// The augmented Lagrangian of the hinge loss: a hinge whose kink is rounded by a quadratic part,
/// which each row's multiplier shifts. Once the multipliers solve the dual, its minimum is the
/// hinge's own.
struct SoftHinge {
    /// y for each row.
    signs: Vec<f64>,
    /// Each lies between 0, for a row outside the margin, and 1, for a row that violates it.
    multipliers: Vec<f64>,
    /// The width of the quadratic part.
    softness: f64,
}

impl SoftHinge {
    /// 1 − y f(x): how far a row falls short of the margin.
    fn shortfall(&self, row: usize, score: f64) -> f64 {
        1.0 - self.signs[row] * score
    }

    fn next_multiplier(&self, row: usize, score: f64) -> f64 {
        let moved = self.multipliers[row] + self.shortfall(row, score) / self.softness;
        moved.clamp(0.0, 1.0)
    }

    fn update_multipliers(&mut self, scores: &[f64]) {
        for (row, &score) in scores.iter().enumerate() {
            self.multipliers[row] = self.next_multiplier(row, score);
        }
    }
}

impl SmoothLoss for SoftHinge {
    fn slope(&self, row: usize, scores: &[f64], gradient: &mut [f64]) -> f64 {
        let multiplier = self.next_multiplier(row, scores[0]);
        gradient[0] = -self.signs[row] * multiplier;

        let is_quadratic = multiplier > 0.0 && multiplier < 1.0;
        if is_quadratic {
            1.0 / self.softness
        } else {
            0.0
        }
    }
}

/// Fits each class against the rest. Of two classes, only the second needs a fit.
pub fn fit(descent: &Descent, tolerance: f64) -> Result<Fit> {
    let data = descent.data;
    let first_class = if data.classes == 2 { 1 } else { 0 };
    let fits: Vec<Fit> = (first_class..data.classes)
        .map(|class| fit_class(descent, class, tolerance))
        .collect::<Result<_>>()?;

    let coefficients: Vec<Matrix> = fits.iter().map(|fit| fit.coefficients.clone()).collect();
    let score = |(row, index): (usize, usize)| fits[index].scores[[row, 0]];
    Ok(Fit {
        coefficients: dense::stack(&coefficients),
        offsets: Array1::zeros(fits.len()),
        scores: Matrix::from_shape_fn((data.len(), fits.len()), score),
        iterations: fits.iter().map(|fit| fit.iterations).sum(),
        converged: fits.iter().all(|fit| fit.converged),
    })
}

fn fit_class(descent: &Descent, class: usize, tolerance: f64) -> Result<Fit> {
    let data = descent.data;
    let sign = |&label: &usize| if label == class { 1.0 } else { -1.0 };
    let mut loss = SoftHinge {
        signs: data.labels.iter().map(sign).collect(),
        multipliers: vec![0.0; data.len()],
        softness: 1.0,
    };
    let mut fit = Fit::constant(data, Array1::zeros(1));

    // At the start every row has a loss of one, and the dual objective is zero.
    let mut gap = data.total_weight();
    for _ in 0..MOST_ROUNDS {
        let gradient = descent.minimize(&loss, &mut fit, ROUND_ACCURACY * gap)?;
        loss.update_multipliers(dense::entries(&fit.scores));

        let primal = primal_objective(descent, &loss, &fit);
        let dual = dual_objective(descent, &loss, &fit, gradient);
        fit.converged = primal - dual <= GAP_FACTOR * tolerance.sqrt() * primal;
        if fit.converged {
            break;
        }

        gap = (primal - dual).min(GAP_DECAY * gap);
        loss.softness = (SOFTNESS_DECAY * loss.softness).max(LEAST_SOFTNESS);
    }
    Ok(fit)
}

/// Σᵢ wᵢ max(0, 1 − yᵢ f(xᵢ)) + λ‖f‖²/2, which bounds the minimum from above.
fn primal_objective(descent: &Descent, loss: &SoftHinge, fit: &Fit) -> f64 {
    let scores = dense::entries(&fit.scores);
    let hinge = |row: usize| loss.shortfall(row, scores[row]).max(0.0);
    let penalty = 0.5 * descent.lambda * inner(&fit.coefficients, &fit.coefficients);
    descent.data.weighted_sum(hinge) + penalty
}

/// Σᵢ wᵢ mᵢ − ‖Σᵢ wᵢ mᵢ yᵢ z(xᵢ)‖² / 2λ for the multipliers m, which bounds the minimum from below.
///
/// The round's last `gradient` is λ times the coefficients less the second sum, so that sum needs
/// no pass of its own.
fn dual_objective(descent: &Descent, loss: &SoftHinge, fit: &Fit, gradient: Matrix) -> f64 {
    let feature_sum = &fit.coefficients * descent.lambda - gradient;
    let penalty = 0.5 * inner(&feature_sum, &feature_sum) / descent.lambda;
    descent.data.weighted_sum(|row| loss.multipliers[row]) - penalty
}
