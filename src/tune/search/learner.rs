//! Learns a candidate's kernel and geometry together, by a descent on small blocks of rows.
//!
//! Each step draws fresh blocks, so over a descent all the rows count, though only a few hundred
//! are factored at a time. Most blocks are the neighbours of one row, and show the detail at the
//! rows' full density. Some are random, and show the broad shape.

use super::Search;
use super::candidate::Candidate;
use super::parameters::{Parameter, add_prior};
use crate::data::{Dataset, Rows};
use crate::model::geometry::{Geometry, LearnedMap};
use crate::numeric::minimize::Adam;
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, dense, parallel};
use crate::observer::is_cancelled;
use crate::solve::likelihood::objective::{BlockGradient, Normalizers, Objective};
use crate::solve::neighbors::{EitherConditional, NeighborSearch};
use rand::RngExt;

/// The rows of a block. The cost of a step grows as their cube, and smaller blocks see too little
/// around each row.
const BLOCK_ROWS: usize = 320;
const BLOCKS_PER_STEP: usize = 2;
/// One block in this many is random.
const BLOCKS_PER_BROAD_BLOCK: usize = 4;
/// Up to this many targets or classes add little to the cost of a block.
const MOST_TARGETS: usize = 32;
/// Which rows are neighbours changes with the geometry, and is worked out again this often.
const STEPS_PER_SEARCH: usize = 40;

/// How far a step moves the logarithms of the kernel's parameters, the variables of the warps, and
/// a row of the map. The rates fall to zero over the second half of a descent.
const KERNEL_RATE: f64 = 0.12;
const WARP_RATE: f64 = 0.08;
const MAP_RATE: f64 = 0.09;

/// A descent has settled once so many steps [drift](Adam::take_drift) clearly less than noise alone
/// would. On 23 small tables, stopping there saved a fifth of the time and cost 0.3% of the error.
const STEPS_PER_CHECK: usize = 15;
const SETTLED_DRIFT: f64 = 0.7;
/// It must also have drawn the average row this many times. Until then, further steps bring rows
/// that are new, and a large table goes on gaining from those.
const FEWEST_DRAWS: usize = 3;

/// The weight of the leave-one-out error against the likelihood. For classes, whose indicators are
/// nothing like normal, the two change places.
const ERROR_SHARE: f64 = 0.3;

/// How much of the running [`Normalizers`] is kept at each block.
const NORMALIZER_DECAY: f64 = 0.93;

/// Rounding may change a block's matrix by this share of its noise. The gradient then changes by
/// far less than it does from one block to the next.
const ROUNDING: f64 = 0.1;

pub struct Learner<'a> {
    pub search: &'a Search<'a>,
    /// The rows to learn from, with their own inputs and standardized targets.
    pub rows: &'a Dataset,
    pub task: &'a Task,
}

/// The derivatives of the objective by each group of variables.
pub struct Gradient {
    pub kernel: Vec<f64>,
    pub warps: Vec<f64>,
    pub map: Vec<f64>,
}

fn add_scaled(sums: &mut [f64], factor: f64, values: impl IntoIterator<Item = f64>) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

impl Gradient {
    fn add(&mut self, factor: f64, other: Self) {
        add_scaled(&mut self.kernel, factor, other.kernel);
        add_scaled(&mut self.warps, factor, other.warps);
        add_scaled(&mut self.map, factor, other.map);
    }

    fn is_finite(&self) -> bool {
        let mut all = self.kernel.iter().chain(&self.warps).chain(&self.map);
        all.all(|slope| slope.is_finite())
    }
}

/// The gradient on one block, and its [`Normalizers`]. There is none if its matrix cannot be
/// factored. The `tolerance` is that of [`EitherConditional::new`].
fn block_gradient(
    candidate: &Candidate,
    geometry: &Geometry,
    parameters: &[Parameter],
    block: &Dataset,
    objective: &Objective,
    tolerance: f64,
) -> Option<(Gradient, Normalizers)> {
    let draft = &candidate.draft;
    let shaped = geometry.of_block(block.block());
    let conditional =
        EitherConditional::new(&draft.covariance(), draft.lambda, &shaped, tolerance)?;
    let BlockGradient {
        by_term,
        by_lambda,
        mut by_inputs,
        normalizers,
    } = objective.gradient(&conditional, &shaped);

    let mut map = Vec::new();
    if let Some(linear_map) = &candidate.linear_map {
        let by_map;
        (by_map, by_inputs) = linear_map.gradient(geometry.warped(block.x.view()), by_inputs);
        map = dense::entries(&by_map).to_vec();
    }
    let mut warps = Vec::new();
    if candidate.warps.is_open {
        warps = (candidate.warps).gradient(&geometry.warps, block.x.view(), &by_inputs);
    }
    let by_ln_lambda = draft.lambda * by_lambda;
    let mut draft = draft.clone();
    let slopes = parameters
        .iter()
        .map(|own| own.slope(own.get(&mut draft), &by_term, by_ln_lambda));
    let gradient = Gradient {
        kernel: slopes.collect(),
        warps,
        map,
    };
    gradient.is_finite().then_some((gradient, normalizers))
}

