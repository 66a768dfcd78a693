//! What the rows in the head of a text table show: the cells of each column, how to tell other
//! lines from rows and, if the head is the whole file, where the table ends.

use super::aside::{Aside, Asides, is_row_in_other_dialect};
use super::cell::Missing;
use super::format::Format;
use super::kind::{Cell, Kind, Sample};
use super::layout::Layout;
use super::lines::Line;
use super::records::{Field, Records, first_cell, is_line_end};
use super::totals::{Totals, ends_with_sum};

/// More lines than this below a blank one are not notes, and their faults must be reported.
const MOST_CLOSING_LINES: usize = 40;

/// So many lines, spread evenly over the head, show the kinds of the columns.
const TYPING_LINES: usize = 400;

pub struct FirstRows {
    /// For each column, its cells that are not missing.
    pub cells: Vec<Vec<Cell>>,
    pub asides: Asides,
    pub ending: Option<Ending>,
}

/// The last lines of a file, which only their place shows to be no rows.
pub struct Ending {
    /// Where they start.
    pub offset: usize,
    /// The offset of each, what it is, and its first cell.
    pub lines: Vec<(usize, Aside, String)>,
}

impl FirstRows {
    /// Reads the rows of `text`. Faulty ones are left for the full pass to report.
    pub fn read(text: &[u8], is_whole_file: bool, layout: &Layout, format: &Format) -> Self {
        let missing = Missing::new(&format.missing);
        let mut lines = lines_of(text, layout);

        // The kinds are needed to judge the lines, so they come from those that are surely no notes.
        let is_likely_row = |line: &&Line| line.filled().nth(1).is_some() || layout.width == 1;
        let spread = lines
            .iter()
            .filter(is_likely_row)
            .step_by(lines.len() / TYPING_LINES + 1);
        let cells = by_column(spread, layout.width, &missing);
        let mut asides = Asides {
            delimiter: layout.delimiter,
            header: layout.header.clone(),
            kinds: kinds_of(&cells, layout, format),
            first_column: cells
                .iter()
                .position(|cells| !cells.is_empty())
                .unwrap_or(0),
            totals: None,
            missing,
        };

        let mut closing = Vec::new();
        let described = |line: Line, aside| (line.start, aside, first_cell(&line.fields));
        if is_whole_file && let Some(first) = first_closing_line(text, &lines, &asides) {
            closing.extend(
                lines
                    .drain(first..)
                    .map(|line| described(line, Aside::Remark)),
            );
        }
        lines.retain(|line| asides.judge(&line.fields).is_none());

        if !format.keeps_totals {
            asides.totals = Some(Totals::learn(&lines, &asides.kinds, &format.categories));
            lines.retain(|line| asides.judge(&line.fields).is_none());
            if is_whole_file && ends_with_sum(&lines, &asides.kinds) {
                closing.extend(lines.pop().map(|line| described(line, Aside::Total)));
            }
        }

        let offset = closing.iter().map(|(offset, ..)| *offset).min();
        Self {
            cells: by_column(lines.iter(), layout.width, &asides.missing),
            asides,
            ending: offset.map(|offset| Ending {
                offset,
                lines: closing,
            }),
        }
    }
}

/// The cells by column of a `text` that has nothing but rows.
pub fn all_cells(text: &[u8], layout: &Layout, missing: &Missing) -> Vec<Vec<Cell>> {
    by_column(lines_of(text, layout).iter(), layout.width, missing)
}

/// The lines that are not empty, without their side cells.
fn lines_of<'a>(text: &'a [u8], layout: &Layout) -> Vec<Line<'a>> {
    let mut lines = Vec::new();
    let mut records = Records::starting_at(text, layout.start, layout.delimiter);
    while records.has_next() {
        if records.skip_comment(Some(layout.width)) {
            continue;
        }
        let start = records.position;
        let mut fields = Vec::with_capacity(layout.width);
        if records.read(&mut fields).is_err() {
            break;
        }

        layout.drop_margin(&mut fields);
        let line = Line { start, fields };
        if line.used_width() > 0 {
            lines.push(line);
        }
    }
    lines
}

fn by_column<'a>(
    lines: impl Iterator<Item = &'a Line<'a>>,
    width: usize,
    missing: &Missing,
) -> Vec<Vec<Cell>> {
    let mut columns = vec![Vec::new(); width];
    for line in lines.filter(|line| line.fields.len() == width) {
        for (column, cell) in columns.iter_mut().zip(&line.fields) {
            if !missing.is_word(cell) {
                column.push(Cell::from(&cell[..]));
            }
        }
    }
    columns
}

fn kinds_of(columns: &[Vec<Cell>], layout: &Layout, format: &Format) -> Vec<Kind> {
    let kind = |(column, cells): (usize, &Vec<Cell>)| {
        let name = layout.header.as_ref().map_or("", |names| &names[column]);
        // Nothing is known of an empty column, so no word may be taken as out of place in it.
        if cells.is_empty() {
            return Kind::Text;
        }
        Sample {
            name,
            cells,
            declared: None,
            format,
        }
        .kind()
    };
    columns.iter().enumerate().map(kind).collect()
}

/// The first of some last lines that a blank one sets apart, that start with words, and of which
/// none is a whole row: notes, or a small table of something else.
fn first_closing_line(text: &[u8], lines: &[Line], asides: &Asides) -> Option<usize> {
    let last_row = lines
        .iter()
        .rposition(|line| asides.is_full_row(&line.fields))?;
    let earliest = lines.len().saturating_sub(MOST_CLOSING_LINES);

    let starts_notes = |&index: &usize| {
        let line = &lines[index];
        let is_out_of_place =
            |(cell, kind): (&Field, &Kind)| *kind != Kind::Text && asides.missing.is_text(cell);
        let is_no_row = line.fields.len() < asides.kinds.len()
            || line.fields.iter().zip(&asides.kinds).any(is_out_of_place);
        // A category of the rows above would start a row that is cut short.
        let is_category = |cell: &Field| {
            let mut rows = lines[..=last_row].iter();
            rows.any(|row| row.fields.contains(cell))
        };
        let starts_with_word = line.filled().take(1).all(|cell| {
            asides.missing.is_text(cell) && !is_row_in_other_dialect(cell) && !is_category(cell)
        });
        follows_blank(&text[..line.start])
            && starts_with_word
            && is_no_row
            && line.used_width() != asides.kinds.len()
    };
    (earliest.max(last_row + 1)..lines.len()).find(starts_notes)
}

/// Whether the last line of `before`, which ends with a line end, holds nothing.
fn follows_blank(before: &[u8]) -> bool {
    let before = before
        .strip_suffix(b"\r\n")
        .unwrap_or(&before[..before.len().saturating_sub(1)]);
    let mut line = before.iter().rev().take_while(|&&byte| !is_line_end(byte));
    line.all(|byte| b",;|\t \"".contains(byte))
}
