//! What in a column may be wrong although it can be read: a code for "missing", cells far from the
//! rest, and an input that gives the target away.

use std::collections::{HashMap, HashSet};

use super::profile::{End, Profile};
use crate::model::outliers::inputs::usual_range;
use crate::numeric::Moments;
use crate::read::Reader;

/// With fewer values than this, a column has no bulk that another value could lie apart from.
const FEWEST_VALUES: usize = 5;

/// A value that occurs this often at the very end of a range was put there on purpose.
const FEWEST_REPEATS: usize = 3;

/// A value such as 999 is a code if the gap before it is this share of the range of the rest. Any
/// other must recur, and lie several ranges away.
const LEAST_GAP_OF_NINES: f64 = 0.25;
const LEAST_GAP: f64 = 3.0;

/// An input copies the target if the correlation of their ranks is this close to one. A real
/// measurement seldom does so well.
const LEAST_CORRELATION_OF_COPY: f64 = 0.9999;

/// In fewer rows, or with fewer for each value of an input, a perfect match may be chance.
const FEWEST_MATCHED_ROWS: usize = 20;
const FEWEST_ROWS_PER_VALUE: usize = 5;

fn distinct(values: impl Iterator<Item = f64>) -> usize {
    let present = values.filter(|value| !value.is_nan());
    HashSet::<u64>::from_iter(present.map(f64::to_bits)).len()
}

/// Whether a number is written like 99, -999 or 9999.9.
fn is_all_nines(value: f64) -> bool {
    // The file may have held it in single precision.
    let digits = (value.abs() as f32).to_string();
    digits.starts_with("99") && digits.chars().all(|digit| "9.".contains(digit))
}

/// The ends of a column of numbers that seem to be codes for "missing".
pub fn sentinels(profile: &Profile) -> Vec<End> {
    let is_number = matches!(profile.request.reader, Reader::Number(_));
    if !is_number || distinct(profile.kept.iter().copied()) < FEWEST_VALUES {
        return Vec::new();
    }

    let [low, high] = profile.ends;
    let inner_range = high.next - low.next;
    let is_code = |end: &End| {
        let gap = (end.value - end.next).abs();
        let is_only_negative = end.value <= -1.0 && end.value < end.next && end.next >= 0.0;
        if is_all_nines(end.value) {
            return is_only_negative || gap > LEAST_GAP_OF_NINES * inner_range;
        }
        // Zero is too often a real value, however far from the rest.
        let is_apart = is_only_negative || gap > LEAST_GAP * inner_range;
        end.count >= FEWEST_REPEATS && end.value != 0.0 && is_apart
    };
    profile.ends.into_iter().filter(is_code).collect()
}

/// The range of a column's other values, if some lie far outside it.
pub fn bulk(profile: &Profile) -> Option<(f64, f64)> {
    let Moments {
        min, max, count, ..
    } = profile.moments;
    if profile.is_text() || count == 0 {
        return None;
    }

    // The rows that were kept may lack the outliers, and the ends of the bulk.
    let mut sorted = Vec::from_iter(profile.kept.iter().copied().filter(|value| !value.is_nan()));
    for value in profile.ends.iter().flat_map(|end| [end.value, end.next]) {
        if value.is_finite() && !sorted.contains(&value) {
            sorted.push(value);
        }
    }
    sorted.sort_unstable_by(f64::total_cmp);
    Some(usual_range(&sorted)).filter(|&range| range != (min, max))
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let standardised = |values: &[f64]| {
        let moments = Moments::of(values.into());
        Vec::from_iter(
            values
                .iter()
                .map(|value| (value - moments.mean) / moments.deviation),
        )
    };
    let products = standardised(a).into_iter().zip(standardised(b));
    products.map(|(a, b)| a * b).sum::<f64>() / a.len() as f64
}

/// For each value, how many are below it.
fn ranks(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let rank = |value: &f64| sorted.partition_point(|other| other < value) as f64;
    values.iter().map(rank).collect()
}

/// Whether the target can be read off one input.
pub fn copies(input: &Profile, target: &Profile) -> bool {
    let pairs = input.kept.iter().copied().zip(target.kept.iter().copied());
    let (x, y): (Vec<f64>, Vec<f64>) = pairs.filter(|(x, y)| !x.is_nan() && !y.is_nan()).unzip();
    if x.len() < FEWEST_MATCHED_ROWS || distinct(y.iter().copied()) < 2 {
        return false;
    }

    if FEWEST_ROWS_PER_VALUE * distinct(x.iter().copied()) <= x.len() {
        let mut answers = HashMap::new();
        let agrees = |(x, y): (&f64, &f64)| *answers.entry(x.to_bits()).or_insert(*y) == *y;
        return x.iter().zip(&y).all(agrees);
    }
    // Ranks also show a copy in logarithms, and one outlier cannot sway them.
    let are_numbers = !input.is_text() && !target.is_text();
    are_numbers && correlation(&ranks(&x), &ranks(&y)).abs() >= LEAST_CORRELATION_OF_COPY
}
