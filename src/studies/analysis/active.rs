//! Where to measure a function of one input (Erdélyi et al., Appendix C).
//!
//! Error counts under a data density p, which here has zero mean and unit variance. A [`Design`] is
//! a density h from which to draw the points instead, each with a weight that makes up for the
//! difference. The best h is in proportion to the ridge leverage function of the kernel's
//! [`Operator`].

use super::kernel_operator::Operator;
use crate::data::density::Density;
use crate::features::samplers::Envelope;
use crate::numeric::random::Rng;

/// A point at which to measure.
#[derive(Clone, Copy)]
pub struct Query {
    pub x: f64,
    /// p(x) / (m h(x)) for m queries. This is the square of Theorem 28's weight, which is how a fit
    /// takes it.
    pub weight: f64,
}

/// The density h of the queries, for each [`Strategy`](crate::config::Strategy).
#[derive(Clone, Copy)]
pub enum Design<'a> {
    Density,
    Universal(Envelope),
    Leverage(&'a Operator),
}

impl Design<'_> {
    /// The design of Corollary 33, in proportion to the bound on Fourier-sparse scores.
    pub fn universal(density: Density, sparsity: Option<usize>) -> Self {
        // The proof takes 36 times the statistical dimension, which spreads nearly every query
        // where there are no data. For the unbounded densities even the least sparsity reaches past
        // eight standard deviations. The uniform density's bound is flat at that sparsity, and
        // needs more to favour the edges.
        let default_sparsity = match density {
            Density::Gaussian | Density::Laplace => 1,
            Density::Uniform => 20,
        };
        Self::Universal(Envelope::new(density, sparsity.unwrap_or(default_sparsity)))
    }

    /// h(x).
    pub fn at(self, density: Density, x: f64) -> f64 {
        match self {
            Self::Density => density.at(x),
            Self::Universal(envelope) => envelope.at(x) / envelope.mass(),
            Self::Leverage(operator) => operator.query_density(x),
        }
    }

    fn draw(self, density: Density, rng: &mut Rng) -> f64 {
        match self {
            Self::Density => density.draw(rng),
            Self::Universal(envelope) => envelope.draw(rng),
            Self::Leverage(operator) => operator.draw(rng),
        }
    }

    /// `count` independent draws from h, in rising order.
    pub fn queries(self, density: Density, count: usize, rng: &mut Rng) -> Vec<Query> {
        let mut points: Vec<f64> = (0..count).map(|_| self.draw(density, rng)).collect();
        points.sort_by(f64::total_cmp);

        let weighted = |x| Query {
            x,
            weight: density.at(x) / (count as f64 * self.at(density, x)),
        };
        points.into_iter().map(weighted).collect()
    }
}
