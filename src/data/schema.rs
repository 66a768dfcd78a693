//! Which columns a model uses, and how their cells become numbers.
//!
//! A schema is saved with its model, so that new rows are encoded just as the fitted ones were. A
//! number, a date or a time becomes one encoded column, and text becomes an indicator column for
//! each of its categories.

use std::cell::LazyCell;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::spelling::{essence, indices_by_essence};
use crate::numeric::Moments;
use crate::read::{Hint, Kind, earliest_year_near};

/// What a fit did with categories that differ only in their spelling.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Spellings {
    /// It met some, and made one level of them.
    Merged,
    /// It was told to keep them apart, so a word matches only the very same level.
    Exact,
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
        match self.kind {
            Kind::Text => self.levels.len(),
            Kind::Number | Kind::Date | Kind::Time => 1,
        }
    }

    /// The index of a word among the column's categories.
    pub fn level_of(&self, word: &str) -> Option<usize> {
        self.levels.iter().position(|level| level == word)
    }

    /// The same for many words. One that is no level may be another spelling of just one.
    pub fn levels_of(&self, words: &[String]) -> Vec<Option<usize>> {
        let by_essence = LazyCell::new(|| indices_by_essence(&self.levels));
        let respelled = |word: &str| match self.spellings {
            Some(Spellings::Exact) => None,
            Some(Spellings::Merged) | None => *by_essence.get(&essence(word))?,
        };
        words
            .iter()
            .map(|word| self.level_of(word).or_else(|| respelled(word)))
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
        }
    }

    /// The number of encoded input columns.
    pub fn width(&self) -> usize {
        self.inputs.iter().map(Column::width).sum()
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
    /// or one for an indicator.
    pub fn units(&self, moments: &[Moments]) -> Vec<f64> {
        let mut units: Vec<f64> = moments.iter().map(Moments::unit).collect();
        for (input, span) in self.inputs.iter().zip(self.spans()) {
            if input.kind == Kind::Text {
                units[span].fill(1.0);
            }
        }
        units
    }

    /// Whether every input is a number, a date or a time.
    pub fn has_numeric_inputs(&self) -> bool {
        self.inputs.iter().all(|input| input.kind != Kind::Text)
    }

    /// Whether the only input is numeric, so that it can be thought of as time.
    pub fn is_series(&self) -> bool {
        self.inputs.len() == 1 && self.has_numeric_inputs()
    }

    pub fn is_dated_series(&self) -> bool {
        self.is_series() && self.inputs[0].kind == Kind::Date
    }

    /// The index of the input that stands for time: that of a series, or else the first date.
    pub fn time_input(&self) -> Option<usize> {
        if self.is_series() {
            return Some(0);
        }
        self.inputs
            .iter()
            .position(|input| input.kind == Kind::Date)
    }

    /// Takes one value for each input, and repeats it for each of that input's encoded columns.
    pub fn expand(&self, values: &[f64]) -> Vec<f64> {
        self.inputs
            .iter()
            .zip(values)
            .flat_map(|(input, &value)| vec![value; input.width()])
            .collect()
    }

    /// The name of each encoded column: `name`, or `name=level` for text.
    pub fn encoded_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for input in &self.inputs {
            let name = &input.name;
            match input.kind {
                Kind::Text => {
                    names.extend(input.levels.iter().map(|level| format!("{name}={level}")))
                }
                Kind::Number | Kind::Date | Kind::Time => names.push(name.clone()),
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
