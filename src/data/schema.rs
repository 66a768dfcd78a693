//! Which columns a model uses, and how their cells become numbers.
//!
//! A schema is saved with its model, so that new rows are encoded just as the fitted ones were. A
//! number, a date or a time becomes one encoded column, and text becomes an indicator column for
//! each of its categories or, with very many, one column of their indices.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::roles::Roles;
use super::spelling::{essence, indices_by_essence};
use crate::error::{Result, refuse};
use crate::numeric::Moments;
use crate::numeric::nearest::TREE_AXES;
use crate::read::{Hint, Kind, earliest_year_near};
use crate::text::{listed, quoted};

/// What a fit did with categories that differ only in their spelling.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Spellings {
    /// It met some, and made one level of them.
    Merged,
    /// It was told to keep them apart, so a word matches only the very same level.
    Exact,
}

/// The index of a category that the fitted rows lack.
pub const NEW_LEVEL: f64 = -1.0;

/// How the categories of an input become numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Coding {
    /// A column of zeros and ones for each.
    #[default]
    Indicators,
    /// One column of their indices, which are only ever compared for equality.
    Index,
    /// The same for the last input, if the model is for new groups. New rows do without it.
    Group,
}

impl Coding {
    pub fn is_indicators(&self) -> bool {
        *self == Self::Indicators
    }
}

/// A column of the table that was fitted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    /// Its place in the table that was fitted, from zero: all that identifies it in a file with no
    /// header.
    pub position: usize,
    pub kind: Kind,
    #[serde(flatten)]
    pub hint: Hint,
    /// What stands in for a missing number: the mean of the rows that were fitted.
    #[serde(default)]
    pub fill: f64,
    /// How many of the rows being fitted lack this number. It is not saved.
    #[serde(skip)]
    pub gaps: usize,
    /// The categories of a text column. Those of a target are its classes. Among those of an input,
    /// the empty word stands for a missing cell.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spellings: Option<Spellings>,
    #[serde(default, skip_serializing_if = "Coding::is_indicators")]
    pub coding: Coding,
    /// Whether it is the input that the target's mean is in proportion to. No kernel uses it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_exposure: bool,
}

impl Column {
    /// A column of plain numbers.
    pub fn number(name: String, position: usize) -> Self {
        Self {
            name,
            position,
            kind: Kind::Number,
            hint: Hint::default(),
            fill: 0.0,
            gaps: 0,
            levels: Vec::new(),
            spellings: None,
            coding: Coding::Indicators,
            is_exposure: false,
        }
    }

    /// What settles doubts about the column in any file. If its years were written in full, two
    /// digits stand for a year near the fitted ones.
    pub fn conventions(&self) -> Hint {
        let mut hint = self.hint.clone();
        let is_surveyed = self.fill != 0.0;
        if self.kind == Kind::Date && is_surveyed && hint.earliest_year.is_none() {
            hint.earliest_year = earliest_year_near(self.fill);
        }
        hint
    }

    /// How many numbers the column becomes as an input.
    pub fn width(&self) -> usize {
        if self.has_indicators() {
            self.levels.len()
        } else {
            1
        }
    }

    pub fn has_indicators(&self) -> bool {
        self.kind == Kind::Text && self.coding.is_indicators()
    }

    /// The level that its encoded `cells` stand for, unless it is a new one.
    pub fn level_in(&self, cells: &[f64]) -> Option<usize> {
        if self.has_indicators() {
            return cells.iter().position(|&cell| cell != 0.0);
        }
        (cells[0] >= 0.0).then_some(cells[0] as usize)
    }

    /// The inverse of [`Self::level_in`].
    pub fn cells_of(&self, level: Option<usize>) -> Vec<f64> {
        if self.has_indicators() {
            return Vec::from_iter((0..self.width()).map(|other| f64::from(Some(other) == level)));
        }
        vec![level.map_or(NEW_LEVEL, |level| level as f64)]
    }

    /// Whether a kernel can measure along it.
    pub fn has_distances(&self) -> bool {
        self.coding.is_indicators() && !self.is_exposure
    }

