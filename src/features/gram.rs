//! The sums over the rows that the normal equations (ZᵀWZ + λI)w = ZᵀWy are made of.
//!
//! W is the diagonal matrix of the rows' weights.

use super::Features;
use crate::numeric::Matrix;

/// The Gram matrix ZᵀWZ, in one of two forms.
#[derive(Clone)]
pub enum Gram {
    /// The upper triangle.
    Dense(Matrix),
    /// For a lattice, the far fewer sums from which every entry follows. See
    /// [`super::lattice::Lattice::dense_gram`].
    Toeplitz(Matrix),
}

/// Both sides of the normal equations.
#[derive(Clone)]
pub struct Products {
    pub gram: Gram,
    /// A row ZᵀWy for each target. A last row holds ZᵀW1, with which the targets can be centred
    /// afterwards.
    pub cross: Matrix,
}

impl Features {
    /// The upper triangle of the Gram matrix, whichever form `gram` holds it in.
    pub fn dense_gram(&self, gram: &Gram) -> Matrix {
        match gram {
            Gram::Dense(matrix) => matrix.clone(),
            Gram::Toeplitz(sums) => {
                let lattice = self.lattice().expect("only a lattice has Toeplitz sums");
                lattice.dense_gram(sums, self.s())
            }
        }
    }
}
