//! Recognises rows of totals and of other summaries.
//!
//! A label alone is no proof: Total is a company, and Average a grade. Where it stands in a column
//! of text, the first rows of the table decide, by whether the numbers beside it add up.

use std::collections::HashMap;

use super::kind::Kind;
use super::lines::Line;
use super::number::{self, Decimal};
use super::records::{Field, trim};

/// Words that are seldom anything but a total.
const TOTALS: [&str; 24] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sub-total",
    "sub total",
    "sum",
    "gesamt",
    "insgesamt",
    "summe",
    "totaal",
    "totale",
    "totalt",
    "somme",
    "suma",
    "razem",
    "Итого",
    "ИТОГО",
    "Всего",
    "合计",
    "合計",
    "总计",
    "総計",
    "합계",
];

/// Words for a summary that may well be categories too.
const SUMMARIES: [&str; 16] = [
    "all",
    "overall",
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "max",
    "minimum",
    "maximum",
    "count",
    "sd",
    "std",
    "stdev",
    "std dev",
    "mittelwert",
];

/// With one of these as its first or last word, a label is like North Total or Sum of sales.
const PHRASE_WORDS: [&str; 5] = ["total", "totals", "subtotal", "sum", "average"];

/// A label is looked for in this many columns from the left.
const LABEL_COLUMNS: usize = 4;

/// A total of rounded numbers is within this share of their sum.
const ROUNDING: f64 = 2e-3;

/// A last row with no known label must be this many times the largest above it. Each row of a
/// column that doubles is about the sum of those before it, and only twice the largest.
const LEAST_UNLABELLED_RATIO: f64 = 2.5;

#[derive(Clone, Copy, PartialEq)]
enum Label {
    Total,
    Summary,
    Phrase,
}

impl Label {
    fn of(cell: &[u8]) -> Option<Self> {
        // This is asked of every row, and most cells are numbers.
        if !cell.iter().any(|byte| *byte >= b'A') {
            return None;
        }
        let cell = trim(cell.strip_suffix(b":").unwrap_or(cell));
        let is_among = |word: &[u8], list: &[&str]| {
            list.iter()
                .any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
        };

        let mut words = cell.split(|&byte| byte == b' ');
        if is_among(cell, &TOTALS) {
            Some(Self::Total)
        } else if is_among(cell, &SUMMARIES) {
            Some(Self::Summary)
        } else {
            let ends = [words.next()?, words.next_back()?];
            let is_phrase = ends.iter().any(|word| is_among(word, &PHRASE_WORDS));
            is_phrase.then_some(Self::Phrase)
        }
    }
}

/// The cells of a line that could be the label of a total, with their columns.
fn labels<'a>(fields: &'a [Field]) -> impl Iterator<Item = (usize, &'a [u8], Label)> {
    let cells = fields.iter().take(LABEL_COLUMNS).enumerate();
    cells.filter_map(|(column, cell)| Some((column, &cell[..], Label::of(cell)?)))
}

/// What the first rows of a table have shown about the labels in its columns of text.
#[derive(Default)]
pub struct Totals {
    /// Whether each label that they have marks a total.
    verdicts: HashMap<Vec<u8>, bool>,
    /// Whether a phrase has marked one, so that those of later groups will too.
    has_phrases: bool,
}

impl Totals {
    /// Judges the labels of `rows`. Those among `categories` are known to mark no total.
    pub fn learn(rows: &[Line], kinds: &[Kind], categories: &[String]) -> Self {
        let mut places: HashMap<&[u8], (Label, Vec<usize>)> = HashMap::new();
        let mut is_labelled = vec![false; rows.len()];
        for (index, row) in rows.iter().enumerate() {
            for (_, cell, label) in labels(&row.fields) {
                places
                    .entry(cell)
                    .or_insert((label, Vec::new()))
                    .1
                    .push(index);
                is_labelled[index] = true;
            }
        }

        let mut totals = Self::default();
        if !places.is_empty() {
            let ledger = Ledger::new(rows, kinds, is_labelled);
            for (cell, (label, indices)) in places {
                let is_total = ledger.are_totals(label, &indices);
                totals.has_phrases |= is_total && label == Label::Phrase;
                totals.verdicts.insert(cell.to_vec(), is_total);
            }
        }
        let known = categories
            .iter()
            .map(|word| (word.clone().into_bytes(), false));
        totals.verdicts.extend(known);
        totals
    }

    /// Whether a line has a label that makes it a total.
    pub fn marks(&self, fields: &[Field], kinds: &[Kind]) -> bool {
        labels(fields).any(|(column, cell, label)| {
            if kinds.get(column) != Some(&Kind::Text) {
                // In place of a value it can only be a label, if it leads its line.
                return label == Label::Total
                    || fields[..column].iter().all(|cell| cell.is_empty());
            }
            self.verdicts.get(cell).copied().unwrap_or(match label {
                Label::Total => true,
                Label::Summary => false,
                Label::Phrase => self.has_phrases,
            })
        })
    }
}

