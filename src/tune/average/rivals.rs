//! The rivals of what a search has found in a small table.
//!
//! The drafts that one search nearly ties have all fitted the same noise, and their average gains
//! nothing. A rival starts afresh from a kernel that is equally broad along every input, and learns
//! little or nothing more. So it errs in other ways, and does not change with the seed.

use ndarray::{Axis, concatenate};

use super::variance_among_rows;
use crate::data::validation::Fold;
use crate::data::{Dataset, Rows};
use crate::kernel::{Columns, Kernel, WeightedTerm};
use crate::model::geometry::LearnedWarps;
use crate::model::{Link, Params, Settings};
use crate::numeric::progress::Task;
use crate::numeric::{dense, parallel};
use crate::tune::budget;
use crate::tune::job::Job;
use crate::tune::moves::{bandwidths, geometry, may_link};
use crate::tune::search::blocks::Group;
use crate::tune::search::candidate::Candidate;
use crate::tune::search::draft::{Draft, DraftTerm};
use crate::tune::search::learner::Learner;
use crate::tune::search::{Search, even_covariance};

/// What a rival learns beside the bandwidth of each input, if it learns at all.
#[derive(Clone, Copy, PartialEq)]
enum Learning {
    Nothing,
    Warps,
    LinearMap,
}

struct Recipe {
    /// The kernels of its terms, with the weights at which they start.
    kernels: &'static [(Kernel, f64)],
    /// It starts from the likeliest of these, in typical distances between rows.
    bandwidths: &'static [f64],
    /// The share of the way to their ranks that the inputs are moved.
    ranks: f64,
    learning: Learning,
    has_other_link: bool,
}

/// A smooth term and a nearly additive one.
const PAIR: Recipe = Recipe {
    kernels: &[(Kernel::Matern52, 0.5), (Kernel::Laplacian, 0.5)],
    bandwidths: &[0.5, 1.0, 2.0, 4.0, 8.0],
    ranks: 0.5,
    learning: Learning::Nothing,
    has_other_link: false,
};

/// Among the rows this is a ridge regression. Unlike a trend, it stays bounded far from them.
const PLANE: Recipe = Recipe {
    kernels: &[(Kernel::Gaussian, 1.0)],
    bandwidths: &[12.0],
    ..PAIR
};

/// These were chosen among some 40 on 91 public tables. A sixth gained under a thousandth.
const RECIPES: [Recipe; 5] = [
    Recipe {
        learning: Learning::Warps,
        ..PAIR
    },
    Recipe {
        kernels: &[(Kernel::Matern32, 1.0)],
        ranks: 0.0,
        learning: Learning::LinearMap,
        ..PAIR
    },
    PAIR,
    PLANE,
    Recipe {
        has_other_link: true,
        ..PLANE
    },
];

/// A rival starts from the likeliest of these variances of the noise, over that of the kernel's part
/// among the rows, on a block of so many rows. The last are for rare events, which are nearly all noise.
const NOISES: [f64; 9] = [0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0];
const BLOCK_ROWS: usize = 400;

/// Each unit of that ratio needs this many rows. Fewer could not tell so faint a signal from none,
/// and the rival would often be a constant.
const ROWS_PER_NOISE: f64 = 10.0;

/// The folds of a rival that is cross-validated. Each takes a descent.
const FOLDS: usize = 4;

/// A rival once it is tuned.
pub struct Rival {
    pub settings: Settings,
    /// If it was cross-validated, what it learned without each fold, and the rows of that fold.
    pub folds: Vec<(Settings, Vec<usize>)>,
}

impl Recipe {
    /// Its link beside a leader with this `link`, unless there is no other to have.
    fn link(&self, search: &Search, link: Link) -> Option<Link> {
        if self.has_other_link {
            return may_link(search).then_some(link.other());
        }
        Some(link)
    }

    fn draft(&self, search: &Search, bandwidth: f64, noise: f64) -> Draft {
        let even = even_covariance(self.kernels, bandwidth, search.job.schema, &search.inputs);
        let open = |term: WeightedTerm| DraftTerm::new(term.weight, term.factors);
        Draft {
            terms: even.terms.into_iter().map(open).collect(),
            lambda: noise * variance_among_rows(bandwidth),
            is_lambda_open: true,
            is_for_table: true,
            least_lambda: None,
            least_sigma: None,
        }
    }

