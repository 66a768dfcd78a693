//! Minimises Σᵢ wᵢ loss(f(xᵢ), yᵢ) + λ‖f‖²/2 on streamed features, so that scikit-learn's C is 1/λ.
//!
//! The method is nonlinear conjugate gradients, preconditioned by the Hessian of a sample of the rows.
//! Only the scores are stored, which makes each line search free of passes.

use ndarray::{Array1, s};

use super::losses::{Hinge, Logistic, Loss, Smooth, best_class};
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::features::{Accumulator, Features};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View, dense, memory, random};
use crate::text::counted;

const MOST_ITERATIONS: usize = 400;
const MOST_MULTIPLIER_UPDATES: usize = 60;

pub struct Classifier<'a> {
    features: &'a Features,
    rows: &'a dyn Rows,
    labels: Vec<usize>,
    weights: Vec<f64>,
    classes: usize,
    seed: u64,
    /// Stop once the objective is about this close to its minimum, for each unit of weight.
    pub tolerance: f64,
}

/// A point of the search.
#[derive(Clone)]
pub struct Fit {
    /// Of the features, a row for each score.
    pub coefficients: Matrix,
    pub offsets: Array1<f64>,
    pub scores: Matrix,
    pub iterations: usize,
    pub converged: bool,
}

fn inner(a: &Matrix, b: &Matrix) -> f64 {
    dense::row_dots(a.view(), b.view()).sum()
}

impl<'a> Classifier<'a> {
    pub fn new(
        features: &'a Features,
        rows: &'a dyn Rows,
        classes: usize,
        seed: u64,
    ) -> Result<Self> {
        memory::require(
            rows.len() as f64 * (4 * classes + 5) as f64,
            "a score for each row and class",
            "Use fewer rows, with --rows.",
        )?;
        let (mut labels, mut weights) = (Vec::new(), Vec::new());
        rows.scan(&mut |block| {
            labels.extend(block.y.iter().map(|&class| class as usize));
            weights.extend((0..block.len()).map(|row| block.weight(row)));
            Ok(())
        })?;
        // Where the Hessian is exact, Newton's steps make further digits nearly free.
        let tolerance = if labels.len() <= 4000 { 1e-11 } else { 1e-6 };
        Ok(Self {
            features,
            rows,
            labels,
            weights,
            classes,
            seed,
            tolerance,
        })
    }

    fn start(&self, offsets: Array1<f64>) -> Fit {
        let scores = Matrix::from_shape_fn((self.labels.len(), offsets.len()), |(_, score)| {
            offsets[score]
        });
        Fit {
            coefficients: Matrix::zeros((offsets.len(), self.features.width())),
            offsets,
            scores,
            iterations: 0,
            converged: true,
        }
    }

    /// The weighted gradient with respect to each row's scores, and each row's weighted curvature.
    fn slopes(&self, loss: &dyn Smooth, scores: &Matrix) -> (Matrix, Vec<f64>) {
        let mut slopes = Matrix::zeros(scores.dim());
        let rows = dense::rows(scores)
            .zip(dense::rows_mut(&mut slopes))
            .enumerate();
        let curvatures = rows
            .map(|(row, (scores, slope))| self.weights[row] * loss.slope(row, scores, slope))
            .collect();
        dense::scale_rows(slopes.view_mut(), Some(&ndarray::aview1(&self.weights)));
        (slopes, curvatures)
    }

    /// Zᵀ `slopes`, in one pass.
    fn pull_back(&self, slopes: &Matrix) -> Result<Matrix> {
        let (mut sum, mut start) = (
            Matrix::zeros((slopes.ncols(), self.features.basis_width())),
            0,
        );
        self.rows.scan(&mut |block| {
            let own = slopes.slice(s![start.., ..]);
            sum += &self
                .features
                .correlate(block.x, slopes.ncols(), |rows, _, mut out| {
                    out.assign(&own.slice(s![rows, ..]))
                });
            start += block.len();
            Ok(())
        })?;
        Ok(self.features.mix(sum))
    }

    /// Z `coefficients`, in one pass.
    fn push_forward(&self, coefficients: View) -> Result<Matrix> {
        let (of_basis, mut parts) = (self.features.unmix(coefficients), Vec::new());
        self.rows.scan(&mut |block| {
            parts.push(self.features.evaluate(block.x, of_basis.view()));
            Ok(())
        })?;
        Ok(dense::stack(&parts))
    }

    fn sketch_rows(&self) -> usize {
        (8 * self.features.width()).max(4000)
    }

