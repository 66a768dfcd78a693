//! Refuses parameters that are out of range, or that do not go together or with the data's columns.

use super::bars::{Calibration, STD_IS_FOR_REGRESSION};
use super::likelihood::Family;
use super::link::Link;
use super::members::Member;
use super::params::Params;
use super::term::check::{check_bands, is_positive};
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::solve::Loss;
use crate::text::{counted, grouped, listed, name_of};

/// The most frequencies or landmarks that can be asked for. It catches a slip of the keyboard
/// before any work is done.
pub const MOST_S: usize = 1_000_000;

/// Each term costs as much as a whole kernel, so more than this many are taken for a mistake.
const MOST_TERMS: usize = 100;

impl Params {
    /// Checks all that can be checked without the rows. Whether a method suits the kernel is the
    /// method's to say.
    pub(crate) fn check(&self, schema: &Schema) -> Result<()> {
        self.check_sigma(schema)?;
        if self
            .lambda
            .is_some_and(|lambda| lambda != 0.0 && !is_positive(lambda))
        {
            refuse!("lambda must be finite, and zero or more.");
        }
        if self.s.is_some_and(|s| !(1..=MOST_S).contains(&s)) {
            refuse!("s must be from 1 to {}.", grouped(MOST_S));
        }
        self.check_terms(schema)?;
        check_bands(self.kernel, &self.bands, self.sigma.is_some())?;
        self.check_fit()?;
        self.check_huber(schema)?;
        self.check_likelihood(schema)?;
        self.check_calibration(schema)?;
        self.check_members(schema)?;
        self.check_extent(schema)
    }

    fn check_sigma(&self, schema: &Schema) -> Result<()> {
        let Some(sigma) = &self.sigma else {
            return Ok(());
        };

        let inputs = schema.inputs.len();
        if sigma.len() != 1 && sigma.len() != inputs {
            let names = listed(schema.inputs.iter().map(|input| &input.name));
            refuse!(
                "sigma has {}. Give one, or one for each of the {} ({names}).",
                counted(sigma.len(), "value"),
                counted(inputs, "input")
            );
        }
        if !sigma.iter().copied().all(is_positive) {
            refuse!("sigma must be positive and finite.");
        }
        Ok(())
    }

    fn check_terms(&self, schema: &Schema) -> Result<()> {
        if self.terms.is_empty() {
            return Ok(());
        }
        if self.kernel.is_some() || self.sigma.is_some() || !self.bands.is_empty() {
            refuse!(
                "each `term` has its own kernel, sigma and bands. Drop those of the whole fit."
            );
        }
        if self.terms.len() > MOST_TERMS {
            refuse!("a sum has at most {MOST_TERMS} terms. Drop some.");
        }

        for (index, term) in self.terms.iter().enumerate() {
            let label = format!("term {} ({})", index + 1, term.name());
            term.check(schema).map_err(|error| error.at(label))?;
        }
        Ok(())
    }

    fn check_fit(&self) -> Result<()> {
        let is_regression = self.loss.is_regression();
        if !is_regression && let Some(link @ (Link::Log | Link::Logit)) = self.link {
            refuse!(
                "`link: {}` is for regression. Drop it, or use `loss: squared`.",
                name_of(link)
            );
        }
        if !is_regression && self.solving.wants_std() {
            refuse!("{STD_IS_FOR_REGRESSION}");
        }

        let may_be_exact = matches!(self.method, Method::Auto | Method::Exact) && !self.shardable;
        let solver = self.solving.solver();
        if solver.is_only_exact() && !(self.loss.is_least_squares() && may_be_exact) {
            let solver = name_of(solver);
            refuse!("`solver: {solver}` is for exact regression. Drop it, or use `method: exact`.");
        }
        Ok(())
    }

    fn check_huber(&self, schema: &Schema) -> Result<()> {
        if self.loss == Loss::Huber && schema.targets.len() > 1 {
            refuse!("`loss: huber` takes one target. Fit each by itself.");
        }
        match self.huber_threshold {
            Some(_) if self.loss != Loss::Huber => {
                refuse!("`huber_threshold` is for `loss: huber`. Add that, or drop it.")
            }
            Some(threshold) if !is_positive(threshold) => {
                refuse!("`huber_threshold` must be positive and finite.")
            }
            Some(_) | None => Ok(()),
        }
    }

    fn check_likelihood(&self, schema: &Schema) -> Result<()> {
        let loss = name_of(self.loss);
        if self
            .likelihood
            .is_some_and(|own| own.loss() != self.loss || !own.is_valid())
        {
            refuse!(
                "\"likelihood\" is not for `loss: {loss}`, or is damaged. Take it out of the config."
            );
        }

        let family = Family::of(self.loss);
        let is_under_log = family.is_some_and(|own| self.link.unwrap_or(own.link()) == Link::Log);
        if schema.exposure_column().is_some() && !is_under_log {
            refuse!(
                "`exposure` needs counts or amounts that are fitted under `link: log`. Drop it, or use `loss: \
 poisson`, `loss: negative-binomial` or `loss: tweedie` with that link."
            );
        }

        let Some(family) = family else {
            if self.link == Some(Link::Logit) {
                refuse!("`link: logit` is for shares. Drop it, or use `loss: fractional`.");
            }
            return Ok(());
        };
        if schema.targets.len() > 1 {
            refuse!("`loss: {loss}` takes one target. Fit each by itself.");
        }
        if self.link.is_some_and(|link| !family.takes_link(link)) {
            refuse!(
                "`loss: {loss}` takes `link: {}` or `link: identity`. Use one of those.",
                name_of(family.link())
            );
        }
        if self.lambda == Some(0.0) {
            refuse!("`loss: {loss}` needs a lambda above zero. Raise it.");
        }
        Ok(())
    }

    fn check_calibration(&self, schema: &Schema) -> Result<()> {
        if !Calibration::are_valid(&self.calibration, schema) {
            refuse!(
                "\"calibration\" is for other columns, or is damaged. Take it out of the config."
            );
        }
        Ok(())
    }

    fn check_members(&self, schema: &Schema) -> Result<()> {
        if !self.members.is_empty() && (self.lambda.is_none() || self.are_terms_open()) {
            refuse!(
                "\"members\" goes with the kernel and lambda of the leading member. Take it out of the \
                 config to tune afresh."
            );
        }
        Member::check_all(&self.members, schema)
    }

    fn check_extent(&self, schema: &Schema) -> Result<()> {
        let Some(extent) = &self.options.extent else {
            return Ok(());
        };
        if extent.len() != schema.width() || extent.iter().any(|(low, high)| low > high) {
            let inputs = counted(schema.width(), "input");
            refuse!("`extent` needs a least and then a greatest value for each of the {inputs}.");
        }
        Ok(())
    }
}
