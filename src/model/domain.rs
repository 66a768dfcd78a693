//! Where a model's rows lay: enough to warn of rows far from them, and to make new points.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::data::Rows;
use crate::data::schedule::Schedule;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::kernel::Columns;
use crate::numeric::statistics::median;
use crate::read::Kind;

/// The spacing of a series is that of this many of its last times.
const LAST_TIMES: usize = 1000;

/// Its schedule is that of this many, which is a few weeks even of minutes.
const SCHEDULED_TIMES: usize = 40_000;

/// Only the first so many series keep all those, which bounds the memory.
const SCHEDULED_SERIES: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
pub struct Domain {
    /// The least and the greatest value of each input. Those of text mean nothing.
    pub ranges: Vec<(f64, f64)>,
    /// The same for each target of a regression. Files before format version 3 have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub targets: Vec<(f64, f64)>,
    /// For a table that steps through time, the usual distance from one time to the next.
    pub step: Option<f64>,
    /// The times that it has, if they are not those steps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schedule: Option<Schedule>,
    /// If it has other inputs than the time, the last encoded row of each series.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ends: Vec<Vec<f64>>,
    /// The inputs other than the time that change within a series.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changing: Vec<usize>,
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
        let mut domain = Self {
            ranges: schema
                .spans()
                .iter()
                .map(|span| range(span.start))
                .collect(),
            targets: rows
                .summary()
                .targets
                .iter()
                .filter(|_| schema.classes().is_empty())
                .map(|own| (own.min, own.max))
                .collect(),
            step: None,
            schedule: None,
            ends: Vec::new(),
            changing: Vec::new(),
        };

        if schema.is_series() && !rows.is_in_memory() {
            // Rows on disk are not read again for one number.
            let mean = rows.summary().inputs[0].extent() / (rows.len() as f64 - 1.0);
            domain.step = Some(mean).filter(is_step);
        } else if let Some(time) = schema.steps_through() {
            domain.follow(rows, schema, time)?;
        }
        Ok(domain)
    }

    /// Finds how the series step through `time`, and where they end.
    fn follow(&mut self, rows: &dyn Rows, schema: &Schema, time: usize) -> Result<()> {
        let spans = schema.spans();
        let column = spans[time].start;
        let keys = schema
            .roles
            .series
            .iter()
            .flatten()
            .flat_map(|&input| spans[input].clone());
        let keys = Columns::lines(keys, schema.width());

        let mut places = HashMap::new();
        let mut times: Vec<Vec<f64>> = Vec::new();
        let mut has_changed = vec![false; schema.width()];
        rows.scan(&mut |block| {
            for (row, key) in block.x.rows().into_iter().zip(keys.keys(block.x)) {
                let series = *places.entry(key).or_insert(times.len());
                if series == times.len() {
                    times.push(Vec::new());
                    self.ends.push(row.to_vec());
                }
                times[series].push(row[column]);
                let most = if series < SCHEDULED_SERIES {
                    SCHEDULED_TIMES
                } else {
                    LAST_TIMES
                };
                if times[series].len() == 2 * most {
                    keep_last(&mut times[series], most);
                }

                let end = &mut self.ends[series];
                for ((has_changed, cell), last) in has_changed.iter_mut().zip(row).zip(&*end) {
                    *has_changed |= cell != last;
                }
                if row[column] > end[column] {
                    end.iter_mut()
                        .zip(row)
                        .for_each(|(last, cell)| *last = *cell);
                }
            }
            Ok(())
        })?;

        for own in &mut times {
            keep_last(own, SCHEDULED_TIMES);
        }
        let gaps = times
            .iter()
            .flat_map(|own| last(own, LAST_TIMES).windows(2));
        let gaps = Vec::from_iter(gaps.map(|pair| pair[1] - pair[0]).filter(is_step));
        self.step = (!gaps.is_empty()).then(|| median(gaps));

        if let Some(step) = self.step
            && schema.inputs[time].kind == Kind::Date
        {
            let longest = times.iter().max_by_key(|own| own.len());
            self.schedule = longest.and_then(|own| Schedule::of(own, step));
        }

        // A new group has no last row to go on from.
        let changes = |&input: &usize| {
            input != time
                && (schema.new_group().is_some()
                    || has_changed[spans[input].clone()].contains(&true))
        };
        self.changing = (0..schema.needed_inputs().len()).filter(changes).collect();
        if schema.is_series() || schema.new_group().is_some() {
            self.ends.clear();
        }
        Ok(())
    }

    /// Whether it suits these columns. Only a file can fail this.
    pub fn is_valid(&self, schema: &Schema) -> bool {
        self.ranges.len() == schema.inputs.len()
            && self.ends.iter().all(|end| end.len() == schema.width())
            && self
                .changing
                .iter()
                .all(|&input| input < schema.inputs.len())
    }
}

fn is_step(step: &f64) -> bool {
    step.is_finite() && *step > 0.0
}

fn last(values: &[f64], count: usize) -> &[f64] {
    &values[values.len().saturating_sub(count)..]
}

/// Leaves at most `count` of the latest `times`, in order and without repeats.
fn keep_last(times: &mut Vec<f64>, count: usize) {
    times.sort_by(f64::total_cmp);
    times.dedup();
    times.drain(..times.len().saturating_sub(count));
}
