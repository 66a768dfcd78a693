//! Finds a bandwidth for each input, and λ, for each of several kernels. If the user gave terms,
//! it finds what they leave open.
//!
//! A random block of rows shows the broad shape. Blocks of neighbours then show the fine structure
//! that such a sample is too sparse for.

use super::terms::SCALE_GAP;
use super::{SETTLING_EVALUATIONS, geometry, periods};
use crate::error::{Result, refuse};
use crate::kernel::{Kernel, Shape, Stationary};
use crate::model::Link;
use crate::model::bandwidths::term_of;
use crate::numeric::order::sort_by_number;
use crate::numeric::parallel;
use crate::numeric::progress::Task;
use crate::numeric::statistics::mean;
use crate::solve::likelihood::{Block, Likelihood};
use crate::tune::budget;
use crate::tune::search::blocks::{Group, TABLE_BLOCK_ROWS};
use crate::tune::search::draft::{Draft, DraftTerm, Open};
use crate::tune::search::evidence::{Evidence, Standardized};
use crate::tune::search::{Search, blocks};

/// The rows in the random block of a series or a map. Few are needed, since their blocks of
/// neighbours show the broad shape too.
const BROAD_ROWS_OF_FEW_INPUTS: usize = 256;

/// The factors on the first guess of σ, and the values of λ, from whose best pair the search
/// starts. The likelihood often has one peak for "all noise" and another for "all signal".
pub const START_SIGMAS: [f64; 6] = [1.0, 3.0, 0.3, 0.1, 0.03, 0.01];
const START_LAMBDAS: [f64; 2] = [0.1, 0.003];
/// Each kernel starts from the best of these factors on the broad σ, judged on two blocks.
const KERNEL_SIGMAS: [f64; 3] = [0.3, 1.0, 3.0];
const JUDGING_BLOCKS: usize = 2;

/// The evaluations for each kernel, and for more work on the leading ones.
const KERNEL_EVALUATIONS: usize = 10;
const KERNEL_EVALUATIONS_ON_ONE_BLOCK: usize = 25;
const LEADER_EVALUATIONS: usize = 20;
const LEADERS: usize = 2;

/// A table's bandwidths have collapsed if their geometric mean is below this many standard
/// deviations of their inputs. Broad ones are each at least the next, and may have this much more
/// squared error.
const COLLAPSED_SIGMA: f64 = 0.3;
const LEAST_BROAD_SIGMA: f64 = 1.0;
const BROAD_HANDICAP: f64 = 1.02;

/// What this step leaves for the next.
pub struct Found {
    /// The best first.
    pub drafts: Vec<Draft>,
    pub evidence: Evidence,
}

/// A lower value is better.
type Measure = fn(&Likelihood) -> f64;

fn measured(blocks: &[Block], draft: Draft, measure: Measure) -> (f64, Draft) {
    let likelihood = Likelihood::for_descent(blocks, &draft.covariance(), draft.lambda);
    (
        likelihood.map_or(f64::INFINITY, |found| measure(&found)),
        draft,
    )
}

pub fn most_likely(
    search: &Search,
    blocks: &[Block],
    drafts: impl Iterator<Item = Draft>,
) -> Draft {
    let drafts = drafts.map(|draft| search.within_limits(draft));
    let measure = |draft| measured(blocks, draft, |found| found.value());
    // The threads share either the blocks or, if there is only one, the drafts.
    let all = match blocks {
        [_] => parallel::map(drafts, measure),
        _ => drafts.map(measure).collect(),
    };
    all.into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .expect("at least one draft")
        .1
}

