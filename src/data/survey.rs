//! The first pass over a table: what its columns hold, from which the encodings follow.

use std::collections::BTreeMap;

use super::schema::{Column, Schema};
use super::summary::{Moments, Summary, column_moments};
use super::table::{Kind, MOST_COLUMNS, Raw};
use crate::error::{Result, refuse};
use crate::numeric::parallel;
use crate::text::{counted, grouped, listed, quoted};

/// A text input keeps its commonest categories. The rest share no indicator, like unseen ones.
const MOST_LEVELS: usize = 200;
const MOST_CLASSES: usize = 200;
const MOST_WORDS: usize = 100_000;

pub struct Survey {
    pub rows: usize,
    moments: Vec<Moments>,
    /// For text columns, how often each word occurs. The empty word counts the missing cells.
    counts: Vec<BTreeMap<String, usize>>,
    /// Whether the first target has only held -1, 0 and 1.
    is_ternary: bool,
}

impl Survey {
    pub fn new(schema: &Schema) -> Self {
        let columns = schema.columns().count();
        Self {
            rows: 0,
            moments: vec![Moments::EMPTY; columns],
            counts: vec![BTreeMap::new(); columns],
            is_ternary: true,
        }
    }

    pub fn add(&mut self, raw: &Raw, schema: &Schema) -> Result<()> {
        self.rows += raw.values.nrows();
        // Parts of a fixed size, so that the result does not depend on the number of threads.
        for part in parallel::map(
            raw.values.axis_chunks_iter(ndarray::Axis(0), 1 << 14),
            column_moments,
        ) {
            self.moments
                .iter_mut()
                .zip(part)
                .for_each(|(sum, part)| *sum = sum.merged(part));
        }
        if self.is_ternary && !schema.targets.is_empty() {
            self.is_ternary = raw
                .values
                .column(schema.inputs.len())
                .iter()
                .all(|value| [-1.0, 0.0, 1.0].contains(value));
        }
        for (index, column) in schema
            .columns()
            .enumerate()
            .filter(|(_, column)| column.kind == Kind::Text)
        {
            let words = &raw.words[index];
            let mut uses = vec![0; words.len() + 1];
            raw.values.column(index).for_each(|code| {
                uses[if code.is_nan() {
                    words.len()
                } else {
                    *code as usize
                }] += 1
            });
            for (word, uses) in words
                .iter()
                .cloned()
                .chain([String::new()])
                .zip(uses)
                .filter(|(_, uses)| *uses > 0)
            {
                *self.counts[index].entry(word).or_default() += uses;
            }
            if self.counts[index].len() > MOST_WORDS {
                refuse!(
                    "column {} has over {} different words. Leave it out of --inputs.",
                    quoted(&column.name),
                    grouped(MOST_WORDS)
                );
            }
        }
        Ok(())
    }

    /// Whether the one target is a number that is always 0 or 1, or always -1 or 1.
    pub fn has_binary_target(&self, schema: &Schema) -> bool {
        let [target] = &schema.targets[..] else {
            return false;
        };
        let Moments {
            min,
            max,
            mean,
            deviation,
            ..
        } = self.moments[schema.inputs.len()];
        // Between -1 and 1, only a column without zeros has a mean square of one.
        let avoids_zero =
            (mean * mean + deviation * deviation - 1.0).abs() < 0.5 / self.rows as f64;
        target.kind == Kind::Number
            && self.is_ternary
            && max == 1.0
            && (min == 0.0 || (min == -1.0 && avoids_zero))
    }

    fn levels(&self, index: usize, most: usize) -> Vec<String> {
        let mut words: Vec<(&String, &usize)> = self.counts[index].iter().collect();
        words.sort_by(|a, b| b.1.cmp(a.1));
        let mut levels: Vec<String> = words
            .into_iter()
            .take(most)
            .map(|(word, _)| word.clone())
            .collect();
        let number = |word: &str| word.parse().unwrap_or(f64::INFINITY);
        levels.sort_by(|a, b| number(a).total_cmp(&number(b)).then(a.cmp(b)));
        levels
    }

