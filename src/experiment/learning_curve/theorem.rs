//! What Li et al.'s theorems prescribe as the rows grow, and the rate that they promise in return.
//!
//! The paper solves K + nλI, so its λ is ours divided by n.

use crate::features::Method;
use crate::kernel::Kernel;

/// The chance δ that Theorem 5's guarantee fails. It enters only a logarithm, so s hardly depends on it.
const FAILURE: f64 = 0.1;

/// An order of decay in the number of rows n.
#[derive(Clone, Copy)]
pub enum Rate {
    InverseRoot,
    LogOverN,
}

impl Rate {
    pub fn at(self, n: usize) -> f64 {
        let n = n as f64;
        match self {
            Self::InverseRoot => n.powf(-0.5),
            Self::LogOverN => n.ln() / n,
        }
    }

    pub fn formula(self) -> &'static str {
        match self {
            Self::InverseRoot => "1/√n",
            Self::LogOverN => "ln(n)/n",
        }
    }
}

/// One result of the paper.
#[derive(Clone, Copy, PartialEq)]
pub enum Theorem {
    /// Theorem 1: the squared loss, with any kernel.
    WorstCase,
    /// Theorem 2: the squared loss, with a kernel whose eigenvalues decay exponentially.
    ExponentialDecay,
}

impl Theorem {
    /// Its name in the tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::WorstCase => "Theorem 1",
            Self::ExponentialDecay => "Theorem 2",
        }
    }

    /// The order of its bound on the excess risk.
    pub fn rate(self) -> Rate {
        match self {
            Self::WorstCase => Rate::InverseRoot,
            Self::ExponentialDecay => Rate::LogOverN,
        }
    }

    /// Our λ at n rows, up to a constant. The bounds have a term 2λ, so the paper's λ falls at the rate of the risk.
    pub fn lambda_order(self, n: usize) -> f64 {
        n as f64 * self.rate().at(n)
    }
}

/// Whether the eigenvalues of the kernel on a bounded domain decay exponentially. They follow the tail of its spectrum.
pub fn decays_exponentially(kernel: Kernel) -> bool {
    match kernel {
        Kernel::Gaussian | Kernel::Cauchy | Kernel::Sinc | Kernel::SpectralMixture => true,
        Kernel::Laplacian | Kernel::Matern12 | Kernel::Matern32 | Kernel::Matern52 => false,
    }
}

/// One place on a learning curve.
#[derive(Clone, Copy)]
pub struct Stage {
    pub n: usize,
    pub lambda: f64,
    /// The statistical dimension d = tr K(K + λI)⁻¹.
    pub dimension: f64,
}

impl Stage {
    /// The s of Theorem 5, up to a constant: ln(16d/δ) times n/λ for plain features, or times d for weighted ones.
    ///
    /// Every method that does not draw from the kernel's own spectrum is given the size of weighted features.
    pub fn features_needed(self, method: Method) -> f64 {
        let leverage_bound = match method {
            Method::Classical | Method::Orthogonal | Method::Quasi => self.n as f64 / self.lambda,
            Method::Auto
            | Method::Exact
            | Method::Modified
            | Method::Capped
            | Method::SparseBound
            | Method::Leverage
            | Method::ExactLeverage
            | Method::Lattice
            | Method::Nystrom => self.dimension,
        };

        // A huge λ takes d towards zero, and would make the logarithm negative.
        let logarithm = (16.0 / FAILURE * self.dimension).ln().max(1.0);
        leverage_bound * logarithm
    }
}
