//! Which columns a model uses, and how their cells become numbers.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::table::{Hint, Kind};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    /// Its place in the table that was fitted, from zero: all that identifies it in a file with no header.
    pub position: usize,
    pub kind: Kind,
    #[serde(flatten)]
    pub hint: Hint,
    /// What stands in for a missing number: the mean of the rows that were fitted.
    #[serde(default)]
    pub fill: f64,
    /// For text. An input has an indicator column for each, the empty one meaning "missing".
    /// A target's are its classes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<String>,
}

impl Column {
    pub fn number(name: String, position: usize) -> Self {
        Self {
            name,
            position,
            kind: Kind::Number,
            hint: Hint::default(),
            fill: 0.0,
            levels: Vec::new(),
        }
    }

    /// How many numbers the column becomes as an input.
    pub fn width(&self) -> usize {
        if self.kind == Kind::Text {
            self.levels.len()
        } else {
            1
        }
    }
}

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
    /// For arrays: inputs x1, x2, … and then the targets.
    pub fn numbered(inputs: usize, targets: usize) -> Self {
        let name = |letter: char, index: usize, count: usize| {
            if count == 1 {
                letter.to_string()
            } else {
                format!("{letter}{}", index + 1)
            }
        };
        Self {
            inputs: (0..inputs)
                .map(|i| Column::number(name('x', i, inputs), i))
                .collect(),
            targets: (0..targets)
                .map(|i| Column::number(name('y', i, targets), inputs + i))
                .collect(),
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
        let next = |start: &mut usize, input: &Column| {
            *start += input.width();
            Some(*start - input.width()..*start)
        };
        self.inputs.iter().scan(0, next).collect()
    }

    /// One value for each input, repeated for each of its encoded columns.
    pub fn expand(&self, values: &[f64]) -> Vec<f64> {
        self.inputs
            .iter()
            .zip(values)
            .flat_map(|(input, &value)| vec![value; input.width()])
            .collect()
    }

    /// The name of each encoded column: `name`, or `name=level` for text.
    pub fn encoded_names(&self) -> Vec<String> {
        let of = |input: &Column| match input.kind {
            Kind::Text => input
                .levels
                .iter()
                .map(|level| format!("{}={level}", input.name))
                .collect(),
            _ => vec![input.name.clone()],
        };
        self.inputs.iter().flat_map(of).collect()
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
}
