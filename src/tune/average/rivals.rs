//! A small table, averaged with a few rivals of what the search found.
//!
//! The drafts that one search nearly ties have all fitted the same noise, and their average gains
//! nothing. The rivals here start afresh from broad kernels and are tuned only lightly, so they err
//! in other ways, and hardly change with the seed. The weights are those of stacking (Breiman,
//! 1996): the ones under which rows that are left out one by one are predicted best.

use nalgebra::{DMatrix, DVector};
use ndarray::{Axis, concatenate, s};

use crate::data::validation::Validation;
use crate::data::{Dataset, Rows};
use crate::kernel::{Columns, Kernel};
use crate::model::class_scores::class_probabilities;
use crate::model::geometry::{LearnedWarps, shaped};
use crate::model::odds::{Odds, indicators};
use crate::model::{Link, Member, Params, Settings};
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, dense, parallel};
use crate::solve::Loss;
use crate::tune::budget;
use crate::tune::job::Job;
use crate::tune::moves::{FEWEST_ROWS, MOST_CHEAP_ROWS, bandwidths, may_link};
use crate::tune::sample::Split;
use crate::tune::search::blocks::Group;
use crate::tune::search::candidate::Candidate;
use crate::tune::search::draft::{Draft, DraftTerm};
use crate::tune::search::learner::Learner;
use crate::tune::search::{Search, broad_term, left_out};
use crate::tune::validation::trial::Trial;

#[derive(Clone, Copy)]
struct Rival {
    /// The kernels of its terms, which start with equal weights.
    kernels: &'static [Kernel],
    /// The share of the way to their ranks that the inputs are moved.
    ranks: f64,
    /// The steps of the learner. Without any, the inputs all have the same bandwidth.
    steps: usize,
    has_other_link: bool,
}

/// Enough steps to tell the inputs that matter from those that do not, and too few to fit the
/// noise.
const FEW_STEPS: usize = 12;

/// A smooth term and a nearly additive one.
const PAIR: Rival = Rival {
    kernels: &[Kernel::Matern52, Kernel::Laplacian],
    ranks: 0.0,
    steps: 0,
    has_other_link: false,
};
const LEARNED_PAIR: Rival = Rival {
    steps: FEW_STEPS,
    ..PAIR
};
const PAIR_ON_RANKS: Rival = Rival { ranks: 1.0, ..PAIR };
const SINGLE: Rival = Rival {
    kernels: &[Kernel::Matern32],
    ranks: 0.5,
    ..PAIR
};

const OF_NUMBERS: [Rival; 4] = [
    LEARNED_PAIR,
    PAIR_ON_RANKS,
    Rival {
        steps: FEW_STEPS,
        ..SINGLE
    },
    Rival {
        has_other_link: true,
        ..LEARNED_PAIR
    },
];

/// A class says less than a number, so these learn less.
const OF_CLASSES: [Rival; 4] = [LEARNED_PAIR, PAIR_ON_RANKS, SINGLE, PAIR];

/// A rival starts from the likeliest of these factors on its bandwidths and of these λ, on a block
/// of so many rows.
const BANDWIDTH_FACTORS: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];
const LAMBDAS: [f64; 5] = [0.003, 0.03, 0.1, 0.3, 1.0];
const BLOCK_ROWS: usize = 400;

/// The penalty on the squares of the weights, as a share of the least error. It draws them towards
/// being equal, since left-out errors flatter a member that was tuned on those rows.
const PENALTY: f64 = 0.15;

/// A rival with less of the weight than this is not worth its fit. The leading member has at least
/// this much.
const LEAST_WEIGHT: f64 = 0.08;

/// Whether the job is a plain table of a size at which a few more exact fits cost little.
pub fn suit(job: Job) -> bool {
    job.params.is_average_open()
        && budget::may_shape(job)
        && job.validation() == Validation::Random
        && job.rows.is_in_memory()
        && !job.is_factorial
        && (FEWEST_ROWS..=MOST_CHEAP_ROWS).contains(&job.rows.len())
}