    /// The candidate before it has learned anything.
    fn start(&self, search: &Search, link: Link) -> Candidate {
        let job = search.job;
        let rows = search.standardized(link).rows;
        let mut candidate = Candidate::new(self.draft(search, 1.0, 1.0), link);
        if self.ranks > 0.0 && job.params.learns_geometry {
            let scales = candidate.draft.covariance().finest_scales();
            let share = |column: usize| scales[column].is_finite().then_some(self.ranks);
            let warps = LearnedWarps::new(rows.x.view(), job.schema, share);
            candidate.warps = warps.with_stand_ins(rows.x.view(), rows.y.view());
            candidate.warps.is_open = self.learning == Learning::Warps;
        }

        let first = Group::alone(Vec::from_iter(0..rows.len().min(BLOCK_ROWS)));
        let block = candidate.data(search).blocks(&[first]);
        let noises =
            &NOISES[..NOISES.partition_point(|own| own * ROWS_PER_NOISE <= rows.len() as f64)];
        let with_noises = |&bandwidth: &f64| {
            noises
                .iter()
                .map(move |&own| self.draft(search, bandwidth, own))
        };
        let drafts = self.bandwidths.iter().flat_map(with_noises);
        candidate.draft = bandwidths::most_likely(search, &block, drafts);

        if self.learning == Learning::LinearMap {
            candidate.linear_map = geometry::first_map(search, &candidate);
        }
        candidate
    }
}

/// The `start` after a short descent on the search's rows, less those that a `fold` holds out. It
/// comes with its number, which names its random stream.
fn learned(search: &Search, start: &Candidate, fold: Option<(usize, &Fold)>) -> Candidate {
    let mut rows = search.standardized(start.link).rows;
    if let Some((_, fold)) = fold {
        rows = rows.take(&fold.kept);
    }
    let learner = Learner {
        search,
        rows: &rows,
        task: &Task::new("learning a rival", geometry::SHORT_DESCENT),
    };
    let name = format!("rival {:?}", fold.map(|(number, _)| number));
    learner.descend(start.clone(), geometry::SHORT_DESCENT, &name)
}

/// An order of the `rows` that follows from their values alone.
fn order_by_hash(rows: &Dataset) -> Vec<usize> {
    let both = dense::owned(concatenate![Axis(1), rows.x, rows.y].view());
    let hashes = Columns::all(both.ncols()).keys(both.view());
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by_key(|&row| hashes[row]);
    order
}

/// The rivals of a leader with this `link`, whatever the seed and the order of the `rows`.
///
/// A rival that learns from few rows predicts them better than it will new ones, even when each is
/// left out, and would get too much weight. If it `has_folds`, it learns without each fold in turn, and
/// keeps the mean of what it has learned.
pub fn tuned(job: Job, rows: &Dataset, link: Link, has_folds: bool) -> Vec<Rival> {
    let order = order_by_hash(rows);
    let folds = Fold::dealt(&Vec::from_iter(0..rows.len()), FOLDS);
    let held_rows = |fold: &Fold| Vec::from_iter(fold.held.iter().map(|&place| order[place]));

    let params: &Params = &job.params.clone().seed(0);
    let search = &Search::of_all(Job { params, ..job }, rows.take(&order));
    let settings = |candidate: Candidate| budget::exactly(job, &candidate.into_settings(search));

    let tuned = |recipe: &Recipe| {
        let mut candidate = recipe.start(search, recipe.link(search, link)?);
        let mut of_folds = Vec::new();
        if recipe.learning != Learning::Nothing && has_folds {
            let without = |fold| learned(search, &candidate, Some(fold));
            let each = Vec::from_iter(folds.iter().enumerate().map(without));
            candidate = Candidate::mean(&each, &search.inputs);
            let held = folds.iter().map(held_rows);
            of_folds.extend(each.into_iter().map(settings).zip(held));
        } else if recipe.learning != Learning::Nothing {
            candidate = learned(search, &candidate, None);
        }
        Some(Rival {
            settings: settings(candidate),
            folds: of_folds,
        })
    };
    let all = parallel::map(&RECIPES, tuned);
    all.into_iter().flatten().collect()
}
