//! One value of a table, and the two ways in which it is written: in full, and briefly.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::text::{printable, significant};

/// The digits of a number on a terminal or a page. The CSV file has them all.
const BRIEF_DIGITS: usize = 4;
/// A longer text would wrap the lines of a table on a terminal.
const BRIEF_CHARACTERS: usize = 70;

/// A spreadsheet runs a cell that starts with one of these as a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Cell {
    /// The measure does not apply.
    Empty,
    Count(usize),
    Number(f64),
    Text(String),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        if value.is_finite() {
            Self::Number(value)
        } else {
            Self::Empty
        }
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl From<bool> for Cell {
    fn from(truth: bool) -> Self {
        Self::Text(truth.to_string())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// A row of cells from values of any kind.
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$($crate::report::Cell::from($value)),*] };
}

pub(crate) use row;

/// Text that a spreadsheet will not run as a formula: it gets a leading apostrophe if it would be.
pub fn inert(text: &str) -> Cow<'_, str> {
    let starts_like_formula = text.trim_start_matches(' ').starts_with(FORMULA_STARTS);
    if starts_like_formula && text.parse::<f64>().is_err() {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

impl Cell {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Count(count) => Some(count as f64),
            Self::Number(value) => Some(value),
            Self::Empty | Self::Text(_) => None,
        }
    }

    /// The cell as a CSV file holds it. A number reads back to the same bits.
    pub fn csv(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Count(count) => count.to_string(),
            Self::Number(value) => zmij::Buffer::new().format_finite(*value).to_owned(),
            Self::Text(text) => inert(text).into_owned(),
        }
    }

    /// The cell for a number or a text.
    pub fn from_json(value: serde_json::Value) -> Self {
        Self::deserialize(value).unwrap_or(Self::Empty)
    }

    /// The reverse of [`Self::csv`].
    pub(super) fn from_csv(text: &str, is_name: bool) -> Self {
        match (text.parse::<usize>(), text.parse::<f64>()) {
            _ if text.is_empty() => Self::Empty,
            (Ok(count), _) if !is_name => count.into(),
            (_, Ok(value)) if !is_name && value.is_finite() => value.into(),
            _ => text
                .strip_prefix('\'')
                .filter(|rest| inert(rest) == text)
                .unwrap_or(text)
                .into(),
        }
    }

    /// The cell as it is, without the apostrophe that a CSV file may need.
    pub fn plain(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Empty | Self::Count(_) | Self::Number(_) => self.csv(),
        }
    }

    /// The cell for a person to read.
    pub fn brief(&self) -> String {
        match self {
            Self::Empty | Self::Count(_) => self.csv(),
            Self::Number(value) => significant(*value, BRIEF_DIGITS),
            Self::Text(text) => printable(text, BRIEF_CHARACTERS),
        }
    }
}
