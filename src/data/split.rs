//! Holds out rows that belong together: the last ones, blocks, or the groups of a column.
//!
//! Random rows always have fitted neighbours, so they flatter a forecast, the filling of a gap, or
//! a prediction for a new subject. These choices depend on all the rows, and take a pass of their
//! own.

use std::ops::ControlFlow;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::holdout::Holdout;
use super::reading::{Part, Reading};
use super::schema::{Column, Schema, Spellings};
use super::spelling::essence;
use super::summary::column_moments;
use super::tiles::{Tiles, random_ranks};
use crate::error::{Result, refuse};
use crate::numeric::random::scramble;
use crate::numeric::{Matrix, dense};
use crate::read::{Kind, Raw, Table};

/// Rows that are not a map are cut into this many blocks, so that the usual fifth is several.
const RUNS: usize = 25;

/// Which rows are held out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum HoldoutBy {
    /// single rows, at random
    #[default]
    Random,
    /// the latest rows by their time, or else the last in the file
    Last,
    /// squares of a map, or else runs of consecutive rows
    Blocks,
}

/// Marks the rows that `holdout` takes. `group` is a column whose equal values stay together, and
/// it overrules `by`. The tables are handed back, to be read again.
pub fn choose(
    tables: Vec<Table>,
    schema: &Schema,
    holdout: &Holdout,
    by: HoldoutBy,
    group: Option<Column>,
) -> Result<(Vec<Table>, Arc<[bool]>)> {
    let mut map = Vec::from_iter(
        schema
            .roles
            .place
            .iter()
            .map(|&input| schema.inputs[input].clone()),
    );
    if schema.has_numeric_inputs() && (2..=3).contains(&schema.inputs.len()) {
        map.clone_from(&schema.inputs);
    }
    let is_map = by == HoldoutBy::Blocks && !map.is_empty();
    let first_date = schema.inputs.iter().find(|input| input.kind == Kind::Date);
    let date = schema
        .roles
        .time
        .map(|input| &schema.inputs[input])
        .or(first_date);

    let columns = match &group {
        Some(group) if schema.is_dated_series() => vec![schema.inputs[0].clone(), group.clone()],
        Some(group) => vec![group.clone()],
        None if is_map => map,
        None => Vec::from_iter(date.cloned()),
    };

    // The targets, the weights and a series' date are read too, so that the same rows count as
    // usable.
    let mut reading = Reading::new(
        tables,
        Schema {
            inputs: columns,
            ..schema.clone()
        },
    )?;
    reading.skips_undated = schema.is_dated_series();
    let keys = read_keys(&reading)?;
    let ranks = if group.is_some() {
        let groups = keys.column(keys.ncols() - 1);
        random_ranks(
            &Vec::from_iter(groups.iter().map(|key| key.to_bits())),
            holdout.seed,
        )
    } else if is_map {
        Tiles::new(&column_moments(keys.view()), keys.nrows())
            .random_ranks(keys.view(), holdout.seed)
    } else {
        in_time(&keys, by, holdout.seed)
    };

    let held = first_ranks(&ranks, holdout.fraction);
    if !held.is_empty() && !held.contains(&false) {
        refuse!(
            "{}: all its rows belong together, so none would be left to fit. Hold out by \
             something else.",
            reading.label()
        );
    }
    Ok((reading.tables, held))
}

/// A number that stands for a word. Two words share one by a chance of 2⁻⁵².
fn number_for(word: &str) -> f64 {
    let hash = word
        .bytes()
        .fold(0, |hash, byte| scramble(hash ^ u64::from(byte)));
    (hash >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64
}

/// Those of the `words` of a column. The spellings of one category share theirs.
fn numbers_for(column: &Column, words: &[String]) -> Vec<f64> {
    let number = |word: &String| match column.spellings {
        Some(Spellings::Exact) => number_for(word),
        Some(Spellings::Merged) | None => number_for(&essence(word)),
    };
    words.iter().map(number).collect()
}

/// The inputs of every usable row, with text as numbers.
fn read_keys(reading: &Reading) -> Result<Matrix> {
    let inputs = &reading.schema.inputs;
    let mut keys = Vec::new();
    let mut rows = 0;
    reading.scan_raw(Part::All, &mut |raw: Raw| {
        let columns = inputs.iter().zip(&raw.words);
        let numbers = Vec::from_iter(columns.map(|(input, words)| numbers_for(input, words)));
        for row in dense::rows(&raw.values) {
            for (cell, input) in inputs.iter().enumerate() {
                let is_word = input.kind == Kind::Text && !row[cell].is_nan();
                keys.push(if is_word {
                    numbers[cell][row[cell] as usize]
                } else {
                    row[cell]
                });
            }
        }
        rows += raw.values.nrows();
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(Matrix::from_shape_vec((rows, inputs.len()), keys).expect("whole rows"))
}

/// The order in which rows are held out: from the last one back, or by runs at random. `dates` has
/// one column or none. Rows of one date stay together, and those without any count as earliest.
fn in_time(dates: &Matrix, by: HoldoutBy, seed: u64) -> Vec<usize> {
    let rows = dates.nrows();
    let time = |row: usize| {
        dates
            .get((row, 0))
            .map_or(row as f64, |date| date.max(f64::MIN))
    };
    let mut times: Vec<f64> = (0..rows).map(time).collect();
    times.sort_by(f64::total_cmp);
    let later = (0..rows).map(|row| rows - times.partition_point(|&other| other <= time(row)));

    match by {
        HoldoutBy::Last => later.collect(),
        HoldoutBy::Blocks | HoldoutBy::Random => random_ranks(
            &Vec::from_iter(later.map(|later| (later * RUNS / rows) as u64)),
            seed,
        ),
    }
}

/// Marks the rows of the lowest ranks, as near to `fraction` of them as whole ranks allow. At least
/// one rank is marked and, if there are two, at least one is not.
fn first_ranks(ranks: &[usize], fraction: f64) -> Arc<[bool]> {
    let mut sorted = ranks.to_vec();
    sorted.sort_unstable();
    let wanted = fraction * ranks.len() as f64;

    let mut taken = 0;
    for same in sorted.chunk_by(|a, b| a == b) {
        let is_nearer = (taken as f64 + 0.5 * same.len() as f64) < wanted;
        let is_last = taken + same.len() == ranks.len();
        if taken > 0 && (is_last || !is_nearer) {
            break;
        }
        taken += same.len();
    }
    ranks
        .iter()
        .map(|&rank| rank <= sorted[taken - 1])
        .collect()
}
