//! The survey is the first pass over a table. It gathers the statistics of each column.
//!
//! They complete the schema, with a fill value for each number and the categories of each text
//! column. They also give the [`Summary`] of the encoded rows, so that needs no second pass.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use ndarray::Axis;

use super::schema::Coding;
use super::schema::{Column, Schema, Spellings};
use super::spelling;
use super::summary::{Summary, column_moments};
use crate::error::{Result, refuse};
use crate::numeric::{Moments, parallel};
use crate::read::{Kind, MOST_COLUMNS, Raw, iso_date};
use crate::text::{counted, grouped, listed, quoted};

/// A text input keeps this many of its commonest categories, since each costs a column. The rest
/// set no indicator, like categories that were never seen.
const MOST_LEVELS: usize = 200;

/// With more categories than this, an input is coded by their indices, if the fit can take that.
/// Indicators would take much room, and most would have too few rows to learn a weight from.
const MOST_INDICATORS: usize = 50;

/// The most classes that a target may have. The cost of a fit grows with their number, and a target
/// with more is likely to be the wrong column.
const MOST_CLASSES: usize = 200;

/// A target of up to this many whole numbers may be classes. In a LIBSVM file classes can only be
/// numbers, so more are suspected there.
const MOST_LABELS: usize = 10;
const MOST_SPARSE_LABELS: usize = 100;

/// Labels recur at least this often on average.
const FEWEST_ROWS_PER_LABEL: usize = 5;

/// Every distinct word of a column is counted in memory, so free text has to be stopped somewhere.
const MOST_WORDS: usize = 100_000;

/// Threads summarise this many rows each. A fixed size keeps the result from depending on their
/// number.
const ROWS_PER_JOB: usize = 1 << 14;

/// Makes one category of each set of spellings in the `counts` of a column, and says so.
fn merge_column(column: &mut Column, counts: &mut BTreeMap<String, usize>) -> Option<String> {
    if column.spellings == Some(Spellings::Exact) {
        return None;
    }
    let merged = spelling::merge(counts);
    let example = listed(merged.first()?.iter().map(|word| quoted(word)));
    column.spellings = Some(Spellings::Merged);

    let others = match merged.len() - 1 {
        0 => String::new(),
        count => format!(", and likewise for {} more", grouped(count)),
    };
    Some(format!(
        "in {}, took {example} for one category{others}; `exact_categories` keeps them apart",
        quoted(&column.name)
    ))
}

/// Gives the range of a column of dates, in which a wrong order or century shows at once.
fn note_on_dates(column: &Column, moments: Moments) -> String {
    let way_out = match column.hint.earliest_year {
        Some(_) => "; if those are wrong, see `date_order`, `earliest_year` and `categorical`",
        None => "",
    };
    format!(
        "read {} as dates from {} to {}{way_out}",
        quoted(&column.name),
        iso_date(moments.min.floor()),
        iso_date(moments.max.floor())
    )
}

/// The statistics of the rows so far. Columns are in the order of [`Schema::columns`].
pub struct Survey {
    pub rows: usize,
    /// For text columns, only the count means anything.
    moments: Vec<Moments>,
    /// For text columns, how often each word occurs. The empty word counts the missing cells.
    counts: Vec<BTreeMap<String, usize>>,
    /// The values of the first target, for as long as they are a few whole numbers.
    labels: Option<BTreeSet<i64>>,
}

impl Survey {
    pub fn new(schema: &Schema) -> Self {
        let columns = schema.columns().count();
        Self {
            rows: 0,
            moments: vec![Moments::EMPTY; columns],
            counts: vec![BTreeMap::new(); columns],
            labels: Some(BTreeSet::new()),
        }
    }

    /// Takes in the rows of a chunk.
    pub fn add(&mut self, raw: &Raw, schema: &Schema) -> Result<()> {
        self.rows += raw.values.nrows();

        let jobs = raw.values.axis_chunks_iter(Axis(0), ROWS_PER_JOB);
        for part in parallel::map(jobs, column_moments) {
            for (total, moments) in self.moments.iter_mut().zip(part) {
                *total = total.merged(moments);
            }
        }

        if let Some(labels) = &mut self.labels
            && !schema.targets.is_empty()
        {
            let target = raw.values.column(schema.target_cells().start);
            let are_labels = target.iter().all(|&value| {
                labels.insert(value as i64);
                // Every huge float is whole, and the cast would make them all one label.
                value.fract() == 0.0
                    && value.abs() <= i32::MAX.into()
                    && labels.len() <= MOST_SPARSE_LABELS
            });
            if !are_labels {
                self.labels = None;
            }
        }

        for (index, column) in schema.columns().enumerate() {
            if column.kind == Kind::Text {
                self.count_words(raw, index, column)?;
            }
        }
        Ok(())
    }

