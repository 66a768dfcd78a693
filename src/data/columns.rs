//! Decides which columns of a table are inputs, targets and weights.
//!
//! By default the last column is the target, and the others are inputs unless they only name the
//! rows.

use std::collections::HashSet;
use std::ops::ControlFlow;

use super::lookup;
use super::roles::{FEWEST_ROWS_PER_LEVEL, Roles};
use super::schema::Coding;
use super::schema::{Column, Schema, Spellings};
use super::selection::Selection;
use super::spelling::has_twins;
use crate::error::{Result, refuse};
use crate::read::{Kind, Sample, Table};
use crate::read::{Reader, Request};
use crate::text::{listed, quoted};

/// A column is searched for recurring words in about this many rows.
const MOST_COUNTED_WORDS: usize = 1_000_000;

/// The schema of a table to fit, still without fill values and levels.
pub fn choose(table: &Table, selection: &Selection, notes: &mut Vec<String>) -> Result<Schema> {
    let uses = Uses::assign(table, selection, notes)?;
    uses.check(table)?;

    let mut inputs = Vec::new();
    for &column in &uses.inputs {
        let mut input = describe(table, selection, column, uses.kind(table, column))?;
        if input.kind == Kind::Text && may_index(table, selection, column) {
            input.coding = Coding::Index;
        }
        input.is_exposure = uses.exposure == Some(column);
        // Ids that differ only in their case are other ids.
        if uses.series.contains(&column) {
            input.spellings = Some(Spellings::Exact);
        }
        inputs.push(input);
    }

    // The rows of one group err together, and the fit can allow for that if it knows the groups.
    if let Some(group) = group(table, selection)?
        && may_index(table, selection, group.position)
        && !uses
            .inputs
            .iter()
            .chain(&uses.targets)
            .chain(&uses.weights)
            .any(|&own| own == group.position)
    {
        inputs.push(Column {
            coding: Coding::Group,
            ..group
        });
    }
    let mut targets = Vec::new();
    for &column in &uses.targets {
        let kind = uses.target_kind(table, column, selection.classify)?;
        targets.push(describe(table, selection, column, kind)?);
    }
    let weights = match uses.weights {
        Some(column) => Some(describe(table, selection, column, Kind::Number)?),
        None => None,
    };

    Ok(Schema {
        inputs,
        targets,
        weights,
        table_width: table.names.len(),
        has_header: table.has_header,
        missing: table.format().missing.clone(),
        roles: Roles::default(),
        adds_new_group: false,
    })
}

/// Whether the fit could take a column's categories as indices.
fn may_index(table: &Table, selection: &Selection, column: usize) -> bool {
    let is_named =
        |name: &String| lookup::for_setting(table, "", name).is_ok_and(|own| own == column);
    let mut named = selection.indexed.iter().chain(&selection.series);
    selection.may_index_all || named.any(is_named)
}

/// Whether a column's words recur in the whole table. Among its first rows alone, the ids of a
/// large panel are all different.
fn has_recurring_words(table: &Table, column: usize) -> bool {
    let mut distinct = HashSet::new();
    let mut rows = 0;
    let scanned = table.scan(&[Request::new(column, Reader::Text)], &mut |mut raw| {
        rows += raw.values.iter().filter(|code| !code.is_nan()).count();
        distinct.extend(raw.words.swap_remove(0));
        Ok(if rows < MOST_COUNTED_WORDS {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        })
    });
    scanned.is_ok() && rows as f64 >= FEWEST_ROWS_PER_LEVEL * distinct.len() as f64
}

/// The column of groups, read as text, if there is one.
pub fn group(table: &Table, selection: &Selection) -> Result<Option<Column>> {
    let Some(name) = &selection.group else {
        return Ok(None);
    };
    let position = lookup::for_setting(table, "`group`", name)?;
    describe(table, selection, position, Kind::Text).map(Some)
}

/// A [`Selection`] as positions in a table, with the defaults filled in.
struct Uses {
    inputs: Vec<usize>,
    targets: Vec<usize>,
    weights: Option<usize>,
    exposure: Option<usize>,
    categorical: Vec<usize>,
    numeric: Vec<usize>,
    series: Vec<usize>,
}

impl Uses {
    fn assign(table: &Table, selection: &Selection, notes: &mut Vec<String>) -> Result<Self> {
        let weights = match &selection.weights {
            Some(name) => Some(lookup::for_setting(table, "`weights`", name)?),
            None => None,
        };
        let exposure = selection
            .exposure
            .as_ref()
            .map(|name| lookup::for_setting(table, "`exposure`", name))
            .transpose()?;
        let series = lookup::all_for_setting(table, "`series`", &selection.series)?;
        let targets = match &selection.targets[..] {
            _ if selection.has_no_target => Vec::new(),
            [] => {
                let is_free = |column: &usize| {
                    ![weights, exposure].contains(&Some(*column)) && !series.contains(column)
                };
                let last = (0..table.names.len()).rfind(is_free);
                Vec::from_iter(last)
            }
            names => lookup::all_for_setting(table, "`target`", names)?,
        };
        let categorical = lookup::all_for_setting(table, "`categorical`", &selection.categorical)?;
        let numeric = lookup::all_for_setting(table, "`numeric`", &selection.numeric)?;
        let inputs = lookup::all_for_setting(table, "`inputs`", &selection.inputs)?;

        let mut uses = Self {
            inputs,
            targets,
            weights,
            exposure,
            categorical,
            numeric,
            series,
        };
        if uses.inputs.is_empty() {
            let group = group(table, selection)?.map(|column| column.position);
            let columns = 0..table.names.len();
            table.prepare_samples(columns.filter(|&column| table.obstacle(column).is_none()));
            uses.inputs = uses.remaining_inputs(table, selection, group, notes);
        }
        for &key in uses.series.iter().chain(&exposure) {
            if !uses.inputs.contains(&key) {
                uses.inputs.push(key);
            }
        }
        Ok(uses)
    }

