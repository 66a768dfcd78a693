//! Recognises rows of totals and of other summaries.
//!
//! A label alone is no proof: Total is a company, Average a grade and SD a state. So the first rows
//! of the table decide, by whether the numbers beside a label add up, and by where it stands.
//! Nor is a label needed. In a table that is seen whole, `closing` and `groups` go by arithmetic.

mod closing;
mod figures;
mod groups;
mod label;
mod ledger;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

pub use self::closing::start_of_statistics;
pub use self::figures::Figures;
use self::label::{Label, labels};
pub use self::ledger::ColumnSums;
use self::ledger::{Agreement, Ledger};
use super::lines::Line;
use crate::read::cells::kind::Kind;
use crate::read::cells::records::Field;

/// A last row with no known label is a total only under this many rows. Among fewer, a sum may be
/// chance.
const FEWEST_SUMMED_ROWS: usize = 5;

/// What the first rows of a table have shown about its labels.
#[derive(Default)]
pub struct Totals {
    /// Whether each label that they have marks a summary.
    verdicts: HashMap<Vec<u8>, bool>,
    /// Whether a phrase has marked one, so that those of later groups will too.
    has_phrases: bool,
    /// The rows that only adding up has shown to be totals.
    sums: HashSet<Vec<Vec<u8>>>,
}

fn owned(fields: &[Field]) -> Vec<Vec<u8>> {
    fields.iter().map(|field| field.to_vec()).collect()
}

/// Where one label occurs.
struct Occurrences {
    label: Label,
    column: usize,
    rows: Vec<usize>,
}

impl Totals {
    /// Judges the labels of `rows`. Those among `categories` are known to mark no summary.
    pub fn learn(rows: &[Line], kinds: &[Kind], categories: &[String]) -> Self {
        let mut found: HashMap<&[u8], Occurrences> = HashMap::new();
        for (index, row) in rows.iter().enumerate() {
            for (column, cell, label) in labels(&row.fields) {
                let rows = Vec::new();
                let first = Occurrences {
                    label,
                    column,
                    rows,
                };
                found.entry(cell).or_insert(first).rows.push(index);
            }
        }

        let mut totals = Self::default();
        if !found.is_empty() {
            let judge = Judge::new(rows, kinds, &Vec::from_iter(found.values()));
            for (cell, occurrences) in &found {
                let is_summary = judge.is_summary(occurrences);
                totals.has_phrases |= is_summary && occurrences.label == Label::Phrase;
                totals.verdicts.insert(cell.to_vec(), is_summary);
            }
        }
        let words = categories.iter().filter(|word| !word.is_empty());
        totals
            .verdicts
            .extend(words.map(|word| (word.clone().into_bytes(), false)));
        totals
    }

    /// Finds the totals that remain in a whole table, after those with known labels have gone.
    /// Says whether there are any.
    pub fn learn_by_adding_up(&mut self, figures: &Figures) -> bool {
        let rows = groups::totals_of_groups(figures).into_iter();
        self.sums = rows.map(|row| owned(&figures.rows[row].fields)).collect();
        !self.sums.is_empty()
    }

    /// Whether a line is a summary.
    pub fn marks(&self, fields: &[Field], kinds: &[Kind]) -> bool {
        if !self.sums.is_empty() && self.sums.contains(&owned(fields)) {
            return true;
        }
        labels(fields).any(|(column, cell, label)| {
            // A label that first appears far down has only itself to go by.
            let is_out_of_place = column == 0 && kinds[0] != Kind::Text;
            self.verdicts.get(cell).copied().unwrap_or(match label {
                Label::Total | Label::Subtotal => true,
                Label::Mean => is_out_of_place,
                Label::Phrase => is_out_of_place || self.has_phrases,
                Label::Statistic | Label::Blank => false,
            })
        })
    }

    /// Where summaries start to close the last `rows` of a long file, or else their count. Each has
    /// a label that no other row has shown, and one is a total or a mean.
    pub fn first_closing_summary(&self, rows: &[Line]) -> usize {
        let is_new = |cell: &[u8]| {
            let uses = rows.iter().flat_map(|row| labels(&row.fields));
            let mut uses = uses.filter(|(_, other, _)| *other == cell);
            self.verdicts.get(cell) != Some(&false) && uses.nth(1).is_none()
        };
        let new_label = |row: &Line| {
            let mut labels = labels(&row.fields);
            let found = labels.find(|&(_, cell, label)| label != Label::Blank && is_new(cell));
            found.map(|(.., label)| label)
        };

        let closing = Vec::from_iter(rows.iter().rev().map_while(new_label));
        if closing.contains(&Label::Total) || closing.contains(&Label::Mean) {
            rows.len() - closing.len()
        } else {
            rows.len()
        }
    }
}

