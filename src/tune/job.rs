//! The fit that is being tuned.

use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::kernel::{Covariance, Kernel, Shape, Stationary};
use crate::model::bandwidths::term_of;
use crate::model::{Params, Settings};
use crate::numeric::multipole::MOST_AXES;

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

    /// The settings, if neither the covariance nor λ is left to tune.
    pub fn given(self) -> Result<Option<Settings>> {
        self.params.check(self.schema)?;
        if let Some(link) = self.params.link {
            link.check(&self.rows.summary().targets, self.schema)?;
        }

        let covariance = given_covariance(self.params, self.rows, self.schema)?;
        let both = covariance.zip(self.params.lambda);
        Ok(both.map(|(covariance, lambda)| Settings::new(self.params, covariance, lambda)))
    }
}

/// Whether the inputs are few enough for neighbours to be near: those of a series or of a map.
pub fn has_few_inputs(job: Job) -> bool {
    are_few(job.schema)
}

/// Whether a `schema` is that of a regression on a series or a map. Anything else is a *table*.
pub fn are_few(schema: &Schema) -> bool {
    schema.width() <= MOST_AXES && schema.has_numeric_inputs() && schema.classes().is_empty()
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
