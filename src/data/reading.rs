//! Reads tables through a schema: picks the rows, fills the gaps and expands the categories.

use std::ops::ControlFlow;
use std::path::PathBuf;

use ndarray::s;

use super::holdout::Holdout;
use super::schema::{Column, Schema};
use super::table::{Format, Kind, Raw, RawVisitor, Request, Table};
use super::{Dataset, columns};
use crate::error::Result;
use crate::numeric::{Matrix, dense};
use crate::text::{counted, listed};

/// Which of the rows that have a target.
#[derive(Clone, Copy)]
pub enum Part {
    All,
    Kept(Holdout),
    Held(Holdout),
}

/// What had to be done to the rows, which is always said aloud.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub without_target: usize,
    pub weightless: usize,
    pub filled: usize,
    pub unseen: usize,
}

impl Tally {
    pub fn notes(&self, label: &str) -> Vec<String> {
        let notes = [
            (
                self.without_target,
                format!(
                    "skipped {} with no target",
                    counted(self.without_target, "row")
                ),
            ),
            (
                self.weightless,
                format!("skipped {} of weight zero", counted(self.weightless, "row")),
            ),
            (
                self.filled,
                format!("filled in {}", counted(self.filled, "missing input")),
            ),
            (
                self.unseen,
                format!(
                    "{} with a category that the model does not have",
                    counted(self.unseen, "cell")
                ),
            ),
        ];
        notes
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(_, note)| format!("{label}: {note}"))
            .collect()
    }
}

/// One or more tables, read as one.
pub struct Reading {
    pub tables: Vec<Table>,
    pub schema: Schema,
    requests: Vec<Vec<Request>>,
}

/// The index among a column's levels of each word of a chunk.
fn level_indices(column: &Column, words: &[String]) -> Vec<Option<usize>> {
    words
        .iter()
        .map(|word| column.levels.iter().position(|level| level == word))
        .collect()
}

/// Without an early exit, so that it vectorises.
fn has_gaps(raw: &Raw) -> bool {
    dense::entries(&raw.values)
        .iter()
        .fold(false, |found, value| found | value.is_nan())
}

impl Reading {
    pub fn new(tables: Vec<Table>, schema: Schema) -> Result<Self> {
        let requests = tables
            .iter()
            .map(|table| columns::requests(table, &schema))
            .collect::<Result<_>>()?;
        Ok(Self {
            tables,
            schema,
            requests,
        })
    }

    /// Opens files for a schema that is already settled.
    pub fn open(paths: &[PathBuf], format: &Format, schema: Schema) -> Result<Self> {
        let format = Format {
            missing: [&format.missing[..], &schema.missing[..]].concat(),
            ..format.clone()
        };
        Self::new(
            paths
                .iter()
                .map(|path| Table::open(path, &format))
                .collect::<Result<_>>()?,
            schema,
        )
    }

    pub fn label(&self) -> String {
        match &self.tables[..] {
            [table] => table.label().to_owned(),
            tables => counted(tables.len(), "file"),
        }
    }

    pub fn notes(&self, tally: Tally) -> Vec<String> {
        let of_table = |(table, requests): (&Table, &Vec<Request>)| {
            let pairs = self
                .schema
                .columns()
                .zip(requests)
                .map(|(column, request)| (&column.name, table.names.get(request.column)));
            let renamed: Vec<String> = pairs
                .filter_map(|(ours, theirs)| {
                    Some(format!(
                        "{ours} is {}",
                        theirs.filter(|theirs| *theirs != ours)?
                    ))
                })
                .collect();
            let is_by_place = table.has_header && !self.schema.has_header && !renamed.is_empty();
            let note = is_by_place.then(|| {
                format!(
                    "{}: the fitted table had no header, so by position {}",
                    table.label(),
                    listed(renamed)
                )
            });
            table.notes.iter().cloned().chain(note).collect::<Vec<_>>()
        };
        self.tables
            .iter()
            .zip(&self.requests)
            .flat_map(of_table)
            .chain(tally.notes(&self.label()))
            .collect()
    }

    /// Passes over the parsed rows of `part` that have every target and some weight.
    pub fn scan_raw(&self, part: Part, visit: RawVisitor) -> Result<Tally> {
        let (mut tally, mut seen, mut flow) = (Tally::default(), 0, ControlFlow::Continue(()));
        let targets =
            self.schema.inputs.len()..self.schema.inputs.len() + self.schema.targets.len();
        let takes_every_row = matches!(part, Part::All) && self.schema.weights.is_none();
        for (table, requests) in self.tables.iter().zip(&self.requests) {
            table.scan(requests, &mut |mut raw| {
                let mut is_wanted = |row: &[f64]| {
                    let lacks_target = row[targets.clone()].iter().any(|value| value.is_nan());
                    let is_weightless = !lacks_target && row.get(targets.end) == Some(&0.0);
                    tally.without_target += usize::from(lacks_target);
                    tally.weightless += usize::from(is_weightless);
                    seen += usize::from(!lacks_target && !is_weightless);
                    match part {
                        _ if lacks_target || is_weightless => false,
                        Part::All => true,
                        Part::Kept(holdout) => !holdout.holds(seen - 1),
                        Part::Held(holdout) => holdout.holds(seen - 1),
                    }
                };
                let wanted: Vec<bool> = if takes_every_row && !has_gaps(&raw) {
                    Vec::new()
                } else {
                    dense::rows(&raw.values).map(&mut is_wanted).collect()
                };
                if wanted.contains(&false) {
                    let rows: Vec<usize> = (0..wanted.len()).filter(|&row| wanted[row]).collect();
                    raw.values = dense::take_rows(raw.values.view(), &rows);
                }
                if !raw.values.is_empty() {
                    flow = visit(raw)?;
                }
                Ok(flow)
            })?;
            if flow.is_break() {
                break;
            }
        }
        Ok(tally)
    }