pub fn find(search: &Search, kernels: &[Kernel], link: Link) -> Result<Found> {
    let task = Task::new("tuning bandwidths", kernels.len() + LEADERS + 1);
    let params = search.job.params;
    let data = search.standardized(link);

    let start = if params.terms.is_empty() {
        single_kernel(search, kernels[0])
    } else {
        own_terms(search, &data)?
    };
    let broad = broad_shape(search, &data, &start);
    let groups = blocks::of(search, &broad.covariance().finest_scales());
    let evidence = Evidence::new(data, groups);
    task.advance(1);

    let drafts = if params.terms.is_empty() {
        let drafts = ranked_kernels(search, &evidence.blocks, &broad, kernels, &task);
        without_collapse(search, &evidence, &drafts[0], kernels).unwrap_or(drafts)
    } else {
        // The random block may be too sparse for a fine term, whose weight it then drives to zero.
        // So the descent also runs from the first guess.
        let both = [broad, start]
            .map(|draft| search.descend(&evidence.blocks, draft, 2 * SETTLING_EVALUATIONS));
        vec![most_likely(search, &evidence.blocks, both.into_iter())]
    };
    Ok(Found { drafts, evidence })
}

/// Drafts that are held to broad bandwidths, if the `best` has collapsed and they predict as well.
///
/// Where most targets are equal, as counts of rare events are, rows that are nearly alike mostly
/// agree by chance. The likelihood then prefers a kernel that ties only those together and calls
/// all the noise signal, which hides any weak and broad effect.
fn without_collapse(
    search: &Search,
    evidence: &Evidence,
    best: &Draft,
    kernels: &[Kernel],
) -> Option<Vec<Draft>> {
    let scales = best.covariance().finest_scales();
    let varying = search.inputs.iter().filter(|input| input.unit.is_finite());
    let ln_sigma = mean(varying.map(|input| (scales[input.columns.start] / input.unit).ln()));
    let has_collapsed = budget::may_shape(search.job) && ln_sigma < COLLAPSED_SIGMA.ln();
    if !has_collapsed {
        return None;
    }

    let start = Draft {
        least_sigma: Some(LEAST_BROAD_SIGMA),
        ..single_kernel(search, kernels[0])
    };
    let broad = broad_shape(search, &evidence.data, &start);
    let task = Task::new("tuning broad bandwidths", kernels.len() + LEADERS);
    let drafts = ranked_kernels(search, &evidence.blocks, &broad, kernels, &task);

    let error = |draft: &Draft| Some(evidence.likelihood(draft)?.leave_one_out());
    (error(&drafts[0])? <= BROAD_HANDICAP * error(best)?).then_some(drafts)
}

fn draft_of(search: &Search, terms: Vec<DraftTerm>) -> Draft {
    let given = search.given_lambda();
    Draft {
        terms,
        lambda: given.unwrap_or(1.0),
        is_lambda_open: given.is_none(),
        least_lambda: None,
        least_sigma: None,
        is_for_table: !search.job.schema.has_few_inputs(),
    }
}

/// One kernel, with the bandwidths that were given or else ones at which typical rows are alike.
fn single_kernel(search: &Search, kernel: Kernel) -> Draft {
    let job = search.job;
    let given = job.params.given_sigma(job.rows, job.schema);
    let open = Open {
        sigma: given.is_none(),
        ..Open::ALL
    };

    let root = (search.inputs.len() as f64).sqrt();
    let typical = search.inputs.iter().map(|input| root * input.unit);
    let sigma = job
        .schema
        .expand(&given.unwrap_or_else(|| typical.collect()));
    let shape = Shape::Kernel(Stationary::new(kernel, sigma).with_bands(job.params.bands.clone()));
    let mut term = DraftTerm::new(1.0, term_of(1.0, shape).factors);
    term.last_mut().1 = open;
    draft_of(search, vec![term])
}

