//! The survey is the first pass over a table. It gathers the statistics of each column.
//!
//! They complete the schema, with a fill value for each number and the categories of each text
//! column. They also give the [`Summary`] of the encoded rows, so that needs no second pass.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use ndarray::Axis;

use super::schema::{Column, Schema, Spellings};
use super::spelling;
use super::summary::{Moments, Summary, column_moments};
use super::table::{Kind, MOST_COLUMNS, Raw, iso_date};
use crate::error::{Result, refuse};
use crate::numeric::parallel;
use crate::text::{counted, grouped, listed, quoted};

/// A text input keeps this many of its commonest categories, since each costs a column. The rest
/// set no indicator, like categories that were never seen.
const MOST_LEVELS: usize = 200;

/// The most classes that a target may have. The cost of a fit grows with their number, and a target
/// with more is likely to be the wrong column.
const MOST_CLASSES: usize = 200;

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
        "in {}, took {example} for one category{others}; --exact-categories keeps them apart",
        quoted(&column.name)
    ))
}

/// Gives the range of a column of dates, in which a wrong order or century shows at once.
fn note_on_dates(column: &Column, moments: Moments) -> String {
    let way_out = match column.hint.earliest_year {
        Some(_) => "; if those are wrong, see --date-order and --earliest-year",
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

    /// Takes in the rows of a chunk.
    pub fn add(&mut self, raw: &Raw, schema: &Schema) -> Result<()> {
        self.rows += raw.values.nrows();

        let jobs = raw.values.axis_chunks_iter(Axis(0), ROWS_PER_JOB);
        for part in parallel::map(jobs, column_moments) {
            for (total, moments) in self.moments.iter_mut().zip(part) {
                *total = total.merged(moments);
            }
        }

        if self.is_ternary && !schema.targets.is_empty() {
            let target = raw.values.column(schema.target_cells().start);
            self.is_ternary = target.iter().all(|value| [-1.0, 0.0, 1.0].contains(value));
        }

        for (index, column) in schema.columns().enumerate() {
            if column.kind == Kind::Text {
                self.count_words(raw, index, &column.name)?;
            }
        }
        Ok(())
    }

    fn count_words(&mut self, raw: &Raw, index: usize, name: &str) -> Result<()> {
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

        if counts.len() > MOST_WORDS {
            refuse!(
                "column {} has over {} different words. Leave it out of --inputs.",
                quoted(name),
                grouped(MOST_WORDS)
            );
        }
        Ok(())
    }

    /// Whether the one target is a number whose values are 0 and 1, or -1 and 1.
    pub fn has_binary_target(&self, schema: &Schema) -> bool {
        let [target] = &schema.targets[..] else {
            return false;
        };
        let moments = self.moments[schema.target_cells().start];
        if target.kind != Kind::Number || !self.is_ternary || moments.max != 1.0 {
            return false;
        }

        // Values of -1 and 1 have a mean square of one, and each zero lowers it by 1 / rows.
        let mean_square = moments.mean * moments.mean + moments.deviation * moments.deviation;
        let has_no_zero = (mean_square - 1.0).abs() < 0.5 / self.rows as f64;
        moments.min == 0.0 || (moments.min == -1.0 && has_no_zero)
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
                Kind::Text => input.levels = self.categories(index, &input.name, notes),
                Kind::Number | Kind::Date | Kind::Time => {
                    input.fill = self.fill(index, &input.name)?;
                    input.gaps = self.rows - self.moments[index].count;
                }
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
                 {MOST_CLASSES}. Check --target, --loss and any --weights.",
                counted(classes, "different value")
            );
        }
        // Classes recur, so there should be about two rows or more for each.
        if classes > self.rows / 2 + 1 {
            refuse!(
                "the target {name} has {classes} different words in {}, so they are not classes. \
                 Make it a number, or choose another --target.",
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
            if column.kind == Kind::Text && index < schema.inputs.len() {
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
            targets.push(self.target_moments(index, target));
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

        // An indicator is one in the rows of its level, and zero in the others.
        let indicator = |level: &String| {
            let ones = Moments::repeated(1.0, self.uses(index, level));
            self.padded(ones, 0.0)
        };
        input.levels.iter().map(indicator).collect()
    }

    /// The moments of a target, or of its class indices if it is text.
    fn target_moments(&self, index: usize, target: &Column) -> Moments {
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
