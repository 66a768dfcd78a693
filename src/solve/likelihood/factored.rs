//! One block's part in a likelihood, in either precision.

use ndarray::{Array1, Array2, Axis, s};

use super::Block;
use crate::data::Rows;
use crate::kernel::{Covariance, Derivatives};
use crate::numeric::real::{Real, converted};
use crate::numeric::{Matrix, dense};
use crate::solve::neighbors::{Conditional, EitherConditional};

/// A block, with A = K + λW⁻¹ factored as UᵀU.
pub trait Factored: Send + Sync {
    /// For each target, the sum of the squares of the scored rows' whitened errors.
    fn forms(&self) -> Array1<f64>;

    fn log_determinant(&self) -> f64;

    fn squared_leave_one_out_errors(&self) -> f64;

    /// The derivatives by each term's parameters, and by ln λ. Both are ½ Σ by_entry ∘ ∂A.
    fn gradient(&self, precisions: &Array1<f64>, lambda: f64) -> (Vec<Vec<Derivatives>>, f64);
}

/// The arguments are those of [`EitherConditional::new`].
pub fn factored<'a>(
    block: &'a Block,
    covariance: &Covariance,
    lambda: f64,
    tolerance: f64,
) -> Option<Box<dyn Factored + 'a>> {
    let conditional = EitherConditional::new(covariance, lambda, &block.rows, tolerance)?;
    Some(match conditional {
        EitherConditional::Single(own) => Box::new(FactoredIn::new(block, own)),
        EitherConditional::Double(own) => Box::new(FactoredIn::new(block, own)),
    })
}

struct FactoredIn<'a, T> {
    block: &'a Block,
    conditional: Conditional<T>,
    /// U⁻ᵀy, a row for each target. Entry i is the error in predicting row i from those before it,
    /// in its own standard deviations.
    whitened: Array2<T>,
}

impl<'a, T: Real> FactoredIn<'a, T> {
    fn new(block: &'a Block, conditional: Conditional<T>) -> Self {
        let mut whitened = converted(&block.rows.y.t());
        conditional.factor.whiten(whitened.view_mut());
        Self {
            block,
            conditional,
            whitened,
        }
    }

    /// A⁻¹, less the inverse of the given rows' own matrix in its corner. That is the Gram matrix
    /// of the last rows of U⁻ᵀ.
    fn inverse(&self) -> Array2<T> {
        let factor = &self.conditional.factor;
        if self.block.given == 0 {
            return factor.inverse();
        }
        dense::gram(factor.last_whitening_rows(self.block.scored()).view())
    }

    /// A⁻¹y for each target, where only the first `count` rows are in A.
    fn solved(&self, count: usize) -> Array2<T> {
        let mut solved = self.whitened.clone();
        solved.slice_mut(s![.., count..]).fill(T::zero());
        self.conditional.factor.back_substitute(solved.view_mut());
        solved
    }
}

impl<T: Real> Factored for FactoredIn<'_, T> {
    fn forms(&self) -> Array1<f64> {
        let errors: Matrix = converted(&self.whitened.slice(s![.., self.block.given..]));
        errors.pow2().sum_axis(Axis(1))
    }

    fn log_determinant(&self) -> f64 {
        let roots = self.conditional.factor.upper().into_diag();
        let scored = roots.iter().skip(self.block.given);
        2.0 * scored.map(|root| root.double().ln()).sum::<f64>()
    }

    fn squared_leave_one_out_errors(&self) -> f64 {
        let Block { rows, given } = self.block;
        let diagonal = self.conditional.factor.inverse_diagonal(*given);
        let solved = self.solved(rows.len()).slice_move(s![.., *given..]);
        let errors: Matrix = converted(&(solved / diagonal));
        errors
            .pow2()
            .dot(&rows.all_weights().slice(s![*given..]))
            .sum()
    }

    fn gradient(&self, precisions: &Array1<f64>, lambda: f64) -> (Vec<Vec<Derivatives>>, f64) {
        let rows = &self.block.rows;
        let mut by_entry = self.inverse() * T::of(precisions.len() as f64);
        let mut add_outer = |mut solved: Array2<T>, sign: T| {
            dense::scale_rows(solved.view_mut(), Some(&precisions.sqrt()));
            dense::add_product(by_entry.view_mut(), solved.t(), solved.view(), sign);
        };
        add_outer(self.solved(rows.len()), -T::one());
        if self.block.given > 0 {
            add_outer(self.solved(self.block.given), T::one());
        }

        let on_noise = by_entry.diag().mapv(T::double) / rows.all_weights();
        (
            self.conditional.centers.derivatives(&by_entry),
            0.5 * lambda * on_noise.sum(),
        )
    }
}
