//! Conjugate gradients on the normal equations, preconditioned by the Gram matrix of a sample of
//! the rows.
//!
//! The Gram matrix G = ZᵀWZ of all n rows costs n·width². A product with it costs only n·width, in
//! a pass that makes the features again. So where both n and the width are large, a few passes are
//! cheaper than G. [`Costs`] says when, and how large a sample to take.
//!
//! The passes are in single precision where a bound shows that the tolerance still holds. The
//! sample's matrix, scaled up to all the rows, also stands for theirs in error bars.

use std::ops::Range;

use ndarray::{Array1, s};

use super::dual::real_rows;
use super::options::Solver;
use super::problem::Ridge;
use super::solution::Solution;
use super::totals::Totals;
use crate::data::{Block, Rows};
use crate::error::Result;
use crate::features::{Accumulator, Features, Products, RoughWaves};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, dense, random};
use crate::text::counted;

/// Stop when the fitted values are within this share of the residuals' size from the direct
/// solution's.
const TOLERANCE: f64 = 0.01;
/// The bound on the squared error is too high by about the ratio of all rows to the sample's. So
/// the estimate from the last step is taken if it is lower, with this margin.
const ESTIMATE_MARGIN: f64 = 2.0;
/// A fit with no residual could never meet that, so a squared error of this share of Σ w y² is
/// close enough too.
const NEGLIGIBLE_SQUARED_ERROR: f64 = 1e-20;
/// Bounds the wait when conjugate gradients were asked for by name, and so cannot give way to the
/// direct solver.
const MOST_PASSES: usize = 300;

/// Rounding may take up this share of the tolerance. Single precision is tried if it would meet
/// that with residuals of the second share of the targets, and its passes cost the third share.
const ROUNDING_SHARE: f64 = 0.3;
const USUAL_RESIDUAL: f64 = 0.05;
const ROUGH_PASS_COST: f64 = 0.5;
/// The mean weights whose sums are far from the limits of single precision.
const ROUGH_WEIGHTS: Range<f64> = 1e-12..1e12;

/// A direct solve that costs no more than this is quick anyway, so it is kept for its full
/// accuracy.
const SMALL_COST: f64 = 1e10;
/// Iterating must promise to be this many times as fast, since its cost is only an estimate.
const LEAST_SPEEDUP: f64 = 1.2;
/// The cost of one frequency or landmark at one row, for each input and for its sine and cosine or
/// kernel value.
const COST_PER_INPUT: f64 = 2.5;
const COST_PER_FUNCTION: f64 = 40.0;
/// The cost of a basis value's part in a product with G. That is four flops, but thin products run
/// below full speed.
const COST_PER_PRODUCT_ENTRY: f64 = 10.0;
/// The sizes of sample to consider, in rows for each column. A larger sample costs more and saves
/// passes.
const ROWS_PER_COLUMN: [f64; 9] = [4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0];
/// A sample of this many rows is cheap, so narrow features get no smaller one.
const FEWEST_SAMPLE_ROWS: f64 = 2000.0;
/// Each iteration divides the squared error by about this times the sample's rows for each column.
/// The figure was fitted to measurements.
const CONVERGENCE_FACTOR: f64 = 0.6;
/// The squared error has to fall by about 1 / `TOLERANCE`², times the ratio of all rows to the
/// sample's.
const SQUARED_REDUCTION: f64 = 1e4;

/// What each way of solving is expected to cost. The unit is the time of one flop in a large matrix
/// product.
struct Costs {
    /// Summing G over all rows.
    direct: f64,
    /// One product with G.
    pass: f64,
    /// The best way to iterate.
    iterative: IterativeCost,
}

struct IterativeCost {
    sample_rows: usize,
    iterations: f64,
    total: f64,
}

