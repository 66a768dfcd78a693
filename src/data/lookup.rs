//! Finds columns in a table: those that a setting names, and those that a schema needs.
//!
//! Columns are found by name, so their order in a new file does not matter. Only where a header is
//! lacking are they found by position.

use super::schema::{Column, Schema};
use crate::error::{Result, refuse};
use crate::read::{Kind, Reader, Request, Table};
use crate::text::{counted, listed, quoted, suggestion};

/// A flag's list is split at every comma, even one inside a name. Up to this many pieces are tried
/// as one name, which keeps the search short on a long list.
const MOST_PIECES_IN_NAME: usize = 8;

/// A name in lower case and with single spaces.
fn loosened(name: &str) -> String {
    let words: Vec<&str> = name.split_whitespace().collect();
    words.join(" ").to_lowercase()
}

fn columns_where(table: &Table, is_match: impl Fn(&str) -> bool) -> Vec<usize> {
    (0..table.names.len())
        .filter(|&column| is_match(&table.names[column]))
        .collect()
}

/// The column with this name or, failing that, with this name in another case or spacing. It is an
/// error if there are several.
pub fn by_name(table: &Table, name: &str) -> Result<Option<usize>> {
    let mut found = columns_where(table, |other| other == name);
    if found.is_empty() {
        let name = loosened(name);
        found = columns_where(table, |other| loosened(other) == name);
    }

    match found[..] {
        [] => Ok(None),
        [column] => Ok(Some(column)),
        [first, second, ..] => refuse!(
            "{}: columns {} and {} are both named {}. Rename one.",
            table.label(),
            first + 1,
            second + 1,
            quoted(name)
        ),
    }
}

/// The column that `setting` gives, by its name or by its number from one.
pub fn for_setting(table: &Table, setting: &str, name: &str) -> Result<usize> {
    if let Some(column) = by_name(table, name)? {
        return Ok(column);
    }
    if let Ok(number) = name.parse::<usize>()
        && (1..=table.names.len()).contains(&number)
    {
        return Ok(number - 1);
    }

    let why = if table.has_header {
        ""
    } else {
        " No header was found (see `header`), so its columns are numbered."
    };
    let choices = suggestion(name, table.names.iter().map(String::as_str));
    refuse!(
        "{} has no column {}, which {setting} names.{why} {choices}",
        table.label(),
        quoted(name)
    )
}

/// The columns that `setting` lists. A name that itself has commas is put together again from its
/// pieces.
pub fn all_for_setting(table: &Table, setting: &str, mut pieces: &[String]) -> Result<Vec<usize>> {
    let is_name = |pieces: &[String]| matches!(by_name(table, &pieces.join(",")), Ok(Some(_)));

    let mut columns = Vec::new();
    while !pieces.is_empty() {
        let most = pieces.len().min(MOST_PIECES_IN_NAME);
        let count = (1..=most).find(|&count| is_name(&pieces[..count]));
        let (name, rest) = pieces.split_at(count.unwrap_or(1));

        columns.push(for_setting(table, setting, &name.join(","))?);
        pieces = rest;
    }
    Ok(columns)
}

/// How to read each of a schema's columns from a table, in the order of [`Schema::columns`].
pub fn requests(table: &Table, schema: &Schema) -> Result<Vec<Request>> {
    let mut requests = Vec::new();
    let positions = positions(table, schema)?;
    table.prepare_samples(positions.iter().copied());
    for (column, position) in schema.columns().zip(positions) {
        requests.push(table.request(position, column.kind, &column.conventions())?);
    }

    if let Some(cell) = schema.weight_cell()
        && let Reader::Number(decimal) = requests[cell].reader
    {
        requests[cell].reader = Reader::Weight(decimal);
    }
    Ok(requests)
}

/// Lets a level such as NA stand if any of the further `tables` declares it.
pub fn add_literal_levels(tables: &[Table], schema: &mut Schema) -> Result<()> {
    let columns = schema.inputs.iter_mut().chain(&mut schema.targets);
    for column in columns.filter(|column| column.kind == Kind::Text) {
        for table in tables {
            if let Some(position) = namesake(table, column)? {
                let levels = &mut column.hint.literal_levels;
                levels.extend(table.hint(position, Kind::Text).literal_levels);
                levels.sort_unstable();
                levels.dedup();
            }
        }
    }
    Ok(())
}

/// Where each of a schema's columns is in a table.
fn positions(table: &Table, schema: &Schema) -> Result<Vec<usize>> {
    let namesakes: Vec<Option<usize>> = schema
        .columns()
        .map(|column| namesake(table, column))
        .collect::<Result<_>>()?;

    // If the fitted table had no header, its names were made up, and this table need not have them.
    let lacks_made_up_names = !schema.has_header && namesakes.contains(&None);
    if !table.has_header || (lacks_made_up_names && !table.is_sparse()) {
        return positions_without_names(table, schema);
    }

    let mut positions = Vec::new();
    for (column, namesake) in schema.columns().zip(namesakes) {
        match namesake {
            Some(position) => positions.push(position),
            // A sparse file need not mention an index. A column past its last one reads as zeros.
            None if table.is_sparse() && sparse_index(&column.name).is_some() => {
                positions.push(table.names.len());
            }
            None => refuse!(
                "{} has no column {}, which is needed. It has: {}.",
                table.label(),
                quoted(&column.name),
                listed(&table.names)
            ),
        }
    }
    Ok(positions)
}

/// The table's column of the same name. An unnamed column matches an unnamed one in the same
/// position.
fn namesake(table: &Table, column: &Column) -> Result<Option<usize>> {
    if !column.name.is_empty() {
        return by_name(table, &column.name);
    }
    let is_unnamed = table
        .names
        .get(column.position)
        .is_some_and(String::is_empty);
    Ok(is_unnamed.then_some(column.position))
}

/// The index in a name like x12.
fn sparse_index(name: &str) -> Option<usize> {
    name.strip_prefix('x')?.parse().ok()
}

/// Warns if a sparse table has an index that the fitted one lacked. That is the only sign of one
/// file counting from zero and the other from one.
pub fn warning_on_indices(table: &Table, schema: &Schema) -> Option<String> {
    if !table.is_sparse() {
        return None;
    }
    // The fitted table had a column for each index, and then one for its target.
    let input = schema.inputs.first()?;
    let first = sparse_index(&input.name)?.checked_sub(input.position)?;
    let last = first + schema.table_width.checked_sub(2)?;

    let indices = table.names.iter().filter_map(|name| sparse_index(name));
    let lacked = indices
        .filter(|index| !(first..=last).contains(index))
        .max()?;
    Some(format!(
        "{}: it has index {lacked}, which is ignored, since the fitted table had {first} to {last}. \
         If one file counts from 0 and the other from 1, every input is misplaced: write both the \
         same way",
        table.label()
    ))
}

/// Without names to go by, a table must have either all the columns of the fitted one or just the
/// schema's, in the same order.
fn positions_without_names(table: &Table, schema: &Schema) -> Result<Vec<usize>> {
    let fitted: Vec<usize> = schema.columns().map(|column| column.position).collect();
    let width = table.names.len();
    if width == schema.table_width {
        return Ok(fitted);
    }

    let needed = fitted.len();
    if width != needed {
        refuse!(
            "{} has {} and no header to match them by. It needs the {} of the table that was \
             fitted, or just these {needed}: {}.",
            table.label(),
            counted(width, "column"),
            schema.table_width,
            listed(schema.columns().map(|column| &column.name))
        );
    }

    let rank = |position: &usize| fitted.iter().filter(|&other| other < position).count();
    Ok(fitted.iter().map(rank).collect())
}
