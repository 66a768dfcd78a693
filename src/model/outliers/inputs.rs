//! Finds the outliers among the inputs: cells that stand apart from all the rest of their column,
//! as a code for "missing" does.
//!
//! One such cell would set its column's standard deviation, and the search would then start so far
//! from the right bandwidth that it gives the input up. So tuning leaves those rows out. In the
//! final fit they are near no other row, and do no harm.

use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::geometry::{Geometry, Warp};
use crate::numeric::random::stream;
use crate::numeric::statistics::robust_deviation;
use crate::read::Kind;

/// At most this share of a column are outliers on either side. The rest are its bulk.
const OUTER_SHARE: f64 = 0.1;
/// An outlier is this many widths of the bulk from the median.
const LEAST_WIDTHS: f64 = 20.0;
/// It is also this many times as far as the next value in. A heavy tail has no such gap.
const LEAST_JUMP: f64 = 10.0;

/// An input with a greater spread is rescaled before tuning. That keeps bandwidths of a thousand
/// spreads below the 10³⁰ that marks an unused column in a file. The spread is judged on
/// `SPREAD_ROWS` rows.
const GREATEST_SPREAD: f64 = 1e25;
const SPREAD_ROWS: usize = 1000;

/// The rows whose cell of one input is an outlier.
pub struct OutlyingCells {
    pub input: usize,
    pub rows: Dataset,
    /// The least and the greatest of the other values.
    pub others: (f64, f64),
}

/// The least and the greatest of the `sorted` values that are no outliers.
pub fn usual_range(sorted: &[f64]) -> (f64, f64) {
    let last = sorted.len() - 1;
    let outer = (OUTER_SHARE * sorted.len() as f64) as usize;
    let middle = sorted[last / 2];
    let width = sorted[last - outer] - sorted[outer];

    let is_gap = |inner: f64, outer: f64| {
        let distance = (outer - middle).abs();
        width > 0.0
            && distance > LEAST_WIDTHS * width
            && distance > LEAST_JUMP * (inner - middle).abs()
    };
    let low = (1..=outer)
        .rev()
        .find(|&i| is_gap(sorted[i], sorted[i - 1]));
    let high = (last - outer..last).find(|&i| is_gap(sorted[i], sorted[i + 1]));
    (sorted[low.unwrap_or(0)], sorted[high.unwrap_or(last)])
}

/// The `sample` without the rows that have an outlier, and those rows.
pub fn split_off(sample: Dataset, schema: &Schema) -> (Dataset, Vec<OutlyingCells>) {
    let mut found = Vec::new();
    let mut has_outlier = vec![false; sample.len()];

    for (input, span) in schema.spans().into_iter().enumerate() {
        if schema.inputs[input].kind == Kind::Text {
            continue;
        }
        let column = sample.x.column(span.start);
        let mut sorted = column.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let (low, high) = usual_range(&sorted);

        let rows =
            Vec::from_iter((0..sample.len()).filter(|&row| !(low..=high).contains(&column[row])));
        if !rows.is_empty() {
            rows.iter().for_each(|&row| has_outlier[row] = true);
            found.push(OutlyingCells {
                input,
                rows: sample.take(&rows),
                others: (low, high),
            });
        }
    }

    // If most rows have an outlier, such rows are typical of the table and all are kept.
    let usual = Vec::from_iter((0..sample.len()).filter(|&row| !has_outlier[row]));
    if found.is_empty() || 2 * usual.len() < sample.len() {
        return (sample, found);
    }
    (sample.take(&usual), found)
}

/// The geometry that divides each input by its spread where that is too great to tune on, if any
/// is. A series is left as it is, since its cycles and horizons are reported in its own units.
pub fn rescaling(rows: &dyn Rows, schema: &Schema, seed: u64) -> Result<Option<Geometry>> {
    let inputs = &rows.summary().inputs;
    if schema.is_series() || inputs.iter().all(|input| input.deviation < GREATEST_SPREAD) {
        return Ok(None);
    }

    let sample = rows.sample(SPREAD_ROWS, &mut stream(seed, "spreads", 0))?;
    let mut warps = Vec::new();
    for (column, values) in sample.x.columns().into_iter().enumerate() {
        let spread = robust_deviation(&values.to_vec());
        if (GREATEST_SPREAD..f64::INFINITY).contains(&spread) {
            warps.push(Warp {
                column,
                knots: vec![0.0, spread],
                values: vec![0.0, 1.0],
                missing: None,
            });
        }
    }
    Ok((!warps.is_empty()).then(|| Geometry {
        columns: schema.encoded_names(),
        warps,
        map: None,
    }))
}

#[cfg(test)]
mod tests {
    use super::usual_range;

    #[test]
    fn codes_on_either_side_are_far_and_a_heavy_tail_is_not() {
        let mut coded = Vec::from_iter((0..100).map(f64::from));
        coded[..3].fill(-9999.0);
        coded[99] = 1e6;
        assert_eq!(usual_range(&coded), (3.0, 98.0));

        let pareto = Vec::from_iter((1..=1000).rev().map(|rank| 1e6 / f64::from(rank * rank)));
        assert_eq!(usual_range(&pareto), (1.0, 1e6));
    }
}
