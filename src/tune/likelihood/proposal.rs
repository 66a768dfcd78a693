//! The likelihood that the parameters ask for, or that the values of the target allow.

use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::model::{Family, Likelihood, Link, Params};
use crate::numeric::random::stream;
use crate::numeric::statistics::mean;
use crate::solve::Loss;
use crate::text::quoted;
use crate::tune::moves::FEWEST_ROWS;

/// What the target holds is judged on a sample of so many rows.
const SAMPLED_ROWS: usize = 5000;

/// Whole numbers are tried as counts if the least is below this. Larger ones have under a tenth of
/// a count's noise and are far from zero, so their logarithm serves as well.
const GREATEST_LEAST_COUNT: f64 = 100.0;

/// Numbers are tried as amounts if this share of them are zero.
const LEAST_SHARE_OF_ZEROS: f64 = 0.02;

/// The losses that the values of the target allow, the most particular first. If one `is_needed`,
/// any target that is never negative has one.
fn allowed(rows: &dyn Rows, is_needed: bool) -> Result<Vec<Loss>> {
    let target = &rows.summary().targets[0];
    if Family::Shares.takes(target) && !is_needed {
        return Ok(vec![Loss::Fractional]);
    }
    let may_be_counts = target.min.fract() == 0.0 && target.min < GREATEST_LEAST_COUNT;
    if target.min < 0.0 || !(may_be_counts || is_needed) {
        return Ok(Vec::new());
    }

    let values = rows
        .sample(SAMPLED_ROWS, &mut stream(0, "likelihood", 0))?
        .y;
    let zeros = mean(values.iter().map(|&value| f64::from(value == 0.0)));
    let mut losses = Vec::new();
    if values.iter().all(|value| value.fract() == 0.0) {
        losses.push(Loss::NegativeBinomial);
    }
    if zeros >= LEAST_SHARE_OF_ZEROS || (is_needed && losses.is_empty()) {
        losses.push(Loss::Tweedie);
    }
    Ok(losses)
}

/// The likelihoods that tuning is to try.
pub struct Proposal {
    /// Each before its parameters are tuned. There is at least one.
    pub(super) guesses: Vec<Likelihood>,
    /// Whether one is kept whatever the rows say.
    pub(super) is_required: bool,
    /// Whether the user left the loss open, so that counts may turn out to be Poisson's.
    pub(super) is_open: bool,
    /// Whether the plain model is only a step towards a fit under the likelihood's own link.
    pub needs_own_link: bool,
}

impl Proposal {
    /// The one for the loss of the `params` or, if that is open, for the target's values. An exposure,
    /// or a link that the plain target cannot take, also settles their loss.
    pub fn new(params: &mut Params, rows: &dyn Rows, schema: &Schema) -> Result<Option<Self>> {
        let target = &rows.summary().targets[0];
        let is_open = params.is_loss_open
            && schema.classes().is_empty()
            && schema.targets.len() == 1
            && !params.shardable;
        let needs_log =
            schema.exposure().is_some() || (params.link == Some(Link::Log) && target.min == 0.0);
        let is_tuned = params.link.is_none()
            && params.lambda.is_none()
            && params.sigma.is_none()
            && params.center;

        let mut losses = vec![params.loss];
        if is_open && params.link == Some(Link::Logit) {
            losses = vec![Loss::Fractional];
            params.loss = losses[0];
        } else if is_open && needs_log {
            losses = allowed(rows, true)?;
            let Some(&first) = losses.first() else {
                refuse!(
                    "`exposure` is for counts or amounts, and {} goes down to {}. Drop it.",
                    quoted(&schema.targets[0].name),
                    target.min
                );
            };
            params.loss = first;
        } else if is_open && is_tuned && rows.len() >= FEWEST_ROWS && target.deviation > 0.0 {
            losses = allowed(rows, false)?;
        }

        let guesses = Vec::from_iter(
            losses
                .into_iter()
                .filter_map(|loss| Likelihood::guess(loss, target)),
        );
        let is_required = Family::of(params.loss).is_some();
        Ok((!guesses.is_empty()).then_some(Self {
            guesses,
            is_required,
            is_open,
            needs_own_link: is_required && params.link != Some(Link::Identity),
        }))
    }
}
