//! Minimises a smooth loss plus λ‖f‖²/2 by preconditioned nonlinear conjugate gradients.
//!
//! An iteration makes two passes over the rows: one for the gradient, and one for how the scores
//! change along the direction. The scores are kept in memory and are linear in the step, so the
//! line search needs no pass at all.

use ndarray::{Array1, aview1};

use super::labelled::LabelledRows;
use super::{hessian, line_search};
use crate::error::Result;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Gauge;
use crate::numeric::{Matrix, dense, parallel, random};
use crate::observer::check_cancelled;
use crate::text::counted;

/// Bounds the wait for a descent that stalls, as one can with separable classes and a tiny λ.
const MOST_ITERATIONS: usize = 400;

/// The curvatures change less as the fit converges, and each new Hessian discards the conjugate
/// direction. So a Hessian is kept for at least the iterations so far, divided by this.
const ITERATIONS_PER_LIFETIME: usize = 3;

/// A line search hands its scores to the threads this many at a time.
const SCORES_PER_JOB: usize = 1 << 13;

/// A convex loss with a continuous gradient, as a function of one row's scores.
pub trait SmoothLoss: Sync {
    /// Writes the gradient with respect to the scores, and returns the curvature: a typical second
    /// derivative.
    fn slope(&self, row: usize, scores: &[f64], gradient: &mut [f64]) -> f64;
}

/// A classifier, finished or on its way.
#[derive(Clone)]
pub struct Fit {
    /// The coefficients of the features, a row for each score.
    pub coefficients: Matrix,
    /// A constant added to each score. It is fixed beforehand, and not fitted.
    pub offsets: Array1<f64>,
    /// The scores of the rows that are fitted, of shape (rows, scores).
    pub scores: Matrix,
    pub iterations: usize,
    pub converged: bool,
}

impl Fit {
    /// The classifier whose scores are `offsets` everywhere.
    pub(super) fn constant(data: &LabelledRows, offsets: Array1<f64>) -> Self {
        let count = offsets.len();
        Self {
            coefficients: Matrix::zeros((count, data.features.width())),
            scores: Matrix::from_shape_fn((data.len(), count), |(_, score)| offsets[score]),
            offsets,
            iterations: 0,
            converged: true,
        }
    }

    /// How it was solved, in words.
    pub fn route(&self) -> String {
        let iterations = counted(self.iterations, "iteration");
        format!("preconditioned descent, {iterations}")
    }
}

/// The inner product of two matrices, entry by entry.
pub fn inner(a: &Matrix, b: &Matrix) -> f64 {
    dense::row_dots(a.view(), b.view()).sum()
}

/// The derivatives of each row's weighted loss with respect to its scores.
struct Derivatives {
    /// Of shape (rows, scores).
    slopes: Matrix,
    curvatures: Vec<f64>,
}

/// What the next direction needs to know of the last.
struct LastStep {
    direction: Matrix,
    gradient: Matrix,
    decrement: f64,
}

/// The direction of Polak and Ribière, or the plain preconditioned one where theirs would not lead
/// downhill.
///
/// `newton` is H⁻¹g for the gradient g and the estimated Hessian H, and `decrement` is gᵀH⁻¹g.
fn next_direction(
    gradient: &Matrix,
    newton: Matrix,
    decrement: f64,
    last: Option<&LastStep>,
) -> Matrix {
    let mut direction = -&newton;
    if let Some(last) = last {
        let momentum = (decrement - inner(&last.gradient, &newton)) / last.decrement;
        direction.scaled_add(momentum.max(0.0), &last.direction);
    }

    if inner(&direction, gradient) >= 0.0 {
        return -newton;
    }
    direction
}

/// All that stays the same while a classifier is fitted.
pub struct Descent<'a> {
    pub data: &'a LabelledRows<'a>,
    pub lambda: f64,
    pub seed: u64,
}

