//! The search: it starts from one kernel, makes each move of a `list`, and keeps those that the rows
//! support. One that adds parameters must pay their `price`.
//!
//! | module | proposes |
//! |---|---|
//! | `bandwidths` | the start: one kernel, its σ and λ; or the open parameters of the user's own terms |
//! | `roles` | terms for the time, its calendar, the place and the groups |
//! | `terms` | cycles at the `periods` of a periodogram, trends, further scales and other kernels |
//! | `geometry` | warps of the inputs, a linear map, and a rough term beside the smooth one |
//! | `design` | for a simulation without noise, a λ below the usual limit |

pub mod bandwidths;
pub mod design;
pub mod geometry;
mod list;
mod periods;
mod price;
mod roles;
mod terms;

use std::rc::Rc;

pub use self::list::may_link;
use self::list::{Bar, Fitting, Move, Proposal};
use super::budget;
use super::job::Job;
use super::search::Search;
use super::search::blocks::TABLE_BLOCK_ROWS;
use super::search::candidate::Candidate;
use super::search::check::{Check, Judged};
use super::search::draft::Draft;
use super::search::evidence::Evidence;
use super::search::learner::Learner;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::kernel::{Covariance, Kernel, KernelCenters};
use crate::model::Settings;
use crate::model::geometry::Geometry;
use crate::numeric::progress::Task;
use crate::numeric::statistics::mean;
use crate::observer::is_cancelled;

/// With fewer rows than this, any change could be chance.
pub const FEWEST_ROWS: usize = 20;

/// The evaluations of the likelihood from each of several starts, and to settle a single one.
const TRIAL_EVALUATIONS: usize = 16;
const SETTLING_EVALUATIONS: usize = 40;

/// A proposal gets that further work only if it has already gained this share of what it must.
const PROMISING_SHARE: f64 = 0.25;

/// A term is flat if its variance among the rows is less than this share of λ.
const FLAT_SHARE: f64 = 0.01;

/// Up to this many rows, a second term or one more descent costs little.
pub const MOST_CHEAP_ROWS: usize = 8000;

/// What the search has found, as settings for exact regression.
#[derive(Clone)]
pub struct Candidates {
    /// The transform of the inputs, which all the `settings` share.
    pub geometry: Option<Geometry>,
    /// At least one, and the best first. They have no geometry of their own.
    pub settings: Vec<Settings>,
    /// The best settings with their geometry, after further learning from the held-out rows too.
    pub on_all_rows: Option<Settings>,
}

impl Candidates {
    /// The best, with its geometry.
    pub fn into_best(mut self) -> Settings {
        Settings {
            geometry: self.geometry,
            ..self.settings.swap_remove(0)
        }
    }

    /// The candidates for the `kept` rows. Any `held` rows are used to check changes.
    pub fn find(
        job: Job,
        kept: &Dataset,
        held: Option<&Dataset>,
        kernels: &[Kernel],
    ) -> Result<Self> {
        let search = &Search::new(job, kept, held);
        let found = bandwidths::find(
            search,
            &geometry::kernels(search, kernels),
            list::first_link(search),
        )?;
        let singles = &found.drafts;

        let evidence = Rc::new(found.evidence);
        let judged = |draft: &Draft| {
            Judged::new(
                Candidate::new(draft.clone(), evidence.data.link),
                evidence.clone(),
            )
        };
        let mut state = State {
            search,
            singles,
            left: None,
            best: judged(list::start(search, singles)),
        };
        if search.kept >= FEWEST_ROWS {
            state.make_moves();
        }

        // A map's best kernel may be the Laplacian, which the search could not start from.
        let single = judged(&singles[0]);
        if job.schema.has_few_inputs()
            && single.value < state.best.value
            && single.candidate.link == state.best.candidate.link
            && !job.schema.is_series()
        {
            state.best = single;
        }

        let on_all_rows = state.on_all_rows().map(|own| own.into_settings(search));
        let mut best = state.best.candidate.into_settings(search);
        let geometry = best.geometry.take();
        let link = best.link;
        let mut settings = vec![best];

        // The single kernels were fitted without any geometry or new link, and could not be
        // compared with a candidate that has one.
        if geometry.is_none() && link == evidence.data.link {
            if let Some(draft) = design::without_noise(search, singles, search.standardized(link)) {
                settings.insert(0, search.settings(&draft, link));
            }
            for single in singles.iter().map(|draft| search.settings(draft, link)) {
                if settings
                    .iter()
                    .all(|own| own.covariance != single.covariance)
                {
                    settings.push(single);
                }
            }
        }
        Ok(Self {
            geometry,
            settings,
            on_all_rows,
        })
    }
}

/// The search as it stands.
struct State<'a> {
    search: &'a Search<'a>,
    /// A draft for each single kernel, the best first.
    singles: &'a [Draft],
    best: Judged,
    /// The draft that the last move left behind, which is not worth going back to.
    left: Option<Draft>,
}