    /// The columns that may not be what the user takes them for.
    fn remarks(&self, schema: &Schema) -> Vec<String> {
        let remark = |words: &str, applies: &dyn Fn(&Column, &Moments) -> bool| {
            let columns = schema
                .inputs
                .iter()
                .chain(&schema.targets)
                .zip(&self.moments);
            let names: Vec<&String> = columns
                .filter(|(column, moments)| applies(column, moments))
                .map(|(column, _)| &column.name)
                .collect();
            (!names.is_empty()).then(|| format!("{words}: {}", listed(names)))
        };
        let remarks = [
            remark("read as categories", &|column, _| {
                column.kind == Kind::Text && schema.inputs.contains(column)
            }),
            remark("read as days since 1970", &|column, _| {
                column.kind == Kind::Date
            }),
            remark("empty in every row", &|_, moments| moments.count == 0),
            remark("the same in every row", &|column, moments| {
                column.kind != Kind::Text && moments.count > 1 && moments.extent() == 0.0
            }),
        ];
        remarks.into_iter().flatten().collect()
    }

    /// Gives the schema its fill values, levels and classes.
    pub fn complete(&self, schema: &mut Schema, notes: &mut Vec<String>) -> Result<()> {
        for (index, input) in schema.inputs.iter_mut().enumerate() {
            let name = quoted(&input.name);
            if input.kind == Kind::Text {
                input.levels = self.levels(index, MOST_LEVELS);
                if self.counts[index].len() > MOST_LEVELS {
                    notes.push(format!(
                        "{name} has {} categories; the {MOST_LEVELS} commonest are told apart",
                        grouped(self.counts[index].len())
                    ));
                }
            } else if self.moments[index].extent().is_finite() || self.moments[index].count == 0 {
                input.fill = self.moments[index].mean;
            } else {
                refuse!(
                    "the values of column {name} are too far apart to compute with. Rescale it."
                );
            }
        }
        notes.extend(self.remarks(schema));
        if schema.width() > MOST_COLUMNS {
            refuse!(
                "the inputs expand to {}, and the limit is {}. Name fewer with --inputs.",
                counted(schema.width(), "column"),
                grouped(MOST_COLUMNS)
            );
        }
        let index = schema.inputs.len();
        if let Some(target) = schema
            .targets
            .first_mut()
            .filter(|target| target.kind == Kind::Text)
        {
            let classes = self.counts[index].len();
            if !(2..=MOST_CLASSES).contains(&classes) {
                let name = quoted(&target.name);
                refuse!(
                    "the target {name} has {}, and a classifier takes 2 to {MOST_CLASSES}. Check --target and --loss.",
                    counted(classes, "different value")
                );
            }
            if 2 * classes > self.rows + 2 {
                refuse!(
                    "the target {} has {classes} different words in {}, so they are not classes. Make it a number, or choose another --target.",
                    quoted(&target.name),
                    counted(self.rows, "row")
                );
            }
            target.levels = self.levels(index, MOST_CLASSES);
            notes.push(format!(
                "the target has {classes} classes: {}",
                listed(&target.levels)
            ));
        }
        Ok(())
    }

    /// The summary that the encoded rows would give, for a completed schema.
    pub fn summary(&self, schema: &Schema) -> Summary {
        let uses =
            |index: usize, level: &String| self.counts[index].get(level).copied().unwrap_or(0);
        let padded = |moments: Moments, value: f64| {
            moments.merged(Moments::repeated(value, self.rows - moments.count))
        };
        let input = |(index, input): (usize, &Column)| match input.kind {
            Kind::Text => input
                .levels
                .iter()
                .map(|level| padded(Moments::repeated(1.0, uses(index, level)), 0.0))
                .collect(),
            _ => vec![padded(self.moments[index], input.fill)],
        };
        let target = |(index, target): (usize, &Column)| match target.kind {
            Kind::Text => {
                let classes =
                    target.levels.iter().zip(0..).map(|(level, class)| {
                        Moments::repeated(f64::from(class), uses(index, level))
                    });
                classes.fold(Moments::EMPTY, Moments::merged)
            }
            _ => self.moments[index],
        };
        let mean_weight = self
            .moments
            .get(schema.inputs.len() + schema.targets.len())
            .map_or(1.0, |weights| weights.mean);
        Summary {
            rows: self.rows,
            weight: self.rows as f64 * mean_weight,
            inputs: schema.inputs.iter().enumerate().flat_map(input).collect(),
            targets: (schema.inputs.len()..)
                .zip(&schema.targets)
                .map(target)
                .collect(),
        }
    }
}
