//! Exact regression in up to three inputs, in time and memory linear in the rows.
//!
//! Conjugate gradients solve (K + λW⁻¹)α = y. The products with K are [`FastSums`], and the
//! preconditioner is a [`NeighborInverse`].

use ndarray::{Array1, ArrayView1, Axis};

use super::dual::DualSystem;
use super::iteration::{Gauge, Iterated};
use super::neighbors::NeighborInverse;
use super::problem::Ridge;
use super::solution::Solution;
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::features::{Context, Landmarks, Options, nystrom};
use crate::kernel::{Covariance, FastSums, Shape};
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::random::stream;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, coarse_to_fine, dense, memory};
use crate::text::counted;

/// The relative error at which a solve stops. The sums are not much more exact than this.
const TOLERANCE: f64 = 1e-5;
/// A trial of tuning wants its errors to two digits. So it stops at this share of the error with
/// which neighbours predict a row, and at the second value if that is less.
const TRIAL_SHARE_OF_ERROR: f64 = 0.1;
const LOOSEST_TOLERANCE: f64 = 1e-2;
/// Bounds the wait for a solve that stalls.
const MOST_ITERATIONS: usize = 1000;

/// λ is raised to this share of the prior variance, times the mean weight. A smaller one would
/// drown in the error of the sums.
const LEAST_RELATIVE_LAMBDA: f64 = 1e-8;

/// If the error of the sums shows even so, the solve starts again with λ at this multiple of the
/// error that was seen. The largest error is seldom the first to be seen.
const JITTER_MARGIN: f64 = 20.0;
/// The error shows once it has cancelled this share of the noise along some direction.
const MOST_CANCELLED: f64 = 0.5;

/// The memory to ask for, in values a row: for the preconditioner and the vectors, and for each
/// term's tree.
const VALUES_PER_ROW: f64 = 110.0;
const VALUES_PER_ROW_AND_TERM: f64 = 25.0;

/// The rank of the part of the cycles that the preconditioner treats apart. A cycle that lasts has
/// a few dimensions for each harmonic.
const CYCLE_RANK: usize = 160;

/// The memory that a solve takes, in values.
pub fn values_needed(covariance: &Covariance, rows: usize) -> f64 {
    let terms = covariance.terms.len() as f64;
    let low_rank = cycles_of(covariance).map_or(0.0, |_| CYCLE_RANK as f64);
    rows as f64 * (VALUES_PER_ROW + VALUES_PER_ROW_AND_TERM * terms + low_rank)
}

/// The sum of the terms that are cycles, if there are any.
fn cycles_of(covariance: &Covariance) -> Option<Covariance> {
    covariance.part(|term| matches!(term.shape, Shape::Cycle(_)))
}

/// Nyström features of the cycles, at each row.
fn cycle_features(covariance: &Covariance, data: &Dataset, seed: u64) -> Result<Option<Matrix>> {
    let Some(cycles) = cycles_of(covariance) else {
        return Ok(None);
    };
    let context = Context {
        rows: data,
        covariance: &cycles,
        lambda: 0.0,
        options: &Options {
            landmarks: Landmarks::Pivoted,
            ..Options::default()
        },
    };
    let features = nystrom::features(&context, CYCLE_RANK, &mut stream(seed, "preconditioner", 0))?;
    Ok(Some(features.matrix(data.x.view())))
}

fn check(covariance: &Covariance, data: &Dataset) -> Result<()> {
    FastSums::check(covariance)?;
    let inputs = data.summary().inputs.iter().zip(covariance.finest_scales());
    if !inputs
        .map(|(input, scale)| (input.extent() / scale).powi(2))
        .all(f64::is_finite)
    {
        refuse!("the inputs span too many bandwidths to compute with. Raise `sigma`.");
    }
    memory::require(
        values_needed(covariance, data.len()),
        &format!("an exact fit of {}", counted(data.len(), "row")),
        "Use `method: lattice` or `method: nystrom`.",
    )
}

/// Applies `job` to each row.
fn by_row(vectors: View, job: impl Fn(ArrayView1<f64>) -> Array1<f64>) -> Matrix {
    let values = vectors.rows().into_iter().flat_map(job);
    dense::matrix(values.collect(), vectors.ncols())
}

