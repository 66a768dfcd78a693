//! Leverage sampling from a pool, after Li et al., Appendix E.
//!
//! It draws a large pool of frequencies, scores each by its ridge leverage on the data, and draws s
//! from the pool in proportion to the scores. The paper draws the pool from p. Ours is wider by
//! default, with weights that correct for it, because draws from p seldom reach the high
//! frequencies that have leverage when λ is small.

use ndarray::Array1;

use super::{Draw, KernelContext, Sampler};
use crate::error::{Result, refuse};
use crate::features::{Accumulator, Basis, Embedding, Features, Waves, in_cycles};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::order::sort_by_number;
use crate::numeric::progress::Task;
use crate::numeric::random::{Categorical, Rng};
use crate::numeric::{dense, memory};

/// The default pool has this many frequencies for each one to be chosen. A larger pool is closer to
/// the leverage function, but scoring it takes time up to the cube of its size.
const POOL_PER_FREQUENCY: usize = 10;

/// The default pool stops growing here, where its Gram matrix takes 128 MiB.
const LARGE_POOL: usize = 2048;

/// Even so it has this many for each frequency to be chosen, or there would be little to choose.
const LEAST_POOL_PER_FREQUENCY: usize = 2;

/// The default pool is stretched to cover this many times the volume of p. Fixing the volume, and
/// not the stretch of each axis, keeps the weights from growing exponentially with the dimension.
const POOL_VOLUME: f64 = 2.0;

/// Added to each score, as a multiple of the frequency's weight. So every frequency that has weight
/// can be drawn, even if rounding has made its score zero.
const SCORE_FLOOR_PER_WEIGHT: f64 = 1e-9;

/// Also added to each score, so that none is zero when it is divided by.
const LEAST_SCORE: f64 = 1e-300;

/// Scoring through the rows holds the pool's feature matrix, its transpose, and smaller squares.
const FEATURE_MATRIX_COPIES: f64 = 3.0;

pub struct Pooled<'a> {
    context: KernelContext<'a>,
}

impl<'a> Pooled<'a> {
    pub fn new(context: &KernelContext<'a>) -> Self {
        Self {
            context: context.clone(),
        }
    }

    /// The factor by which the pool's frequencies are stretched.
    fn pool_width(&self) -> Result<f64> {
        let covariance = &self.context.covariance;
        let given = self.context.options.pool_width;

        // Stretching would move the draws off the peaks of a banded spectrum.
        if covariance.kernel.takes_bands() {
            if given.is_some_and(|width| width != 1.0) {
                refuse!(
                    "`pool_width` would move the kernel's bands. Leave it out, or use `method: \
                     exact-leverage`."
                );
            }
            return Ok(1.0);
        }
        Ok(given.unwrap_or(POOL_VOLUME.powf(1.0 / covariance.dimension() as f64)))
    }

    /// Draws from p, stretched by `width`. Their density is q(u) = p(u / width) / widthᵈ.
    fn draw_pool(&self, size: usize, width: f64, rng: &mut Rng) -> Draw {
        let spectrum = self.context.spectrum();
        let d = spectrum.dimension();
        Draw::of(size, d, |u| {
            spectrum.draw(u, rng);
            let ln_proposal = spectrum.ln_density(u) - d as f64 * width.ln();
            for coordinate in u.iter_mut() {
                *coordinate *= width;
            }
            (spectrum.ln_density(u) - ln_proposal).exp()
        })
    }