    /// Turns parsed cells into numbers, in place where every input is one already.
    /// A class that the schema lacks gets the index -1, which no prediction equals.
    pub fn encode(&self, raw: &mut Raw, tally: &mut Tally) -> Option<Matrix> {
        let Schema {
            inputs, targets, ..
        } = &self.schema;
        for (index, target) in (inputs.len()..)
            .zip(targets)
            .filter(|(_, target)| target.kind == Kind::Text)
        {
            let classes = level_indices(target, &raw.words[index]);
            raw.values
                .column_mut(index)
                .mapv_inplace(|code| classes[code as usize].map_or(-1.0, |class| class as f64));
            tally.unseen += raw
                .values
                .column(index)
                .iter()
                .filter(|&&class| class < 0.0)
                .count();
        }
        let has_gaps = has_gaps(raw);
        for (index, input) in inputs.iter().enumerate().filter(|_| has_gaps) {
            for value in raw
                .values
                .column_mut(index)
                .into_iter()
                .filter(|value| value.is_nan())
            {
                tally.filled += 1;
                *value = if input.kind == Kind::Text {
                    *value
                } else {
                    input.fill
                };
            }
        }
        inputs
            .iter()
            .any(|input| input.kind == Kind::Text)
            .then(|| self.expand(raw, tally))
    }

    fn expand(&self, raw: &Raw, tally: &mut Tally) -> Matrix {
        let mut x = Matrix::zeros((raw.values.nrows(), self.schema.width()));
        for (index, (input, span)) in self
            .schema
            .inputs
            .iter()
            .zip(self.schema.spans())
            .enumerate()
        {
            if input.kind != Kind::Text {
                x.column_mut(span.start).assign(&raw.values.column(index));
                continue;
            }
            let (levels, gap) = (
                level_indices(input, &raw.words[index]),
                input.levels.iter().position(String::is_empty),
            );
            for (row, code) in raw.values.column(index).iter().enumerate() {
                match if code.is_nan() {
                    gap
                } else {
                    levels[*code as usize]
                } {
                    Some(level) => x[[row, span.start + level]] = 1.0,
                    None => tally.unseen += usize::from(!code.is_nan()),
                }
            }
        }
        x
    }

    /// Encodes a parsed chunk and shows it to `visit` as a block.
    pub fn with_block<T>(
        &self,
        mut raw: Raw,
        tally: &mut Tally,
        visit: impl FnOnce(super::Block) -> T,
    ) -> T {
        let expanded = self.encode(&mut raw, tally);
        let (inputs, targets) = (self.schema.inputs.len(), self.schema.targets.len());
        visit(super::Block {
            x: expanded
                .as_ref()
                .map_or(raw.values.slice(s![.., ..inputs]), |x| x.view()),
            y: raw.values.slice(s![.., inputs..inputs + targets]),
            weights: self
                .schema
                .weights
                .as_ref()
                .map(|_| raw.values.column(inputs + targets)),
        })
    }

    /// Passes over the encoded rows of `part`.
    pub fn scan(&self, part: Part, visit: super::dataset::Visitor) -> Result<Tally> {
        let mut changes = Tally::default();
        let skips = self.scan_raw(part, &mut |raw| {
            self.with_block(raw, &mut changes, &mut *visit)
        })?;
        Ok(Tally {
            filled: changes.filled,
            unseen: changes.unseen,
            ..skips
        })
    }

    /// Encodes parsed chunks into one data set, freeing each as it goes.
    pub fn assemble(&self, chunks: Vec<Raw>, tally: &mut Tally) -> Dataset {
        let rows = chunks.iter().map(|raw| raw.values.nrows()).sum();
        let mut x = Matrix::zeros((rows, self.schema.width()));
        let mut y = Matrix::zeros((rows, self.schema.targets.len()));
        let (mut weights, mut start) = (Vec::new(), 0);
        for raw in chunks {
            self.with_block(raw, tally, |block| {
                x.slice_mut(s![start..start + block.len(), ..])
                    .assign(&block.x);
                y.slice_mut(s![start..start + block.len(), ..])
                    .assign(&block.y);
                weights.extend(block.weights.into_iter().flatten().copied());
                start += block.len();
            });
        }
        Dataset::new(x, y, self.schema.weights.as_ref().map(|_| weights.into()))
    }

    /// All the rows of `part`, in memory.
    pub fn load(&self, part: Part) -> Result<(Dataset, Tally)> {
        let (mut chunks, mut rows) = (Vec::new(), 0);
        let mut tally = self.scan_raw(part, &mut |raw| {
            rows += raw.values.nrows();
            let values = rows as f64 * (self.schema.width() + raw.values.ncols()) as f64;
            crate::numeric::memory::require(
                values,
                &self.label(),
                "Use fewer rows, with a smaller file or --holdout.",
            )?;
            chunks.push(raw);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok((self.assemble(chunks, &mut tally), tally))
    }
}
