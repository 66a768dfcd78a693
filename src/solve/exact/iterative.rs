//! Sets up an iterative solve from its planned parts, and turns its result into a solution.

use ndarray::Axis;

use super::least_lambda;
use super::low_rank::{LowRankPart, rank_of_cycles};
use super::neighbor_inverse::{NeighborInverse, is_in_space};
use super::product::{KernelMatrix, Product};
use super::repeats::Repeats;
use super::stop::{Criterion, Stop};
use super::system::{SAFE_SHARE_OF_LAMBDA, System, TooLittleNoise};
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::kernel::{Covariance, FastSums, LANDMARKS, share_of_noise};
use crate::numeric::{coarse_to_fine, dense, memory};
use crate::observer::check_cancelled;
use crate::solve::{DualSystem, Ridge, Solution};
use crate::text::{counted, grouped};

/// An iteration is bound by memory, and takes as long as some 20 n² flops of Cholesky's n³/3. So
/// Cholesky costs as much as one iteration for each 60 rows.
const ROWS_PER_AFFORDABLE_ITERATION: usize = 60;

/// With multipole sums, λ is raised to this share of the prior variance, times the mean weight. A
/// smaller one would drown in their error.
const LEAST_MULTIPOLE_LAMBDA: f64 = 1e-8;
/// λ is then raised to this multiple of the error that was seen. The largest error is seldom the
/// first to be seen.
const JITTER_MARGIN: f64 = 20.0;

/// The choices that the plan makes for an iterative solve.
pub struct Iterations {
    /// How each term of the covariance is multiplied by a vector. Without any, each takes the
    /// [cheapest](Product::cheapest).
    pub products: Option<Vec<Product>>,
    /// Whether tiles may be in single precision.
    pub may_use_f32: bool,
    pub low_rank: LowRankPart,
    pub stop: Stop,
    /// Whether to end without a solution as soon as Cholesky promises to be faster.
    pub may_give_way: bool,
}

/// The memory that a solve by multipole sums takes, in values.
pub fn values_with_fast_sums(covariance: &Covariance, rows: usize) -> f64 {
    /// The values a row for the preconditioner and the vectors, and for each term's tree.
    const PER_ROW: usize = 110;
    const PER_TERM: usize = 25;
    /// For the further neighbours in three inputs.
    const MORE_IN_SPACE: usize = 150;
    let more = if is_in_space(covariance) {
        MORE_IN_SPACE
    } else {
        0
    };
    let per_row = PER_ROW + more + PER_TERM * covariance.terms.len() + rank_of_cycles(covariance);
    rows as f64 * per_row as f64
}

/// The same for a solve by tiles, besides its low-rank part and the tiles that it stores.
pub fn values_with_tiles(rows: usize, targets: usize) -> f64 {
    /// The values a row for the neighbour preconditioner, and for each target's vectors.
    const PER_ROW: usize = 500;
    const PER_TARGET: usize = 12;
    rows as f64 * (PER_ROW + PER_TARGET * targets) as f64
}

impl Iterations {
    fn has_multipoles(&self) -> bool {
        self.products
            .as_ref()
            .is_some_and(|own| own.contains(&Product::Sums))
    }

    /// Refuses a problem that these products cannot take, or that does not fit in memory.
    fn check(&self, covariance: &Covariance, data: &Dataset, rank: usize) -> Result<()> {
        let n = data.len();
        let what = format!("an exact fit of {}", counted(n, "row"));
        if !self.has_multipoles() {
            let values = n as f64 * rank as f64
                + if covariance.is_plain() {
                    values_with_tiles(n, data.y.ncols())
                } else {
                    values_with_fast_sums(covariance, n)
                };
            return memory::require(values, &what, "Use `method: nystrom`.");
        }

        FastSums::check(covariance)?;
        let inputs = data.summary().inputs.iter().zip(covariance.finest_scales());
        let mut squared_spans = inputs.map(|(input, scale)| (input.extent() / scale).powi(2));
        if !squared_spans.all(f64::is_finite) {
            refuse!("the inputs span too many bandwidths to compute with. Raise `sigma`.");
        }
        let way_out = "Use `method: lattice` or `method: nystrom`.";
        memory::require(values_with_fast_sums(covariance, n), &what, way_out)
    }
}

