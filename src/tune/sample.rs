//! The rows that tuning sees, and how some of them are held out.

use std::cmp::Ordering;

use super::budget;
use super::job::Job;
use crate::data::validation::{Fold, group_ranks};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::geometry::{Geometry, shaped};
use crate::numeric::dense;
use crate::numeric::random::stream;

/// Tuning sees at most this many rows, or fewer if they hold this many values.
pub const MOST_ROWS: usize = 200_000;
const MOST_VALUES: usize = 10_000_000;

/// From this many rows on, one part is set aside to validate on. With fewer, each fold is in turn.
const ROWS_FOR_ONE_SPLIT: usize = 600;
pub const FOLDS: usize = 5;
/// With fewer than two rows a fold, nothing is validated.
const FEWEST_ROWS_TO_SPLIT: usize = 2 * FOLDS;

/// A fifth of the rows is held out, up to this many, which give an RMSE to a few percent. Past that
/// it is a tenth, up to the second limit.
const ENOUGH_HELD: usize = 1000;
const MOST_HELD: usize = 20_000;

/// The rows to tune on, in random order.
///
/// An exact fit at scale takes linear time, so it is tuned on all the rows. A sample of a map would
/// hide its finest scale, and overstate its error.
pub fn draw(job: Job) -> Result<Dataset> {
    let count = if budget::may_be_exact_at_scale(job) {
        job.rows.len()
    } else {
        MOST_ROWS.min(MOST_VALUES / job.schema.width())
    };
    let sample = job
        .rows
        .sample(count, &mut stream(job.params.seed, "tuning", 0))?;

    Ok(without_copies(sample, job.params.loss.is_regression()))
}

/// Merges the copies of a row into one, which in a regression gets their total weight. Left apart,
/// each would predict the other perfectly, and the noise would seem to be zero. Copies stay if they
/// may be equal by chance: in a regression, if the target takes few values, and among classes, if
/// most rows are copies.
fn without_copies(sample: Dataset, is_regression: bool) -> Dataset {
    let x: Vec<&[f64]> = dense::rows(&sample.x).collect();
    let y: Vec<&[f64]> = dense::rows(&sample.y).collect();
    let compare = |&a: &usize, &b: &usize| {
        (y[a], x[a])
            .partial_cmp(&(y[b], x[b]))
            .unwrap_or(Ordering::Equal)
    };
    let mut order: Vec<usize> = (0..sample.len()).collect();
    order.sort_by(compare);

    let mut weights = vec![0.0; sample.len()];
    for copies in order.chunk_by(|a, b| compare(a, b).is_eq()) {
        weights[copies[0]] = copies.iter().map(|&row| sample.block().weight(row)).sum();
    }
    let firsts: Vec<usize> = (0..sample.len())
        .filter(|&row| weights[row] > 0.0)
        .collect();

    let values = order.chunk_by(|&a, &b| y[a][0] == y[b][0]).count();
    let has_few_values = 2 * values < firsts.len() || values < FEWEST_ROWS_TO_SPLIT;
    let is_chance = if is_regression {
        has_few_values
    } else {
        2 * firsts.len() < sample.len()
    };
    if firsts.len() == sample.len() || is_chance {
        return sample;
    }
    let distinct = sample.take(&firsts);
    // The weight of a much-copied row would leave the choices for classes to a few rows.
    if !is_regression {
        return distinct;
    }
    let weights = firsts.iter().map(|&row| weights[row]).collect();
    Dataset::new(distinct.x, distinct.y, Some(weights))
}

/// The `rows` less those that only repeat an earlier one, for the search of a table. Rows that
/// share their inputs and differ in their targets all stay, since they show the noise.
pub fn without_repeats(rows: &Dataset) -> Dataset {
    let x: Vec<&[f64]> = dense::rows(&rows.x).collect();
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by(|&a, &b| x[a].partial_cmp(x[b]).unwrap_or(Ordering::Equal));

    let mut kept = Vec::new();
    for alike in order.chunk_by(|&a, &b| x[a] == x[b]) {
        let agree = alike
            .iter()
            .all(|&row| rows.y.row(row) == rows.y.row(alike[0]));
        kept.extend(if agree { &alike[..1] } else { alike });
    }
    kept.sort_unstable();
    rows.take(&kept)
}

/// Rows to fit on, and others to score on. Both are in random order.
pub struct Split {
    pub kept: Dataset,
    pub held: Dataset,
}

impl Split {
    pub fn of(sample: &Dataset, fold: &Fold) -> Self {
        Self {
            kept: sample.take(&fold.kept),
            held: sample.take(&fold.held),
        }
    }

    /// One split of many rows, the folds of a few, or none of very few. If the model is for new
    /// groups, the rows of each stay together.
    pub fn all_of(job: Job, sample: &Dataset) -> Vec<Self> {
        let n = sample.len();
        let group = job
            .schema
            .new_group()
            .filter(|&own| job.schema.inputs[own].levels.len() > 1);
        let ranks = match group {
            Some(group) => group_ranks(job.schema, sample, group, job.params.seed),
            None => Vec::from_iter(0..n),
        };

        let count = ranks.iter().max().map_or(0, |last| last + 1);
        let mut folds = Vec::new();
        if n >= ROWS_FOR_ONE_SPLIT {
            let held = (n / 10).clamp(ENOUGH_HELD, MOST_HELD).min(n / 5);
            folds.push(Fold::new(n, |row| ranks[row] < (count * held).div_ceil(n)));
        } else if n >= FEWEST_ROWS_TO_SPLIT {
            let held = |fold: usize| fold * count / FOLDS..(fold + 1) * count / FOLDS;
            folds.extend(
                (0..FOLDS).map(|fold| Fold::new(n, |row| held(fold).contains(&ranks[row]))),
            );
        }
        folds
            .iter()
            .filter(|fold| fold.has_both_sides())
            .map(|fold| Self::of(sample, fold))
            .collect()
    }

    /// The same rows after a geometry, if there is one.
    pub fn shaped(&self, geometry: Option<&Geometry>) -> Self {
        Self {
            kept: shaped(geometry, &self.kept),
            held: shaped(geometry, &self.held),
        }
    }

    /// Whether enough rows are held out to choose among models. A fold's few rows can settle λ, but
    /// choosing more on them would make the estimated error too low.
    pub fn can_choose(&self) -> bool {
        self.kept.len() + self.held.len() >= ROWS_FOR_ONE_SPLIT
    }
}
