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

use ndarray::{Array1, Array2, Axis};

use crate::data::Dataset;
use crate::numeric::real::converted;
use crate::numeric::{Matrix, dense};
use crate::solve::neighbors::Conditional;

/// The scales by which the two measures are divided. One block estimates them poorly, so the
/// learner keeps a running average.
#[derive(Clone, Copy)]
pub struct Normalizers {
    pub amplitude: f64,
    pub mean_square: f64,
}

/// Keeps the normalizers of a constant target from being zero.
const LEAST_NORMALIZER: f64 = 1e-30;

/// G, divided by the number of rows and targets, and this block's own normalizers. `error_share` is
/// the weight of the leave-one-out error, and `usual` is the running average.
pub fn of_block(
    conditional: &Conditional,
    rows: &Dataset,
    error_share: f64,
    usual: Option<Normalizers>,
) -> (Matrix, Normalizers) {
    let inverse = conditional.factor.inverse();
    let alpha = dense::product(rows.y.t(), inverse.view());
    let diagonal = inverse.diag().to_owned();
    let errors = &alpha / &diagonal;
    let weighted = &errors * &rows.all_weights();

    let count = alpha.len() as f64;
    let own = Normalizers {
        amplitude: ((&alpha * &rows.y.t()).sum() / count).max(LEAST_NORMALIZER),
        mean_square: ((&errors * &weighted).sum() / count).max(LEAST_NORMALIZER),
    };
    let normalizers = usual.unwrap_or(own);

    let of_likelihood = (1.0 - error_share) / count;
    let mut by_entry = &inverse * (of_likelihood * alpha.nrows() as f64);
    let of_outer = -of_likelihood / normalizers.amplitude;
    dense::add_product(by_entry.view_mut(), alpha.t(), alpha.view(), of_outer);

    if error_share > 0.0 {
        let by_alpha = weighted * (error_share / count / normalizers.mean_square) / &diagonal;
        let spread = dense::product(by_alpha.view(), inverse.view());
        dense::add_product(by_entry.view_mut(), spread.t(), alpha.view(), -1.0);
        dense::add_product(by_entry.view_mut(), alpha.t(), spread.view(), -1.0);

        let by_diagonal = 2.0 * (by_alpha * errors).sum_axis(Axis(0));
        add_sandwich(&mut by_entry, inverse, &by_diagonal);
    }
    (by_entry, own)
}

/// Adds P diag(`middle`) P to `by_entry`. That is most of the work, so it is done in single
/// precision, which is enough for a stochastic gradient. A very large P needs double precision,
/// since the sum over G then cancels.
fn add_sandwich(by_entry: &mut Matrix, mut inverse: Matrix, middle: &Array1<f64>) {
    /// An entry of P is at most 1/λ, and G is summed against kernel values of size one.
    const LARGEST_IN_SINGLE_PRECISION: f64 = 1e4;

    let suits_f32 = inverse
        .diag()
        .iter()
        .all(|&entry| entry < LARGEST_IN_SINGLE_PRECISION);
    dense::scale_rows(inverse.view_mut(), Some(&middle.sqrt()));
    if suits_f32 {
        let in_f32: Array2<f32> = converted(&inverse);
        let mut gram = Array2::zeros(by_entry.dim());
        dense::add_gram(gram.view_mut(), in_f32.view());
        by_entry.zip_mut_with(&gram, |sum, &part| *sum += f64::from(part));
    } else {
        dense::add_gram(by_entry.view_mut(), inverse.view());
    }
    dense::mirror(by_entry);
}