/// The `block` with many targets added up into a few, each with a random sign. The objective is a
/// sum of squares over the targets, so on average the signs leave it as it was.
fn with_few_targets(block: Dataset, rng: &mut Rng) -> Dataset {
    let targets = block.y.ncols();
    if targets <= MOST_TARGETS {
        return block;
    }
    let size = (MOST_TARGETS as f64 / targets as f64).sqrt();
    let mut sums = Matrix::zeros((block.len(), MOST_TARGETS));
    for (place, target) in random::distinct(targets, targets, rng)
        .into_iter()
        .enumerate()
    {
        let mut sum = sums.column_mut(place % MOST_TARGETS);
        sum.scaled_add(size * random::sign(rng), &block.y.column(target));
    }
    Dataset::new(block.x, sums, block.weights)
}

/// The rows under the geometry of a few steps ago, indexed for the search of neighbours.
struct Neighborhoods {
    shaped: Matrix,
    /// One for each way in which rows can be near.
    searches: Vec<NeighborSearch>,
}

impl Learner<'_> {
    fn neighborhoods(&self, candidate: &Candidate, geometry: &Geometry) -> Neighborhoods {
        let shaped = geometry.apply(self.rows.x.view());
        let nearnesses = candidate.draft.covariance().nearnesses();
        Neighborhoods {
            searches: parallel::map(&nearnesses, |own| NeighborSearch::new(own, shaped.view())),
            shaped,
        }
    }

    /// Block number `index` of a descent, whose random choices come from `rng`.
    fn block(&self, near: &Neighborhoods, index: usize, rng: &mut Rng) -> Dataset {
        let rows = self.rows.len();
        let size = BLOCK_ROWS;
        if rows <= size {
            return self.rows.clone();
        }
        if index.is_multiple_of(BLOCKS_PER_BROAD_BLOCK) {
            return self.rows.take(&random::distinct(rows, size, rng));
        }
        // A level may be smaller than a block, which then takes several.
        let search = &near.searches[index % near.searches.len()];
        let mut chosen = Vec::new();
        for _ in 0..size {
            let middle = dense::take_rows(near.shaped.view(), &[rng.random_range(0..rows)]);
            let mut found = search
                .find_each(middle.view(), size - chosen.len())
                .concat();
            found.retain(|row| !chosen.contains(row));
            chosen.extend(found);
            if chosen.len() == size {
                break;
            }
        }
        self.rows.take(&chosen)
    }

    /// The gradient of minus the logarithm of the prior, divided by the number of rows.
    fn prior(&self, candidate: &Candidate, parameters: &[Parameter], entries: &[f64]) -> Gradient {
        let mut kernel = vec![0.0; entries.len()];
        add_prior(parameters, entries, &mut kernel);
        let map = candidate.linear_map.iter().flat_map(|own| &own.variables);

        let share = 1.0 / self.rows.len() as f64;
        let of_map = share * LearnedMap::prior_precision();
        Gradient {
            kernel: kernel.iter().map(|slope| share * slope).collect(),
            warps: Vec::from_iter(candidate.warps.prior_gradient().map(|slope| share * slope)),
            map: map.map(|value| of_map * value).collect(),
        }
    }

    /// The candidate after so many `steps`, or fewer if it settles. Descents with a different
    /// `name` see different blocks.
    pub fn descend(&self, mut candidate: Candidate, mut steps: usize, name: &str) -> Candidate {
        let job = self.search.job;
        let parameters = Parameter::all_of(&candidate.draft, &self.search.inputs);
        let draft = &mut candidate.draft;
        let mut entries: Vec<f64> = parameters.iter().map(|own| own.get(draft)).collect();

        let width = job.schema.width();
        let error_share = if job.schema.classes().is_empty() {
            ERROR_SHARE
        } else {
            1.0 - ERROR_SHARE
        };
        let mut of_kernel = Adam::new(entries.len());
        let mut of_warps = Adam::new(candidate.warps.variables.len());
        let entries_of_map = candidate.linear_map.as_ref().map(|own| own.variables.len());
        let mut of_map = Adam::with_shared_scale(entries_of_map.unwrap_or(0));
        let mut normalizers: Option<Normalizers> = None;
        let mut near = None;
        // A block that holds all the rows would only be repeated.
        let blocks = BLOCKS_PER_STEP.min(self.rows.len().div_ceil(BLOCK_ROWS));

        let mut step = 0;
        while step < steps && !is_cancelled() {
            let geometry = candidate.geometry();
            if step.is_multiple_of(STEPS_PER_SEARCH) {
                near = None;
            }
            let near = near.get_or_insert_with(|| self.neighborhoods(&candidate, &geometry));

            let objective = Objective {
                error_share,
                usual: normalizers,
            };
            let indices = step * blocks..(step + 1) * blocks;
            let found = parallel::map(indices, |index| {
                let rng = &mut random::stream(job.params.seed, name, index);
                let block = with_few_targets(self.block(near, index, rng), rng);
                block_gradient(
                    &candidate,
                    &geometry,
                    &parameters,
                    &block,
                    &objective,
                    ROUNDING,
                )
            });
            self.task.advance(1);

            let mut gradient = self.prior(&candidate, &parameters, &entries);
            for (of_block, own) in found.into_iter().flatten() {
                gradient.add(1.0 / blocks as f64, of_block);
                normalizers = Some(normalizers.map_or(own, |usual| blended(usual, own)));
            }

            let pace = (2.0 * (1.0 - step as f64 / steps as f64)).min(1.0);
            of_kernel.step(&mut entries, &gradient.kernel, pace * KERNEL_RATE);
            for (parameter, entry) in parameters.iter().zip(&mut entries) {
                *entry = entry.clamp(parameter.limits.0, parameter.limits.1);
                parameter.set(&mut candidate.draft, *entry);
            }
            if candidate.warps.is_open {
                of_warps.step(
                    &mut candidate.warps.variables,
                    &gradient.warps,
                    pace * WARP_RATE,
                );
            }
            if let Some(linear_map) = &mut candidate.linear_map {
                let rate = pace * MAP_RATE / (width as f64).sqrt();
                of_map.step(
                    dense::entries_mut(&mut linear_map.variables),
                    &gradient.map,
                    rate,
                );
            }

            step += 1;
            if step.is_multiple_of(STEPS_PER_CHECK) {
                let drifts = [&mut of_kernel, &mut of_warps, &mut of_map].map(Adam::take_drift);
                let has_seen_rows = step * blocks * BLOCK_ROWS >= FEWEST_DRAWS * self.rows.len();
                if has_seen_rows && drifts.iter().all(|&drift| drift < SETTLED_DRIFT) {
                    // This begins the second half, in which the rates fall.
                    steps = steps.min(2 * step);
                }
            }
        }
        candidate.draft = candidate.draft.normalized();
        candidate
    }
}

