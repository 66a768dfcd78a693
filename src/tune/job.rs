//! The fit that is being tuned.

use crate::data::Rows;
use crate::data::schema::Schema;
use crate::data::validation::Validation;
use crate::error::{Result, refuse};
use crate::kernel::{Covariance, Kernel, Shape, Stationary};
use crate::model::bandwidths::term_of;
use crate::model::{Family, Member, Params, Settings};
use crate::text::quoted;

/// Each group of series adds two terms. This many allow for pupils in schools, or shops in regions.
const MOST_GROUPS: usize = 2;

/// The fit to be tuned.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub params: &'a Params,
    pub schema: &'a Schema,
    /// The rows of the final fit.
    pub rows: &'a dyn Rows,
    /// Whether the inputs are the levels of a designed experiment.
    pub is_factorial: bool,
}

impl<'a> Job<'a> {
    pub fn new(params: &'a Params, schema: &'a Schema, rows: &'a dyn Rows) -> Self {
        Self {
            params,
            schema,
            rows,
            is_factorial: false,
        }
    }

    pub fn validation(self) -> Validation {
        Validation::of(self.schema)
    }

    /// The time, if the table steps through it.
    pub fn steps_through(self) -> Option<usize> {
        self.schema.steps_through()
    }

    /// The sets of inputs whose levels may each have an effect of their own: a category that has no
    /// indicators, whatever tells series apart, and the largest groups of those series.
    pub fn level_sets(self) -> Vec<Vec<usize>> {
        let inputs = &self.schema.inputs;
        let indexed = (0..inputs.len()).filter(|&input| !inputs[input].coding.is_indicators());
        let mut sets = Vec::from_iter(indexed.map(|input| vec![input]));

        let roles = &self.schema.roles;
        if let Some(keys) = roles.series.clone().filter(|keys| !keys.is_empty()) {
            let groups = roles.groups.iter().take(MOST_GROUPS).map(|&own| vec![own]);
            for set in groups.chain([keys]) {
                if !sets.contains(&set) {
                    sets.push(set);
                }
            }
        }
        sets
    }

    /// Whether it has levels, or steps through time and has other inputs too.
    pub fn is_mixed(self) -> bool {
        !self.level_sets().is_empty()
            || (self.steps_through().is_some() && !self.schema.is_series())
    }

    /// Whether tuning may add terms and drop them.
    pub fn are_terms_open(self) -> bool {
        self.params.are_terms_open()
    }

    /// The settings, if neither the covariance nor λ is left to tune.
    pub fn given(self) -> Result<Option<Settings>> {
        self.params.check(self.schema)?;
        if self.params.solving.wants_std() && self.params.center && self.rows.len() == 1 {
            refuse!(
                "one row says nothing of the noise, so there can be no `std`. Add rows, or drop it."
            );
        }
        // The leading member of the fixed set may have a link that only some of the series take.
        let is_fitted = !self.params.members.iter().any(Member::is_whole_fixed_set);
        let summary = self.rows.summary();
        if let Some(family) = Family::of(self.params.loss) {
            family.check(&summary.targets[0], self.schema)?;
        } else if let Some(link) = self.params.link.filter(|_| is_fitted) {
            link.check(&summary.targets, self.schema)?;
        }
        if let Some(column) = self.schema.exposure_column()
            && summary.inputs[column].min < 0.0
        {
            refuse!(
                "an `exposure` cannot be negative, and {} goes down to {}. Correct those rows, or list the value in `na`.",
                quoted(&self.schema.encoded_names()[column]),
                summary.inputs[column].min
            );
        }

        let covariance = given_covariance(self.params, self.rows, self.schema)?;
        let both = covariance.zip(self.params.lambda);
        Ok(both.map(|(covariance, lambda)| Settings::new(self.params, covariance, lambda)))
    }
}

/// The covariance, if nothing of it is left to tune.
fn given_covariance(
    params: &Params,
    rows: &dyn Rows,
    schema: &Schema,
) -> Result<Option<Covariance>> {
    if let Some(sigma) = params.given_sigma(rows, schema) {
        let kernel = Stationary::new(
            params.kernel.unwrap_or(Kernel::Gaussian),
            schema.expand(&sigma),
        );
        let shape = Shape::Kernel(kernel.with_bands(params.bands.clone()));
        return Ok(Some(Covariance::sum(vec![term_of(1.0, shape)])));
    }

    // The weight of a lone term would do the same work as λ, so it is never tuned.
    let terms = &params.terms;
    let has_weights = terms.len() == 1 || terms.iter().all(|term| term.weight.is_some());
    if terms.is_empty() || !has_weights || !terms.iter().all(|term| term.has_given_shape()) {
        return Ok(None);
    }
    let resolved = terms
        .iter()
        .map(|term| term.resolve(rows, schema, params.standardize));
    Ok(Some(Covariance::sum(resolved.collect::<Result<_>>()?)))
}
