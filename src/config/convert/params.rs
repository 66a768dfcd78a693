//! From a config to the parameters of a fit.

use crate::config::Config;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::kernel::{Covariance, Kernel, Stationary};
use crate::model::Params;
use crate::solve::Loss;
use crate::text::name_of;

/// The σ at which `kernel` is scikit-learn's kernel with this γ:
/// exp(−γ‖x − z‖²) or exp(−γ‖x − z‖₁).
fn sigma_for_gamma(kernel: Kernel, gamma: f64) -> Result<f64> {
    match kernel {
        Kernel::Gaussian => Ok((0.5 / gamma).sqrt()),
        Kernel::Laplacian => Ok(1.0 / gamma),
        Kernel::Cauchy
        | Kernel::Matern12
        | Kernel::Matern32
        | Kernel::Matern52
        | Kernel::Sinc
        | Kernel::SpectralMixture => {
            let name = name_of(kernel);
            refuse!("scikit-learn has no gamma for the {name} kernel. Give --sigma.")
        }
    }
}

impl Config {
    /// The parameters for data with these columns, at the first method and the first s.
    pub fn params_for(&self, schema: &Schema) -> Result<Params> {
        self.params()?.for_columns(schema)
    }

    /// The same, before the columns are known.
    pub fn params(&self) -> Result<Params> {
        let first = &self.methods(&[Method::Auto])[0];
        let options = self.options_of(first, None)?;
        if self.geometry.as_ref().is_some_and(|own| !own.is_valid()) {
            refuse!(
                "\"geometry\" is damaged. Take it out of the config, with the kernel and lambda."
            );
        }
        Ok(Params {
            kernel: self.kernel.kernel,
            bands: self.kernel.bands.clone(),
            sigma: self.sigma()?,
            terms: self.structure.term.clone(),
            link: self.structure.link,
            standardize: self.kernel.standardize.unwrap_or(false),
            lambda: self.ridge.lambda,
            center: self.ridge.center.unwrap_or(true),
            method: first.method(),
            s: self.size.s.first().copied(),
            options,
            solving: self.fit.solving.clone(),
            loss: self.fit.loss.unwrap_or(Loss::Squared),
            is_loss_open: self.fit.loss.is_none(),
            huber_threshold: self.fit.huber_threshold,
            learns_geometry: self.fit.learn_geometry.unwrap_or(true),
            geometry: self.geometry.clone(),
            odds: self.odds,
            likelihood: self.likelihood,
            seed: self.seed(),
            shardable: false,
            calibration: self.calibration.clone(),
            may_average: self.fit.average.unwrap_or(true),
            members: self.members.clone(),
            parts: Default::default(),
            is_textbook: self.repeats_version_1(),
        })
    }

    /// The kernel of a study that has one input and no table. σ is one unless it is given.
    pub fn plain_covariance(&self) -> Result<Covariance> {
        let schema = Schema::numbered(1, 1);
        let params = self.params_for(&schema)?;
        let sigma = params.sigma.clone().unwrap_or(vec![1.0]);
        let params = params.sigmas(&sigma);
        params.check(&schema)?;

        let kernel = params.kernel.unwrap_or(Kernel::Gaussian);
        Ok(Stationary::new(kernel, sigma)
            .with_bands(params.bands)
            .into())
    }

    /// The bandwidths, if they are given as σ or as γ.
    fn sigma(&self) -> Result<Option<Vec<f64>>> {
        let given = &self.kernel;
        if given.gamma.is_empty() {
            return Ok((!given.sigma.is_empty()).then(|| given.sigma.clone()));
        }

        let kernel = given.kernel.unwrap_or(Kernel::Gaussian);
        let mut sigma = Vec::new();
        for &gamma in &given.gamma {
            sigma.push(sigma_for_gamma(kernel, gamma)?);
        }
        Ok(Some(sigma))
    }
}
