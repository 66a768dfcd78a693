//! Tables that are designed and not observed: the levels of a factorial experiment, and simulations
//! with no noise.

use super::SETTLING_EVALUATIONS;
use super::bandwidths::{START_SIGMAS, most_likely};
use crate::data::Dataset;
use crate::data::schema::Schema;
use crate::kernel::Kernel;
use crate::model::Settings;
use crate::read::Kind;
use crate::tune::HeldOutScores;
use crate::tune::search::Search;
use crate::tune::search::blocks::Group;
use crate::tune::search::draft::Draft;
use crate::tune::search::evidence::{Evidence, Standardized};

/// Each level of a design has at least this many rows, and none has this many times those of
/// another. Observed counts and scores are seldom so even.
const FEWEST_ROWS_PER_LEVEL: usize = 2;
const MOST_UNEVEN: usize = 4;

/// A simulation is fitted as one block, so it may have at most this many rows.
const MOST_SIMULATED_ROWS: usize = 600;
/// A λ below this share of the prior variance is at its usual limit, or nearly.
const NOISE_FREE_LAMBDA: f64 = 2e-8;
/// The limit on λ is then lowered to about the rounding of one kernel value for each row.
const LEAST_LAMBDA_PER_ROW: f64 = 0.25 * f64::EPSILON;
/// The Gaussian kernel starts from this multiple of the best draft's λ.
const LAMBDA_FACTOR: f64 = 1e-4;

/// Exact runs have at most this λ over the prior variance, and this share of the error of their
/// mean.
const EXACT_LAMBDA: f64 = 1e-5;
const EXACT_ERROR: f64 = 0.5;

/// Whether every numeric input takes a few levels, each about as often, and some input has more
/// than two.
///
/// A held-out row then shares each coordinate with fitted rows, so it cannot show what a model does
/// between the levels. The Laplacian kernel and the warps are straight there, and would be chosen
/// for a fit that only looks perfect.
pub fn is_factorial(rows: &Dataset, schema: &Schema) -> bool {
    let mut most_levels = 0;
    for (input, span) in schema.inputs.iter().zip(schema.spans()) {
        if input.kind == Kind::Text {
            continue;
        }
        let mut values = rows.x.column(span.start).to_vec();
        values.sort_unstable_by(f64::total_cmp);
        let mut counts = Vec::from_iter(values.chunk_by(|a, b| a == b).map(<[f64]>::len));
        counts.sort_unstable();

        let fewest = counts[0];
        if fewest < FEWEST_ROWS_PER_LEVEL || counts[counts.len() - 1] > MOST_UNEVEN * fewest {
            return false;
        }
        most_levels = most_levels.max(counts.len());
    }
    most_levels > 2
}

/// A better draft, if the first of the `drafts` found no noise, and one with a still smaller λ
/// predicts left-out rows better.
///
/// A smooth function wants long bandwidths, at which nearly all the information lies in the last
/// digits of the kernel matrix. So the usual limit on λ holds such a fit back.
pub fn without_noise(search: &Search, drafts: &[Draft], data: Standardized) -> Option<Draft> {
    let best = &drafts[0];
    let is_noise_free = best.is_lambda_open && best.lambda < NOISE_FREE_LAMBDA;
    if !is_noise_free || best.terms.len() > 1 || search.job.rows.len() > MOST_SIMULATED_ROWS {
        return None;
    }
    let evidence = Evidence::new(data, vec![Group::alone(Vec::from_iter(0..search.kept))]);
    let error = |draft: &Draft| Some(evidence.likelihood(draft)?.leave_one_out());

    // Under the usual limit a rougher kernel may have come first, and the Gaussian one gains most.
    let mut lowered = best.clone();
    lowered.least_lambda = Some(LEAST_LAMBDA_PER_ROW * search.job.rows.len() as f64);
    let mut starts = vec![lowered.clone()];
    if drafts[1..]
        .iter()
        .any(|draft| draft.kernel(0) == Some(Kernel::Gaussian))
    {
        let gaussian = lowered.with_kernel(0, Kernel::Gaussian);
        let narrowed = START_SIGMAS.map(|factor| gaussian.moved(factor, LAMBDA_FACTOR));
        starts.push(most_likely(search, &evidence.blocks, narrowed.into_iter()));
    }
    let descended = (starts.into_iter()).map(|draft| {
        evidence.score(search.descend(&evidence.blocks, draft, 2 * SETTLING_EVALUATIONS))
    });
    let likeliest = descended.min_by(|a, b| a.value.total_cmp(&b.value))?.draft;
    (error(&likeliest)? < error(best)?).then_some(likeliest)
}

/// Whether the rows are exact runs: the `settings` have next to no noise, and their held-out
/// `scores` bear that out. A steep corner of such a function is no outlier.
pub fn is_exact(settings: &Settings, scores: Option<&HeldOutScores>) -> bool {
    let is_close = |own: &HeldOutScores| own.results[0].0 <= EXACT_ERROR * own.baselines[0];
    settings.lambda <= EXACT_LAMBDA * settings.covariance.variance() && scores.is_some_and(is_close)
}