impl Rival {
    /// Its settings beside a leader with this `link`, unless it has nothing to add.
    fn tuned(self, search: &Search, link: Link) -> Option<Settings> {
        let job = search.job;
        let link = match (self.has_other_link, link) {
            (true, _) if !may_link(search) => return None,
            (true, Link::Identity) => Link::Log,
            (true, Link::Log) => Link::Identity,
            (false, _) => link,
        };
        let term = |&kernel: &Kernel| {
            let term = broad_term(
                1.0 / self.kernels.len() as f64,
                kernel,
                job.schema,
                &search.inputs,
            );
            DraftTerm::new(term.weight, term.factors)
        };
        let draft = Draft {
            terms: self.kernels.iter().map(term).collect(),
            lambda: 1.0,
            is_lambda_open: true,
            is_for_table: true,
            least_lambda: None,
            least_sigma: None,
        };

        let mut candidate = Candidate::new(draft, link);
        let rows = search.standardized(link).rows;
        if self.ranks > 0.0 && job.params.learns_geometry {
            let scales = candidate.draft.covariance().finest_scales();
            let share = |column: usize| scales[column].is_finite().then_some(self.ranks);
            let warps = LearnedWarps::new(rows.x.view(), job.schema, share);
            candidate.warps = warps.with_stand_ins(rows.x.view(), rows.y.view());
        }

        let first = Group::alone(Vec::from_iter(0..rows.len().min(BLOCK_ROWS)));
        let block = candidate.data(search).blocks(&[first]);
        let moved = |factor| LAMBDAS.map(|lambda| candidate.draft.moved(factor, lambda));
        let starts = BANDWIDTH_FACTORS.into_iter().flat_map(moved);
        candidate.draft = bandwidths::most_likely(search, &block, starts);

        let learner = Learner {
            search,
            rows: &rows,
            task: &Task::new("learning a rival's bandwidths", self.steps),
        };
        let settings = learner
            .descend(candidate, self.steps, "rival")
            .into_settings(search);
        Some(budget::exactly(job, &settings))
    }
}

/// The probabilities that some `scores` give to the classes that have indicators.
fn chances(scores: &Matrix, classes: usize) -> Matrix {
    let all = class_probabilities(scores);
    dense::owned(all.slice(s![.., classes - scores.ncols()..]))
}

/// What some least-squares `settings` predict of the last of the search's rows, when each is left
/// out: the targets' means, or the chances of the classes. A classifier without odds gets some from
/// that.
fn predictions(search: &Search, settings: &mut Settings) -> Option<Matrix> {
    let data = search.standardized(settings.link);
    let rows = shaped(settings.geometry.as_ref(), &data.rows);
    let lambda = settings.lambda * search.rows.len() as f64 / search.rows.summary().weight;
    let fitted = data.unstandardized(&left_out::checked(&settings.covariance, lambda, &rows)?);

    let first = rows.len() - fitted.nrows();
    let checked = search.rows.take(&Vec::from_iter(first..rows.len()));
    Some(match (search.job.schema.classes().len(), settings.link) {
        (0, Link::Identity) => fitted,
        (0, Link::Log) => left_out::log_normal_means(fitted, &checked),
        (classes, _) => {
            let fit = || Odds::fit(&fitted, checked.y.view(), &checked.all_weights().to_vec());
            let odds = *settings.odds.get_or_insert_with(fit);
            chances(&odds.scores(fitted), classes)
        }
    })
}

/// The inner products of the members' errors on some `rows`, from the `predictions` of each.
fn error_products(job: Job, rows: &Dataset, predictions: &[Matrix]) -> DMatrix<f64> {
    let classes = job.schema.classes().len();
    let errors = |own: &Matrix| {
        let mut errors = match classes {
            0 => {
                let units = rows.summary().targets.iter().map(|target| target.unit());
                (own - &rows.y) / ndarray::Array1::from_iter(units)
            }
            _ => own - indicators(rows.y.view(), classes),
        };
        dense::scale_rows(errors.view_mut(), rows.block().root_weights().as_deref());
        errors
    };
    let errors = Vec::from_iter(predictions.iter().map(errors));
    DMatrix::from_fn(errors.len(), errors.len(), |a, b| {
        (&errors[a] * &errors[b]).sum()
    })
}

