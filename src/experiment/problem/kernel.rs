//! Settles the σ and λ that the config leaves open: by the risk where the true function is known,
//! and otherwise by tuning.

use super::{Problem, risk_map};
use crate::analysis::risk_optimum::{RiskSurface, risk_surface};
use crate::error::Result;
use crate::experiment::words;
use crate::kernel::{Covariance, Kernel};
use crate::model::{Params, Settings, Term};
use crate::report::Outcome;
use crate::text::{listed, name_of, printable, significant};
use crate::tune;

/// The significant digits of σ and λ in a sentence: as many as in the printed tables.
const DIGITS: usize = 4;
/// A term on many inputs is cut to this many characters. The record has all of it.
const LONGEST_TERM: usize = 160;

impl Problem {
    /// The parameters of the config. Where the true function is known, a σ or λ left out is the
    /// risk's minimiser, and the search for it is added to `outcome`.
    pub fn params(&self, outcome: &mut Outcome) -> Result<Params> {
        let mut params = outcome.config.params(&self.schema)?;
        params.check(&self.schema)?;

        // The measures of a known function are taken at the inputs as they are.
        params.learns_geometry &= self.synthetic.is_none();

        let Some(surface) = self.minimise_risk(&params)? else {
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
    fn minimise_risk(&self, params: &Params) -> Result<Option<RiskSurface>> {
        let is_plain = params.terms.is_empty() && params.link.unwrap_or_default().is_identity();
        if self.synthetic.is_none() || self.exceeds_subsample() || !is_plain {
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

        let rows = self.subsample()?;
        let Some(truth) = self.truth(&rows, params.center) else {
            return Ok(None);
        };
        let kernel = params.kernel.unwrap_or(Kernel::Gaussian);
        let unit_kernel = Covariance::new(kernel, vec![1.0; self.schema.width()])
            .with_bands(params.bands.clone());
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
        params.is_as_version_1 = params.terms.is_empty();
        let settings = tune::kernel_and_lambda(&params, self.rows(), &self.schema)?;
        outcome.config.record_kernel(&settings, &self.schema);

        let data = self.describe(self.rows().len());
        let kernel = self.describe_kernel(&settings);
        outcome.text.insert(0, format!("{data}\n{kernel}"));

        outcome.lap("prepare");
        Ok(settings)
    }

    /// A line that gives the kernel, σ and λ. A sum has a line for each term, as its flag.
    pub fn describe_kernel(&self, settings: &Settings) -> String {
        let lambda = significant(settings.lambda, DIGITS);
        if settings.covariance.is_sum() {
            let terms = Term::all_of(&settings.covariance, &self.schema);
            let mut text = match terms.len() {
                1 => format!("One term, λ = {lambda}:"),
                count => format!("A sum of {count} terms, λ = {lambda}:"),
            };
            for index in words::order(&settings.covariance) {
                let term = terms[index].text(|number| significant(number, DIGITS));
                text += &format!("\n  {}", printable(&term, LONGEST_TERM));
            }
            return text;
        }

        let kernel = name_of(settings.covariance.kernel);
        let sigmas = settings.sigma_by_input(&self.schema);
        let sigma = listed(sigmas.iter().map(|&sigma| significant(sigma, DIGITS)));

        format!("Kernel {kernel}, σ = {sigma}, λ = {lambda}.")
    }
}
