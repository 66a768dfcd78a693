//! Joint draws of new observations.
//!
//! The error bars say how each row is distributed by itself, and `paths` of the posterior say how the
//! rows move together. A path is scaled to a variance of one at each row, and mixed with
//! noise. That gives a normal score, and the draw is the row's quantile there. For a plain Gaussian
//! process this is the posterior itself, and for any other model it agrees with the bars.

mod paths;

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use self::paths::Paths;
use super::bars::{Belief, Predictive};
use super::fitted::Model;
use super::series::SeriesModel;
use crate::error::Result;
use crate::numeric::random::{self, stream};
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, dense, parallel};

/// The variance at a row is measured on the paths themselves, so there are at least this many.
const FEWEST_PATHS: usize = 64;

/// Each path costs a solve. So there are only as many as make this many values at the fitted rows,
/// unless that is under the second limit. Further draws are random combinations of them.
const MOST_VALUES: usize = 1 << 21;
const FEWEST_SOLVED: usize = 128;

/// What all the draws of one request share.
pub struct Draws<'a> {
    model: &'a Model,
    count: usize,
    seed: u64,
    /// For each target, the paths of the leading member, unless the fixed set has all the weight.
    paths: Vec<Paths<'a>>,
    /// If there are fewer paths than draws, a column for each draw that combines them.
    combinations: Option<Matrix>,
    /// For each target of any fixed set, the correlation of its series.
    correlations: Vec<f64>,
}

/// Divides each row by its root mean square, and gives those.
fn standardize(paths: &mut Matrix) -> Array1<f64> {
    let sizes = paths.map_axis(Axis(1), |row| root_mean_square(row).max(f64::MIN_POSITIVE));
    *paths /= &sizes.view().insert_axis(Axis(1));
    sizes
}

/// The share of a normal score's variance that the paths are to have, so that the function has its
/// share of the variance of the `belief`. `ratio` corrects the function's variance.
fn share_of_paths(belief: Belief, predictive: Predictive, ratio: f64) -> f64 {
    let of_function = (1.0 - belief.noise_share) * ratio;
    if belief.noise_share == 0.0 {
        return 1.0;
    }
    (of_function / (of_function + belief.noise_share) / predictive.linearity()).min(1.0)
}

impl<'a> Draws<'a> {
    /// Solves for `count` draws of a `model`.
    pub fn new(model: &'a Model, count: usize, seed: u64) -> Result<Self> {
        model.require_bars()?;
        let solved = count.clamp(
            FEWEST_PATHS,
            (MOST_VALUES / model.report.rows.max(1)).max(FEWEST_SOLVED),
        );

        let mut paths = Vec::new();
        if let Some(variance) = &model.variance {
            for target in 0..model.schema.targets.len() {
                paths.push(Paths::new(
                    model,
                    variance,
                    solved,
                    &mut stream(seed, "paths", target),
                )?);
            }
        }
        let combine = || {
            random::normal_matrix(solved, count, &mut stream(seed, "combinations", 0))
                / (solved as f64).sqrt()
        };
        let sets = model.average.fixed_set.iter().flat_map(|own| &own.targets);
        Ok(Self {
            model,
            count,
            seed,
            paths,
            combinations: (solved < count).then(combine),
            correlations: sets.map(SeriesModel::correlation).collect(),
        })
    }

