//! Conjugate gradients on the normal equations, preconditioned by the Gram matrix of a sample of the rows.
//!
//! A pass makes the features again and costs n·width, where the full Gram matrix costs n·width².

use ndarray::s;

use super::{Ridge, Solution, Solver, Totals};
use crate::data::{Block, Dataset, Rows};
use crate::error::Result;
use crate::features::{Accumulator, Features, Products};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View, dense, random};
use crate::text::counted;

/// Stop when the fitted values are provably within this share of the residuals' size from the direct solution's.
const TOLERANCE: f64 = 0.01;
const MOST_PASSES: usize = 300;

/// Costs are in the time of one flop of a large matrix product.
struct Costs {
    sample_rows: usize,
    direct: f64,
    iterative: f64,
    pass: f64,
    /// The iterations to expect.
    passes: f64,
}

impl Costs {
    /// For the best size of sample.
    fn of(features: &Features, rows: &dyn Rows) -> Self {
        let (n, width, summary) = (rows.len() as f64, features.width() as f64, rows.summary());
        let vectors = (summary.targets.len() * if features.is_complex() { 2 } else { 1 }) as f64;
        let making =
            features.s() as f64 * (2.5 * summary.inputs.len() as f64 + 40.0) + rows.reading_cost();
        let pass = n * (making + 10.0 * vectors * features.basis_width() as f64);
        let gram_row = width * width + making;
        let with_sample = |rows_per_column: f64| {
            let sample = (rows_per_column * width).max(2000.0).min(n);
            // Fitted to measurements: each iteration divides the error's square by about 0.6 rows a column.
            let passes = (1e4 * n / sample).ln() / (0.6 * rows_per_column).ln();
            let iterative = sample * gram_row + (passes + 1.0) * pass + n * rows.reading_cost();
            Self {
                sample_rows: sample as usize,
                direct: n * gram_row,
                iterative,
                pass,
                passes,
            }
        };
        let options = [6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0].map(with_sample);
        options.into_iter().fold(with_sample(4.0), |best, other| {
            if other.iterative < best.iterative {
                other
            } else {
                best
            }
        })
    }
}

/// In one pass: the right side, the Gram matrix's product with each row of `start`, and the totals.
fn first_pass(
    features: &Features,
    rows: &dyn Rows,
    ridge: &Ridge,
    start: View,
) -> Result<(Matrix, Matrix, Totals)> {
    let (targets, start) = (start.nrows(), features.unmix(start));
    let (mut sums, mut totals) = (
        Matrix::zeros((2 * targets + 1, features.basis_width())),
        Totals::new(targets),
    );
    rows.scan(&mut |block| {
        let y = ridge.scaling.apply(block);
        totals.add(&Totals::of(block.with_targets(y.view())));
        sums += &features.correlate(block.x, 2 * targets + 1, |range, strip, mut out| {
            out.fill(1.0);
            out.slice_mut(s![.., ..targets])
                .assign(&y.slice(s![range.clone(), ..]));
            dense::set_product(out.slice_mut(s![.., targets + 1..]), strip, start.t());
            dense::scale_rows(
                out,
                block
                    .weights
                    .map(|weights| weights.slice_move(s![range]))
                    .as_deref(),
            );
        });
        Ok(())
    })?;
    let rhs = totals.right_side(sums.slice(s![..=targets, ..]), &ridge.scaling);
    Ok((
        features.mix(rhs),
        features.mix(sums.slice(s![targets + 1.., ..]).to_owned()),
        totals,
    ))
}

/// The factor of the sample's own system, at the sample's share of λ, and that system's solution.
fn solve_sample(
    features: &Features,
    sample: &Dataset,
    ridge: &Ridge,
    lambda: f64,
) -> Result<(Cholesky, Matrix)> {
    let y = ridge.scaling.apply(sample.block());
    let mut sums = Accumulator::for_preconditioner(
        features,
        y.ncols(),
        sample.len(),
        sample.summary().weight,
        lambda,
    )?;
    sums.add(sample.block().with_targets(y.view()))?;
    let Products { gram, cross } = sums.finish();
    let factor = Cholesky::stable(|| features.dense_gram(&gram), lambda)?;
    let rhs =
        Totals::of(sample.block().with_targets(y.view())).right_side(cross.view(), &ridge.scaling);
    // The first pass has no product for complex features, so they start from zero.
    let solution = factor.solve(rhs.view()) * f64::from(!features.is_complex());
    Ok((factor, solution))
}

/// The solution, or nothing where the direct solver is, or turns out to be, the better choice.
pub fn solve(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Option<Solution>> {
    let costs = Costs::of(features, rows);
    let most_passes = match ridge.solving.solver() {
        Solver::Cg => MOST_PASSES,
        // Small problems get the direct solver's full accuracy, whatever it costs.
        Solver::Auto if costs.direct > 1e10 && 1.2 * costs.iterative < costs.direct => {
            (costs.direct / costs.pass) as usize
        }
        _ => return Ok(None),
    };
    let task = Task::new(
        "fitting by conjugate gradients",
        costs.passes.ceil() as usize,
    );
    let sample = rows.at_most(
        costs.sample_rows,
        &mut random::stream(ridge.seed, "preconditioner", 0),
    )?;
    let share = sample.len() as f64 / rows.len() as f64;
    // M = G_sample + share·λ lies below A = G + λ, so rᵀM⁻¹r bounds the error rᵀA⁻¹r from above.
    let (factor, start) = solve_sample(features, &sample, ridge, share * ridge.lambda)?;
    drop(sample);
    let lambda = ridge.lambda.max(share * ridge.lambda + factor.jitter);

    let (rhs, image, totals) = first_pass(features, rows, ridge, start.view())?;
    let squares = totals.squares_about_offset(&ridge.scaling);
    let mut cg =
        ConjugateGradients::new(&rhs - &image - &start * lambda, |r: View| factor.solve(r));
    cg.solution = start;
    let converged = loop {
        let w = cg.solution.view();
        let residual = &squares
            - &dense::row_dots(w, (&rhs + &cg.residual).view())
            - lambda * dense::row_dots(w, w);
        let is_close = |target: usize| {
            cg.energy[target]
                <= (TOLERANCE * TOLERANCE * residual[target]).max(1e-20 * squares[target])
        };
        if (0..squares.len()).all(is_close) {
            break true;
        } else if cg.iterations >= most_passes {
            break false;
        }
        let (vectors, mut image) = (
            features.unmix(cg.direction()),
            Matrix::zeros((rhs.nrows(), features.basis_width())),
        );
        rows.scan(&mut |block: Block| {
            image += &features.normal_product(block, vectors.view());
            Ok(())
        })?;
        cg.step(features.mix(image) + &cg.direction() * lambda);
        task.advance(1);
    };
    if !converged && ridge.solving.solver() == Solver::Auto {
        return Ok(None);
    }
    let route = format!(
        "conjugate gradients, {}",
        counted(cg.iterations, "iteration")
    );
    let warning = (!converged).then(|| format!("{route}, did not converge; use --solver direct"));
    Ok(Some(Solution {
        warning,
        ..Solution::primal(
            features,
            cg.solution,
            &(rhs + cg.residual),
            totals,
            ridge,
            lambda,
            route,
        )
    }))
}
