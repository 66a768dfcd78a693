//! Bounds on the error of the mean-map kernel and of the MMD² of two fixed samples (section 3.3).
//!
//! If redrawing one frequency moves a statistic by at most c/D, McDiarmid's inequality bounds the
//! probability of an error of ε or more by 2 exp(−2Dε²/c²). Neither the domain nor the kernel
//! enters. The paper gives one form for both embeddings: the pair embedding draws only D/2
//! frequencies, so for it the exponent could be doubled.

use std::f64::consts::TAU;

/// A statistic of two samples X and Y.
#[derive(Clone, Copy)]
pub enum Statistic {
    /// MMK(X, Y), the mean of k over pairs with a row from each.
    MeanMapKernel,
    /// MMK(X, X) + MMK(Y, Y) − 2 MMK(X, Y). The paper's bound writes MMD for it, without the
    /// square.
    SquaredMmd,
}

impl Statistic {
    /// The bound on P(|error| ≥ ε): 2 exp(−Dε²/8) for the mean-map kernel, and 2 exp(−Dε²/128) for
    /// MMD².
    pub fn tail_bound(self, columns: usize, epsilon: f64) -> f64 {
        let change = self.largest_change();
        2.0 * (-2.0 * columns as f64 * (epsilon / change).powi(2)).exp()
    }

    /// The bound on E|error|, which is the integral of the tail: 2√(2π/D) and 8√(2π/D).
    pub fn mean_error_bound(self, columns: usize) -> f64 {
        0.5 * self.largest_change() * (TAU / columns as f64).sqrt()
    }

    /// c. One frequency's term of z(x)ᵀz(y) lies within ±2/D, and MMD² counts four mean-map
    /// kernels.
    fn largest_change(self) -> f64 {
        match self {
            Self::MeanMapKernel => 4.0,
            Self::SquaredMmd => 16.0,
        }
    }
}