/// Solves for a coefficient at each row of `data`.
pub fn solve(covariance: &Covariance, data: &Dataset, ridge: &Ridge) -> Result<Solution> {
    check(covariance, data)?;
    let n = data.len();
    let system = DualSystem::new(data, ridge);
    let mean_weight = data.summary().weight / n as f64;
    let mut lambda = ridge
        .lambda
        .max(LEAST_RELATIVE_LAMBDA * covariance.variance() * mean_weight);

    // The preconditioner needs the rows in this order.
    let order = coarse_to_fine::order(data.x.view(), &covariance.finest_scales());
    let ordered = data.take(&order);
    let roots = ordered.block().root_weights();
    let mut targets = dense::owned(system.rhs.select(Axis(1), &order).view());
    if let Some(roots) = &roots {
        targets /= roots;
    }

    let sums = FastSums::new(covariance, ordered.x.view());
    let z = cycle_features(covariance, &ordered, ridge.seed)?;
    let mut iterated = loop {
        let inverse =
            NeighborInverse::new(covariance, lambda, &ordered, z.as_ref().map(|z| z.view()));
        let tolerance = if ridge.is_trial {
            trial_tolerance(&inverse, &targets)
        } else {
            TOLERANCE
        };
        match iterate(&sums, &inverse, lambda, &ordered, &targets, tolerance) {
            Ok(iterated) => break iterated,
            Err(TooLittleNoise { error }) => lambda *= JITTER_MARGIN * error,
        }
    };

    // The dual system's unknown is α / √W, in the rows' own order.
    if let Some(roots) = &roots {
        iterated.solution /= roots;
    }
    let places = coarse_to_fine::places(&order);
    iterated.solution = dense::owned(iterated.solution.select(Axis(1), &places).view());
    iterated.into_solution(
        "multipole sums and conjugate gradients",
        system,
        ridge,
        lambda,
    )
}

fn trial_tolerance(inverse: &NeighborInverse, targets: &Matrix) -> f64 {
    let relative_error = |target| inverse.prediction_error(target) / root_mean_square(target);
    let least = targets
        .rows()
        .into_iter()
        .map(relative_error)
        .fold(1.0, f64::min);
    (TRIAL_SHARE_OF_ERROR * least).clamp(TOLERANCE, LOOSEST_TOLERANCE)
}

/// The true K has no negative eigenvalue. The sums gave it one, of `error` times the noise.
struct TooLittleNoise {
    error: f64,
}

fn iterate(
    sums: &FastSums,
    inverse: &NeighborInverse,
    lambda: f64,
    data: &Dataset,
    targets: &Matrix,
    tolerance: f64,
) -> std::result::Result<Iterated, TooLittleNoise> {
    let places = sums.places(data.x.view());
    let noise = lambda / data.all_weights();

    let mut gauge = Gauge::new(tolerance);
    let precondition = |residuals: View| inverse.apply(residuals);
    let mut cg = ConjugateGradients::new(targets.clone(), precondition);

    // The plain residual is small long before the fine detail of a smooth function is fitted. The
    // preconditioned one weighs each scale as the kernel does, so both must be small.
    let first_energy = cg.energy.mapv(|energy| energy.max(f64::MIN_POSITIVE));
    let mut error = cg.relative_residual();
    while error > tolerance && cg.iterations < MOST_ITERATIONS {
        let by_kernel = by_row(cg.direction(), |direction| {
            sums.evaluate(&sums.function(direction), &places)
        });
        let by_noise = &cg.direction() * &noise;
        check_curvature(cg.direction(), &by_kernel, &by_noise)?;
        cg.step(by_kernel + by_noise);

        let energy = (&cg.energy / &first_energy).fold(0.0, |most: f64, &ratio| most.max(ratio));
        error = cg.relative_residual().max(energy.sqrt());
        gauge.show(error);
    }
    Ok(Iterated::of(cg, tolerance))
}

