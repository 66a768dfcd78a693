//! Predicts rows from all the others, at a small part of the cost of a real fit.
//!
//! In a large table, a compact group of such rows is predicted from those nearest to it. The
//! checked rows always include the held-out ones.

use std::ops::Range;

use ndarray::{Array1, Axis, s};

use super::Search;
use super::candidate::Candidate;
use crate::data::{Dataset, Rows};
use crate::kernel::Covariance;
use crate::model::Link;
use crate::model::class_scores::log_loss;
use crate::model::odds::Odds;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::nearest::NearestToGroup;
use crate::numeric::real::{Real, converted};
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, Moments, coarse_to_fine, dense, parallel};
use crate::solve::neighbors::{EitherConditional, NeighborSearch, pooled};

/// The last so many rows are checked. A table with no more is factored whole.
const CHECKED_ROWS: usize = 3072;

/// The rows of a group, and the neighbours that it is conditioned on.
const GROUP_ROWS: usize = 128;
pub const GIVEN_ROWS: usize = 768;

/// An error whose square is past this many times the mean counts by its size, as in Huber's loss.
/// Otherwise a handful of rows would make every choice.
const HUBER_SQUARES: f64 = 4.0;

/// Rounding may change a matrix by this share of its noise. The mean squared error then changes by
/// far less than its standard error.
const ROUNDING: f64 = 0.1;

/// The leave-one-out errors of the `rows` from the `first` on, with a row for each target.
fn errors_from<T: Real>(first: usize, factor: &Cholesky<T>, rows: &Dataset) -> Matrix {
    let diagonal = factor.inverse_diagonal(first);
    let solved = factor.solve(converted(&rows.y.t()).view());
    converted(&(&solved.slice(s![.., first..]) / &diagonal))
}

/// The fitted functions at each of the last `count` rows, given all the other `rows`.
fn left_out(covariance: &Covariance, lambda: f64, rows: &Dataset, count: usize) -> Option<Matrix> {
    let last = rows.len() - count;
    let errors = match EitherConditional::new(covariance, lambda, rows, ROUNDING)? {
        EitherConditional::Single(own) => errors_from(last, &own.factor, rows),
        EitherConditional::Double(own) => errors_from(last, &own.factor, rows),
    };
    Some(dense::owned(
        (&rows.y.slice(s![last.., ..]) - &errors.t()).view(),
    ))
}

/// The same for the checked rows of a large table, by groups.
fn left_out_by_groups(covariance: &Covariance, lambda: f64, rows: &Dataset) -> Option<Matrix> {
    let first = rows.len() - CHECKED_ROWS;
    let nearness = covariance.overall_nearness();
    let scales = nearness.scales();

    let mut order = Vec::from_iter(0..rows.len());
    coarse_to_fine::sort_into_cells(
        nearness.points(rows.x.view()).view(),
        &scales,
        &mut order[first..],
    );
    let ordered = rows.take(&order);
    let near = NearestToGroup::new(nearness.points(ordered.x.view()).view(), &scales);
    let of_levels = covariance
        .nearnesses()
        .into_iter()
        .filter(|own| !own.levels.used.is_empty());
    let of_levels =
        Vec::from_iter(of_levels.map(|own| NeighborSearch::new(&own, ordered.x.view())));

    let of_group = |piece: Range<usize>| {
        let group = first + piece.start..first + piece.end;
        let mut block = near.among_first(rows.len(), group.clone(), GIVEN_ROWS + GROUP_ROWS);
        let x = ordered.x.slice(s![group.clone(), ..]);
        block.extend(pooled(&of_levels, x, GIVEN_ROWS, GIVEN_ROWS, |_| true));
        block.sort_unstable();
        block.dedup();

        block.retain(|row| !group.contains(row));
        block.extend(group);
        left_out(covariance, lambda, &ordered.take(&block), piece.len())
    };
    let groups = parallel::map(parallel::pieces(CHECKED_ROWS, GROUP_ROWS), of_group);

    let values = dense::stack(&groups.into_iter().collect::<Option<Vec<_>>>()?);
    let order = Vec::from_iter(order[first..].iter().map(|row| row - first));
    Some(dense::take_rows(
        values.view(),
        &coarse_to_fine::places(&order),
    ))
}

/// The fitted functions at the checked rows, which are the last of these.
pub fn checked(covariance: &Covariance, lambda: f64, rows: &Dataset) -> Option<Matrix> {
    if rows.len() <= CHECKED_ROWS {
        return left_out(covariance, lambda, rows, rows.len());
    }
    left_out_by_groups(covariance, lambda, rows)
}

/// The means for some `rows` whose logarithms were `fitted`. A log-normal variable has the mean
/// exp(μ + s²/2).
pub fn log_normal_means(fitted: Matrix, rows: &Dataset) -> Matrix {
    let squares = (rows.y.ln() - &fitted).pow2().sum_axis(Axis(0));
    (fitted + 0.5 * squares / rows.len() as f64).exp()
}

/// A candidate's leave-one-out predictions at the checked rows.
pub struct LeftOut {
    /// In the units of the link, or of the indicators of classes.
    fitted: Matrix,
    link: Link,
}

impl LeftOut {
    /// There is nothing if a matrix cannot be factored.
    pub fn new(search: &Search, candidate: &Candidate) -> Option<Self> {
        let data = candidate.data(search);
        let draft = &candidate.draft;
        let values = checked(&draft.covariance(), draft.lambda, &data.rows)?;
        Some(Self {
            fitted: data.unstandardized(&values),
            link: data.link,
        })
    }

    /// The loss of each of `rows`, which are the last that were checked: its log loss, or its
    /// squared errors in the units of `link`.
    fn losses(&self, rows: &Dataset, link: Link, has_classes: bool) -> Array1<f64> {
        let first = self.fitted.nrows() - rows.len();
        let mut fitted = dense::owned(self.fitted.slice(s![first.., ..]));
        let weights = rows.all_weights();
        if has_classes {
            let odds = Odds::fit(&fitted, rows.y.view(), &weights.to_vec());
            return log_loss(&odds.scores(fitted), rows.y.view()) * weights;
        }

        if self.link != link {
            fitted = log_normal_means(fitted, rows);
        }
        let truths = link.of_dataset(rows);
        let units = Array1::from_iter(truths.summary().targets.iter().map(Moments::unit));
        ((fitted - truths.y) / units).pow2().sum_axis(Axis(1)) * weights
    }

    /// How much better this is than the `other` at each checked row, or at `only_held` ones. Two
    /// links are compared in the targets' own units.
    pub fn gains_over(&self, other: &Self, search: &Search, only_held: bool) -> Array1<f64> {
        let count = if only_held {
            search.rows.len() - search.kept
        } else {
            self.fitted.nrows()
        };
        let rows = search.rows.last(count);
        let link = if self.link == other.link {
            self.link
        } else {
            Link::Identity
        };
        let has_classes = !search.job.schema.classes().is_empty();

        let mut both = [other, self].map(|own| own.losses(&rows, link, has_classes));
        if !has_classes {
            let limit = HUBER_SQUARES * mean(both[0].iter().copied());
            both = both.map(|losses| losses.mapv_into(|loss| huber_loss(loss, limit)));
        }
        &both[0] - &both[1]
    }
}

fn huber_loss(square: f64, limit: f64) -> f64 {
    if square > limit {
        2.0 * (square * limit).sqrt() - limit
    } else {
        square
    }
}