/// The weights with the least penalised error, for members with these error `products`. They add up
/// to one, and each is zero or worth its fit. The first is never zero.
fn stacked_weights(products: &DMatrix<f64>) -> Option<Vec<f64>> {
    let count = products.nrows();
    let penalty = PENALTY * products.diagonal().min();
    let penalised = products + DMatrix::identity(count, count) * penalty;

    let mut used = Vec::from_iter(0..count);
    let mut weights = vec![0.0; count];
    loop {
        let own = penalised.select_rows(&used).select_columns(&used);
        let solution = own.cholesky()?.solve(&DVector::repeat(used.len(), 1.0));
        let solution = &solution / solution.sum();
        let (least, &smallest) = (solution.iter().enumerate()).min_by(|a, b| a.1.total_cmp(b.1))?;
        if smallest >= LEAST_WEIGHT {
            used.iter()
                .zip(&solution)
                .for_each(|(&member, &own)| weights[member] = own);
            break;
        }
        used.remove(least);
    }

    if weights[0] == 0.0 {
        weights
            .iter_mut()
            .for_each(|own| *own *= 1.0 - LEAST_WEIGHT);
        weights[0] = LEAST_WEIGHT;
    }
    Some(weights)
}

/// The rivals of a leader with this `link`. They see the `rows` in an order that follows from the
/// rows alone, and draw the same blocks whatever the seed.
fn tuned_rivals(job: Job, rows: &Dataset, link: Link) -> Vec<Settings> {
    let both = dense::owned(concatenate![Axis(1), rows.x, rows.y].view());
    let hashes = Columns::all(both.ncols()).keys(both.view());
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by_key(|&row| hashes[row]);

    let params: &Params = &job.params.clone().seed(0);
    let search = &Search::of_all(Job { params, ..job }, rows.take(&order));
    let rivals = match job.schema.classes() {
        [] => OF_NUMBERS,
        _ => OF_CLASSES,
    };
    let tuned = parallel::map(rivals, |rival| rival.tuned(search, link));
    tuned.into_iter().flatten().collect()
}

/// Adds the rivals that earn some weight to the `leader`. The `trials` on the `splits` are those of
/// the leader's own search.
pub fn join(job: Job, leader: &mut Settings, splits: &[Split], trials: &[Trial]) {
    let _task = Task::open_ended("trying rivals");
    // The held-out rows come last, where they are sure to be checked.
    let kept = splits
        .iter()
        .filter(|_| splits.len() == 1)
        .map(|split| &split.kept);
    let parts = kept.chain(splits.iter().map(|split| &split.held)).cloned();
    let Some(rows) = parts.reduce(|all, more| all.joined(&more)) else {
        return;
    };
    let search = &Search::of_all(job, rows);

    let mut members = Vec::new();
    let mut all = Vec::new();
    for mut settings in tuned_rivals(job, &search.rows, leader.link) {
        if let Some(own) = predictions(search, &mut settings).filter(|own| own.sum().is_finite()) {
            members.push(settings);
            all.push(own);
        }
    }

    // A logistic fit has no formula for rows that are left out, so its held-out rows serve.
    let of_trial = |trial: &Trial| match job.schema.classes().len() {
        0 => trial.predictions.clone(),
        classes => chances(&trial.class_scores(), classes),
    };
    let mut own = dense::stack(&Vec::from_iter(trials.iter().map(of_trial)));
    if leader.loss != Loss::Logistic {
        own = predictions(search, &mut leader.clone()).unwrap_or(own);
    }
    all.insert(0, own);

    let count = all.iter().map(Matrix::nrows).min().unwrap_or(0);
    let last = |own: &Matrix| dense::owned(own.slice_axis(Axis(0), (own.nrows() - count..).into()));
    let checked = Vec::from_iter(search.rows.len() - count..search.rows.len());
    let all = Vec::from_iter(all.iter().map(last));
    let products = error_products(job, &search.rows.take(&checked), &all);
    let Some(weights) = stacked_weights(&products) else {
        return;
    };

    narrow_bars(leader, &products, &weights);
    let weighted = weights[1..].iter().zip(&members).filter(|own| *own.0 > 0.0);
    let member = |(&weight, settings)| Member::of(weight, settings, job.schema);
    leader.members = weighted.map(member).collect();
}

/// The leader's bars were calibrated on its whole error, and the members' disagreement will be
/// added to them. So they give up what that adds among the rows.
fn narrow_bars(leader: &mut Settings, products: &DMatrix<f64>, weights: &[f64]) {
    let weights = DVector::from_column_slice(weights);
    let disagreement = products.diagonal().dot(&weights) - weights.dot(&(products * &weights));
    let own = products[(0, 0)];
    for calibration in &mut leader.calibration {
        calibration.unit *= (own / (own + disagreement)).sqrt();
    }
}
