//! The ridge leverage function of Avron et al., Definition 3: τ(ω) = p(ω) z*(K + λI)⁻¹z.
//!
//! Here p is the kernel's spectral density, and z holds exp(−iωᵀx) for each row x. The function
//! says how much a frequency matters to the regression, and it integrates to the statistical
//! dimension. Where the rows have weights W, K stands for √W K √W and z for √W z.

use ndarray::{Array1, Axis};

use super::waves::{Embedding, Waves, in_cycles};
use super::{Basis, Features};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::kernel::{Covariance, KernelCenters, Spectrum};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense, memory, parallel};
use crate::text::{counted, grouped};

/// The matrices of K's size to leave room for. Whoever asks for K goes on to make factors, inverses
/// or eigenvectors of it, and should be refused before that work and not in the middle of it.
const MATRICES_IN_AN_ANALYSIS: f64 = 6.0;

/// The frequencies that share one triangular solve. More run faster, and take more memory.
const FREQUENCIES_PER_SOLVE: usize = 256;

/// The most rows that memory allows [`weighted_kernel_matrix`].
pub fn largest_analysed_side() -> usize {
    memory::largest_side(MATRICES_IN_AN_ANALYSIS)
}

/// √W K √W, both triangles: the matrix that weighted kernel ridge regression inverts.
pub fn weighted_kernel_matrix(covariance: &Covariance, data: &Dataset) -> Result<Matrix> {
    let values = MATRICES_IN_AN_ANALYSIS * (data.len() as f64).powi(2);
    let what = format!("analysing {}", counted(data.len(), "row"));
    let way_out = format!(
        "Lower `subsample`, to at most {}.",
        grouped(largest_analysed_side())
    );
    memory::require(values, &what, &way_out)?;

    let mut k = KernelCenters::new(covariance, data.x.view()).upper_matrix();
    let roots = data.block().root_weights();
    dense::scale_upper(&mut k, roots.as_deref());
    dense::mirror(&mut k);
    Ok(k)
}

/// λ for a sample that stands in for all the rows. It shrinks with the sample's share of the
/// weight, so that n / λ stays the same.
pub fn sample_lambda(lambda: f64, sample: &Dataset, rows: &dyn Rows) -> f64 {
    lambda * sample.summary().weight / rows.summary().weight
}

/// The leverage function of one data set, with K + λI factored once.
pub struct RidgeLeverage {
    data: Dataset,
    sigma: Vec<f64>,
    spectrum: Spectrum,
    factor: Cholesky,
    /// The ridge in `factor`, with any jitter that the factorisation added.
    lambda: f64,
}

impl RidgeLeverage {
    pub fn new(covariance: &Covariance, data: Dataset, lambda: f64) -> Result<Self> {
        let k = weighted_kernel_matrix(covariance, &data)?;
        let factor = Cholesky::stable(|| k.clone(), lambda)?;
        Ok(Self {
            data,
            sigma: covariance.leading().sigma,
            spectrum: Spectrum::of(&covariance.leading()),
            lambda: lambda + factor.jitter,
            factor,
        })
    }

    /// The leverage of each row: the diagonal of K(K + λI)⁻¹ = I − λ(K + λI)⁻¹. Its sum is the
    /// statistical dimension.
    pub fn row_scores(&self) -> Array1<f64> {
        1.0 - self.lambda * self.factor.inverse_diagonal(0)
    }

    /// τ at each row u = σω, as a density in u.
    pub fn at(&self, u: &Matrix) -> Vec<f64> {
        dense::rows(u)
            .zip(self.gains(u.view()))
            .map(|(u, gain)| self.spectrum.ln_density(u).exp() * gain)
            .collect()
    }

    /// The gain τ / p = z*(K + λI)⁻¹z at each row u = σω. It is the factor by which the leverage
    /// function exceeds the spectral density.
    pub fn gains(&self, u: View) -> Vec<f64> {
        let batches = u.axis_chunks_iter(Axis(0), FREQUENCIES_PER_SOLVE);
        parallel::map(batches, |batch| self.gains_of_batch(batch)).concat()
    }

    fn gains_of_batch(&self, u: View) -> Vec<f64> {
        let count = u.nrows();
        // A change of origin multiplies z by a number of modulus one, so any row will do.
        let origin = self.data.x.row(0).to_vec();
        let frequencies = in_cycles(u, &self.sigma);
        let amplitudes = vec![1.0; count];
        let waves = Waves::new(Embedding::Pair, origin, frequencies, amplitudes, Vec::new());

        let mut z = Features::unmixed(Basis::Waves(waves)).matrix(self.data.x.view());
        let roots = self.data.block().root_weights();
        dense::scale_rows(z.view_mut(), roots.as_deref());

        // K is real and symmetric, so the complex form is that of the cosines plus that of the
        // sines.
        let forms = self.factor.inverse_forms(dense::owned(z.t()));
        (0..count).map(|j| forms[j] + forms[count + j]).collect()
    }
}