    fn count_words(&mut self, raw: &Raw, index: usize, column: &Column) -> Result<()> {
        let words = &raw.words[index];
        let mut uses = vec![0; words.len()];
        let mut gaps = 0;
        for &code in raw.values.column(index) {
            if code.is_nan() {
                gaps += 1;
            } else {
                uses[code as usize] += 1;
            }
        }

        let counts = &mut self.counts[index];
        for (word, uses) in words.iter().zip(uses) {
            // A word has no use if all its rows were skipped or held out.
            if uses > 0 {
                *counts.entry(word.clone()).or_default() += uses;
            }
        }
        if gaps > 0 {
            *counts.entry(String::new()).or_default() += gaps;
        }

        if counts.len() > MOST_WORDS && column.coding.is_indicators() {
            refuse!(
                "column {} has over {} different words. Leave it out of `inputs`.",
                quoted(&column.name),
                grouped(MOST_WORDS)
            );
        }
        Ok(())
    }

    /// The values of the one target, if it is a number that has only a few whole ones.
    fn labels(&self, schema: &Schema) -> Option<Vec<i64>> {
        let is_one_number = matches!(&schema.targets[..], [target] if target.kind == Kind::Number);
        let labels = self.labels.as_ref().filter(|_| is_one_number)?;
        Some(labels.iter().copied().collect())
    }

    /// Whether the one target is a number whose values are 0 and 1, or -1 and 1.
    pub fn has_binary_target(&self, schema: &Schema) -> bool {
        matches!(self.labels(schema).as_deref(), Some([0 | -1, 1]))
    }

    /// Suggests classifying a target that is fitted as a number and looks like labels.
    pub fn note_on_labels(&self, schema: &Schema, is_sparse: bool) -> Option<String> {
        let labels = self.labels(schema)?;
        let most = if is_sparse {
            MOST_SPARSE_LABELS
        } else {
            MOST_LABELS
        };
        let may_be_classes =
            (2..=most.min(self.rows / FEWEST_ROWS_PER_LABEL)).contains(&labels.len());
        may_be_classes.then(|| {
            format!(
                "the target {} is fitted as a number, but is always one of {}; if those are \
                 classes, `loss: brier` classifies them",
                quoted(&schema.targets[0].name),
                listed(labels.iter().map(i64::to_string))
            )
        })
    }

    /// Counts the spellings of each category together, and gives a note for each column that had
    /// several.
    pub fn merge_spellings(&mut self, schema: &mut Schema) -> Vec<String> {
        let columns = schema.inputs.iter_mut().chain(&mut schema.targets);
        columns
            .zip(&mut self.counts)
            .filter_map(|(column, counts)| merge_column(column, counts))
            .collect()
    }

    /// Gives the schema its fill values, levels and classes.
    pub fn complete(&self, schema: &mut Schema, notes: &mut Vec<String>) -> Result<()> {
        for (index, input) in schema.inputs.iter_mut().enumerate() {
            match input.kind {
                Kind::Text => {
                    if input.coding == Coding::Index && self.counts[index].len() <= MOST_INDICATORS
                    {
                        input.coding = Coding::Indicators;
                    }
                    input.levels = if input.has_indicators() {
                        self.categories(index, &input.name, notes)
                    } else {
                        self.commonest_words(index, usize::MAX)
                    };
                }
                Kind::Number | Kind::Date | Kind::Time => {
                    input.fill = self.fill(index, &input.name)?;
                    input.gaps = self.rows - self.moments[index].count;
                }
            }
        }
        notes.extend(self.remarks(schema));

        if schema.width() > MOST_COLUMNS {
            refuse!(
                "the inputs expand to {}, and the limit is {}. Name fewer with `inputs`.",
                counted(schema.width(), "column"),
                grouped(MOST_COLUMNS)
            );
        }

        let index = schema.target_cells().start;
        if let Some(target) = schema.targets.first_mut()
            && target.kind == Kind::Text
        {
            target.levels = self.classes(index, &target.name)?;
            notes.push(format!(
                "the target has {} classes: {}",
                target.levels.len(),
                listed(&target.levels)
            ));
        }
        Ok(())
    }

    /// What stands in for a missing number of an input: the mean.
    fn fill(&self, index: usize, name: &str) -> Result<f64> {
        let moments = self.moments[index];
        if moments.count > 0 && !moments.extent().is_finite() {
            refuse!(
                "the values of column {} are too far apart to compute with. Rescale it.",
                quoted(name)
            );
        }
        Ok(moments.mean)
    }

    /// The levels of a text input.
    fn categories(&self, index: usize, name: &str, notes: &mut Vec<String>) -> Vec<String> {
        let distinct = self.counts[index].len();
        if distinct > MOST_LEVELS {
            notes.push(format!(
                "{} has {} categories; the {MOST_LEVELS} commonest are told apart",
                quoted(name),
                grouped(distinct)
            ));
        }
        self.commonest_words(index, MOST_LEVELS)
    }