    /// The columns that have no other use, without those that only name the rows.
    fn remaining_inputs(
        &self,
        table: &Table,
        selection: &Selection,
        group: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Vec<usize> {
        let label = table.label();
        let mut inputs = Vec::new();
        for column in 0..table.names.len() {
            let has_use = self.targets.contains(&column)
                || [self.weights, self.exposure, group].contains(&Some(column));
            if has_use || is_spacer(table, column) {
                continue;
            }

            match self.objection(table, selection, column) {
                Some(objection) => notes.push(format!("{label}: {objection}")),
                None => inputs.push(column),
            }
        }
        inputs
    }

    /// Why a column that has no other use is no input either, if it is not.
    fn objection(&self, table: &Table, selection: &Selection, column: usize) -> Option<String> {
        let name = quoted(&table.names[column]);
        if let Some(obstacle) = table.obstacle(column) {
            return Some(format!("left out {name}, which holds {obstacle}"));
        }
        if self.series.contains(&column) {
            return None;
        }
        // An index of dates is a real input.
        if table.is_row_index(column) && table.kind(column) != Kind::Date {
            return Some(match table.names[column].as_str() {
                "" | "Unnamed: 0" => "the first column is a row index, not an input".to_owned(),
                _ => format!("left out {name}, which is a row index; `inputs` takes it in"),
            });
        }
        let sample = table.sample(column)?;
        let kind = table.kind(column);
        let is_named = self.categorical.contains(&column) || self.numeric.contains(&column);
        if is_named || !sample.is_identifier(kind) {
            return None;
        }

        if let Some(flaw) = sample.flaw() {
            return Some(format!("left out {name}, {flaw}"));
        }
        let may_be_group = kind == Kind::Text && may_index(table, selection, column);
        if may_be_group && has_recurring_words(table, column) {
            return None;
        }
        Some(format!(
            "left out {name}, which looks like an identifier; `inputs` takes it in"
        ))
    }

    /// Checks that there is an input, and that no column has two roles.
    fn check(&self, table: &Table) -> Result<()> {
        if self.inputs.is_empty() {
            refuse!(
                "{} has no column left to be an input (it has: {}). Check `delimiter`, or name \
                 some with `inputs`.",
                table.label(),
                listed(&table.names)
            );
        }

        if let Some(&both) = self.numeric.iter().find(|c| self.categorical.contains(c)) {
            refuse!(
                "column {} is in both `numeric` and `categorical`. Keep it in one.",
                quoted(&table.names[both])
            );
        }

        let mut used = self.inputs.clone();
        used.extend(&self.targets);
        used.extend(self.weights);
        used.sort_unstable();
        if let Some(twice) = used.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!(
                "column {} is used twice among `inputs`, `target` and `weights`. Use it once.",
                quoted(&table.names[twice[0]])
            );
        }
        Ok(())
    }

    fn kind(&self, table: &Table, column: usize) -> Kind {
        if self.exposure == Some(column) {
            Kind::Number
        } else if self.categorical.contains(&column) || self.series.contains(&column) {
            Kind::Text
        } else if self.numeric.contains(&column) {
            Kind::Number
        } else {
            table.kind(column)
        }
    }

    /// The kind of a target. Classes are read as text, even if they are numbers.
    fn target_kind(&self, table: &Table, column: usize, classify: Option<bool>) -> Result<Kind> {
        let kind = self.kind(table, column);
        if kind != Kind::Text && classify != Some(true) {
            return Ok(kind);
        }

        let name = quoted(&table.names[column]);
        if classify == Some(false) {
            refuse!(
                "the target {name} holds text, which `loss: squared` cannot fit. Use `loss: \
                 logistic`."
            );
        }
        if self.targets.len() > 1 {
            refuse!("a classifier has one target. Name {name} alone in `target`.");
        }
        Ok(Kind::Text)
    }
}

/// An empty column without a name only sets others apart.
fn is_spacer(table: &Table, column: usize) -> bool {
    let is_empty = |sample: Sample| sample.cells.count() == 0 && !sample.format.is_literal;
    table.names[column].is_empty() && table.sample(column).is_some_and(is_empty)
}

fn describe(table: &Table, selection: &Selection, position: usize, kind: Kind) -> Result<Column> {
    let name = &table.names[position];
    // Later files are matched by name, so a name that two columns share is refused now.
    if !name.is_empty() {
        lookup::by_name(table, name)?;
    }

    let declares_twins =
        |sample: Sample| has_twins(&sample.cells.levels) && !sample.format.guesses_types;
    let is_exact = kind == Kind::Text
        && (selection.has_exact_categories || table.sample(position).is_some_and(declares_twins));
    Ok(Column {
        kind,
        spellings: is_exact.then_some(Spellings::Exact),
        hint: table.hint(position, kind),
        ..Column::number(name.clone(), position)
    })
}