impl Costs {
    fn of(features: &Features, rows: &dyn Rows, is_rough: bool) -> Self {
        let n = rows.len() as f64;
        let width = features.width() as f64;
        let inputs = rows.summary().inputs.len() as f64;
        let vectors = real_rows(features, rows.summary().targets.len()) as f64;

        let one_function = COST_PER_INPUT * inputs + COST_PER_FUNCTION;
        let making_row = features.s() as f64 * one_function + rows.reading_cost();
        let multiplying_row = COST_PER_PRODUCT_ENTRY * vectors * features.basis_width() as f64;
        let summing_row = width * width + making_row;
        let mut pass = n * (making_row + multiplying_row);
        if is_rough {
            pass -= (1.0 - ROUGH_PASS_COST) * (pass - n * rows.reading_cost());
        }

        let with_sample = |rows_per_column: f64| {
            let sample = (rows_per_column * width).max(FEWEST_SAMPLE_ROWS).min(n);
            let reduction = SQUARED_REDUCTION * n / sample;
            let iterations = reduction.ln() / (CONVERGENCE_FACTOR * rows_per_column).ln();
            // Before the iterations, one reading of the rows draws the sample and one pass finds
            // the right side.
            let passes = iterations + 1.0;
            IterativeCost {
                sample_rows: sample as usize,
                iterations,
                total: sample * summing_row + passes * pass + n * rows.reading_cost(),
            }
        };
        let iterative = ROWS_PER_COLUMN
            .into_iter()
            .map(with_sample)
            .min_by(|a, b| a.total.total_cmp(&b.total))
            .expect("there are sizes to consider");

        Self {
            direct: n * summing_row,
            pass,
            iterative,
        }
    }

    /// The iterations to allow, or nothing if the direct solver is to be used.
    fn most_iterations(&self, solver: Solver) -> Option<usize> {
        match solver {
            Solver::Auto => {
                let is_large = self.direct > SMALL_COST;
                let is_faster = LEAST_SPEEDUP * self.iterative.total < self.direct;
                (is_large && is_faster).then_some((self.direct / self.pass) as usize)
            }
            Solver::Direct => None,
            Solver::Cg | Solver::Multipole | Solver::Neighbors => Some(MOST_PASSES),
        }
    }
}

/// The regression on a sample of the rows, at the sample's share of λ.
///
/// Its matrix M lies below the whole problem's A = G + λI, since it lacks only rows and some of λ.
/// So rᵀM⁻¹r, which conjugate gradients compute anyway, bounds the squared error rᵀA⁻¹r from above.
struct SampleFit {
    /// The factor of M.
    factor: Cholesky,
    /// The sample's share of λ, with any jitter.
    lambda: f64,
    /// Its share of the rows.
    share: f64,
    /// Where the iterations start, a row for each target.
    start: Matrix,
}

impl SampleFit {
    fn new(features: &Features, rows: &dyn Rows, ridge: &Ridge, size: usize) -> Result<Self> {
        let sample = rows.at_most(size, &mut random::stream(ridge.seed, "preconditioner", 0))?;
        let share = sample.len() as f64 / rows.len() as f64;
        let lambda = share * ridge.lambda;
        let unscaled = sample.block();
        let y = ridge.scaling.apply(unscaled);
        let block = unscaled.with_targets(y.view());

        let weight = sample.summary().weight;
        let mut sums =
            Accumulator::for_preconditioner(features, y.ncols(), sample.len(), weight, lambda)?;
        sums.add(block)?;
        let Products { gram, cross } = sums.finish();
        let factor = Cholesky::stable(|| features.dense_gram(&gram), lambda)?;

        let rhs = Totals::of(block).right_side(cross.view(), &ridge.scaling);
        // The first pass multiplies in real arithmetic, which for complex features is right only
        // from zero.
        let start = if features.is_complex() {
            Matrix::zeros(rhs.dim())
        } else {
            factor.solve(rhs.view())
        };
        Ok(Self {
            lambda: lambda + factor.jitter,
            factor,
            share,
            start,
        })
    }
}

