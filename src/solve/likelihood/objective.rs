//! The gradient of the fit of one block of rows, by the entries of its kernel matrix.
//!
//! Let A = K + λW⁻¹, P = A⁻¹ and α = Py. Two measures of the fit are mixed.
//!
//! - Minus the log likelihood changes by ½ Σ (P − ααᵀ/a) ∘ dA, for the amplitude a. It is steady on
//!   few rows, but believes in normal noise of one size.
//! - The errors of predicting each row from the rest are eᵢ = αᵢ / Pᵢᵢ. Half the sum of their
//!   weighted squares, over its usual mean, is noisier, but measures prediction directly.
//!
//! Either change has the form ½ Σ G ∘ dA. The matrix G is called `by_entry`, and from it the kernel
//! gives the derivatives by its own parameters.

use ndarray::{Array2, Axis};

use crate::data::Dataset;
use crate::kernel::Derivatives;
use crate::numeric::real::{Real, converted};
use crate::numeric::{Matrix, dense};
use crate::solve::neighbors::{Conditional, EitherConditional};

/// The scales by which the two measures are divided. One block estimates them poorly, so the
/// learner keeps a running average.
#[derive(Clone, Copy)]
pub struct Normalizers {
    pub amplitude: f64,
    pub mean_square: f64,
}

/// Keeps the normalizers of a constant target from being zero.
const LEAST_NORMALIZER: f64 = 1e-30;

pub struct Objective {
    /// The weight of the leave-one-out error.
    pub error_share: f64,
    /// The running average, once there is one.
    pub usual: Option<Normalizers>,
}

/// The derivatives of a block's objective, divided by the number of its rows and targets.
pub struct BlockGradient {
    pub by_term: Vec<Vec<Derivatives>>,
    /// By λ.
    pub by_lambda: f64,
    /// By each cell of each row.
    pub by_inputs: Matrix,
    /// This block's own.
    pub normalizers: Normalizers,
}

impl Objective {
    pub fn gradient(&self, conditional: &EitherConditional, rows: &Dataset) -> BlockGradient {
        match conditional {
            EitherConditional::Single(own) => self.gradient_in(own, rows),
            EitherConditional::Double(own) => self.gradient_in(own, rows),
        }
    }

    fn gradient_in<T: Real>(&self, conditional: &Conditional<T>, rows: &Dataset) -> BlockGradient {
        let (by_entry, normalizers) = self.by_entry(conditional.factor.inverse(), rows);
        let (by_term, by_inputs) = conditional.centers.derivatives_with_points(&by_entry);
        let on_noise = by_entry.diag().mapv(T::double) / rows.all_weights();
        BlockGradient {
            by_term,
            by_lambda: 0.5 * on_noise.sum(),
            by_inputs,
            normalizers,
        }
    }

    /// G, from the `inverse` P.
    fn by_entry<T: Real>(&self, inverse: Array2<T>, rows: &Dataset) -> (Array2<T>, Normalizers) {
        let times_inverse = |vectors: &Matrix| -> Matrix {
            converted(&dense::product(converted(vectors).view(), inverse.view()))
        };
        let targets = dense::owned(rows.y.t());
        let alpha = times_inverse(&targets);
        let diagonal = inverse.diag().mapv(T::double);
        let errors = &alpha / &diagonal;
        let weighted = &errors * &rows.all_weights();

        let count = alpha.len() as f64;
        let own = Normalizers {
            amplitude: ((&alpha * &targets).sum() / count).max(LEAST_NORMALIZER),
            mean_square: ((&errors * &weighted).sum() / count).max(LEAST_NORMALIZER),
        };
        let normalizers = self.usual.unwrap_or(own);
        let of_likelihood = (1.0 - self.error_share) / count;
        let by_alpha = weighted * (self.error_share / count / normalizers.mean_square) / &diagonal;

        // Both measures take off terms of the form uαᵀ + αuᵀ.
        let u = times_inverse(&by_alpha) + &alpha * (0.5 * of_likelihood / normalizers.amplitude);
        let left: Array2<T> = converted(&dense::stack(&[u.clone(), alpha.clone()]));
        let right: Array2<T> = converted(&dense::stack(&[alpha, u]));
        let mut by_entry = &inverse * T::of(of_likelihood * targets.nrows() as f64);
        dense::add_upper_product(by_entry.view_mut(), left.view(), right.view(), -T::one());

        // The errors also depend on the diagonal of P, which gives P diag(`by_diagonal`) P.
        let by_diagonal = 2.0 * (by_alpha * errors).sum_axis(Axis(0));
        let mut scaled = inverse;
        dense::scale_rows(scaled.view_mut(), Some(&by_diagonal.sqrt()));
        dense::add_gram(by_entry.view_mut(), scaled.view());

        dense::mirror(&mut by_entry);
        (by_entry, own)
    }
}
