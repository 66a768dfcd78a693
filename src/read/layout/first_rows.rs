//! What the rows in the head of a text table show: the cells of each column, how to tell other
//! lines from rows and, if the head is the whole file, where the table ends.

use super::aside::{Aside, Asides};
use super::ending::Ending;
use super::lines::Line;
use super::splitting::Layout;
use super::totals::{Figures, Totals, ends_with_sum, start_of_statistics};
use crate::read::cells::cell::Missing;
use crate::read::cells::format::Format;
use crate::read::cells::kind::{Cell, Kind, Sample};
use crate::read::cells::records::Field;

/// So many lines, spread evenly over the head, show the kinds of the columns.
const TYPING_LINES: usize = 400;

pub struct FirstRows {
    /// For each column, its cells that are not missing.
    pub cells: Vec<Vec<Cell>>,
    pub asides: Asides,
    pub ending: Ending,
    /// Whether the first column seems to give each of its values once, for a run of rows.
    pub has_labels_of_runs: bool,
}

impl FirstRows {
    /// Reads the rows of `text`. Faulty ones are left for the full pass to report.
    pub fn read(text: &[u8], is_whole_file: bool, layout: &Layout, format: &Format) -> Self {
        let missing = Missing::new(&format.missing);
        let mut lines = layout.lines(text, layout.start);

        // The kinds are needed to judge the lines, so they come from those that are surely no
        // notes.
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

        let mut ending = Ending::default();
        if is_whole_file {
            ending.take_notes(text, &mut lines, &asides);
        }
        let mut others = take_asides(&mut lines, &asides);

        if !format.keeps_totals {
            let categories = &format.categories;
            if is_whole_file {
                let start = start_of_statistics(&Figures::new(&lines, &asides.kinds, categories));
                ending.take(lines.drain(start..), Aside::Total);
            }
            asides.totals = Some(Totals::learn(&lines, &asides.kinds, categories));
            others.extend(take_asides(&mut lines, &asides));
        }
        if is_whole_file && let Some(totals) = &mut asides.totals {
            let figures = Figures::new(&lines, &asides.kinds, &format.categories);
            if totals.learn_by_adding_up(&figures) {
                others.extend(take_asides(&mut lines, &asides));
            }
            if ends_with_sum(&lines, &asides.kinds) {
                ending.take(lines.pop(), Aside::Total);
            }
        }

        // A pass stops at the ending, so it will not come upon these.
        let end = ending.offset();
        for (line, aside) in others.into_iter().filter(|(line, _)| line.start > end) {
            ending.take([line], aside);
        }

        Self {
            cells: by_column(lines.iter(), layout.width, &asides.missing),
            asides,
            ending,
            has_labels_of_runs: has_labels_of_runs(&lines),
        }
    }
}

/// Whether the first column is as in a pivot table: it starts with a value, most of its values have
/// a gap below them, and none comes twice running.
fn has_labels_of_runs(rows: &[Line]) -> bool {
    let cells = Vec::from_iter(rows.iter().filter_map(|row| row.fields.first()));
    let labels = Vec::from_iter(cells.iter().filter(|cell| !cell.is_empty()));
    let starts_run = |pair: &&[&Field]| !pair[0].is_empty() && pair[1].is_empty();
    let runs = cells.windows(2).filter(starts_run).count();
    runs > 1
        && 2 * runs > labels.len()
        && !cells[0].is_empty()
        && labels.windows(2).all(|pair| pair[0] != pair[1])
}

/// Takes out the lines that are no rows, and says what each is.
fn take_asides<'a>(lines: &mut Vec<Line<'a>>, asides: &Asides) -> Vec<(Line<'a>, Aside)> {
    let mut others = Vec::new();
    for line in std::mem::take(lines) {
        match asides.judge(&line.fields) {
            Some(aside) => others.push((line, aside)),
            None => lines.push(line),
        }
    }
    others
}

/// The cells by column of a `text` that has nothing but rows.
pub fn all_cells(text: &[u8], layout: &Layout, missing: &Missing) -> Vec<Vec<Cell>> {
    by_column(
        layout.lines(text, layout.start).iter(),
        layout.width,
        missing,
    )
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
