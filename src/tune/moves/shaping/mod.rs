//! For a table: the link, the geometry of the inputs, and a second term.
//!
//! The search starts from a smooth kernel, and each of some `steps` proposes a change. The
//! `learner` fits the changed `candidate` by the gradient of an `objective` on small blocks of
//! rows. The change is kept only if a `check` on rows that are left out comes out better. The
//! geometry is made of `warps` and a `linear_map`.
//!
//! Where the rows are too few to hold any out, it starts from the best single kernel, and proposes
//! only the changes that add no parameter.

mod candidate;
mod check;
mod learner;
mod linear_map;
mod objective;
mod steps;
mod warps;

use self::candidate::Candidate;
use self::check::Checked;
use self::learner::Learner;
pub use self::steps::first_link;
use self::steps::{STEPS, Step};
use super::bandwidths::Found;
use crate::data::Rows;
use crate::model::Settings;
use crate::numeric::progress::Task;
use crate::observer::is_cancelled;
use crate::tune::budget;
use crate::tune::search::Search;
use crate::tune::search::evidence::Evidence;

/// With fewer rows than this, any change could be chance.
const FEWEST_ROWS: usize = 40;

/// The evaluations of the likelihood for a change that is fitted without the `learner`.
const EVALUATIONS: usize = 15;
/// Such a change must also gain this much log likelihood, which is odds of twenty to one.
const LEAST_LIKELIHOOD_GAIN: f64 = 3.0;

/// The weight of the leave-one-out error against the likelihood. It is higher for classes, whose
/// indicators are nothing like normal.
const ERROR_SHARE: f64 = 0.3;
const ERROR_SHARE_OF_CLASSES: f64 = 0.7;

/// A table of up to this many rows gets a last descent of `LAST_LENGTH` steps, which includes the
/// held-out rows.
const MOST_ROWS_TO_GO_ON: usize = 8000;
const LAST_LENGTH: usize = 60;

pub struct Shaped {
    /// These have seen the held-out rows only in the checks, so those rows can still score them.
    pub settings: Settings,
    /// The same after learning from those rows too, for an exact final fit.
    pub on_all_rows: Option<Settings>,
}

struct Shaper<'a> {
    search: &'a Search<'a>,
    found: &'a Found,
    task: Task,
    best: Candidate,
    checked: Checked,
}

/// The settings after every step, if the search is one that they apply to.
pub fn find(search: &Search, found: &Found) -> Option<Shaped> {
    if !budget::may_shape(search.job) || search.kept < FEWEST_ROWS {
        return None;
    }
    let length = STEPS.iter().map(|step| step.length()).sum::<usize>() + LAST_LENGTH;
    let task = Task::new("learning the inputs' geometry", length);
    let best = Candidate::new(steps::start(search, found).clone(), found.evidence.link);

    let mut shaper = Shaper {
        search,
        found,
        task,
        checked: Checked::new(search, &best)?,
        best,
    };
    for step in STEPS.into_iter().take_while(|_| !is_cancelled()) {
        shaper.take(step);
    }
    Some(Shaped {
        on_all_rows: shaper.on_all_rows().map(|own| own.into_settings(search)),
        settings: shaper.best.into_settings(search),
    })
}

impl Shaper<'_> {
    fn take(&mut self, step: Step) {
        let Some(proposal) = step.propose(self.search, &self.found.drafts, &self.best) else {
            return self.task.advance(step.length());
        };
        let Some((candidate, least_gain)) = self.fitted(step, proposal) else {
            return;
        };
        let Some(checked) = Checked::new(self.search, &candidate) else {
            return;
        };

        let gain = checked.gain_over(&self.checked, self.search, step.has_many_parameters());
        if gain > least_gain {
            self.best = candidate;
            self.checked = checked;
        }
    }

    /// The `proposal` once it is fitted, and the gain that it must show in the check. There is
    /// nothing if its likelihood rules it out.
    fn fitted(&self, step: Step, proposal: Candidate) -> Option<(Candidate, f64)> {
        let search = self.search;
        if step.is_learned(search) {
            let candidate = self.learned(proposal, search.kept, step.length(), step.stream());
            return Some((candidate, step.least_gain(search)));
        }

        self.task.advance(step.length());
        let (candidate, is_likelier) = self.by_likelihood(proposal);
        let least_gain = if is_likelier {
            step.least_gain(search)
        } else {
            step.least_gain_against_likelihood(&candidate)?
        };
        Some((candidate, least_gain))
    }

    /// The candidate after a descent on the first `rows` of the search.
    fn learned(&self, candidate: Candidate, rows: usize, length: usize, name: &str) -> Candidate {
        let search = self.search;
        let has_classes = !search.job.schema.classes().is_empty();
        let learner = Learner {
            search,
            rows: &search.standardized(candidate.link).rows.first(rows),
            error_share: if has_classes {
                ERROR_SHARE_OF_CLASSES
            } else {
                ERROR_SHARE
            },
            task: &self.task,
        };
        learner.descend(candidate, length, name)
    }

    /// The best candidate once it has seen the held-out rows too, if they are a good part of all.
    fn on_all_rows(&self) -> Option<Candidate> {
        let rows = self.search.rows.len();
        let is_worthwhile = self.search.has_held_rows()
            && rows <= MOST_ROWS_TO_GO_ON
            && budget::is_exact(self.search.job);
        is_worthwhile.then(|| self.learned(self.best.clone(), rows, LAST_LENGTH, "all rows"))
    }

    fn evidence(&self, candidate: &Candidate) -> Evidence {
        let mut data = self.search.standardized(candidate.link);
        data.rows = candidate.geometry().of_block(data.rows.block());
        Evidence::new(data, self.found.evidence.groups.clone())
    }

    /// The candidate with its kernel fitted by likelihood, and whether that is clearly above the
    /// best one's.
    fn by_likelihood(&self, mut candidate: Candidate) -> (Candidate, bool) {
        let to_beat = self.evidence(&self.best).score(self.best.draft.clone());
        let evidence = self.evidence(&candidate);
        let draft = self
            .search
            .descend(&evidence.blocks, candidate.draft, EVALUATIONS);
        let scored = evidence.score(draft);

        candidate.draft = scored.draft;
        (
            candidate,
            scored.value < to_beat.value - LEAST_LIKELIHOOD_GAIN,
        )
    }
}
