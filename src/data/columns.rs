//! Finds columns by name, and decides which are inputs and which are targets.

use super::schema::{Column, Schema};
use super::table::{Kind, Reader, Request, Table};
use crate::error::{Result, refuse};
use crate::text::{counted, listed, quoted, suggestion};

/// What the user has said of the columns.
#[derive(Clone, Default)]
pub struct Selection {
    /// Empty for the last column, and `None` for work that has no target.
    pub targets: Option<Vec<String>>,
    /// Empty for every column that has no other use.
    pub inputs: Vec<String>,
    pub weights: Option<String>,
    pub categorical: Vec<String>,
    /// Whether the target holds classes, if the user has said.
    pub classify: Option<bool>,
}

fn loosened(name: &str) -> String {
    name.split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase()
}

/// The column with this name or, failing that, with this name in another case or spacing.
fn position(table: &Table, name: &str) -> Result<Option<usize>> {
    let matching = |test: &dyn Fn(&String) -> bool| {
        (0..table.names.len())
            .filter(|&i| test(&table.names[i]))
            .collect::<Vec<_>>()
    };
    let mut found = matching(&|other| other == name);
    if found.is_empty() {
        let name = loosened(name);
        found = matching(&|other| loosened(other) == name);
    }
    if let [first, second, ..] = found[..] {
        refuse!(
            "{}: columns {} and {} are both named {}. Rename one.",
            table.label(),
            first + 1,
            second + 1,
            quoted(name)
        );
    }
    Ok(found.first().copied())
}

/// The column that a flag names, by name or by its number from one.
fn named(table: &Table, flag: &str, name: &str) -> Result<usize> {
    let numbered = name
        .parse::<usize>()
        .ok()
        .filter(|number| (1..=table.names.len()).contains(number));
    match position(table, name)?.or(numbered.map(|number| number - 1)) {
        Some(column) => Ok(column),
        None => {
            let why = if table.has_header {
                ""
            } else {
                " No header was found (see --header), so its columns are numbered."
            };
            let choices = suggestion(name, table.names.iter().map(String::as_str));
            refuse!(
                "{} has no column {}, which {flag} names.{why} {choices}",
                table.label(),
                quoted(name)
            )
        }
    }
}

/// A list of columns. A name that itself has commas in it is put together again.
fn all_named(table: &Table, flag: &str, names: &[String]) -> Result<Vec<usize>> {
    let (mut columns, mut start) = (Vec::new(), 0);
    while start < names.len() {
        let is_known =
            |end: &usize| matches!(position(table, &names[start..*end].join(",")), Ok(Some(_)));
        let end = (start + 1..=names.len().min(start + 8))
            .find(is_known)
            .unwrap_or(start + 1);
        columns.push(named(table, flag, &names[start..end].join(","))?);
        start = end;
    }
    Ok(columns)
}

/// The columns that have no other use, without those that only name the rows.
fn remaining_inputs(
    table: &Table,
    taken: &[usize],
    categorical: &[usize],
    notes: &mut Vec<String>,
) -> Vec<usize> {
    let is_index = |column: usize| {
        column == 0
            && matches!(&table.names[0][..], "" | "Unnamed: 0")
            && table.kind(0) != Kind::Date
    };
    let mut inputs = Vec::new();
    for column in (0..table.names.len()).filter(|column| !taken.contains(column)) {
        if is_index(column) {
            notes.push(format!(
                "{}: the first column is a row index, not an input",
                table.label()
            ));
        } else if table.is_identifier(column) && !categorical.contains(&column) {
            let name = quoted(&table.names[column]);
            notes.push(format!(
                "{}: left out {name}, which looks like an identifier; --inputs takes it in",
                table.label()
            ));
        } else {
            inputs.push(column);
        }
    }
    inputs
}

