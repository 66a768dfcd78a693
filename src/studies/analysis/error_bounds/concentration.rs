//! Bounds on how far an error strays from its mean: the worst error in Propositions 5 and 6
//! (section 2.2.3), and the mean squared error in Propositions 7 and 8 (section 2.3). They may
//! exceed one.

use super::variance::largest_variance;
use crate::features::Embedding;
use crate::kernel::Covariance;

/// Bounds on P(‖f‖∞ − E‖f‖∞ ≥ ε): Proposition 5 for the pair embedding, and Proposition 6 for the
/// phase embedding.
pub struct Concentration {
    embedding: Embedding,
    columns: f64,
    /// E‖f‖∞.
    mean_worst_error: f64,
    /// σ_w², the paper's "wimpy variance": D times the largest variance of the pair embedding, in
    /// both propositions.
    wimpy_variance: f64,
}

impl Concentration {
    /// `mean_worst_error` is E‖f‖∞, which has no closed form. The paper takes it from simulation.
    pub fn new(
        covariance: &Covariance,
        embedding: Embedding,
        diameter: f64,
        columns: usize,
        mean_worst_error: f64,
    ) -> Self {
        Self {
            embedding,
            columns: columns as f64,
            mean_worst_error,
            wimpy_variance: largest_variance(covariance, Embedding::Pair, diameter),
        }
    }

    /// The propositions as the paper prints them.
    ///
    /// Their proof bounds each frequency's term of f by a constant, where the term is in fact of
    /// order 1/D. So D also stands in the denominator of the exponent, and all but cancels.
    pub fn printed(&self, epsilon: f64) -> f64 {
        let columns = self.columns;
        let denominator = match self.embedding {
            Embedding::Pair | Embedding::Complex => {
                columns * self.mean_worst_error
                    + 0.5 * self.wimpy_variance
                    + columns * epsilon / 6.0
            }
            Embedding::Phase => {
                4.0 / 9.0 * columns * self.mean_worst_error
                    + (self.wimpy_variance + 1.0) / 81.0
                    + 2.0 / 27.0 * columns * epsilon
            }
        };
        2.0 * (-columns * epsilon * epsilon / denominator).exp()
    }

    /// What Bousquet's inequality gives when each term of f is at most b/D and their variances sum
    /// to at most v/D: 2 exp(−Dε² / (2v + 4b E‖f‖∞ + 2bε/3)).
    pub fn derived(&self, epsilon: f64) -> f64 {
        // A pair's term is 2 (cos − k) / D, and a phase's is (cos + cos − k) / D.
        let b = match self.embedding {
            Embedding::Pair | Embedding::Complex => 4.0,
            Embedding::Phase => 3.0,
        };
        let v = match self.embedding {
            Embedding::Pair | Embedding::Complex => self.wimpy_variance,
            Embedding::Phase => 0.5 * (1.0 + self.wimpy_variance),
        };

        let denominator = 2.0 * v + 4.0 * b * self.mean_worst_error + 2.0 * b * epsilon / 3.0;
        2.0 * (-self.columns * epsilon * epsilon / denominator).exp()
    }
}

/// A bound on the probability that the mean of f² is ε or more from its expectation: the first,
/// tighter form of Proposition 7 for the pair embedding, and of Proposition 8 for the phase
/// embedding. The measure has a mass of one.
pub fn squared_error_tail(embedding: Embedding, columns: usize, epsilon: f64) -> f64 {
    let columns = columns as f64;
    let denominator = match embedding {
        Embedding::Pair | Embedding::Complex => 8.0 * (4.0 * columns + 1.0).powi(2),
        Embedding::Phase => 512.0 * (columns + 1.0).powi(2),
    };
    2.0 * (-columns.powi(3) * epsilon * epsilon / denominator).exp()
}