impl Descent<'_> {
    /// Improves `fit` until gᵀH⁻¹g, which is about twice the objective's excess over its minimum,
    /// is at most `enough`. Returns the gradient g there.
    pub fn minimize(&self, loss: &dyn SmoothLoss, fit: &mut Fit, enough: f64) -> Result<Matrix> {
        let lifetime = hessian::lifetime(self.data);
        let mut renewal = lifetime - 1;
        let mut hessian = None;
        let mut last_step = None;

        let mut gauge = None;
        let mut iteration = 0;
        loop {
            check_cancelled()?;
            let Derivatives { slopes, curvatures } = self.derivatives(loss, &fit.scores);
            let gradient = self.data.transposed_product(&slopes)? + &fit.coefficients * self.lambda;

            if iteration == renewal {
                renewal += lifetime.max(iteration / ITERATIONS_PER_LIFETIME);
                // Directions are conjugate only under one preconditioner, so the last one is
                // dropped too.
                hessian = None;
                last_step = None;
            }
            let factor = match &hessian {
                Some(factor) => factor,
                None => hessian.insert(self.estimate_hessian(&curvatures, fit.iterations)?),
            };

            let newton = factor.solve(gradient.view());
            let decrement = inner(&gradient, &newton);
            if decrement <= enough || iteration == MOST_ITERATIONS {
                fit.converged = decrement <= enough;
                return Ok(gradient);
            }

            let (first, gauge) = gauge.get_or_insert_with(|| {
                (
                    decrement,
                    Gauge::new("fitting the classifier", enough / decrement),
                )
            });
            gauge.show(decrement / *first);

            let direction = next_direction(&gradient, newton, decrement, last_step.as_ref());
            self.step_along(loss, fit, &direction)?;
            last_step = Some(LastStep {
                direction,
                gradient,
                decrement,
            });
            iteration += 1;
        }
    }

    fn derivatives(&self, loss: &dyn SmoothLoss, scores: &Matrix) -> Derivatives {
        let weights = &self.data.weights;
        let mut slopes = Matrix::zeros(scores.dim());
        let mut curvatures = Vec::with_capacity(weights.len());

        let rows = dense::rows(scores).zip(dense::rows_mut(&mut slopes));
        for (row, (scores, slope)) in rows.enumerate() {
            curvatures.push(weights[row] * loss.slope(row, scores, slope));
        }
        dense::scale_rows(slopes.view_mut(), Some(&aview1(weights)));
        Derivatives { slopes, curvatures }
    }

    fn estimate_hessian(&self, curvatures: &[f64], iteration: usize) -> Result<Cholesky> {
        let mut rng = random::stream(self.seed, "hessian", iteration);
        hessian::factor(self.data, curvatures, self.lambda, &mut rng)
    }

    /// The derivative of the weighted loss along a `change` of the `scores`, after a `step` of it.
    fn slope_along(
        &self,
        loss: &dyn SmoothLoss,
        scores: &Matrix,
        change: &Matrix,
        step: f64,
    ) -> f64 {
        let weights = &self.data.weights;
        let rows_per_job = SCORES_PER_JOB.div_ceil(scores.ncols());
        let sums = parallel::map(parallel::pieces(weights.len(), rows_per_job), |rows| {
            let mut moved = vec![0.0; scores.ncols()];
            let mut slopes = moved.clone();
            let mut sum = 0.0;
            let both = dense::rows(scores)
                .zip(dense::rows(change))
                .skip(rows.start);
            for (row, (scores, change)) in rows.zip(both) {
                for ((moved, score), change) in moved.iter_mut().zip(scores).zip(change) {
                    *moved = score + step * change;
                }
                loss.slope(row, &moved, &mut slopes);
                sum += weights[row] * aview1(&slopes).dot(&aview1(change));
            }
            sum
        });
        sums.iter().sum()
    }

    /// Moves `fit` to the minimum of the objective along `direction`.
    fn step_along(&self, loss: &dyn SmoothLoss, fit: &mut Fit, direction: &Matrix) -> Result<()> {
        let score_change = self.data.product(direction.view())?;
        let overlap = inner(&fit.coefficients, direction);
        let squared_length = inner(direction, direction);

        let step = line_search::best_step(|step| {
            let of_loss = self.slope_along(loss, &fit.scores, &score_change, step);
            let of_penalty = self.lambda * (overlap + step * squared_length);
            of_loss + of_penalty
        });

        fit.coefficients.scaled_add(step, direction);
        fit.scores.scaled_add(step, &score_change);
        fit.iterations += 1;
        Ok(())
    }
}
