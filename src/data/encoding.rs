//! Turns parsed rows into the numbers that a model sees, as a schema says.
//!
//! A missing number takes its column's fill value, a text input becomes indicator columns, and a
//! class becomes its index. Whatever has to be mended on the way is counted in a [`Tally`].

use std::collections::BTreeMap;

use ndarray::s;

use super::dataset::{Block, Dataset};
use super::schema::Schema;
use super::schema::{Coding, NEW_LEVEL};
use crate::numeric::{Matrix, dense};
use crate::read::{Kind, Raw};
use crate::text::{counted, quoted};

/// The index of a class that the schema lacks. No prediction equals it, so its rows count as wrong.
const UNKNOWN_CLASS: f64 = -1.0;

/// A note names this many of a column's unseen words, which is enough to tell what they are.
const MOST_UNSEEN_NAMED: usize = 3;

/// What had to be done to the rows of a pass. The user is always told.
#[derive(Clone, Default)]
pub struct Tally {
    /// Rows that were skipped for lack of a target.
    pub without_target: usize,
    /// Rows of a series that were skipped for lack of a date.
    pub undated: usize,
    /// Rows that were skipped for their weight of zero.
    pub weightless: usize,
    /// Rows that were skipped for an exposure that is zero or missing.
    pub unexposed: usize,
    /// Input cells that were missing.
    pub filled: usize,
    /// Input cells with a category that the schema lacks, by the name of their column.
    pub unseen: BTreeMap<String, Unseen>,
    /// Rows with a class that it lacks.
    pub of_unknown_class: Unseen,
}

/// The cells of one column whose words are not among its levels.
#[derive(Clone, Default)]
pub struct Unseen {
    cells: usize,
    /// The first few of those words, and one more to show that there are others.
    words: Vec<String>,
}

impl Unseen {
    fn add(&mut self, word: &String) {
        self.cells += 1;
        if self.words.len() <= MOST_UNSEEN_NAMED && !self.words.contains(word) {
            self.words.push(word.clone());
        }
    }

    fn examples(&self) -> String {
        let named = self.words.iter().take(MOST_UNSEEN_NAMED);
        let mut examples = Vec::from_iter(named.map(|word| quoted(word)));
        if self.words.len() > MOST_UNSEEN_NAMED {
            examples.push("…".to_owned());
        }
        examples.join(", ")
    }
}

impl Tally {
    /// A note for each count that is not zero. `label` names the rows.
    pub fn notes(&self, label: &str) -> Vec<String> {
        let mut notes = Vec::new();
        if self.without_target > 0 {
            let rows = counted(self.without_target, "row");
            notes.push(format!("{label}: skipped {rows} with no target"));
        }
        if self.undated > 0 {
            let rows = counted(self.undated, "row");
            notes.push(format!("{label}: skipped {rows} with no date"));
        }
        if self.weightless > 0 {
            let rows = counted(self.weightless, "row");
            notes.push(format!("{label}: skipped {rows} of weight zero"));
        }
        if self.unexposed > 0 {
            let rows = counted(self.unexposed, "row");
            notes.push(format!("{label}: skipped {rows} with no exposure"));
        }
        if self.filled > 0 {
            let inputs = counted(self.filled, "missing input");
            notes.push(format!("{label}: filled in {inputs}"));
        }
        for (name, unseen) in &self.unseen {
            notes.push(format!(
                "{label}: {} has {} with a category that the model does not have: {}",
                quoted(name),
                counted(unseen.cells, "cell"),
                unseen.examples()
            ));
        }
        if self.of_unknown_class.cells > 0 {
            notes.push(format!(
                "{label}: counted as wrong {} of a class that the model does not have: {}",
                counted(self.of_unknown_class.cells, "row"),
                self.of_unknown_class.examples()
            ));
        }
        notes
    }
}

/// Whether any cell of a chunk is missing.
pub fn has_gaps(raw: &Raw) -> bool {
    // The loop has no early exit, so that it vectorises.
    let mut found = false;
    for value in dense::entries(&raw.values) {
        found |= value.is_nan();
    }
    found
}

/// A numeric input that was missing, as a cell of the encoded rows.
#[derive(Clone, Copy)]
pub struct Gap {
    pub row: usize,
    pub column: usize,
}

/// The missing numeric inputs of a chunk, row after row. The rows are numbered from `first_row`.
pub fn gaps(schema: &Schema, raw: &Raw, first_row: usize) -> Vec<Gap> {
    let mut gaps = Vec::new();
    if !has_gaps(raw) {
        return gaps;
    }

    let spans = schema.spans();
    for (cells, row) in dense::rows(&raw.values).zip(first_row..) {
        for ((cell, input), span) in cells.iter().zip(&schema.inputs).zip(&spans) {
            if cell.is_nan() && input.kind != Kind::Text {
                gaps.push(Gap {
                    row,
                    column: span.start,
                });
            }
        }
    }
    gaps
}