impl State<'_> {
    fn draft(&self) -> &Draft {
        &self.best.candidate.draft
    }

    /// Makes each move, unless it has failed on this very candidate before.
    fn make_moves(&mut self) {
        let moves = list::all();
        let task = Task::new("searching for the model", moves.len());
        let mut failed: Vec<Move> = Vec::new();

        for own in moves {
            while !failed.contains(&own) && !is_cancelled() {
                let kept = own
                    .proposals(self)
                    .into_iter()
                    .find_map(|proposal| self.supported(proposal));
                let Some(kept) = kept else {
                    failed.push(own);
                    break;
                };
                self.left = Some(std::mem::replace(&mut self.best, kept).candidate.draft);
                failed.clear();
                if !own.repeats() {
                    break;
                }
            }
            task.advance(1);
        }
    }

    /// The one rule. A proposal is kept if, once it is fitted, it clears one of its bars: both in
    /// its likelihood, and in its predictions of rows that it is not given.
    fn supported(&self, proposal: Proposal) -> Option<Judged> {
        let fitted = self.fitted(&proposal)?;
        if self.only_adds_a_constant(&fitted) {
            return None;
        }

        let clears = |bar: &Bar| {
            let predicts =
                |&check: &Check| fitted.gain_over(&self.best, self.search, check) > bar.prediction;
            self.best.value - fitted.value > self.least_gain(bar, &fitted.candidate.draft)
                && (bar.prediction == f64::NEG_INFINITY || proposal.checks.iter().all(predicts))
        };
        proposal.bars.iter().any(clears).then_some(fitted)
    }

    /// The blocks of a plain table are all of neighbours, and a constant gives each a mean of its
    /// own. So a new term gains by being flat, even if its columns say nothing.
    fn only_adds_a_constant(&self, fitted: &Judged) -> bool {
        let job = self.search.job;
        let draft = &fitted.candidate.draft;
        if job.schema.has_few_inputs()
            || job.is_mixed()
            || draft.terms.len() <= self.draft().terms.len()
        {
            return false;
        }

        let added = Covariance::sum(draft.covariance().terms.split_off(draft.terms.len() - 1));
        let rows = fitted.evidence.data.rows.first(TABLE_BLOCK_ROWS);
        let k = KernelCenters::new(&added, rows.x.view()).matrix();
        mean(k.diag().iter().copied()) - mean(k.iter().copied()) < FLAT_SHARE * draft.lambda
    }

    fn least_gain(&self, bar: &Bar, draft: &Draft) -> f64 {
        bar.likelihood
            .unwrap_or_else(|| self.price_of_change(draft))
    }

    /// The best of a proposal's starts that the method can take, once it is fitted.
    fn fitted(&self, proposal: &Proposal) -> Option<Judged> {
        let search = self.search;
        let suits = |start: &&Candidate| {
            budget::suits_method(search.job, &start.draft.covariance()).is_ok()
        };
        let evidence_for = |own: &Candidate| {
            Rc::new(Evidence::new(
                own.data(search),
                self.best.evidence.groups.clone(),
            ))
        };
        let descended = |mut own: Candidate, evidence: Rc<Evidence>, evaluations| {
            own.draft = search.descend(&evidence.blocks, own.draft, evaluations);
            Judged::new(own, evidence)
        };

        let fit = |start: &Candidate| match proposal.fitting {
            Fitting::AsItIs => Judged::new(start.clone(), self.best.evidence.clone()),
            Fitting::Learner(steps) => {
                let learned = self.learned(start.clone(), search.kept, steps, &proposal.name);
                let evidence = evidence_for(&learned);
                Judged::new(learned, evidence)
            }
            Fitting::Likelihood | Fitting::Settled => {
                let is_alike =
                    start.link == self.best.candidate.link && start.warps.variables.is_empty();
                let evidence = if is_alike {
                    self.best.evidence.clone()
                } else {
                    evidence_for(start)
                };
                descended(start.clone(), evidence, TRIAL_EVALUATIONS)
            }
        };
        let all = proposal.starts.iter().filter(suits).map(fit);
        let best = all.min_by(|a, b| a.value.total_cmp(&b.value))?;

        let least = self.least_gain(&proposal.bars[0], &best.candidate.draft);
        if proposal.fitting == Fitting::Settled
            && self.best.value - best.value >= PROMISING_SHARE * least
        {
            return Some(descended(
                best.candidate,
                best.evidence,
                SETTLING_EVALUATIONS,
            ));
        }
        Some(best)
    }

    /// The candidate after a descent on the first `rows` of the search.
    fn learned(&self, candidate: Candidate, rows: usize, steps: usize, name: &str) -> Candidate {
        let learner = Learner {
            search: self.search,
            rows: &self.search.standardized(candidate.link).rows.first(rows),
            task: &Task::new("learning the inputs' geometry", steps),
        };
        learner.descend(candidate, steps, name)
    }

    /// The best candidate once it has seen the held-out rows too, if they are a good part of all.
    /// No check follows, so it is only for a use that the learner's own objective stands for.
    fn on_all_rows(&self) -> Option<Candidate> {
        let job = self.search.job;
        let rows = self.search.rows.len();
        let is_worthwhile = geometry::leads(self.search, self.draft())
            && rows <= MOST_CHEAP_ROWS
            && budget::is_exact(job);
        is_worthwhile.then(|| {
            self.learned(
                self.best.candidate.clone(),
                rows,
                2 * geometry::SHORT_DESCENT,
                "all rows",
            )
        })
    }
}
