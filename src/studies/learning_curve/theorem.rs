//! What Li et al.'s theorems prescribe as the rows grow, and the rate that they promise in return.
//!
//! The paper solves K + nλI, so its λ is ours divided by n.

use crate::features::Method;
use crate::kernel::Kernel;
use crate::solve::Loss;
use crate::text::name_of;

/// The chance δ that Theorem 5's guarantee fails. It enters only a logarithm, so s hardly depends
/// on it.
const FAILURE: f64 = 0.1;

/// An order of decay in the number of rows n.
#[derive(Clone, Copy)]
pub enum Rate {
    InverseRoot,
    LogOverN,
    Inverse,
}

impl Rate {
    pub fn at(self, n: usize) -> f64 {
        let n = n as f64;
        match self {
            Self::InverseRoot => n.powf(-0.5),
            Self::LogOverN => n.ln() / n,
            Self::Inverse => 1.0 / n,
        }
    }

    pub fn formula(self) -> &'static str {
        match self {
            Self::InverseRoot => "1/√n",
            Self::LogOverN => "ln(n)/n",
            Self::Inverse => "1/n",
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
    /// Theorem 2: the squared loss, with a kernel of this rank.
    FiniteRank(usize),
    /// Theorem 3: a Lipschitz loss, such as the hinge or the logistic, with any kernel.
    Lipschitz(Loss),
}

impl Theorem {
    /// The results that are followed for a loss, given the kernel's rank if that is finite.
    pub fn about(loss: Loss, rank: Option<usize>) -> Vec<Self> {
        match rank {
            _ if !loss.is_regression() => vec![Self::Lipschitz(loss)],
            None => vec![Self::WorstCase, Self::ExponentialDecay],
            Some(rank) => vec![Self::FiniteRank(rank)],
        }
    }

    /// Its name in the tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::WorstCase => "Theorem 1",
            Self::ExponentialDecay => "Theorem 2",
            Self::FiniteRank(_) => "Theorem 2 (finite rank)",
            Self::Lipschitz(_) => "Theorem 3",
        }
    }

    /// Its name with whatever tells it from the other curves of a run.
    pub fn title(self) -> String {
        match self {
            Self::WorstCase | Self::ExponentialDecay => self.name().to_owned(),
            Self::FiniteRank(rank) => format!("Theorem 2, rank {rank}"),
            Self::Lipschitz(loss) => format!("{}, {} loss", self.name(), name_of(loss)),
        }
    }

    pub fn loss(self) -> Loss {
        match self {
            Self::WorstCase | Self::ExponentialDecay | Self::FiniteRank(_) => Loss::Squared,
            Self::Lipschitz(loss) => loss,
        }
    }

    /// Whether its responses come from the synthetic formula itself, and not from a function of the
    /// kernel's space.
    pub fn uses_formula(self) -> bool {
        match self {
            Self::WorstCase | Self::ExponentialDecay => true,
            Self::FiniteRank(_) | Self::Lipschitz(_) => false,
        }
    }

    /// The order of its bound on the excess risk.
    pub fn rate(self) -> Rate {
        match self {
            Self::WorstCase | Self::Lipschitz(_) => Rate::InverseRoot,
            Self::ExponentialDecay => Rate::LogOverN,
            Self::FiniteRank(_) => Rate::Inverse,
        }
    }

    /// Our λ at n rows, up to a constant.
    ///
    /// The bounds for the squared loss have a term 2λ, so the paper's λ falls at the rate of the
    /// risk. Theorem 3's has √(2λ), so its rate of 1/√n needs the paper's λ to fall as 1/n.
    /// Wherever that is so, ours is constant.
    pub fn lambda_order(self, n: usize) -> f64 {
        match self {
            Self::WorstCase | Self::ExponentialDecay => n as f64 * self.rate().at(n),
            Self::FiniteRank(_) | Self::Lipschitz(_) => 1.0,
        }
    }
}

/// Whether the eigenvalues of the kernel on a bounded domain decay exponentially. They follow the
/// tail of its spectrum.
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
    /// The s of Theorem 5, up to a constant: ln(16d/δ) times n/λ for plain features, or times d for
    /// weighted ones.
    ///
    /// Every method that does not draw from the kernel's own spectrum is given the size of weighted
    /// features.
    pub fn features_needed(self, method: Method) -> f64 {
        let is_plain = matches!(
            method,
            Method::Classical | Method::Orthogonal | Method::Quasi | Method::Sorf
        );
        let leverage_bound = if is_plain {
            self.n as f64 / self.lambda
        } else {
            self.dimension
        };

        // A huge λ takes d towards zero, and would make the logarithm negative.
        let logarithm = (16.0 / FAILURE * self.dimension).ln().max(1.0);
        leverage_bound * logarithm
    }
}