/// How the last of `rows` compares with the others, if they are enough to tell.
fn last_against_rest(rows: &[Line], kinds: &[Kind]) -> Agreement {
    if rows.len() <= FEWEST_SUMMED_ROWS {
        return Agreement::default();
    }
    let last = rows.len() - 1;
    let is_last = Vec::from_iter((0..rows.len()).map(|index| index == last));
    Ledger::new(rows, kinds, &is_last).agreement(last, 0..last)
}

/// Whether the last of `rows` is the sum of the others, whatever it is called.
pub fn ends_with_sum(rows: &[Line], kinds: &[Kind]) -> bool {
    let agreement = last_against_rest(rows, kinds);
    2 * agreement.large_sums > agreement.filled
}

/// Whether most numbers in the last of `rows` are far beyond those of the others.
pub fn ends_with_outsized_row(rows: &[Line], kinds: &[Kind]) -> bool {
    let agreement = last_against_rest(rows, kinds);
    2 * agreement.large > agreement.filled
}

struct Judge<'a> {
    rows: &'a [Line<'a>],
    kinds: &'a [Kind],
    ledger: Ledger<'a>,
    /// Whether each row may be a summary.
    is_candidate: Vec<bool>,
    /// The first of the last rows that each have a label of their own.
    closing: usize,
}

impl<'a> Judge<'a> {
    fn new(rows: &'a [Line<'a>], kinds: &'a [Kind], found: &[&Occurrences]) -> Self {
        let mut has_own_label = vec![false; rows.len()];
        let mut is_candidate = vec![false; rows.len()];
        for occurrences in found {
            for &row in &occurrences.rows {
                has_own_label[row] |= occurrences.rows.len() == 1;
                is_candidate[row] |= occurrences.label != Label::Statistic;
            }
        }
        let closing = has_own_label
            .iter()
            .rposition(|&has| !has)
            .map_or(0, |row| row + 1);
        is_candidate[closing..].fill(true);

        Self {
            ledger: Ledger::new(rows, kinds, &is_candidate),
            rows,
            kinds,
            is_candidate,
            closing,
        }
    }

    fn is_summary(&self, occurrences: &Occurrences) -> bool {
        let Occurrences {
            label,
            column,
            rows,
        } = occurrences;
        let adding_up = || {
            rows.iter()
                .filter(|&&row| self.adds_up(row, *label))
                .count()
        };
        let is_closing = rows[0] >= self.closing;
        let is_out_of_place = self.kinds.get(*column) != Some(&Kind::Text);

        match label {
            // A total may be of other rows than these, so its place can show it too.
            Label::Total | Label::Subtotal => {
                let may_recur = rows.len() == 1 || *label == Label::Subtotal;
                let has_gaps = may_recur && rows.iter().all(|&row| self.is_emptier_than_usual(row));
                is_out_of_place || is_closing || has_gaps || 2 * adding_up() > rows.len()
            }
            Label::Mean | Label::Phrase => {
                (is_closing && (is_out_of_place || self.closes_with_summaries()))
                    || 2 * adding_up() > rows.len()
            }
            Label::Statistic => is_closing && self.closes_with_summaries(),
            Label::Blank => adding_up() == rows.len(),
        }
    }

    /// Whether any of the closing rows is surely a summary, and so vouches for the others.
    fn closes_with_summaries(&self) -> bool {
        (self.closing..self.rows.len()).any(|row| {
            let is_sure = |(_, _, label)| label == Label::Total || self.adds_up(row, label);
            labels(&self.rows[row].fields).any(is_sure)
        })
    }

    fn is_emptier_than_usual(&self, index: usize) -> bool {
        let own = self.rows[index].filled().count();
        let fuller = self.rows.iter().filter(|row| row.filled().count() > own);
        2 * fuller.count() > self.rows.len()
    }

    /// Whether a row sums up the group above it, that below it, or all the rows.
    fn adds_up(&self, index: usize, label: Label) -> bool {
        let is_candidate = |row: &usize| self.is_candidate[*row];
        let count = self.rows.len();
        let start = (0..index).rfind(is_candidate).map_or(0, |row| row + 1);
        let end = (index + 1..count).find(is_candidate).unwrap_or(count);

        let agrees = |found: Agreement| match label {
            // Without a word to say so, every number must, and in more than one column.
            Label::Blank => found.filled > 1 && found.sums == found.filled,
            Label::Statistic => found.filled > 1 && found.least.max(found.greatest) == found.filled,
            Label::Total | Label::Subtotal | Label::Mean | Label::Phrase => {
                found.sums > 0 || 2 * found.means > found.filled
            }
        };
        let mut runs = [start..index, index..end, 0..count].into_iter();
        runs.any(|run| agrees(self.ledger.agreement(index, run)))
    }
}