/// Multiplies by the features, in either precision.
#[derive(Clone, Copy)]
struct Passes<'a> {
    features: &'a Features,
    rough: Option<&'a RoughWaves<'a>>,
    rows: &'a dyn Rows,
}

/// All that the iterations need before they begin, gathered in one pass over the rows.
struct FirstPass {
    /// The right side of the normal equations.
    rhs: Matrix,
    /// G times each row of the starting point.
    gram_product: Matrix,
    totals: Totals,
}

impl Passes<'_> {
    /// RᵀWB for the basis B, where the columns of R are the targets of `block`, and then B times
    /// each row of `vectors`.
    fn correlate(self, block: Block, vectors: View) -> Matrix {
        if let Some(rough) = self.rough {
            return rough.correlate(block, vectors);
        }
        let given = block.y.ncols();
        let count = given + vectors.nrows();
        (self.features).correlate(block.x, count, |range, basis, mut out| {
            let block = block.part(range);
            out.slice_mut(s![.., ..given]).assign(&block.y);
            dense::set_product(out.slice_mut(s![.., given..]), basis, vectors.t());
            dense::scale_rows(out, block.weights.as_deref());
        })
    }

    fn first(self, ridge: &Ridge, start: View) -> Result<FirstPass> {
        let features = self.features;
        let targets = start.nrows();
        let start = features.unmix(start);

        // The basis is multiplied at once by the targets, a column of ones, and the values that the
        // start predicts.
        let ones = targets;
        let mut sums = Matrix::zeros((2 * targets + 1, features.basis_width()));
        let mut totals = Totals::new(targets);
        self.rows.scan(&mut |block| {
            let mut given = Matrix::ones((block.len(), targets + 1));
            let y = ridge.scaling.apply(block);
            given.slice_mut(s![.., ..ones]).assign(&y);
            totals.add(&Totals::of(block.with_targets(y.view())));
            sums += &self.correlate(block.with_targets(given.view()), start.view());
            Ok(())
        })?;

        let rhs = totals.right_side(sums.slice(s![..=ones, ..]), &ridge.scaling);
        let gram_product = sums.slice(s![ones + 1.., ..]).to_owned();
        Ok(FirstPass {
            rhs: features.mix(rhs),
            gram_product: features.mix(gram_product),
            totals,
        })
    }

    /// G times each row of `vectors`, in one pass.
    fn gram_product(self, vectors: View) -> Result<Matrix> {
        let features = self.features;
        let of_basis = features.unmix(vectors);
        let mut sum = Matrix::zeros((vectors.nrows(), features.basis_width()));
        self.rows.scan(&mut |block| {
            sum += &match self.rough {
                Some(rough) => rough.correlate(block.without_targets(), of_basis.view()),
                None => features.normal_product(block, of_basis.view()),
            };
            Ok(())
        })?;
        Ok(features.mix(sum))
    }
}

/// Whether every target meets the tolerance. `squares` is Σ w (y − offset)² for each.
fn has_converged<P>(
    cg: &ConjugateGradients<P>,
    rhs: &Matrix,
    squares: &Array1<f64>,
    lambda: f64,
    may_estimate: bool,
) -> bool {
    let w = cg.solution.view();
    let objective = squares - &dense::row_dots(w, (rhs + &cg.residual).view());
    let squared_residuals = objective - lambda * dense::row_dots(w, w);

    (0..squares.len()).all(|target| {
        let allowed = TOLERANCE * TOLERANCE * squared_residuals[target];
        let negligible = NEGLIGIBLE_SQUARED_ERROR * squares[target];
        let mut squared_error = cg.energy[target];
        if let Some(lengths) = cg.step_lengths.as_ref().filter(|_| may_estimate) {
            squared_error *= (ESTIMATE_MARGIN * lengths[target]).min(1.0);
        }
        squared_error <= allowed.max(negligible)
    })
}