/// Whether the last of `rows` is the sum of the others, whatever it is called.
pub fn ends_with_sum(rows: &[Line], kinds: &[Kind]) -> bool {
    let Some((last, above)) = rows.split_last() else {
        return false;
    };

    let mut filled = 0;
    let mut sums = 0;
    for column in numeric_columns(kinds) {
        let Some(value) = value_at(last, column) else {
            continue;
        };
        let terms = above.iter().filter_map(|row| value_at(row, column));
        let (sum, largest) = terms.fold((0.0, 0.0), |(sum, largest), term: f64| {
            (sum + term, term.abs().max(largest))
        });
        filled += 1;
        if is_close(value, sum) && value.abs() > LEAST_UNLABELLED_RATIO * largest {
            sums += 1;
        }
    }
    sums > 0 && 2 * sums >= filled
}

fn numeric_columns(kinds: &[Kind]) -> impl Iterator<Item = usize> {
    (0..kinds.len()).filter(|&column| kinds[column] == Kind::Number)
}

fn value_at(row: &Line, column: usize) -> Option<f64> {
    let cell = row.fields.get(column)?;
    number::parse(cell, Decimal::Point)
        .or_else(|| number::parse(cell, Decimal::Comma))
        .filter(|value| value.is_finite())
}

fn is_close(value: f64, expected: f64) -> bool {
    value != 0.0 && (value - expected).abs() <= ROUNDING * expected.abs()
}

/// The sum of some cells of a column.
#[derive(Clone, Copy, Default)]
struct Sum {
    value: f64,
    terms: usize,
    nonzero_terms: usize,
}

/// The numbers of the first rows, ready to be added up over any run of them.
struct Ledger<'a> {
    rows: &'a [Line<'a>],
    is_labelled: Vec<bool>,
    /// For each column of numbers: its place, and the sums of its unlabelled rows before each row.
    running: Vec<(usize, Vec<Sum>)>,
}

impl<'a> Ledger<'a> {
    fn new(rows: &'a [Line<'a>], kinds: &[Kind], is_labelled: Vec<bool>) -> Self {
        let running_sums = |column: usize| {
            let mut sum = Sum::default();
            let mut sums = vec![sum];
            for (row, &is_labelled) in rows.iter().zip(&is_labelled) {
                if let Some(value) = value_at(row, column).filter(|_| !is_labelled) {
                    sum.value += value;
                    sum.terms += 1;
                    sum.nonzero_terms += usize::from(value != 0.0);
                }
                sums.push(sum);
            }
            (column, sums)
        };
        Self {
            rows,
            running: numeric_columns(kinds).map(running_sums).collect(),
            is_labelled,
        }
    }

    /// Whether the rows at `indices`, which share a label, are summaries of others.
    fn are_totals(&self, label: Label, indices: &[usize]) -> bool {
        let are_most = |test: &dyn Fn(usize) -> bool| {
            2 * indices.iter().filter(|&&index| test(index)).count() > indices.len()
        };
        if are_most(&|index| self.adds_up(index)) {
            return true;
        }

        // Sums may be of other rows, and a deviation is no sum. Their place can still show them.
        let closing = self.is_labelled.iter().rev().take_while(|&&is| is).count();
        let is_closing = indices.len() == 1 && indices[0] + closing >= self.rows.len();
        let has_gaps = are_most(&|index| self.is_emptier_than_usual(index));
        match label {
            Label::Total => is_closing || has_gaps,
            Label::Summary | Label::Phrase => {
                is_closing && (has_gaps || (1 < closing && 2 * closing < self.rows.len()))
            }
        }
    }

    fn is_emptier_than_usual(&self, index: usize) -> bool {
        // A few rows show what is usual, and all of them would take quadratic time.
        const ROWS_COMPARED: usize = 20;
        let own = self.rows[index].filled().count();
        let plain = self.rows.iter().zip(&self.is_labelled).take(ROWS_COMPARED);
        let mut plain = plain.filter(|(_, is_labelled)| !**is_labelled).peekable();
        plain.peek().is_some() && plain.all(|(row, _)| row.filled().count() > own)
    }

    /// Whether a row has the sums or the means of the group above it, of that below it, or of all.
    fn adds_up(&self, index: usize) -> bool {
        let is_labelled = |row: &usize| self.is_labelled[*row];
        let start = (0..index).rfind(is_labelled).map_or(0, |row| row + 1);
        let end = (index + 1..self.rows.len()).find(is_labelled);
        let runs = [
            (start, index),
            (index, end.unwrap_or(self.rows.len())),
            (0, self.rows.len()),
        ];
        runs.into_iter().any(|run| self.summarises(index, run))
    }

    fn summarises(&self, index: usize, (start, end): (usize, usize)) -> bool {
        let mut filled = 0;
        let mut means = 0;
        for (column, sums) in &self.running {
            let Some(value) = value_at(&self.rows[index], *column) else {
                continue;
            };
            filled += 1;
            if sums[end].nonzero_terms - sums[start].nonzero_terms < 2 {
                continue;
            }

            let sum = sums[end].value - sums[start].value;
            if is_close(value, sum) {
                return true;
            }
            let mean = sum / (sums[end].terms - sums[start].terms) as f64;
            means += usize::from(is_close(value, mean));
        }
        // One cell is often near its column's mean by chance.
        2 * means > filled
    }
}
