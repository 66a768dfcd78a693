//! Li et al., Appendix E: score a pool of frequencies by their leverage on the data, and resample.

use ndarray::Array1;

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::features::{Accumulator, Basis, Embedding, Features, Waves};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::random::{Categorical, Rng};
use crate::numeric::{dense, memory};

pub struct Pooled<'a>(Context<'a>);

impl<'a> Pooled<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self(context)
    }

    /// A pool from p alone lacks the high frequencies that have leverage. By default it covers twice the volume.
    fn pool(&self, size: usize, rng: &mut Rng) -> Draw {
        let (spectrum, d) = (self.0.spectrum(), self.0.covariance.dimension());
        // Stretching would move the peaks of a banded spectrum off themselves.
        let usual = if spectrum.kernel.takes_bands() {
            1.0
        } else {
            2f64.powf(1.0 / d as f64)
        };
        let width = self.0.options.pool_width.unwrap_or(usual);
        Draw::of(size, d, |u| {
            spectrum.draw(u, rng);
            let ln_proposal = spectrum.ln_density(u) - d as f64 * width.ln();
            u.iter_mut().for_each(|u| *u *= width);
            (spectrum.ln_density(u) - ln_proposal).exp()
        })
    }

    /// The diagonal of G(G + λI)⁻¹, with G the Gram matrix of `features`.
    fn column_scores(&self, features: &Features) -> Result<Array1<f64>> {
        let (rows, lambda) = (
            self.0.rows,
            self.0.rows.summary().weight / self.0.rows_per_lambda(),
        );
        if rows.len() < features.width() {
            // The same numbers, from the smaller of the two products.
            memory::require(
                3.0 * rows.len() as f64 * features.width() as f64,
                "scoring the pool",
                "Lower --pool.",
            )?;
            let data = rows.all()?;
            let mut z = features.matrix(data.x.view());
            dense::scale_rows(z.view_mut(), data.block().root_weights().as_deref());
            let outer = dense::gram(z.t());
            return Ok(
                Cholesky::stable(|| outer.clone(), lambda)?.inverse_forms(dense::owned(z.t()))
            );
        }
        let mut sums = Accumulator::dense(features, 0).map_err(|error| error.at("--pool"))?;
        let task = crate::numeric::progress::Task::new("scoring the pool", rows.len());
        rows.scan(&mut |block| {
            task.advance(block.len());
            sums.add(block.without_targets())
        })?;
        let gram = sums.finish().gram;
        let factor = Cholesky::stable(|| features.dense_gram(&gram), lambda)?;
        Ok(factor
            .inverse()
            .diag()
            .mapv(|inverse| (1.0 - (lambda + factor.jitter) * inverse).max(0.0)))
    }
}

impl Sampler for Pooled<'_> {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let Context {
            covariance,
            options,
            ..
        } = self.0;
        if covariance.kernel.takes_bands() && options.pool_width.is_some_and(|width| width != 1.0) {
            refuse!(
                "--pool-width would move the kernel's bands. Leave it out, or use --method exact-leverage."
            );
        }
        let size = options.pool.unwrap_or((10 * s).min(2048).max(2 * s));
        let pool = self.pool(size, rng);
        let waves = Waves::embed(
            Embedding::Pair,
            self.0.origin(),
            &covariance.sigma,
            pool.frequencies.view(),
            &pool.weights,
            rng,
        );
        let columns = self.column_scores(&Features::unmixed(Basis::Waves(waves)))?;
        // The floor keeps every frequency that has weight within reach, whatever rounding did to its score.
        let scores: Vec<f64> = (0..size)
            .map(|j| columns[j] + columns[size + j] + 1e-9 * pool.weights[j] + 1e-300)
            .collect();
        // In order of length, so that evenly spaced draws leave no range of frequencies out.
        let lengths = dense::row_dots(pool.frequencies.view(), pool.frequencies.view());
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
        let odds = Categorical::new(order.iter().map(|&j| scores[j]));
        let mut chosen = odds
            .draw_systematic(s, rng)
            .into_iter()
            .map(|place| order[place]);
        Ok(Draw::of(s, covariance.dimension(), |u| {
            let j = chosen.next().unwrap_or(0);
            u.iter_mut()
                .zip(pool.frequencies.row(j))
                .for_each(|(to, from)| *to = *from);
            pool.weights[j] * odds.total() / scores[j]
        }))
    }
}