/// The order in which the preconditioner needs the rows.
pub(super) fn preconditioner_order(covariance: &Covariance, data: &Dataset) -> Vec<usize> {
    let nearness = covariance.overall_nearness();
    coarse_to_fine::order(nearness.points(data.x.view()).view(), &nearness.scales())
}

/// The preconditioner for rows in that order, with a low-rank part of up to `rank` columns.
pub(super) fn preconditioner(
    covariance: &Covariance,
    ordered: &Dataset,
    lambda: f64,
    low_rank: LowRankPart,
    rank: usize,
    seed: u64,
) -> Result<NeighborInverse> {
    let (repeats, rest) = Repeats::split(covariance, ordered.x.view());
    let z = low_rank.features(&rest, ordered, rank, seed)?;
    Ok(NeighborInverse::new(&rest, lambda, ordered, z, repeats))
}

/// Solves for a coefficient at each row of `data`. Returns `None` if the iterations [give
/// way](Iterations::may_give_way) to Cholesky.
pub fn iterate(
    covariance: &Covariance,
    data: &Dataset,
    ridge: &Ridge,
    plan: &Iterations,
) -> Result<Option<Solution>> {
    let n = data.len();
    let rank = plan.low_rank.rank(covariance, data, ridge.lambda);
    plan.check(covariance, data, rank)?;
    let has_multipoles = plan.has_multipoles();
    let mut lambda = ridge.lambda.max(if has_multipoles {
        LEAST_MULTIPOLE_LAMBDA * covariance.variance() * data.summary().weight / n as f64
    } else {
        least_lambda(covariance, data)
    });

    let order = preconditioner_order(covariance, data);
    let ordered = data.take(&order);
    let weights = ordered.all_weights();
    let dual = DualSystem::new(data, ridge);
    let targets = dense::owned(dual.rhs.select(Axis(1), &order).view()) / weights.sqrt();

    let cheapest = |term| Product::cheapest(term, data.x.view());
    let products =
        (plan.products.clone()).unwrap_or_else(|| covariance.terms.iter().map(cheapest).collect());
    let on_landmarks = Product::on_landmarks(&products);
    let mut matrix = KernelMatrix::new(covariance, &products, ordered.x.view(), data.x.view());
    let f32_error = f64::from(f32::EPSILON) * covariance.variance();
    matrix.rounds_sums = share_of_noise(f32_error, &(lambda / &weights)) <= SAFE_SHARE_OF_LAMBDA;
    let (system, state) = loop {
        let inverse = preconditioner(
            covariance,
            &ordered,
            lambda,
            plan.low_rank,
            rank,
            ridge.seed,
        )?;
        let system = System {
            criterion: Criterion::new(plan.stop, &inverse, &targets, &weights),
            inverse,
            noise: lambda / &weights,
            targets: &targets,
            has_multipoles,
            budget: plan
                .may_give_way
                .then(|| affordable_iterations(n, targets.nrows())),
        };
        match system.solve(&matrix, plan.may_use_f32) {
            Ok(state) => break (system, state),
            Err(TooLittleNoise { error }) => lambda *= JITTER_MARGIN * error,
        }
    };
    check_cancelled()?;
    if plan.may_give_way && !state.is_done() {
        return Ok(None);
    }

    let mut route = system.route(&state);
    for &term in &on_landmarks {
        route += &format!(
            ", {} on {} landmarks",
            covariance.terms[term].label(term),
            grouped(LANDMARKS)
        );
    }
    let warning = system.verdict(&state, &route)?;
    let suits_single_precision = system.suits_single_precision(&state);
    // These are y − Kα.
    let errors = state.residual + &state.alpha * &system.noise;

    // The dual system's unknown is α / √W, in the rows' own order.
    let places = coarse_to_fine::places(&order);
    let beta = dense::owned(
        (state.alpha / weights.sqrt())
            .select(Axis(1), &places)
            .view(),
    );
    Ok(Some(Solution {
        warning,
        residual: errors.pow2().dot(&weights),
        errors: Some(dense::take_rows(errors.t(), &places)),
        suits_single_precision,
        fast_sums: (has_multipoles || plan.products.is_none()).then_some(on_landmarks),
        ..dual.solution(beta, ridge, lambda - ridge.lambda, route)
    }))
}

