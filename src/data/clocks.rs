//! Finds the clock of each input whose dates or times have offsets from UTC.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::lookup;
use super::schema::Schema;
use crate::error::Result;
use crate::numeric::dense;
use crate::read::{Clock, HOURS_PER_DAY, Kind, Reader, Request, Table, offset_of};
use crate::text::quoted;

/// Whether any of a column's first cells has an offset.
fn shows_offsets(table: &Table, column: usize) -> bool {
    let sample = table.sample(column);
    sample.is_some_and(|sample| {
        sample.cells.has_instants || sample.cells.texts().any(|cell| offset_of(cell).is_some())
    })
}

/// Gives each such input its clock. That takes a pass over a column not declared as UTC.
pub fn find(tables: &[Table], schema: &mut Schema, notes: &mut Vec<String>) -> Result<()> {
    for index in 0..schema.inputs.len() {
        let input = &schema.inputs[index];
        let per_day = if input.kind == Kind::Time {
            HOURS_PER_DAY
        } else {
            1.0
        };
        if !matches!(input.kind, Kind::Date | Kind::Time)
            || tables[0].format().is_in_utc
            || !shows_offsets(&tables[0], input.position)
        {
            continue;
        }

        let mut columns = Vec::new();
        for table in tables {
            columns.push((table, lookup::requests(table, schema)?.swap_remove(index)));
        }
        let is_all_utc = columns.iter().all(|(table, dates)| {
            let sample = table.sample(dates.column);
            sample.is_some_and(|sample| sample.cells.is_all_utc)
        });
        if is_all_utc {
            schema.inputs[index].hint.is_utc = true;
            continue;
        }

        // For each day and offset, its first and last instants. The others show nothing more.
        let mut spans = HashMap::new();
        for (table, dates) in columns {
            let requests = [Request::new(dates.column, Reader::Offset), dates];
            table.scan(&requests, &mut |raw| {
                let zoned = dense::rows(&raw.values).filter(|row| !row[0].is_nan());
                let zoned = Vec::from_iter(zoned.map(|row| (row[1] / per_day, row[0] as i32)));
                let key = |&(instant, offset): &(f64, i32)| (instant as i64, offset);
                for alike in zoned.chunk_by(|a, b| key(a) == key(b)) {
                    let (first, last) = spans
                        .entry(key(&alike[0]))
                        .or_insert((alike[0].0, alike[0].0));
                    for &(instant, _) in alike {
                        (*first, *last) = (instant.min(*first), instant.max(*last));
                    }
                }
                Ok(ControlFlow::Continue(()))
            })?;
        }

        let ends = |((_, offset), (first, last))| [(first, offset), (last, offset)];
        let offsets = Vec::from_iter(spans.into_iter().flat_map(ends));
        let is_utc = offsets.iter().all(|own| own.1 == 0);
        let input = &mut schema.inputs[index];
        input.hint.clock = Clock::of(offsets);
        input.hint.is_utc = input.hint.clock.is_none();
        if input.hint.is_utc && !is_utc {
            notes.push(format!(
                "{} mixes time zones, so its days and hours are those of UTC",
                quoted(&input.name)
            ));
        }
    }
    Ok(())
}

/// A note for each column that is read on a clock, and shows no offsets of its own.
pub fn notes(table: &Table, requests: &[Request]) -> Vec<String> {
    let lacks_offsets = |request: &&Request| {
        request.clock.is_some() && request.ticks.is_none() && !shows_offsets(table, request.column)
    };
    let note = |request: &Request| {
        format!(
            "{}: {} has no time zone, so it is read on the clock of the fitted table",
            table.label(),
            quoted(&table.names[request.column])
        )
    };
    requests.iter().filter(lacks_offsets).map(note).collect()
}