/// A chunk after encoding.
pub struct Encoded<'a> {
    schema: &'a Schema,
    /// The parsed rows, with their gaps filled and their classes numbered.
    cells: Matrix,
    /// The inputs with their indicator columns. If none is text, those in `cells` serve as they
    /// are.
    expanded: Option<Matrix>,
}

impl<'a> Encoded<'a> {
    /// Encodes a chunk whose rows all have their targets.
    pub fn new(schema: &'a Schema, mut raw: Raw, tally: &mut Tally) -> Self {
        number_classes(schema, &mut raw, tally);
        if has_gaps(&raw) {
            fill_gaps(schema, &mut raw, tally);
        }

        let has_text = schema.inputs.iter().any(|input| input.kind == Kind::Text);
        let expanded =
            (has_text || schema.adds_new_group).then(|| expand_inputs(schema, &raw, tally));
        Self {
            schema,
            cells: raw.values,
            expanded,
        }
    }

    pub fn block(&self) -> Block<'_> {
        let schema = self.schema;
        Block {
            x: match &self.expanded {
                Some(x) => x.view(),
                None => self.cells.slice(s![.., ..schema.inputs.len()]),
            },
            y: self.cells.slice(s![.., schema.target_cells()]),
            weights: schema.weight_cell().map(|cell| self.cells.column(cell)),
        }
    }
}

/// Encodes parsed chunks into one data set, freeing each as it goes.
pub fn assemble(schema: &Schema, chunks: Vec<Raw>, tally: &mut Tally) -> Dataset {
    let rows = chunks.iter().map(|raw| raw.values.nrows()).sum();
    let mut x = Matrix::zeros((rows, schema.width()));
    let mut y = Matrix::zeros((rows, schema.targets.len()));
    let mut weights: Vec<f64> = Vec::new();

    let mut start = 0;
    for raw in chunks {
        let encoded = Encoded::new(schema, raw, tally);
        let block = encoded.block();
        let end = start + block.len();
        x.slice_mut(s![start..end, ..]).assign(&block.x);
        y.slice_mut(s![start..end, ..]).assign(&block.y);
        if let Some(given) = block.weights {
            weights.extend(given);
        }
        start = end;
    }

    let weights = schema.weights.is_some().then(|| weights.into());
    Dataset::new(x, y, weights)
}

/// Replaces the chunk's own codes for the words of a text target with the schema's class indices.
fn number_classes(schema: &Schema, raw: &mut Raw, tally: &mut Tally) {
    for (cell, target) in schema.target_cells().zip(&schema.targets) {
        if target.kind != Kind::Text {
            continue;
        }

        let classes = target.levels_of(&raw.words[cell]);
        for value in raw.values.column_mut(cell) {
            match classes[*value as usize] {
                Some(class) => *value = class as f64,
                None => {
                    tally
                        .of_unknown_class
                        .add(&raw.words[cell][*value as usize]);
                    *value = UNKNOWN_CLASS;
                }
            }
        }
    }
}

/// Counts the missing inputs and fills them in. Missing text stays NaN, for [`expand_inputs`].
fn fill_gaps(schema: &Schema, raw: &mut Raw, tally: &mut Tally) {
    for (cell, input) in schema.inputs.iter().enumerate() {
        for value in raw.values.column_mut(cell) {
            if value.is_nan() {
                tally.filled += 1;
                if input.kind != Kind::Text {
                    *value = input.fill;
                }
            }
        }
    }
}

/// The inputs with text as indicators or indices. An unknown word sets no indicator.
fn expand_inputs(schema: &Schema, raw: &Raw, tally: &mut Tally) -> Matrix {
    let mut x = Matrix::zeros((raw.values.nrows(), schema.width()));
    if schema.adds_new_group {
        x.column_mut(schema.width() - 1).fill(NEW_LEVEL);
    }
    for (cell, span) in schema.spans().into_iter().enumerate() {
        let input = &schema.inputs[cell];
        let values = raw.values.column(cell);
        if input.kind != Kind::Text {
            x.column_mut(span.start).assign(&values);
            continue;
        }

        let levels = input.levels_of(&raw.words[cell]);
        let level_of_gap = input.level_of("");
        for (row, &code) in values.iter().enumerate() {
            let is_gap = code.is_nan();
            let level = if is_gap {
                level_of_gap
            } else {
                levels[code as usize]
            };
            if !input.has_indicators() {
                x[[row, span.start]] = level.map_or(NEW_LEVEL, |level| level as f64);
            }

            match level {
                Some(level) if input.has_indicators() => x[[row, span.start + level]] = 1.0,
                Some(_) => {}
                // A gap has been counted already, as a missing input, and new groups are expected.
                None if is_gap || input.coding == Coding::Group => {}
                None => {
                    let unseen = tally.unseen.entry(input.name.clone()).or_default();
                    unseen.add(&raw.words[cell][code as usize]);
                }
            }
        }
    }
    x
}