/// The iterations that cost as much as Cholesky would. An iteration is bound by memory, so two
/// targets take no longer than one.
fn affordable_iterations(n: usize, targets: usize) -> usize {
    n / (ROWS_PER_AFFORDABLE_ITERATION * targets.div_ceil(2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::examples::sum_of_every_shape;
    use crate::kernel::{
        Curve, Cycle, Factor, Kernel, KernelCenters, Shape, Stationary, WeightedTerm,
    };
    use crate::numeric::Matrix;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::solve::Scaling;
    use crate::testing::{assert_close, naive_solve};

    const TOLERANCE: f64 = 1e-5;

    /// The fit by multipole sums, with the targets as they are.
    fn solve(covariance: &Covariance, data: &Dataset, lambda: f64) -> Solution {
        solve_by(Product::Sums, covariance, data, lambda)
    }

    fn iterations(solution: &Solution) -> usize {
        let mut words = solution.route.split(' ');
        words.find_map(|word| word.parse().ok()).unwrap()
    }

    fn solve_by(
        product: Product,
        covariance: &Covariance,
        data: &Dataset,
        lambda: f64,
    ) -> Solution {
        let scaling = Scaling {
            shift: vec![0.0; data.y.ncols()],
            scale: vec![1.0; data.y.ncols()],
            center: false,
        };
        let plan = Iterations {
            products: Some(vec![product; covariance.terms.len()]),
            may_use_f32: false,
            low_rank: LowRankPart::OfCycles,
            stop: Stop::Within(TOLERANCE),
            may_give_way: false,
        };
        let ridge = Ridge {
            lambda,
            scaling,
            seed: 0,
        };
        iterate(covariance, data, &ridge, &plan).unwrap().unwrap()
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
            let solution = solve(&covariance, &Dataset::new(x, y, Some(weights)), 0.05);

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

        let solution = solve(&covariance, &data, 0.01);

        assert!(iterations(&solution) < 15, "{}", solution.route);
    }

    #[test]
    fn terms_on_stations_beside_a_smooth_field_cost_few_iterations() {
        let mut x = normal_matrix(6000, 3, &mut stream(0, "test", 0));
        let places = x.clone();
        for (row, mut cells) in x.rows_mut().into_iter().enumerate() {
            let station = row % 60;
            cells.assign(&ndarray::aview1(&[
                station as f64,
                places[[station, 1]],
                (row / 60) as f64,
            ]));
        }
        let field = [(1, Curve::Line, 1.0), (2, Curve::Line, 3.0)];
        let factors = [
            (1.0, Factor::on_axes(Kernel::Matern52, &field, 3)),
            (0.1, Factor::same([0], 3)),
            (
                0.2,
                Factor::on_axes(Kernel::Matern12, &[(1, Curve::Line, 0.05)], 3),
            ),
        ];
        let terms = factors.map(|(weight, own)| WeightedTerm {
            weight,
            factors: vec![own],
        });
        let covariance = Covariance::sum(terms.into());
        let y = normal_matrix(6000, 1, &mut stream(0, "test", 1));
        let data = Dataset::new(x.clone(), y.clone(), None);

        let solution = solve_by(Product::Tiles, &covariance, &data, 0.01);

        let alpha = solution.coefficients.t();
        let k = KernelCenters::new(&covariance, x.view()).matrix();
        assert_close(&(k.dot(&alpha) + 0.01 * &alpha), &y, 1e-3);
        assert!(iterations(&solution) < 15, "{}", solution.route);
    }

    #[test]
    fn a_lambda_that_the_sums_error_would_cancel_is_raised() {
        let x = normal_matrix(6000, 2, &mut stream(0, "test", 0));
        let y = x.slice(ndarray::s![.., ..1]).sin();
        let covariance = Covariance::new(Kernel::Matern52, vec![3.0; 2]);
        let data = Dataset::new(x, y, None);

        let solution = solve(&covariance, &data, 1e-8);

        assert_eq!(solution.warning, None);
        assert!(
            (1e-7..1e-4).contains(&solution.jitter),
            "{}",
            solution.jitter
        );
        let sums = FastSums::new(&covariance, data.x.view(), &[]);
        let fitted = sums.evaluator(solution.coefficients.view())(data.x.view());
        assert_close(&fitted, &data.y, 5e-3);
    }
}