    /// Factors an estimate of the Hessian from rows sampled by their curvature. It is exact when few rows have any.
    fn hessian(&self, curvatures: &[f64], lambda: f64, iteration: usize) -> Result<Cholesky> {
        let budget = self.sketch_rows() as f64;
        let curved = curvatures
            .iter()
            .filter(|&&curvature| curvature > 0.0)
            .count() as f64;
        let level = if curved <= budget {
            0.0
        } else {
            curvatures.iter().sum::<f64>() / budget
        };
        let rng = &mut random::stream(self.seed, "hessian", iteration);
        let chosen: Vec<usize> = (0..curvatures.len())
            .filter(|&row| curvatures[row] > level * random::uniform(rng))
            .collect();
        let weights: Array1<f64> = chosen
            .iter()
            .map(|&row| curvatures[row].max(level))
            .collect();
        // A classifier on complex features uses their real and imaginary parts as plain columns.
        let mut sums =
            Accumulator::for_preconditioner(self.features, 0, chosen.len(), weights.sum(), lambda)?
                .real();
        if !chosen.is_empty() {
            let sample = Dataset::new(
                self.rows.gather(&chosen)?.x,
                Matrix::zeros((chosen.len(), 0)),
                Some(weights),
            );
            sums.add(sample.block())?;
        }
        let gram = sums.finish().gram;
        Cholesky::stable(|| self.features.dense_gram(&gram), lambda)
    }

    /// The step that minimises the objective along a direction, as the root of its derivative.
    fn line_search(
        &self,
        loss: &dyn Smooth,
        fit: &Fit,
        direction: &Matrix,
        image: &Matrix,
        lambda: f64,
    ) -> f64 {
        let (along, length) = (
            inner(&fit.coefficients, direction),
            inner(direction, direction),
        );
        let derivative = |step: f64| {
            inner(&self.slopes(loss, &(image * step + &fit.scores)).0, image)
                + lambda * (along + step * length)
        };
        let (initial, mut step) = (derivative(0.0), 1.0);
        let (mut low, mut high) = ((0.0, initial), None);
        for attempt in 0..40 {
            let slope = derivative(step);
            if slope.abs() <= 1e-3 * initial.abs() {
                break;
            }
            if slope < 0.0 {
                low = (step, slope)
            } else {
                high = Some((step, slope))
            }
            step = match high {
                None => 3.0 * step,
                // Bisecting now and then keeps the secant from creeping.
                Some(high) if attempt % 3 == 2 => 0.5 * (low.0 + high.0),
                Some(high) => low.0 - low.1 * (high.0 - low.0) / (high.1 - low.1),
            };
        }
        step
    }

    /// Descends from `fit` until the Newton decrement is at most `enough`. Returns the gradient there.
    fn descend(
        &self,
        loss: &dyn Smooth,
        fit: &mut Fit,
        lambda: f64,
        enough: f64,
        task: &Task,
    ) -> Result<Matrix> {
        // The Hessian is estimated again after about as many passes as it costs.
        let (width, n) = (self.features.width() as f64, self.labels.len() as f64);
        let pass = n * (2.5 * self.rows.summary().inputs.len() as f64 + 50.0);
        let patience =
            ((self.sketch_rows() as f64).min(n) * width / (2.0 * pass)).clamp(3.0, 8.0) as usize;
        let (mut hessian, mut previous) = (None, None::<(Matrix, Matrix, f64)>);
        let mut iteration = 0;
        loop {
            let (slopes, curvatures) = self.slopes(loss, &fit.scores);
            let gradient = self.pull_back(&slopes)? + &fit.coefficients * lambda;
            let is_due = iteration % patience == patience - 1;
            let factor = match hessian.take().filter(|_| !is_due) {
                Some(factor) => factor,
                None => {
                    previous = None;
                    self.hessian(&curvatures, lambda, fit.iterations)?
                }
            };
            let newton = factor.solve(gradient.view());
            let decrement = inner(&gradient, &newton);
            if decrement <= enough || iteration == MOST_ITERATIONS {
                fit.converged = decrement <= enough;
                return Ok(gradient);
            }
            let mut direction = -&newton;
            if let Some((earlier_direction, earlier_gradient, earlier_decrement)) = &previous {
                let polak_ribiere =
                    (decrement - inner(earlier_gradient, &newton)) / earlier_decrement;
                direction.scaled_add(polak_ribiere.max(0.0), earlier_direction);
            }
            if inner(&direction, &gradient) >= 0.0 {
                direction = -newton;
            }
            let image = self.push_forward(direction.view())?;
            let step = self.line_search(loss, fit, &direction, &image, lambda);
            fit.coefficients.scaled_add(step, &direction);
            fit.scores.scaled_add(step, &image);
            (hessian, previous) = (Some(factor), Some((direction, gradient, decrement)));
            (iteration, fit.iterations) = (iteration + 1, fit.iterations + 1);
            task.advance(1);
        }
    }