    /// The index of a word among the column's categories.
    pub fn level_of(&self, word: &str) -> Option<usize> {
        self.levels.iter().position(|level| level == word)
    }

    /// The same for many words. One that is no level may be another spelling of just one.
    pub fn levels_of(&self, words: &[String]) -> Vec<Option<usize>> {
        let exact: HashMap<&String, usize> = self.levels.iter().zip(0..).collect();
        let by_essence = LazyCell::new(|| indices_by_essence(&self.levels));
        let respelled = |word: &str| match self.spellings {
            Some(Spellings::Exact) => None,
            Some(Spellings::Merged) | None => *by_essence.get(&essence(word))?,
        };
        words
            .iter()
            .map(|word| exact.get(word).copied().or_else(|| respelled(word)))
            .collect()
    }
}

/// Columns of numbers from position `start` on, named as in x1, x2, …, or just x if there is one.
fn numbered_columns(letter: char, count: usize, start: usize) -> Vec<Column> {
    if count == 1 {
        return vec![Column::number(letter.to_string(), start)];
    }
    (0..count)
        .map(|index| Column::number(format!("{letter}{}", index + 1), start + index))
        .collect()
}

/// The columns that a model uses, by their role.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schema {
    pub inputs: Vec<Column>,
    pub targets: Vec<Column>,
    pub weights: Option<Column>,
    /// The number of columns in the table that was fitted.
    pub table_width: usize,
    pub has_header: bool,
    /// Further words or numbers that mean "missing".
    pub missing: Vec<String>,
    /// Files before format version 3 have none.
    #[serde(default)]
    pub roles: Roles,
    /// Whether encoded rows end with a new level, in place of an input of [`Coding::Group`].
    #[serde(skip)]
    pub adds_new_group: bool,
}

impl Schema {
    /// The schema for arrays, which have no names: inputs x1, x2, … and then targets y1, y2, …
    pub fn numbered(inputs: usize, targets: usize) -> Self {
        Self {
            inputs: numbered_columns('x', inputs, 0),
            targets: numbered_columns('y', targets, inputs),
            weights: None,
            table_width: inputs + targets,
            has_header: false,
            missing: Vec::new(),
            roles: Roles::default(),
            adds_new_group: false,
        }
    }

    /// The number of encoded input columns.
    pub fn width(&self) -> usize {
        self.inputs.iter().map(Column::width).sum::<usize>() + usize::from(self.adds_new_group)
    }

