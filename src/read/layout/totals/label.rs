//! The words by which people label a row of totals or of other summaries.

use crate::read::cells::records::{Field, trim};

/// Words that are seldom anything but a total.
const TOTALS: [&str; 22] = [
    "total",
    "totals",
    "grand total",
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
    "total general",
];
const SUBTOTALS: [&str; 4] = ["subtotal", "sub-total", "sub total", "zwischensumme"];

/// Words for a sum or a mean that may well be categories too.
const MEANS: [&str; 6] = ["all", "overall", "mean", "average", "avg", "mittelwert"];

/// Other statistics, as they follow a mean under a table.
const STATISTICS: [&str; 28] = [
    "median",
    "mode",
    "min",
    "max",
    "minimum",
    "maximum",
    "range",
    "count",
    "n",
    "sd",
    "s.d.",
    "std",
    "stdev",
    "std dev",
    "std. dev.",
    "standard deviation",
    "se",
    "sem",
    "standard error",
    "var",
    "variance",
    "cv",
    "25%",
    "50%",
    "75%",
    "unique",
    "top",
    "freq",
];

/// With one of these as its first or last word, a label is like North Total or Sum of sales.
const PHRASE_WORDS: [&str; 5] = ["total", "totals", "subtotal", "sum", "average"];

/// A label is looked for in this many columns from the left.
const LABEL_COLUMNS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Label {
    Total,
    Subtotal,
    Mean,
    Statistic,
    Phrase,
    /// The first cell is empty.
    Blank,
}

impl Label {
    fn of(cell: &[u8]) -> Option<Self> {
        // This is asked of every row, and most cells are numbers.
        if cell.last()?.is_ascii_digit() {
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
        } else if is_among(cell, &SUBTOTALS) {
            Some(Self::Subtotal)
        } else if is_among(cell, &MEANS) {
            Some(Self::Mean)
        } else if is_among(cell, &STATISTICS) {
            Some(Self::Statistic)
        } else {
            let ends = [words.next()?, words.next_back()?];
            let is_phrase = ends.iter().any(|word| is_among(word, &PHRASE_WORDS));
            is_phrase.then_some(Self::Phrase)
        }
    }
}

/// The cells of a line that could label a summary, with their columns.
pub fn labels<'a>(fields: &'a [Field]) -> impl Iterator<Item = (usize, &'a [u8], Label)> {
    let cells = fields.iter().take(LABEL_COLUMNS).enumerate();
    cells.filter_map(|(column, cell)| {
        let label = if column == 0 && cell.is_empty() {
            Label::Blank
        } else {
            Label::of(cell)?
        };
        Some((column, &cell[..], label))
    })
}
