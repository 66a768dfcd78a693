//! Where a model's rows lay: enough to warn of rows far from them, and to make new points.

use serde::{Deserialize, Serialize};

use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::numeric::statistics::median;

/// The spacing of a series is that of this many of its last rows.
const LAST_ROWS: usize = 1000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Domain {
    /// The least and the greatest value of each input. Those of text mean nothing.
    pub ranges: Vec<(f64, f64)>,
    /// For a series, the usual distance from one row to the next.
    pub step: Option<f64>,
}

impl Domain {
    /// `extent` is what the user gave as the range of each encoded column, if anything.
    pub fn of(rows: &dyn Rows, schema: &Schema, extent: Option<&[(f64, f64)]>) -> Result<Self> {
        let range = |column: usize| match extent {
            Some(extent) => extent[column],
            None => {
                let moments = rows.summary().inputs[column];
                (moments.min, moments.max)
            }
        };
        Ok(Self {
            ranges: schema
                .spans()
                .iter()
                .map(|span| range(span.start))
                .collect(),
            step: if schema.is_series() {
                step(rows)?
            } else {
                None
            },
        })
    }
}

/// The median gap between the last distinct values of the only input. Rows on disk are not read
/// again for this, and get their mean gap.
pub fn step(rows: &dyn Rows) -> Result<Option<f64>> {
    let is_usable = |step: &f64| step.is_finite() && *step > 0.0;
    if !rows.is_in_memory() {
        let mean = rows.summary().inputs[0].extent() / (rows.len() as f64 - 1.0);
        return Ok(Some(mean).filter(is_usable));
    }

    let mut values = Vec::with_capacity(rows.len());
    rows.scan(&mut |block| {
        values.extend(block.x.column(0));
        Ok(())
    })?;
    let first = values.len().saturating_sub(LAST_ROWS);
    values.select_nth_unstable_by(first, f64::total_cmp);
    let last = &mut values[first..];
    last.sort_by(f64::total_cmp);

    let gaps: Vec<f64> = last
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(is_usable)
        .collect();
    Ok((!gaps.is_empty()).then(|| median(gaps)))
}