    /// The score of each frequency: the leverage of its cosine column plus that of its sine column.
    ///
    /// The columns' leverages are the diagonal of G(G + λI)⁻¹, with G = ZᵀWZ for the pool's Z.
    fn scores(&self, pool: &Draw, rng: &mut Rng) -> Result<Vec<f64>> {
        let context = &self.context;
        let waves = Waves::embed(
            Embedding::Pair,
            context.origin(),
            in_cycles(pool.frequencies.view(), &context.covariance.sigma),
            &pool.weights,
            rng,
        );
        let features = Features::unmixed(Basis::Waves(waves));

        // This is the context's λ, unless that is too small for double precision.
        let lambda = context.rows.summary().weight / context.rows_per_lambda();
        let leverages = if context.rows.len() < features.width() {
            self.leverages_through_rows(&features, lambda)?
        } else {
            self.leverages_through_columns(&features, lambda)?
        };

        let size = pool.weights.len();
        let score = |j: usize| {
            let leverage = leverages[j] + leverages[size + j];
            leverage + SCORE_FLOOR_PER_WEIGHT * pool.weights[j] + LEAST_SCORE
        };
        Ok((0..size).map(score).collect())
    }

    /// The leverages as zᵀ(ZZᵀ + λI)⁻¹z for each column z, which is cheaper when the rows are few.
    fn leverages_through_rows(&self, features: &Features, lambda: f64) -> Result<Array1<f64>> {
        let rows = self.context.rows;
        memory::require(
            FEATURE_MATRIX_COPIES * rows.len() as f64 * features.width() as f64,
            "scoring the pool",
            "Lower `pool`.",
        )?;

        let data = rows.all()?;
        let mut z = features.matrix(data.x.view());
        dense::scale_rows(z.view_mut(), data.block().root_weights().as_deref());

        let outer = dense::gram(z.t());
        let factor = Cholesky::stable(|| outer.clone(), lambda)?;
        Ok(factor.inverse_forms(dense::owned(z.t())))
    }

    /// The leverages as the diagonal of I − λ(G + λI)⁻¹, in one streamed pass over the rows.
    fn leverages_through_columns(&self, features: &Features, lambda: f64) -> Result<Array1<f64>> {
        let rows = self.context.rows;
        let mut sums = Accumulator::dense(features, 0).map_err(|error| error.at("`pool`"))?;
        let task = Task::new("scoring the pool", rows.len());
        rows.scan(&mut |block| {
            task.advance(block.len());
            sums.add(block.without_targets())
        })?;

        let gram = sums.finish().gram;
        let factor = Cholesky::stable(|| features.dense_gram(&gram), lambda)?;
        let ridge = lambda + factor.jitter;
        let inverse = factor.inverse();
        Ok(inverse.diag().mapv(|entry| (1.0 - ridge * entry).max(0.0)))
    }
}

impl Sampler for Pooled<'_> {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let size = self.context.options.pool.unwrap_or(default_pool_size(s));
        let pool = self.draw_pool(size, self.pool_width()?, rng);
        let scores = self.scores(&pool, rng)?;
        Ok(resample(&pool, &scores, s, rng))
    }
}

fn default_pool_size(s: usize) -> usize {
    (POOL_PER_FREQUENCY * s)
        .min(LARGE_POOL)
        .max(LEAST_POOL_PER_FREQUENCY * s)
}

/// `s` draws from the pool in proportion to the scores, reweighted to estimate the pool's kernel.
///
/// The draws are evenly spaced quantiles of the pool in order of length, so that they leave no
/// range of frequencies out by chance.
fn resample(pool: &Draw, scores: &[f64], s: usize, rng: &mut Rng) -> Draw {
    let squared_lengths = dense::row_dots(pool.frequencies.view(), pool.frequencies.view());
    let mut by_length: Vec<usize> = (0..scores.len()).collect();
    sort_by_number(&mut by_length, |&index| squared_lengths[index]);

    let odds = Categorical::new(by_length.iter().map(|&j| scores[j]));
    let ranks = odds.draw_systematic(s, rng);
    let chosen: Vec<usize> = ranks.into_iter().map(|rank| by_length[rank]).collect();

    let weight = |&j: &usize| pool.weights[j] * odds.total() / scores[j] / s as f64;
    Draw {
        frequencies: dense::take_rows(pool.frequencies.view(), &chosen),
        weights: chosen.iter().map(weight).collect(),
        cut_mass: 0.0,
        warning: None,
    }
}