/// The user's terms, with first guesses that tell them apart.
fn own_terms(search: &Search, data: &Standardized) -> Result<Draft> {
    let job = search.job;
    let mut draft = draft_of(search, Vec::new());
    let mut finer = 1.0;

    for (index, given) in job.params.terms.iter().enumerate() {
        let resolved = given.resolve(job.rows, job.schema, job.params.standardize)?;
        let label = resolved.label(index);
        let mut term = DraftTerm {
            weight: resolved.weight,
            factors: resolved
                .factors
                .into_iter()
                .zip(given.factors().map(Open::of))
                .collect(),
        };

        // Only a kernel on the columns of an earlier one needs telling apart from it.
        for (factor, open) in &mut term.factors {
            let is_repeated = draft
                .factors()
                .any(|own| own.columns == factor.columns && matches!(own.shape, Shape::Kernel(_)));
            match &mut factor.shape {
                Shape::Kernel(_) if open.sigma && is_repeated => {
                    finer /= SCALE_GAP;
                    factor.widen(finer);
                }
                Shape::Cycle(cycle) if open.period => {
                    let Some(peak) = periods::peaks(search, data, cycle.column, &draft)
                        .into_iter()
                        .next()
                    else {
                        refuse!(
                            "{label}: the target shows no period. Give one, as in cycle:period=7."
                        );
                    };
                    cycle.period = peak.period;
                }
                Shape::Kernel(_) | Shape::Cycle(_) | Shape::Trend(_) | Shape::Same => {}
            }
        }
        draft.terms.push(term);
    }
    Ok(draft.normalized().moved(1.0, START_LAMBDAS[0]))
}

fn broad_shape(search: &Search, data: &Standardized, start: &Draft) -> Draft {
    let most_rows = if search.job.schema.has_few_inputs() {
        BROAD_ROWS_OF_FEW_INPUTS
    } else {
        TABLE_BLOCK_ROWS
    };
    let block = data.blocks(&[Group::alone(Vec::from_iter(0..search.kept.min(most_rows)))]);

    let grid = START_SIGMAS
        .into_iter()
        .flat_map(|sigma| START_LAMBDAS.map(|lambda| start.moved(sigma, lambda)));
    search.descend(
        &block,
        most_likely(search, &block, grid),
        SETTLING_EVALUATIONS,
    )
}

/// A draft for each kernel, the best first.
///
/// For a table they are ranked by leave-one-out error, which holds up better than the likelihood
/// under noise that is not normal. For a series or a map the likelihood ranks them, since the
/// errors of its blocks differ too much in size to be added up.
fn ranked_kernels(
    search: &Search,
    blocks: &[Block],
    broad: &Draft,
    kernels: &[Kernel],
    task: &Task,
) -> Vec<Draft> {
    let is_table = !search.job.schema.has_few_inputs();
    let measure: Measure = if is_table {
        |found| found.leave_one_out()
    } else {
        |found| found.value()
    };
    let improved = |draft: Draft, evaluations: usize| {
        let draft = search.descend(blocks, draft, evaluations);
        task.advance(1);
        measured(blocks, draft, measure)
    };

    let evaluations = match blocks.len() {
        1 => KERNEL_EVALUATIONS_ON_ONE_BLOCK,
        _ => KERNEL_EVALUATIONS,
    };
    let judging = if is_table {
        &blocks[..blocks.len().min(JUDGING_BLOCKS)]
    } else {
        blocks
    };
    let mut found = Vec::new();
    for &kernel in kernels {
        let starts = KERNEL_SIGMAS.map(|sigma| broad.moved(sigma, 1.0).with_kernel(0, kernel));
        found.push(improved(
            most_likely(search, judging, starts.into_iter()),
            evaluations,
        ));
    }

    sort_by_number(&mut found, |&(loss, _)| loss);
    // The learner will go on with the descent on more rows, so the leaders need no more work here.
    if geometry::may_learn(search) {
        return found.into_iter().map(|(_, draft)| draft).collect();
    }
    for leader in found.iter_mut().take(LEADERS) {
        *leader = improved(leader.1.clone(), LEADER_EVALUATIONS);
    }
    sort_by_number(&mut found, |&(loss, _)| loss);
    found.into_iter().map(|(_, draft)| draft).collect()
}