/// The schema of a table to fit, still without fill values and levels.
pub fn choose(
    table: &Table,
    selection: &Selection,
    missing: &[String],
    notes: &mut Vec<String>,
) -> Result<Schema> {
    let weights = selection
        .weights
        .as_ref()
        .map(|name| named(table, "--weights", name))
        .transpose()?;
    let targets = match &selection.targets {
        None => Vec::new(),
        Some(names) if names.is_empty() => (0..table.names.len())
            .rfind(|&column| Some(column) != weights)
            .into_iter()
            .collect(),
        Some(names) => all_named(table, "--target", names)?,
    };
    let categorical = all_named(table, "--categorical", &selection.categorical)?;
    let mut taken: Vec<usize> = targets.iter().copied().chain(weights).collect();
    let inputs = match &selection.inputs[..] {
        [] => remaining_inputs(table, &taken, &categorical, notes),
        names => all_named(table, "--inputs", names)?,
    };
    if inputs.is_empty() {
        let columns = listed(&table.names);
        refuse!(
            "{} has no column left to be an input (it has: {columns}). Check --delimiter, or name some with --inputs.",
            table.label()
        );
    }
    taken.extend(&inputs);
    taken.sort_unstable();
    if let Some(twice) = taken.windows(2).find(|pair| pair[0] == pair[1]) {
        refuse!(
            "column {} is used twice among --inputs, --target and --weights. Use it once.",
            quoted(&table.names[twice[0]])
        );
    }

    let describe = |position: usize, kind: Kind| -> Result<Column> {
        let name = table.names[position].clone();
        if !name.is_empty() {
            self::position(table, &name)?;
        }
        Ok(Column {
            kind,
            hint: table.hint(position, kind),
            ..Column::number(name, position)
        })
    };
    let kind = |column: usize| {
        if categorical.contains(&column) {
            Kind::Text
        } else {
            table.kind(column)
        }
    };
    let target = |&column: &usize| {
        let name = quoted(&table.names[column]);
        match (kind(column), selection.classify) {
            (Kind::Text, Some(false)) => {
                refuse!(
                    "the target {name} holds text, which --loss squared cannot fit. Use --loss logistic."
                )
            }
            (Kind::Text, _) | (_, Some(true)) if targets.len() > 1 => {
                refuse!("a classifier has one target. Give --target {name} alone.")
            }
            (Kind::Text, _) | (_, Some(true)) => describe(column, Kind::Text),
            (kind, _) => describe(column, kind),
        }
    };
    Ok(Schema {
        inputs: inputs
            .iter()
            .map(|&column| describe(column, kind(column)))
            .collect::<Result<_>>()?,
        targets: targets.iter().map(target).collect::<Result<_>>()?,
        weights: weights
            .map(|column| describe(column, Kind::Number))
            .transpose()?,
        table_width: table.names.len(),
        has_header: table.has_header,
        missing: missing.to_vec(),
    })
}

/// Where each of a schema's columns is in a table without names to go by.
fn by_place(table: &Table, schema: &Schema) -> Result<Vec<usize>> {
    let (width, needed) = (table.names.len(), schema.columns().count());
    let places: Vec<usize> = schema.columns().map(|column| column.position).collect();
    if width == schema.table_width {
        return Ok(places);
    }
    if width != needed {
        refuse!(
            "{} has {} and no header to match them by. It needs the {} of the table that was fitted, or just these {needed}: {}.",
            table.label(),
            counted(width, "column"),
            schema.table_width,
            listed(schema.columns().map(|column| &column.name))
        );
    }
    Ok(places
        .iter()
        .map(|place| places.iter().filter(|&other| other < place).count())
        .collect())
}

/// How to read a schema's columns from a table, whatever their order there.
pub fn requests(table: &Table, schema: &Schema) -> Result<Vec<Request>> {
    let find = |column: &Column| match &column.name[..] {
        "" => Ok(table
            .names
            .get(column.position)
            .filter(|name| name.is_empty())
            .map(|_| column.position)),
        name => position(table, name),
    };
    let found: Vec<Option<usize>> = schema.columns().map(find).collect::<Result<_>>()?;
    let places = if !table.has_header
        || (!schema.has_header && found.contains(&None) && !table.is_sparse())
    {
        by_place(table, schema)?
    } else {
        let place = |(column, found): (&Column, Option<usize>)| match found {
            Some(place) => Ok(place),
            None if table.is_sparse()
                && column
                    .name
                    .strip_prefix('x')
                    .is_some_and(|index| index.parse::<usize>().is_ok()) =>
            {
                Ok(table.names.len())
            }
            None => refuse!(
                "{} has no column {}, which is needed. It has: {}.",
                table.label(),
                quoted(&column.name),
                listed(&table.names)
            ),
        };
        schema
            .columns()
            .zip(found)
            .map(place)
            .collect::<Result<_>>()?
    };
    let request =
        |(column, place): (&Column, usize)| table.request(place, column.kind, column.hint);
    let mut requests: Vec<Request> = schema
        .columns()
        .zip(places)
        .map(request)
        .collect::<Result<_>>()?;
    if let (Some(_), Some(last)) = (&schema.weights, requests.last_mut())
        && let Reader::Number(decimal) = last.reader
    {
        last.reader = Reader::Weight(decimal);
    }
    Ok(requests)
}