    /// The levels of a text target.
    fn classes(&self, index: usize, name: &str) -> Result<Vec<String>> {
        let name = quoted(name);
        let classes = self.counts[index].len();
        if !(2..=MOST_CLASSES).contains(&classes) {
            refuse!(
                "the target {name} has {} in the rows to fit, and a classifier takes 2 to \
                 {MOST_CLASSES}. Check `target`, `loss` and any `weights`.",
                counted(classes, "different value")
            );
        }
        // Classes recur, so there should be about two rows or more for each.
        if classes > self.rows / 2 + 1 {
            refuse!(
                "the target {name} has {classes} different words in {}, and each class needs more \
                 rows than that: two or more on average. Add rows, or choose another `target`.",
                counted(self.rows, "row")
            );
        }
        Ok(self.commonest_words(index, MOST_CLASSES))
    }

    /// Up to `most` words of a column, sorted with numbers first and by their value.
    fn commonest_words(&self, index: usize, most: usize) -> Vec<String> {
        let mut by_count: Vec<(&String, &usize)> = self.counts[index].iter().collect();
        by_count.sort_by_key(|&(_, count)| Reverse(count));
        by_count.truncate(most);

        let mut words: Vec<String> = by_count.into_iter().map(|(word, _)| word.clone()).collect();
        let number = |word: &str| word.parse().unwrap_or(f64::INFINITY);
        words.sort_by(|a, b| number(a).total_cmp(&number(b)).then(a.cmp(b)));
        words
    }

    /// Notes on the columns that may not be what the user takes them for.
    fn remarks(&self, schema: &Schema) -> Vec<String> {
        let mut categorical = Vec::new();
        let mut dates = Vec::new();
        let mut empty = Vec::new();
        let mut constant = Vec::new();
        for (index, column) in schema.inputs.iter().chain(&schema.targets).enumerate() {
            let moments = self.moments[index];
            if column.kind == Kind::Text && index < schema.needed_inputs().len() {
                categorical.push(&column.name);
            }
            if column.kind == Kind::Date && moments.count > 0 {
                dates.push(note_on_dates(column, moments));
            }
            if moments.count == 0 {
                empty.push(&column.name);
            }
            if column.kind != Kind::Text && moments.count > 1 && moments.extent() == 0.0 {
                constant.push(&column.name);
            }
        }

        let remarks = [
            ("read as categories", categorical),
            ("empty in every row", empty),
            ("the same in every row", constant),
        ];
        remarks
            .into_iter()
            .filter(|(_, names)| !names.is_empty())
            .map(|(remark, names)| format!("{remark}: {}", listed(names)))
            .chain(dates)
            .collect()
    }

    /// The summary that the encoded rows would give, for a completed schema.
    pub fn summary(&self, schema: &Schema) -> Summary {
        let mut inputs = Vec::new();
        for (index, input) in schema.inputs.iter().enumerate() {
            inputs.extend(self.input_moments(index, input));
        }
        let mut targets = Vec::new();
        for (index, target) in schema.target_cells().zip(&schema.targets) {
            targets.push(self.moments_of(index, target));
        }
        let mean_weight = match schema.weight_cell() {
            Some(index) => self.moments[index].mean,
            None => 1.0,
        };

        Summary {
            rows: self.rows,
            weight: self.rows as f64 * mean_weight,
            inputs,
            targets,
        }
    }

    /// The moments of each encoded column of an input.
    fn input_moments(&self, index: usize, input: &Column) -> Vec<Moments> {
        if input.kind != Kind::Text {
            return vec![self.padded(self.moments[index], input.fill)];
        }

        if !input.has_indicators() {
            return vec![self.moments_of(index, input)];
        }

        // An indicator is one in the rows of its level, and zero in the others.
        let indicator = |level: &String| {
            let ones = Moments::repeated(1.0, self.uses(index, level));
            self.padded(ones, 0.0)
        };
        input.levels.iter().map(indicator).collect()
    }

    /// The moments of a column, or of the indices of its levels if it is text.
    fn moments_of(&self, index: usize, target: &Column) -> Moments {
        if target.kind != Kind::Text {
            return self.moments[index];
        }

        let mut moments = Moments::EMPTY;
        for (class, level) in target.levels.iter().enumerate() {
            moments = moments.merged(Moments::repeated(class as f64, self.uses(index, level)));
        }
        moments
    }

    fn uses(&self, index: usize, word: &str) -> usize {
        self.counts[index].get(word).copied().unwrap_or(0)
    }

    /// The moments of a column that has `value` in all the rows that `moments` does not cover.
    fn padded(&self, moments: Moments, value: f64) -> Moments {
        moments.merged(Moments::repeated(value, self.rows - moments.count))
    }
}
