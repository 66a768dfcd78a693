//! The ridge leverage function of Avron et al., Definition 3.

use ndarray::Array1;

use super::{Basis, Embedding, Features, Waves};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::kernel::{Covariance, KernelCenters, Spectrum};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::random::stream;
use crate::numeric::{Matrix, View, dense, memory, parallel};
use crate::text::{counted, grouped};

/// √W K √W, both triangles: the matrix that weighted kernel ridge regression inverts.
pub fn weighted_kernel_matrix(covariance: &Covariance, data: &Dataset) -> Result<Matrix> {
    let way_out = format!(
        "Lower --subsample, to at most {}.",
        grouped(memory::largest_side(6.0))
    );
    memory::require(
        6.0 * (data.len() as f64).powi(2),
        &format!("analysing {}", counted(data.len(), "row")),
        &way_out,
    )?;
    let mut k = KernelCenters::new(covariance, data.x.view()).upper_matrix();
    let roots = data.block().root_weights();
    dense::scale_upper(&mut k, roots.as_deref());
    dense::mirror(&mut k);
    Ok(k)
}

/// λ for a sample that stands in for all the rows: it shrinks with the sample's share, so that n/λ is kept.
pub fn sample_lambda(lambda: f64, sample: &Dataset, rows: &dyn Rows) -> f64 {
    lambda * sample.summary().weight / rows.summary().weight
}

pub struct RidgeLeverage {
    data: Dataset,
    sigma: Vec<f64>,
    spectrum: Spectrum,
    factor: Cholesky,
    lambda: f64,
}

impl RidgeLeverage {
    pub fn new(covariance: &Covariance, data: Dataset, lambda: f64) -> Result<Self> {
        let k = weighted_kernel_matrix(covariance, &data)?;
        let factor = Cholesky::stable(|| k.clone(), lambda)?;
        Ok(Self {
            data,
            sigma: covariance.sigma.clone(),
            spectrum: Spectrum::of(covariance),
            lambda: lambda + factor.jitter,
            factor,
        })
    }

    /// The leverage of each row: the diagonal of K(K + λI)⁻¹, whose sum is the statistical dimension.
    pub fn row_scores(&self) -> Array1<f64> {
        1.0 - self.lambda * &self.factor.inverse().diag()
    }

    /// z*(K + λI)⁻¹z for each row u = σω: the leverage function over the spectral density.
    pub fn gains(&self, u: View) -> Vec<f64> {
        let roots = self.data.block().root_weights();
        let of = |u: View| {
            let (origin, count) = (self.data.x.row(0).to_vec(), u.nrows());
            let waves = Waves::embed(
                Embedding::Pair,
                origin,
                &self.sigma,
                u,
                &vec![1.0; count],
                &mut stream(0, "", 0),
            );
            let mut z = Features::unmixed(Basis::Waves(waves)).matrix(self.data.x.view());
            dense::scale_rows(z.view_mut(), roots.as_deref());
            let forms = self.factor.inverse_forms(dense::owned(z.t()));
            (0..count)
                .map(|j| forms[j] + forms[count + j])
                .collect::<Vec<f64>>()
        };
        parallel::map(u.axis_chunks_iter(ndarray::Axis(0), 256), of).concat()
    }

    /// τ at each row u = σω, as a density in u.
    pub fn at(&self, u: &Matrix) -> Vec<f64> {
        let densities = dense::rows(u).map(|u| self.spectrum.ln_density(u).exp());
        densities
            .zip(self.gains(u.view()))
            .map(|(density, gain)| density * gain)
            .collect()
    }
}