    /// The encoded columns of each input.
    pub fn spans(&self) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        let mut start = 0;
        for input in &self.inputs {
            let end = start + input.width();
            spans.push(start..end);
            start = end;
        }
        spans
    }

    /// The index of the input that an encoded column belongs to.
    pub fn input_of(&self, column: usize) -> usize {
        self.spans().partition_point(|span| span.end <= column)
    }

    /// The unit in which each encoded column is measured: the standard deviation of its `moments`,
    /// or one for an indicator. That of an index is infinite, since it has no distances.
    pub fn units(&self, moments: &[Moments]) -> Vec<f64> {
        let mut units: Vec<f64> = moments.iter().map(Moments::unit).collect();
        for (input, span) in self.inputs.iter().zip(self.spans()) {
            if input.has_indicators() {
                units[span].fill(1.0);
            } else if input.kind == Kind::Text {
                units[span].fill(f64::INFINITY);
            }
        }
        units
    }

    /// Whether every input is a number, a date or a time.
    pub fn has_numeric_inputs(&self) -> bool {
        self.inputs.iter().all(|input| input.kind != Kind::Text)
    }

    /// Whether it is a regression on so few numbers that near rows really are near: a *series* or a
    /// *map*.
    pub fn has_few_inputs(&self) -> bool {
        self.width() <= TREE_AXES
            && self
                .inputs
                .iter()
                .all(|input| input.kind != Kind::Text && !input.is_exposure)
            && self.classes().is_empty()
    }

    /// Whether the only input is numeric, so that it can be thought of as time.
    pub fn is_series(&self) -> bool {
        self.inputs.len() == 1 && self.has_numeric_inputs() && self.exposure().is_none()
    }

    pub fn is_dated_series(&self) -> bool {
        self.is_series() && self.inputs[0].kind == Kind::Date
    }

    /// The index of the input that stands for time: the one with that role, or else that of a
    /// series or the first date.
    pub fn time_input(&self) -> Option<usize> {
        let first_date = || {
            self.inputs
                .iter()
                .position(|input| input.kind == Kind::Date)
        };
        self.roles
            .time
            .or(self.is_series().then_some(0))
            .or_else(first_date)
    }

    /// The time, if the table steps through it. An older file has no roles, but may be a series.
    pub fn steps_through(&self) -> Option<usize> {
        self.time_input()
            .filter(|_| self.is_series() || self.roles.series.is_some())
    }

    /// The indices of the inputs along which a kernel can measure.
    pub fn inputs_with_distances(&self) -> Vec<usize> {
        Vec::from_iter((0..self.inputs.len()).filter(|&input| self.inputs[input].has_distances()))
    }

    /// The index of the input with this name, in any letter case, or else with this column number.
    pub fn find_input(&self, name: &str) -> Result<usize> {
        let first_that = |test: &dyn Fn(&Column) -> bool| self.inputs.iter().position(test);
        let found = first_that(&|input| input.name == name)
            .or_else(|| first_that(&|input| input.name.to_lowercase() == name.to_lowercase()))
            .or_else(|| first_that(&|input| name.parse() == Ok(input.position + 1)));

        match found {
            Some(index) => Ok(index),
            None => {
                let names = listed(self.inputs.iter().map(|input| &input.name));
                refuse!("{} is not an input. Choose from {names}.", quoted(name))
            }
        }
    }

    /// The index of the input of [`Coding::Group`], if the model is for new groups.
    pub fn new_group(&self) -> Option<usize> {
        self.inputs
            .iter()
            .position(|input| input.coding == Coding::Group)
    }

    /// The index of the input that is the exposure, if one is.
    pub fn exposure(&self) -> Option<usize> {
        self.inputs.iter().position(|input| input.is_exposure)
    }

    /// Its encoded column.
    pub fn exposure_column(&self) -> Option<usize> {
        self.exposure().map(|input| self.spans()[input].start)
    }

    /// The inputs that new rows must have.
    pub fn needed_inputs(&self) -> &[Column] {
        &self.inputs[..self.new_group().unwrap_or(self.inputs.len())]
    }

    /// The schema through which new rows are read.
    pub fn for_new_rows(self) -> Self {
        Self {
            inputs: self.needed_inputs().to_vec(),
            adds_new_group: self.adds_new_group || self.new_group().is_some(),
            ..self
        }
    }

    /// Takes one value for each input, and repeats it for each of that input's encoded columns.
    pub fn expand(&self, values: &[f64]) -> Vec<f64> {
        self.inputs
            .iter()
            .zip(values)
            .flat_map(|(input, &value)| vec![value; input.width()])
            .collect()
    }

    /// The name of each encoded column: `name`, or `name=level` for an indicator.
    pub fn encoded_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for input in &self.inputs {
            let name = &input.name;
            if input.has_indicators() {
                names.extend(input.levels.iter().map(|level| format!("{name}={level}")));
            } else {
                names.push(name.clone());
            }
        }
        names
    }

    /// The class labels. There are none in a regression.
    pub fn classes(&self) -> &[String] {
        self.targets.first().map_or(&[], |target| &target.levels)
    }

    /// The same inputs, for tables that have nothing else.
    pub fn inputs_only(&self) -> Self {
        Self {
            targets: Vec::new(),
            weights: None,
            ..self.clone()
        }
    }

    /// Inputs, then targets, then weights: the order of the cells of a parsed row.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.inputs.iter().chain(&self.targets).chain(&self.weights)
    }

    /// Where the targets are in a parsed row.
    pub fn target_cells(&self) -> Range<usize> {
        self.inputs.len()..self.inputs.len() + self.targets.len()
    }

    /// Where the weight is in a parsed row, if there is one.
    pub fn weight_cell(&self) -> Option<usize> {
        self.weights.is_some().then(|| self.target_cells().end)
    }
}
