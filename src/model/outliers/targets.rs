//! Finds the targets that are outliers: unlike those of the rows around them.
//!
//! A model's own errors will not do for this: outliers either flatten it or are fitted exactly.
//! So each row is compared with the median of its nearest rows, in standard deviations of the
//! inputs.

use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::model::geometry::shaped;
use crate::model::{Link, Settings};
use crate::numeric::nearest::Nearest;
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::{median, robust_deviation, root_mean_square};
use crate::numeric::{dense, parallel};

/// The neighbours whose median is taken. Four of them may be outliers too.
const NEIGHBORS: usize = 9;
/// They are sought among at most this many rows.
const MOST_SEARCHED_ROWS: usize = 4000;
/// Tuning for a robust loss leaves out a row that is this many robust standard deviations from its
/// neighbours. Normal noise does that once in two million rows.
const LEFT_OUT_DEVIATIONS: f64 = 5.0;

/// A target's *departure* is its distance from its neighbours' median. It is reported if that is
/// this many usual departures. It must also be `REPORTED_DEVIATIONS` robust standard deviations of
/// the target from both its neighbours and the overall median.
const REPORTED_DEPARTURES: f64 = 10.0;
const REPORTED_DEVIATIONS: f64 = 3.0;
/// Such targets are reported only if they hold this share of the squared departures, and so
/// dominate the fit.
const DOMINANT_SHARE: f64 = 0.75;
/// The most rows that are looked at: of the most extreme targets, and of ordinary ones.
const MOST_SUSPECTS: usize = 1000;
const ORDINARY_ROWS: usize = 500;

/// How far each of `rows` is above its neighbours among the first rows of `sample`, which is in
/// random order. It is for the first target, in the units of the `link`.
fn departures(rows: &Dataset, sample: &Dataset, scales: &[f64], link: Link) -> Vec<f64> {
    let searched = sample.first(MOST_SEARCHED_ROWS);
    let search = Nearest::new(searched.x.view(), scales);

    parallel::map(dense::rows(&rows.x).zip(rows.y.column(0)), |(x, &y)| {
        let near = search.find(x, NEIGHBORS).into_iter();
        link.apply(y) - median(near.map(|row| link.apply(searched.y[[row, 0]])))
    })
}

/// The robust standard deviation of such departures. A row is often its own neighbours' median,
/// and those zeros say nothing.
fn usual_departure(departures: &[f64]) -> f64 {
    let others = Vec::from_iter(departures.iter().copied().filter(|&own| own != 0.0));
    if others.is_empty() {
        return 0.0;
    }
    robust_deviation(&others)
}

/// The rows of `sample` whose targets are outliers, if least squares would follow them and not the
/// rest.
pub fn dominant(sample: &Dataset, schema: &Schema, settings: &Settings) -> Option<Dataset> {
    let link = settings.link;
    let targets = sample.y.column(0).mapv(|y| link.apply(y)).to_vec();
    let middle = median(targets.iter().copied());
    let least = REPORTED_DEVIATIONS * robust_deviation(&targets);
    let distance = |row: usize| (targets[row] - middle).abs();

    let (mut suspects, mut ordinary): (Vec<usize>, Vec<usize>) =
        (0..sample.len()).partition(|&row| distance(row) > least);
    // If over a fifth of the rows are that extreme, they are a second group of values or a long
    // tail.
    if least == 0.0 || suspects.is_empty() || 4 * suspects.len() > ordinary.len() {
        return None;
    }
    sort_by_number(&mut suspects, |&row| -distance(row));
    suspects.truncate(MOST_SUSPECTS);
    ordinary.truncate(ORDINARY_ROWS);

    // A target is no outlier if it is like its neighbours under either metric: the plain or the
    // tuned.
    let plain_units = schema.units(&sample.summary().inputs);
    let shaped = shaped(settings.geometry.as_ref(), sample);
    let bandwidths = settings.covariance.finest_scales();
    let of_rows = |rows: &[usize]| {
        let plain = departures(&sample.take(rows), sample, &plain_units, link);
        let tuned = departures(&shaped.take(rows), &shaped, &bandwidths, link);
        Vec::from_iter(
            plain
                .iter()
                .zip(tuned)
                .map(|(a, b)| a.abs().min(b.abs()).copysign(*a)),
        )
    };
    let usual = of_rows(&ordinary);
    let limit = least.max(REPORTED_DEPARTURES * usual_departure(&usual));
    let (outliers, others): (Vec<(f64, usize)>, Vec<_>) =
        (of_rows(&suspects).into_iter().zip(suspects))
            .partition(|(departure, _)| departure.abs() > limit);

    let squares = |rows: &[(f64, usize)]| -> f64 {
        rows.iter()
            .map(|(departure, _)| (departure / limit).powi(2))
            .sum()
    };
    let of_rest =
        squares(&others) + sample.len() as f64 * (root_mean_square(&usual) / limit).powi(2);
    let is_dominant = squares(&outliers) > DOMINANT_SHARE * (squares(&outliers) + of_rest);
    is_dominant.then(|| sample.take(&Vec::from_iter(outliers.iter().map(|&(_, row)| row))))
}

/// The `sample` without its outliers. It keeps at least half.
pub fn without(sample: &Dataset, schema: &Schema, link: Link) -> Dataset {
    let units = schema.units(&sample.summary().inputs);
    let departures = departures(sample, sample, &units, link);
    let typical = median(departures.iter().map(|own| own.abs()));
    let limit = (LEFT_OUT_DEVIATIONS * usual_departure(&departures)).max(typical);
    let is_usual = |&row: &usize| departures[row].abs() <= limit;
    sample.take(&Vec::from_iter((0..sample.len()).filter(is_usual)))
}
