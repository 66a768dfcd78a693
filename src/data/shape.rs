//! Decides whether a table whose periods run across it is read as it stands, or as series.

use super::lookup;
use super::schema::Schema;
use super::selection::Selection;
use crate::read::{FEWEST_PERIODS, Table};

/// The tables to fit on. They stay wide if the user has asked for anything that only then exists.
pub fn for_fit(tables: Vec<Table>, selection: &Selection) -> Vec<Table> {
    let Some((first_period, [time, value])) = tables[0].periods_across(FEWEST_PERIODS) else {
        return tables;
    };
    let is_period = |name: &String| {
        lookup::for_setting(&tables[0], "", name).is_ok_and(|column| column >= first_period)
    };
    let lists = [
        &selection.inputs,
        &selection.categorical,
        &selection.numeric,
        &selection.place,
    ];
    let mut named = lists
        .into_iter()
        .flatten()
        .chain(&selection.weights)
        .chain(&selection.group);
    let has_time = selection
        .inputs
        .iter()
        .any(|name| name.eq_ignore_ascii_case(time));

    let stays_wide = selection.has_no_target
        || named.any(is_period)
        || !selection
            .targets
            .iter()
            .all(|name| name.eq_ignore_ascii_case(value))
        || !(selection.inputs.is_empty() || has_time);
    if stays_wide {
        return tables;
    }
    tables.into_iter().map(|table| table.melted(1)).collect()
}

/// The table in the shape that has a schema's columns. Even one period will do for that.
pub fn for_schema(table: Table, schema: &Schema) -> Table {
    let is_needed = |name: &&str| schema.columns().any(|column| column.name == *name);
    match table.periods_across(1) {
        Some((_, new_names)) if new_names.iter().any(is_needed) => table.melted(1),
        _ => table,
    }
}
