//! Settles the σ and λ that the config leaves open: by the risk where the true function is known,
//! and otherwise by tuning.

use super::risk_map;
use crate::api::{Problem, words};
use crate::config::Config;
use crate::error::Result;
use crate::kernel::{Kernel, Stationary};
use crate::model::{Params, Settings};
use crate::report::Outcome;
use crate::studies::analysis::risk_optimum::{RiskSurface, risk_surface};
use crate::tune;

/// The search for the least risk factors an n × n matrix at every step.
const MOST_SEARCHED_ROWS: usize = 4000;

impl Problem {
    /// The parameters of the config. Where the true function is known, a σ or λ left out is the
    /// risk's minimiser, and the search for it is added to `outcome`.
    pub fn params(&self, outcome: &mut Outcome) -> Result<Params> {
        let mut params = outcome.config.params_for(&self.schema)?;
        params.check(&self.schema)?;

        // The measures of a known function are taken at the inputs as they are.
        params.learns_geometry &= self.synthetic.is_none();

        let Some(surface) = self.minimise_risk(&params, &outcome.config)? else {
            return Ok(params);
        };
        risk_map::report(&surface, outcome);

        // The minimiser is in the data's own units.
        Ok(params
            .sigma(surface.optimum.sigma)
            .standardize(false)
            .lambda(surface.optimum.lambda))
    }

    /// The risk of exact regression over whichever of σ and λ is open. The search needs the true
    /// function, one σ for all inputs, and few enough rows for an n × n matrix. Without those, or
    /// with nothing open, there is none.
    fn minimise_risk(&self, params: &Params, config: &Config) -> Result<Option<RiskSurface>> {
        let is_plain = params.terms.is_empty() && params.link.unwrap_or_default().is_identity();
        let most_rows = config.test.subsample.unwrap_or(MOST_SEARCHED_ROWS);
        if self.synthetic.is_none() || self.rows().len() > most_rows || !is_plain {
            return Ok(None);
        }

        let given_sigma = match params.given_sigma(self.rows(), &self.schema) {
            None => None,
            Some(sigmas) if sigmas.iter().all(|&sigma| sigma == sigmas[0]) => Some(sigmas[0]),
            Some(_) => return Ok(None),
        };
        if given_sigma.is_some() && params.lambda.is_some() {
            return Ok(None);
        }

        let rows = self.rows().all()?;
        let Some(truth) = self.truth(&rows, params.center) else {
            return Ok(None);
        };
        let kernel = params.kernel.unwrap_or(Kernel::Gaussian);
        let unit_kernel = Stationary::new(kernel, vec![1.0; self.schema.width()])
            .with_bands(params.bands.clone())
            .into();
        risk_surface(&unit_kernel, &rows, &truth, given_sigma, params.lambda).map(Some)
    }

    /// One kernel and λ for all the methods of a study, tuned for exact regression if they are not
    /// given. They are recorded in `outcome`, whose text then opens with the data and the kernel.
    pub fn settings(&self, outcome: &mut Outcome) -> Result<Settings> {
        let mut params = self.params(outcome)?;
        // A study shows each method as it is, so its error bars get no help from any other source.
        params.calibration.clear();
        // It compares kernels on the inputs as they are, whatever a fit's record may hold.
        if params.geometry.take().is_some() {
            let advice = "The config's geometry is left out, though its σ was learned with it. To keep \
                          it, list the methods in `rff fit --method`.";
            outcome.text.push(advice.to_owned());
        }
        params.is_textbook = params.terms.is_empty();
        let settings = tune::kernel_and_lambda(&params, self.rows(), &self.schema)?;
        outcome.config.record_kernel(&settings, &self.schema);

        let data = self.describe(self.rows().len());
        let kernel = words::kernel(&settings, &self.schema);
        outcome.text.insert(0, format!("{data}\n{kernel}"));

        outcome.lap("prepare");
        Ok(settings)
    }
}