/// About how far features that are each off by the share `error` move the fitted values, as a share
/// of the scaled targets. They are off in Zw, for coefficients w of this root mean square `size`,
/// and in the products with Zᵀ, which (G + λI)⁻¹ can magnify.
fn effect_of_rounding(error: f64, size: f64, lambda: f64, rows: &dyn Rows) -> f64 {
    let mean_weight = rows.summary().weight / rows.len() as f64;
    error * (size + (mean_weight / lambda).sqrt())
}

/// The solution, or nothing where the direct solver is the better choice, or turns out to be.
pub fn solve(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Option<Solution>> {
    let summary = rows.summary();
    let is_promising = |rough: &RoughWaves| {
        let effect = effect_of_rounding(rough.error, 0.0, ridge.lambda, rows);
        ridge.may_round
            && ROUGH_WEIGHTS.contains(&(summary.weight / rows.len() as f64))
            && effect <= ROUNDING_SHARE * TOLERANCE * USUAL_RESIDUAL
    };
    let mut passes = Passes {
        features,
        rough: None,
        rows,
    };
    let Some(rough) = RoughWaves::new(features, &summary.inputs).filter(is_promising) else {
        return iterate(passes, ridge);
    };

    passes.rough = Some(&rough);
    let Some(solution) = iterate(passes, ridge)? else {
        return Ok(None);
    };
    let mut targets = solution
        .coefficients
        .rows()
        .into_iter()
        .zip(&solution.residual);
    let holds = targets.all(|(w, residual)| {
        let effect = effect_of_rounding(rough.error, root_mean_square(w), ridge.lambda, rows);
        effect <= ROUNDING_SHARE * TOLERANCE * (residual / summary.weight).sqrt()
    });
    if holds {
        return Ok(Some(solution));
    }
    passes.rough = None;
    iterate(passes, ridge)
}

fn iterate(passes: Passes, ridge: &Ridge) -> Result<Option<Solution>> {
    let Passes { features, rows, .. } = passes;
    let solver = ridge.solving.solver();
    let costs = Costs::of(features, rows, passes.rough.is_some());
    let Some(most_iterations) = costs.most_iterations(solver) else {
        return Ok(None);
    };
    let expected_iterations = costs.iterative.iterations.ceil() as usize;
    let task = Task::new("fitting by conjugate gradients", expected_iterations);

    let sample = SampleFit::new(features, rows, ridge, costs.iterative.sample_rows)?;
    // If the sample needed jitter, λ rises with it, so that M stays below A.
    let lambda = ridge.lambda.max(sample.lambda);
    let first = passes.first(ridge, sample.start.view())?;
    let squares = first.totals.squares_about_offset(&ridge.scaling);

    let residual = &first.rhs - &first.gram_product - &sample.start * lambda;
    let mut cg = ConjugateGradients::new(residual, |r: View| sample.factor.solve(r));
    cg.solution = sample.start;
    let mut converged = has_converged(&cg, &first.rhs, &squares, lambda, ridge.may_round);
    while !converged && cg.iterations < most_iterations {
        cg.step(passes.gram_product(cg.direction())? + &cg.direction() * lambda);
        task.advance(1);
        converged = has_converged(&cg, &first.rhs, &squares, lambda, ridge.may_round);
    }
    if !converged && solver == Solver::Auto {
        return Ok(None);
    }

    let iterations = counted(cg.iterations, "iteration");
    let precision = passes.rough.map_or("", |_| " in single precision");
    let route = format!("conjugate gradients{precision}, {iterations}");
    let rhs = first.rhs + cg.residual;
    let w = cg.solution;
    let roots = Array1::from_elem(features.width(), sample.share.sqrt());
    Ok(Some(Solution {
        factor: ridge
            .keeps_factor
            .then(|| sample.factor.unscaled(Some(&roots))),
        is_beyond_version_1: passes.rough.is_some() || ridge.keeps_factor,
        warning: (!converged).then(|| format!("{route}, did not converge; use --solver direct")),
        ..Solution::primal(features, w, &rhs, first.totals, ridge, lambda, route)
    }))
}