/// Takes the images of the `directions` under K and under λW⁻¹.
fn check_curvature(
    directions: View,
    by_kernel: &Matrix,
    by_noise: &Matrix,
) -> std::result::Result<(), TooLittleNoise> {
    let shares = dense::row_dots(directions, by_kernel.view())
        / dense::row_dots(directions, by_noise.view());
    let error = shares.fold(0.0, |most: f64, &share| most.max(-share));
    if error > MOST_CANCELLED && error.is_finite() {
        return Err(TooLittleNoise { error });
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::examples::sum_of_every_shape;
    use crate::kernel::{Cycle, Kernel, KernelCenters, Stationary, WeightedTerm};
    use crate::numeric::random::{normal_matrix, stream};
    use crate::solve::{Scaling, SolverOptions};
    use crate::testing::{assert_close, naive_solve};

    fn ridge(lambda: f64, targets: usize) -> Ridge {
        Ridge {
            lambda,
            scaling: Scaling {
                shift: vec![0.0; targets],
                scale: vec![1.0; targets],
                center: false,
            },
            solving: SolverOptions::default(),
            keeps_factor: false,
            seed: 0,
            is_trial: false,
            may_interpolate: false,
            is_as_version_1: false,
        }
    }

    #[test]
    fn the_fit_is_that_of_a_dense_solve_with_weights_and_two_targets() {
        for d in 1..=3 {
            let n = 1200;
            let rng = &mut stream(0, "test", d);
            let x = normal_matrix(n, d, rng);
            let y = normal_matrix(n, 2, rng) * 0.2 + x.slice(ndarray::s![.., ..1]).sin();
            let weights = normal_matrix(n, 1, rng).column(0).exp();
            let covariance = sum_of_every_shape(d);
            let k = KernelCenters::new(&covariance, x.view()).matrix();
            let expected = k.dot(&naive_solve(
                &(&k + &Matrix::from_diag(&(0.05 / &weights))),
                0.0,
                &y,
            ));

            // The sums, like the solve, are good to about this share of the norm of the targets.
            let allowed = TOLERANCE * dense::squared_norm(y.view()).sqrt();
            let solution = solve(
                &covariance,
                &Dataset::new(x, y, Some(weights)),
                &ridge(0.05, 2),
            )
            .unwrap();

            assert_eq!(solution.warning, None);
            assert_close(&k.dot(&solution.coefficients.t()), &expected, allowed);
        }
    }

    #[test]
    fn a_lasting_cycle_costs_few_iterations() {
        let t = Matrix::from_shape_fn((8000, 1), |(row, _)| row as f64);
        let y = normal_matrix(8000, 1, &mut stream(0, "test", 0)) + (&t * 0.26).sin();
        let shapes = [
            Shape::Cycle(Cycle::new(0, 24.0, 1.0, vec![1e5])),
            Shape::Kernel(Stationary::new(Kernel::Matern12, vec![50.0])),
        ];
        let terms = shapes.map(|shape| WeightedTerm::new(1.0, shape));
        let covariance = Covariance::sum(terms.into());
        let data = Dataset::new(t, y, None);

        let solution = solve(&covariance, &data, &ridge(0.01, 1)).unwrap();

        let iterations = solution
            .route
            .split(' ')
            .find_map(|word| word.parse::<usize>().ok());
        assert!(iterations.unwrap() < 15, "{}", solution.route);
    }

    #[test]
    fn a_lambda_that_the_sums_error_would_cancel_is_raised() {
        let x = normal_matrix(6000, 2, &mut stream(0, "test", 0));
        let y = x.slice(ndarray::s![.., ..1]).sin();
        let covariance = Covariance::new(Kernel::Matern52, vec![3.0; 2]);
        let data = Dataset::new(x, y, None);

        let solution = solve(&covariance, &data, &ridge(1e-8, 1)).unwrap();

        assert_eq!(solution.warning, None);
        assert!(
            (1e-7..1e-4).contains(&solution.jitter),
            "{}",
            solution.jitter
        );
        let sums = FastSums::new(&covariance, data.x.view());
        let fitted = sums.evaluator(solution.coefficients.view())(data.x.view());
        assert_close(&fitted, &data.y, 5e-3);
    }
}