fn blended(usual: Normalizers, latest: Normalizers) -> Normalizers {
    let blend =
        |usual: f64, latest: f64| NORMALIZER_DECAY * usual + (1.0 - NORMALIZER_DECAY) * latest;
    Normalizers {
        amplitude: blend(usual.amplitude, latest.amplitude),
        mean_square: blend(usual.mean_square, latest.mean_square),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::schema::Schema;
    use crate::kernel::{Factor, Kernel, Shape, Stationary};
    use crate::model::Link;
    use crate::model::geometry::LearnedWarps;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::solve::likelihood::{Block, Likelihood};
    use crate::testing::assert_relative;
    use crate::tune::search::draft::{Draft, DraftTerm, Input};

    const ROWS: usize = 40;
    const FILL: f64 = 0.123;

    /// Two terms, warps with a stand-in, and a map that is not the identity.
    fn example(rows: usize) -> (Candidate, Dataset) {
        let rng = &mut stream(0, "test", 0);
        let mut x = normal_matrix(rows, 3, rng);
        x.slice_mut(ndarray::s![..10, 0]).fill(FILL);
        let mut schema = Schema::numbered(3, 1);
        schema.inputs[0].fill = FILL;
        schema.inputs[0].gaps = 10;

        let sigma = vec![1.0, 2.0, 1.5];
        let term = |(weight, kernel)| {
            let shape = Shape::Kernel(Stationary::new(kernel, sigma.clone()));
            DraftTerm::new(weight, [Factor::new(shape)])
        };
        let mut linear_map = LearnedMap::new(x.view(), &sigma, &schema);
        linear_map.variables = normal_matrix(3, 3, rng) * 0.2;
        let mut candidate = Candidate {
            draft: Draft {
                terms: [(0.7, Kernel::Matern52), (0.3, Kernel::Laplacian)]
                    .map(term)
                    .to_vec(),
                lambda: 0.1,
                is_lambda_open: true,
                is_for_table: true,
                least_lambda: None,
                least_sigma: None,
            },
            link: Link::Identity,
            warps: LearnedWarps::new(x.view(), &schema, |_| Some(0.5)),
            linear_map: Some(linear_map),
        };
        candidate.warps.is_open = true;
        let weights = (0.2 * normal_matrix(rows, 1, rng)).column(0).exp();
        (
            candidate,
            Dataset::new(x, normal_matrix(rows, 1, rng), Some(weights)),
        )
    }

    /// The two measures, mixed, as the likelihood's own code gives them.
    fn mixed_objective(candidate: &Candidate, rows: &Dataset, error_share: f64) -> f64 {
        let rows = candidate.geometry().of_block(rows.block());
        let blocks = [Block { rows, given: 0 }];
        let draft = &candidate.draft;
        let found = Likelihood::new(&blocks, &draft.covariance(), draft.lambda).unwrap();
        (1.0 - error_share) * found.value() / ROWS as f64
            + error_share * 0.5 * found.leave_one_out().ln()
    }

    fn parameters(candidate: &Candidate) -> Vec<Parameter> {
        let input = |column: usize| Input {
            columns: column..column + 1,
            unit: 1.0,
            extent: 4.0,
        };
        Parameter::all_of(&candidate.draft, &[0, 1, 2].map(input))
    }

    #[test]
    fn a_few_signed_sums_have_the_mean_products_of_all_the_targets() {
        const DRAWS: usize = 400;
        let rng = &mut stream(0, "test", 0);
        let y = normal_matrix(3, 100, rng) + 1.0;
        let block = Dataset::new(Matrix::zeros((3, 1)), y.clone(), None);

        let mut mean = Matrix::zeros((3, 3));
        for _ in 0..DRAWS {
            let few = with_few_targets(block.clone(), rng).y;
            mean += &(few.dot(&few.t()) / (few.ncols() * DRAWS) as f64);
        }

        crate::testing::assert_close(&mean, &(y.dot(&y.t()) / 100.0), 0.08);
    }

    #[test]
    fn single_precision_is_taken_only_where_it_leaves_the_gradient_as_it_is() {
        let (mut candidate, rows) = example(BLOCK_ROWS);
        let parameters = parameters(&candidate);
        let objective = Objective {
            error_share: ERROR_SHARE,
            usual: None,
        };

        for (lambda, expected) in [(0.1, 1e-9..1e-4), (1e-3, 1e-7..1e-2), (1e-6, 0.0..1e-15)] {
            candidate.draft.lambda = lambda;
            let [exact, rounded] = [0.0, ROUNDING].map(|tolerance| {
                let geometry = candidate.geometry();
                let found = block_gradient(
                    &candidate,
                    &geometry,
                    &parameters,
                    &rows,
                    &objective,
                    tolerance,
                );
                let Gradient { kernel, warps, map } = found.unwrap().0;
                ndarray::Array1::from([kernel, warps, map].concat())
            });

            let error = (rounded - &exact).abs().sum() / exact.abs().sum();
            assert!(expected.contains(&error), "{lambda}: {error}");
        }
    }

    #[test]
    fn the_gradient_of_every_variable_matches_finite_differences() {
        let (candidate, rows) = example(ROWS);
        let parameters = parameters(&candidate);

        for share in [0.0, 0.6] {
            let objective = Objective {
                error_share: share,
                usual: None,
            };
            let geometry = candidate.geometry();
            let (gradient, _) =
                block_gradient(&candidate, &geometry, &parameters, &rows, &objective, 0.0).unwrap();
            let check = |slope: f64, nudge: &dyn Fn(&mut Candidate, f64)| {
                let value = |step: f64| {
                    let mut moved = candidate.clone();
                    nudge(&mut moved, step);
                    mixed_objective(&moved, &rows, share)
                };
                // The offset keeps a slope near zero from being judged by its rounding.
                let expected = (value(1e-7) - value(-1e-7)) / 2e-7;
                assert_relative(slope + 1.0, expected + 1.0, 1e-5);
            };

            for (parameter, &slope) in parameters.iter().zip(&gradient.kernel) {
                check(slope, &|own, step| {
                    let entry = parameter.get(&mut own.draft);
                    parameter.set(&mut own.draft, entry + step);
                });
            }
            assert_eq!(gradient.warps.len(), candidate.warps.variables.len());
            for (index, &slope) in gradient.warps.iter().enumerate() {
                check(slope, &|own, step| own.warps.variables[index] += step);
            }
            assert_eq!(gradient.map.len(), 9);
            for (index, &slope) in gradient.map.iter().enumerate() {
                check(slope, &|own, step| {
                    own.linear_map.as_mut().unwrap().variables[[index / 3, index % 3]] += step;
                });
            }
        }
    }
}
