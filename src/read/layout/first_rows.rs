//! What the rows in the head of a text table show: the cells of each column, how to tell other
//! lines from rows and, if the head is the whole file, where the table ends.

use super::aside::{Aside, Asides};
use super::ending::Ending;
use super::frequencies::Frequencies;
use super::labels;
use super::lines::Line;
use super::splitting::Layout;
use super::totals::{Figures, Totals, ends_with_sum, start_of_statistics};
use crate::error::Result;
use crate::read::bytes::source::Source;
use crate::read::cells::cell::Missing;
use crate::read::cells::first::{FirstCells, MOST_JUDGED_BYTES, judged_rows};
use crate::read::cells::format::Format;
use crate::read::cells::kind::{Kind, Sample};
use crate::read::cells::records::whole_records;

/// So many lines, spread evenly over the head, show the kinds of the columns.
const TYPING_LINES: usize = 400;

pub struct FirstRows {
    /// Those of each column.
    pub cells: Vec<FirstCells>,
    pub asides: Asides,
    pub ending: Ending,
    /// The number of rows whose cells were taken, and the offset of the next line.
    rows: usize,
    next_line: usize,
}

impl FirstRows {
    /// Reads the rows of `text`. Faulty ones are left for the full pass to report.
    pub fn read(text: &[u8], is_whole_file: bool, layout: &Layout, format: &Format) -> Self {
        let mut lines = layout.lines(text, layout.start);
        // The head may end inside its last line.
        let next_line = lines
            .pop_if(|_| !is_whole_file)
            .map_or(layout.start, |last| last.start);

        let mut asides = asides_among(&lines, layout, format);
        let mut ending = Ending::default();
        if is_whole_file {
            ending.take_notes(text, &mut lines, &asides);
        }
        let mut others = take_asides(&mut lines, &asides);
        // Where each row needs its own result, none is too many.
        if !format.keeps_layout
            && !format.keeps_empty_rows
            && let Some(found) = Frequencies::find(&lines, &asides.kinds)
        {
            asides.frequencies = Some(found);
            others.extend(take_asides(&mut lines, &asides));
            asides.kinds = asides_among(&lines, layout, format).kinds;
        }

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

        let label_columns = if format.keeps_layout {
            0
        } else {
            let passed_over = others.iter().filter(|(_, aside)| *aside != Aside::Header);
            let passed_over = Vec::from_iter(passed_over.map(|(line, _)| line));
            labels::count_columns(&lines, &passed_over, layout.width)
        };
        labels::fill_down(&mut lines, label_columns);
        let mut cells = by_column(lines.iter(), layout, &asides.missing);
        for labels in &mut cells[..label_columns] {
            labels.is_written_once = true;
        }

        // A pass stops at the ending, so it will not come upon these.
        let end = ending.offset();
        for (line, aside) in others.into_iter().filter(|(line, _)| line.start > end) {
            ending.take([line], aside);
        }

        Self {
            cells,
            asides,
            ending,
            rows: lines.len(),
            next_line,
        }
    }

    /// Takes cells from beyond the head, if long lines have left that with too few rows to judge.
    pub fn read_on(&mut self, source: &Source, layout: &Layout) -> Result<()> {
        let mut offset = self.next_line;
        while self.rows < judged_rows(layout.width) && offset < MOST_JUDGED_BYTES {
            let text = source.piece_at(offset)?;
            let length = whole_records(&text, layout.delimiter, layout.width);
            let mut lines = layout.lines(&text[..length], 0);
            if lines.is_empty() {
                break;
            }
            take_asides(&mut lines, &self.asides);
            lines.iter_mut().for_each(|line| line.start += offset);
            add_cells(&mut self.cells, lines.iter(), layout, &self.asides.missing);
            self.rows += lines.len();
            offset += length;
        }
        Ok(())
    }
}

/// What to judge `lines` by, before anything is known of their totals.
fn asides_among(lines: &[Line], layout: &Layout, format: &Format) -> Asides {
    // The kinds are needed to judge the lines, so they come from those that are surely no notes.
    let is_likely_row = |line: &&Line| line.filled().nth(1).is_some() || layout.width == 1;
    let spread = lines
        .iter()
        .filter(is_likely_row)
        .step_by(lines.len() / TYPING_LINES + 1);
    let missing = Missing::new(&format.missing);
    let cells = by_column(spread, layout, &missing);
    Asides {
        delimiter: layout.delimiter,
        header: layout.header.clone(),
        kinds: kinds_of(&cells, layout, format),
        first_column: cells
            .iter()
            .position(|cells| cells.count() > 0)
            .unwrap_or(0),
        totals: None,
        frequencies: None,
        missing,
    }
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

fn by_column<'a>(
    lines: impl Iterator<Item = &'a Line<'a>>,
    layout: &Layout,
    missing: &Missing,
) -> Vec<FirstCells> {
    let mut columns = vec![FirstCells::new(layout.width); layout.width];
    add_cells(&mut columns, lines, layout, missing);
    columns
}

fn add_cells<'a>(
    columns: &mut [FirstCells],
    lines: impl Iterator<Item = &'a Line<'a>>,
    layout: &Layout,
    missing: &Missing,
) {
    for line in lines.filter(|line| line.fields.len() == layout.width) {
        let cell = layout.typed.row(line.start, &line.fields);
        for (column, first) in columns.iter_mut().enumerate() {
            first.add(cell(column), missing);
        }
    }
}

fn kinds_of(columns: &[FirstCells], layout: &Layout, format: &Format) -> Vec<Kind> {
    let kind = |(column, cells): (usize, &FirstCells)| {
        let name = layout.header.as_ref().map_or("", |names| &names[column]);
        // Nothing is known of an empty column, so no word may be taken as out of place in it.
        if cells.count() == 0 {
            return Kind::Text;
        }
        Sample {
            name,
            cells,
            format,
        }
        .kind()
    };
    columns.iter().enumerate().map(kind).collect()
}
