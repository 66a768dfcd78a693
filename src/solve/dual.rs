//! The dual form of ridge regression, whose system has an unknown for each row.
//!
//! It is the only form that exact regression has, and the smaller one for features that outnumber
//! the rows. For those, ZZᵀ takes the place of the kernel matrix K.

use ndarray::{Array1, ArrayRef1, Axis, s};

use super::problem::Ridge;
use super::solution::Solution;
use super::totals::Totals;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Basis, Features, Mixing};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense, memory, parallel};
use crate::text::counted;

/// Z is made this many frequencies at a time: enough for fast matrix products, and far less memory
/// than all of Z.
const FREQUENCIES_PER_PART: usize = 128;
/// The memory to ask for, in copies of ZZᵀ and of one part of Z. ZZᵀ is kept beside its factor, to
/// be factored again if it needs jitter.
const COPIES: f64 = 2.0;

/// The system (√W K √W + λI) β = √W (y − offset), without K itself. The kernel's coefficients are α
/// = √W β.
pub struct DualSystem {
    /// The right side, a row for each target.
    pub rhs: Matrix,
    /// The diagonal of √W, if the rows have weights.
    pub roots: Option<Array1<f64>>,
    totals: Totals,
}

impl DualSystem {
    pub fn new(data: &Dataset, ridge: &Ridge) -> Self {
        let block = data.block();
        let mut y = ridge.scaling.apply(block);
        let totals = Totals::of(block.with_targets(y.view()));
        let roots = block.root_weights();

        y -= &totals.offsets(&ridge.scaling);
        dense::scale_rows(y.view_mut(), roots.as_deref());
        Self {
            rhs: dense::owned(y.t()),
            roots,
            totals,
        }
    }

    pub fn roots(&self) -> Option<&ArrayRef1<f64>> {
        self.roots.as_deref()
    }

    /// The solution, with α for its coefficients, from a β that solves the system at λ plus
    /// `jitter`.
    pub fn solution(self, beta: Matrix, ridge: &Ridge, jitter: f64, route: String) -> Solution {
        // The weighted residuals √W (y − offset − Kα) are λβ, so these need no product with K.
        let lambda = ridge.lambda + jitter;
        let objective = lambda * dense::row_dots(beta.view(), self.rhs.view());
        let residual = lambda * lambda * dense::row_dots(beta.view(), beta.view());

        let mut alpha = beta;
        dense::scale_rows(alpha.view_mut().reversed_axes(), self.roots());

        Solution {
            coefficients: alpha,
            totals: self.totals,
            residual,
            objective,
            trace: None,
            factor: None,
            errors: None,
            suits_single_precision: false,
            fast_sums: None,
            jitter,
            route,
            warning: None,
        }
    }
}

/// The rows of the real form of Z for `rows` rows of data. Complex features have a real and an
/// imaginary one for each.
pub fn real_rows(features: &Features, rows: usize) -> usize {
    if features.is_complex() {
        2 * rows
    } else {
        rows
    }
}

/// The real form of √W Z.
pub fn weighted_features(features: &Features, data: &Dataset) -> Matrix {
    let mut z = features.real_form(data.x.view());
    let roots = data.block().root_weights();
    for real_or_imaginary in z.axis_chunks_iter_mut(Axis(0), data.len()) {
        dense::scale_rows(real_or_imaginary, roots.as_deref());
    }
    z
}

/// The features in parts of a few frequencies. Mixed features stay whole, since each needs every
/// basis function.
fn parts(features: &Features) -> Vec<Features> {
    if let Basis::Waves(waves) = &features.basis
        && matches!(features.mixing, Mixing::None)
    {
        return parallel::pieces(waves.count(), FREQUENCIES_PER_PART)
            .map(|range| Features::unmixed(Basis::Waves(waves.part(range))))
            .collect();
    }
    vec![features.clone()]
}

/// The upper triangle of ZZᵀ, for the Z of [`weighted_features`].
pub fn outer_product(features: &Features, data: &Dataset) -> Result<Matrix> {
    let size = real_rows(features, data.len());
    let parts = parts(features);

    let most_columns = counted(memory::largest_side(COPIES), "column");
    memory::require(
        COPIES * size as f64 * (size + parts[0].basis_width()) as f64,
        &format!("the dual system of {}", counted(data.len(), "row")),
        &format!("Lower `s`, to give at most {most_columns}."),
    )?;

    let mut outer = Matrix::zeros((size, size));
    for part in &parts {
        dense::add_gram(outer.view_mut(), weighted_features(part, data).t());
    }
    Ok(outer)
}

/// The coefficients of the basis functions that the features' coefficients Zᵀ√W β stand for.
fn basis_coefficients(features: &Features, data: &Dataset, beta: View) -> Matrix {
    let mut coefficients = Matrix::zeros((beta.nrows(), features.basis_width()));
    let mut first_frequency = 0;
    for part in &parts(features) {
        let of_features = dense::product(beta, weighted_features(part, data).view());
        let of_basis = part.unmix(of_features.view());

        // A part has its cosines and then its sines, and the whole has all cosines before any sine.
        for (half, values) in of_basis.axis_chunks_iter(Axis(1), part.s()).enumerate() {
            let start = half * features.s() + first_frequency;
            let columns = start..start + part.s();
            coefficients.slice_mut(s![.., columns]).assign(&values);
        }
        first_frequency += part.s();
    }
    coefficients
}

/// Ridge regression on `features`, by a Cholesky factorisation of ZZᵀ + λI.
pub fn solve(features: &Features, data: &Dataset, ridge: &Ridge) -> Result<Solution> {
    let n = data.len();
    let system = DualSystem::new(data, ridge);
    let outer = outer_product(features, data)?;
    let factor = Cholesky::stable(|| outer.clone(), ridge.lambda)?;

    // With complex features the targets have an imaginary half too, which is zero.
    let mut rhs = Matrix::zeros((system.rhs.nrows(), outer.nrows()));
    rhs.slice_mut(s![.., ..n]).assign(&system.rhs);
    let beta = factor.solve(rhs.view());

    let real_beta = dense::owned(beta.slice(s![.., ..n]));
    let route = "Cholesky, in the dual".to_owned();
    Ok(Solution {
        coefficients: basis_coefficients(features, data, beta.view()),
        ..system.solution(real_beta, ridge, factor.jitter, route)
    })
}