    /// Draws any number of blocks of encoded rows. It takes their beliefs and the number of rows before
    /// them, and gives a matrix for each target, with a column for each draw.
    ///
    /// All the rows of a short series must come in one block.
    pub fn drawer(&self) -> impl Fn(View, &Array2<Belief>, usize) -> Vec<Matrix> {
        let evaluators = Vec::from_iter(self.paths.iter().map(Paths::evaluator));

        move |x, beliefs, first| {
            // A row that is too far out to compute with stays as it is, without any draws.
            let is_sound = |&row: &usize| {
                beliefs
                    .row(row)
                    .iter()
                    .all(|own| (own.middle + own.deviation).is_finite())
            };
            let rows = Vec::from_iter((0..x.nrows()).filter(is_sound));
            let mut all =
                vec![Matrix::from_elem((x.nrows(), self.count), f64::NAN); beliefs.ncols()];
            if rows.is_empty() {
                return all;
            }

            let x = dense::take_rows(x, &rows);
            let bound = self.paths.first().and_then(|own| own.bound(x.view()));
            for (target, draws) in all.iter_mut().enumerate() {
                let of_leader = evaluators.get(target).map(|evaluate| evaluate(x.view()));
                let (scores, sizes) = self.scores(of_leader, x.view(), target);
                let ratios = bound
                    .as_ref()
                    .map(|bound| sizes.pow2() / (bound + f64::MIN_POSITIVE));

                let of_row = |place: usize| {
                    let ratio = ratios.as_ref().map_or(1.0, |own| own[place]);
                    let row = rows[place];
                    let noise = self.noise(x.row(place), target, first + row);
                    self.observe(
                        beliefs[[row, target]],
                        scores.row(place),
                        &noise,
                        ratio,
                        target,
                    )
                };
                let of_share = |places: Range<usize>| Vec::from_iter(places.map(of_row));
                let drawn = parallel::map(parallel::small_shares(rows.len()), of_share);
                for (&row, values) in rows.iter().zip(drawn.into_iter().flatten()) {
                    draws.row_mut(row).assign(&values);
                }
            }
            all
        }
    }

    /// The normal scores of the function at the rows `x`, from any paths `of_leader` and those of any
    /// fixed set. It also gives the standard deviation of the leader's paths.
    fn scores(&self, of_leader: Option<Matrix>, x: View, target: usize) -> (Matrix, Array1<f64>) {
        let mut scores = Matrix::zeros((x.nrows(), self.count));
        let mut sizes = Array1::ones(x.nrows());
        let set = self.model.average.fixed_set.as_ref();

        if let Some(mut paths) = of_leader {
            sizes = standardize(&mut paths);
            if let Some(combinations) = &self.combinations {
                paths = dense::product(paths.view(), combinations.view());
            }
            scores.scaled_add(
                (1.0 - set.map_or(0.0, |own| own.weight)).sqrt(),
                &paths.slice(s![.., ..self.count]),
            );
        }
        if let Some(set) = set {
            let (correlation, seed) = (self.correlations[target], self.seed_of(target));
            scores.scaled_add(
                set.weight.sqrt(),
                &set.targets[target].paths(x, self.count, correlation, seed),
            );
        }
        (scores, sizes)
    }

    fn seed_of(&self, target: usize) -> u64 {
        self.seed ^ random::scramble(target as u64)
    }

    /// The normal scores of the noise at the encoded `row` with this `number`.
    fn noise(&self, row: ArrayView1<f64>, target: usize, number: usize) -> Array1<f64> {
        let cell = number * self.model.schema.targets.len() + target;
        let rng = &mut stream(self.seed, "noise of draws", cell);
        let mut noise = Array1::from_shape_simple_fn(self.count, || random::normal(rng));

        if let Some(set) = &self.model.average.fixed_set {
            let (correlation, seed) = (self.correlations[target], self.seed_of(target));
            set.targets[target].share_noise(&mut noise, row, correlation, seed);
        }
        noise
    }

    /// The draws of one row, for the `scores` of its function and those of its `noise`.
    fn observe(
        &self,
        belief: Belief,
        scores: ArrayView1<f64>,
        noise: &Array1<f64>,
        ratio: f64,
        target: usize,
    ) -> Array1<f64> {
        let predictive = self.model.predictive(belief, target);
        let share = share_of_paths(belief, predictive, ratio);
        let mixed = share.sqrt() * &scores + (1.0 - share).sqrt() * noise;
        mixed.mapv_into(|score| predictive.at_score(score))
    }
}