    /// The log of each class's share, so that far from the data the probabilities are the base rates.
    fn log_priors(&self) -> Array1<f64> {
        let mut shares = Array1::from_elem(
            self.classes,
            0.5 * self.rows.summary().weight / self.labels.len() as f64,
        );
        self.labels
            .iter()
            .zip(&self.weights)
            .for_each(|(&class, weight)| shares[class] += weight);
        if self.classes == 2 {
            ndarray::array![(shares[1] / shares[0]).ln()]
        } else {
            (&shares / shares.sum()).ln()
        }
    }

    fn hinge(&self, class: usize, lambda: f64, task: &Task) -> Result<Fit> {
        let signs = self
            .labels
            .iter()
            .map(|&label| if label == class { 1.0 } else { -1.0 })
            .collect();
        let mut loss = Hinge {
            signs,
            multipliers: vec![0.0; self.labels.len()],
            softness: 1.0,
        };
        let (mut fit, mut gap) = (self.start(Array1::zeros(1)), self.rows.summary().weight);
        for _ in 0..MOST_MULTIPLIER_UPDATES {
            let gradient = self.descend(&loss, &mut fit, lambda, 0.01 * gap, task)?;
            let scores = dense::entries(&fit.scores);
            loss.multipliers = (0..scores.len())
                .map(|row| loss.next_multiplier(row, scores[row]))
                .collect();
            // The multipliers are feasible for the dual, whose value bounds the minimum from below.
            let weighted = |term: &dyn Fn(usize) -> f64| {
                (0..scores.len())
                    .map(|row| self.weights[row] * term(row))
                    .sum::<f64>()
            };
            let primal = weighted(&|row| (1.0 - loss.signs[row] * scores[row]).max(0.0))
                + 0.5 * lambda * inner(&fit.coefficients, &fit.coefficients);
            let implied = &fit.coefficients * lambda - gradient;
            let dual =
                weighted(&|row| loss.multipliers[row]) - 0.5 * inner(&implied, &implied) / lambda;
            gap = (primal - dual).min(0.5 * gap);
            fit.converged = primal - dual <= 3.0 * self.tolerance.sqrt() * primal;
            if fit.converged {
                break;
            }
            loss.softness = (0.5 * loss.softness).max(0.03);
        }
        Ok(fit)
    }

    /// The weighted share of the rows that `fit` gets right.
    pub fn accuracy(&self, fit: &Fit) -> f64 {
        let rows = dense::rows(&fit.scores)
            .zip(&self.labels)
            .zip(&self.weights);
        rows.map(|((scores, label), weight)| weight * f64::from(best_class(scores) == *label))
            .sum::<f64>()
            / self.weights.iter().sum::<f64>()
    }

    /// Fits from `warm`, if given: an earlier logistic fit of these rows. `center` gives that the base rates as offsets.
    pub fn fit(&self, loss: Loss, lambda: f64, center: bool, warm: Option<Fit>) -> Result<Fit> {
        if lambda <= 0.0 {
            refuse!("a classifier needs --lambda above zero.");
        }
        let task = Task::open_ended("fitting the classifier");
        if loss == Loss::Logistic {
            let mut fit = warm.unwrap_or_else(|| self.start(self.log_priors() * f64::from(center)));
            self.descend(
                &Logistic {
                    labels: &self.labels,
                },
                &mut fit,
                lambda,
                self.tolerance * self.rows.summary().weight,
                &task,
            )?;
            return Ok(fit);
        }
        let first = usize::from(self.classes == 2);
        let fits: Vec<Fit> = (first..self.classes)
            .map(|class| self.hinge(class, lambda, &task))
            .collect::<Result<_>>()?;
        Ok(Fit {
            coefficients: dense::stack(
                &fits
                    .iter()
                    .map(|fit| fit.coefficients.clone())
                    .collect::<Vec<_>>(),
            ),
            offsets: Array1::zeros(fits.len()),
            scores: Matrix::from_shape_fn((self.labels.len(), fits.len()), |(row, class)| {
                fits[class].scores[[row, 0]]
            }),
            iterations: fits.iter().map(|fit| fit.iterations).sum(),
            converged: fits.iter().all(|fit| fit.converged),
        })
    }
}

impl Fit {
    pub fn route(&self) -> String {
        format!(
            "preconditioned descent, {}",
            counted(self.iterations, "iteration")
        )
    }
}
