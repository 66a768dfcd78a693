//! The first cells of a column, from which its kind and its conventions are worked out.
//!
//! Every format gives the same rows, so that a table means the same in each.

use super::cell::Missing;
use super::kind::Kind;
use super::value::Value;

/// The kinds of a table's columns are judged from the rows that have its first so many cells.
const JUDGED_CELLS: usize = 100_000;

/// A column that has fewer cells than this in those rows is judged from later ones too.
const FEWEST_JUDGED_CELLS: usize = 20;

/// No more of a text file than this is read for them, however few rows it has.
pub const MOST_JUDGED_BYTES: usize = 16 << 20;

/// The number of rows by which a table of this `width` is judged.
pub fn judged_rows(width: usize) -> usize {
    (JUDGED_CELLS / width.max(1)).max(FEWEST_JUDGED_CELLS)
}

/// A cell that is not missing.
#[derive(Clone)]
struct Cell {
    text: Box<[u8]>,
    /// The kind that its type gives it. Text has none.
    declared: Option<Kind>,
}

#[derive(Clone, Default)]
pub struct FirstCells {
    cells: Vec<Cell>,
    /// How many of them are in the judged rows. Any more are text, for the sake of its conventions.
    judged: usize,
    rows_to_go: usize,
    /// Whether a typed cell is anything but a whole number, which may be a code or a compact date.
    has_telling_type: bool,
    /// Whether a typed cell is an instant, and whether one is a duration.
    pub has_instants: bool,
    pub has_durations: bool,
    /// Whether the file declares all of the column to be instants in UTC.
    pub is_all_utc: bool,
    /// The kind of the whole column, whatever its cells look like.
    pub fixed_kind: Option<Kind>,
    /// The levels that the file declares.
    pub levels: Vec<String>,
    /// Whether the format writes dates as whole numbers.
    pub may_have_stamps: bool,
    /// Whether each is written once for a group of rows, and a gap stands for the one above.
    pub is_written_once: bool,
}

impl FirstCells {
    /// Those of a column in a table of this `width`.
    pub fn new(width: usize) -> Self {
        Self {
            rows_to_go: judged_rows(width),
            ..Self::default()
        }
    }

    /// Takes in the column's cell of the next row.
    pub fn add(&mut self, value: Value, missing: &Missing) {
        let is_judged = !self.is_full();
        self.rows_to_go = self.rows_to_go.saturating_sub(1);

        let declared = value.kind();
        if declared.is_some() && !is_judged {
            return;
        }
        let text = value.text();
        if missing.is_word(&text) {
            return;
        }

        self.has_telling_type |= declared.is_some() && !value.is_whole_number();
        self.has_instants |= matches!(value, Value::Instant(_));
        self.has_durations |= matches!(value, Value::Seconds(_));
        self.judged += usize::from(is_judged);
        self.cells.push(Cell {
            text: text.into(),
            declared,
        });
    }

    /// The judged cells of several columns, as one.
    pub fn joined(columns: impl IntoIterator<Item = Self>) -> Self {
        let join = |mut all: Self, more: Self| {
            all.cells.truncate(all.judged);
            all.cells.extend(more.cells.into_iter().take(more.judged));
            all.judged += more.judged;
            all.has_telling_type |= more.has_telling_type;
            all
        };
        columns.into_iter().reduce(join).unwrap_or_default()
    }

    /// Makes it a column of categories.
    pub fn declare_levels(&mut self, levels: Vec<String>) {
        self.fixed_kind = Some(Kind::Text);
        self.levels = levels;
    }

    /// Whether it has all the cells by which the column is judged.
    pub fn is_full(&self) -> bool {
        self.rows_to_go == 0 && self.judged >= FEWEST_JUDGED_CELLS
    }

    /// Whether more cells would show nothing new, in a format that has one type for a column.
    pub fn is_settled(&self) -> bool {
        self.has_telling_type
    }

    /// The number of cells by which the column is judged.
    pub fn count(&self) -> usize {
        self.judged
    }

    /// Those cells, each as a CSV file would have it.
    pub fn judged(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.cells[..self.judged].iter().map(|cell| &cell.text[..])
    }

    /// The cells that the file has as text.
    pub fn texts(&self) -> impl Iterator<Item = &[u8]> + Clone {
        let texts = self.cells.iter().filter(|cell| cell.declared.is_none());
        texts.map(|cell| &cell.text[..])
    }

    /// The kind, if the file's types leave nothing to guess.
    pub fn declared_kind(&self) -> Option<Kind> {
        let shared = || {
            let mut kinds = self.cells[..self.judged].iter().map(|cell| cell.declared);
            let first = kinds.next()??;
            (self.has_telling_type && kinds.all(|kind| kind == Some(first))).then_some(first)
        };
        self.fixed_kind.or_else(shared)
    }
}
