//! Works out a text table's layout from its first lines.
//!
//! The delimiter is chosen first (`lines.rs`). Then any titles above the table are passed over, and
//! the line below them is judged to be a header or a row (`header.rs`). A header may have further
//! lines (`heading.rs`), and notes may stand to the right (`margin.rs`). Where the file leaves real
//! doubt, the user is asked for a flag.

use super::across;
use super::header::{self, TopLine};
use super::heading::{self, names};
use super::lines::{Line, choose_delimiter, first_lines, follows_blank, usual_width};
use super::margin;
use super::splitting::Layout;
use crate::error::{Result, refuse};
use crate::read::bytes::source::LineCounter;
use crate::read::cells::cell::{Missing, looks_like_value};
use crate::read::cells::format::{Format, check_width};
use crate::read::cells::records::{Delimiter, Field, Records, decode, fits, is_line_end};
use crate::read::cells::typed::TypedCells;
use crate::text::{counted, quoted};

/// A header is looked for below this many short lines, and may have this many more below it.
const MOST_PREAMBLE_LINES: usize = 50;
const MOST_ANNOTATIONS: usize = 15;

/// The layout, with what `format` leaves open worked out from `text`, the start of the file.
pub fn detect_layout(
    text: &[u8],
    format: &Format,
    missing: &Missing,
    notes: &mut Vec<String>,
) -> Result<Layout> {
    let mut opening = Opening::read(text, format, missing)?;
    let mut titles = opening.count_titles()?;
    let below = &opening.lines[titles + 1..];
    let mut top_line = header::judge(&opening.lines[titles], below, missing);

    // If the table starts with a row, the last title may be a header of the wrong width.
    if titles > 0 && top_line == TopLine::Row && format.header != Some(false) {
        if opening.is_header_from_r(titles - 1) {
            titles -= 1;
            top_line = TopLine::Header;
            opening.lines[titles].fields.insert(0, Field::default());
        } else {
            opening.check_is_title(titles - 1)?;
        }
    }
    if titles > 0 {
        let titles = counted(titles, "title line");
        notes.push(format!("passed over {titles} above the table"));
    }

    match (format.header, top_line) {
        (Some(true), _) | (None, TopLine::Header) => opening.with_header(titles, notes),
        (Some(false), _) => Ok(opening.with_rows_from(titles, None)),
        (None, TopLine::Row) => {
            let header = opening.commented_header(titles, notes);
            Ok(opening.with_rows_from(titles, header))
        }
        (None, TopLine::Unclear) => refuse!(
            "line {} mixes words and numbers, so it may be a header or a row. Say which with \
             `header: true` or `header: false`.",
            opening.line_number(titles)
        ),
    }
}

/// The first lines of a file. Methods refer to a line by its index among them.
struct Opening<'a> {
    text: &'a [u8],
    /// The offset after the lines that the user asked to skip.
    start: usize,
    delimiter: Delimiter,
    lines: Vec<Line<'a>>,
    /// The number of fields that most lines have.
    usual_width: usize,
    /// That width without the last columns that are empty throughout, which are only padding.
    used_width: usize,
    missing: &'a Missing,
}

impl<'a> Opening<'a> {
    fn read(text: &'a [u8], format: &Format, missing: &'a Missing) -> Result<Self> {
        let start = offset_after_lines(text, format.skip_lines);
        let delimiter = format
            .delimiter
            .unwrap_or_else(|| choose_delimiter(text, start));
        let lines = first_lines(text, start, delimiter);

        let usual_width = usual_width(&lines);
        let usual_lines = lines.iter().filter(|line| line.fields.len() == usual_width);
        let used_width = usual_lines.map(Line::used_width).max().unwrap_or(0);
        check_width(used_width)?;

        Ok(Self {
            text,
            start,
            delimiter,
            lines,
            usual_width,
            used_width,
            missing,
        })
    }

    /// The number of a line in the file, for a message.
    fn line_number(&self, index: usize) -> usize {
        let mut counter = LineCounter::default();
        counter.feed(&self.text[..self.lines[index].start]);
        counter.ends + 1
    }

    /// The number of title lines, which is also the index of the table's top line.
    fn count_titles(&self) -> Result<usize> {
        match (0..self.lines.len()).find(|&index| !self.is_title(index)) {
            Some(top) => Ok(self.header_below_block(top).unwrap_or(top)),
            None => refuse!("it has no rows. Check that it is the right file."),
        }
    }

    /// The header, if the lines from `top` on are only a short block of settings above it. Such a
    /// block may be as wide as the table, but a blank line sets it apart.
    fn header_below_block(&self, top: usize) -> Option<usize> {
        let is_header = |&index: &usize| {
            let line = &self.lines[index];
            // A word that recurs is a category, a missing value, or the header again.
            let cells = self.lines[top..].iter().flat_map(Line::filled);
            let uses = |name: &Field| cells.clone().filter(|&cell| cell == name).count();
            follows_blank(&self.text[..line.start])
                && line.filled().count() == self.used_width
                && self.may_be_header(index)
                && line.filled().all(|name| uses(name) == 1)
                && !heading::are_units(&self.lines[top].fields, &line.fields)
        };
        let latest = (self.lines.len() / 2).min(MOST_PREAMBLE_LINES);
        (top + 2..latest)
            .find(is_header)
            .filter(|_| self.used_width > 1)
    }

    fn is_word(&self, cell: &[u8]) -> bool {
        !looks_like_value(cell) && !self.missing.is_word(cell)
    }

    /// A title has some word in it, and does not fit the table.
    fn is_title(&self, index: usize) -> bool {
        let line = &self.lines[index];
        let has_word = line.filled().any(|cell| self.is_word(cell));

        // A spreadsheet pads a title with empty cells to the width of the table.
        let is_padded = self.used_width > 1 && line.used_width() == 1;
        let is_too_short = line.fields.len() < self.used_width;
        let next_to_table = line.fields.get(self.usual_width);
        let is_too_long = next_to_table.is_some_and(|field| !field.is_empty());
        let is_misfit = is_padded || is_too_short || is_too_long;
        (has_word && (is_misfit || self.is_above_header(index))) || self.is_in_preamble(index)
    }

    /// Whether a line is all names or ends in a run of years, and some of them stand above values.
    fn may_be_header(&self, index: usize) -> bool {
        let line = &self.lines[index];
        let names_values = || {
            let has_values = header::value_columns(&self.lines[index + 1..], self.usual_width);
            let mut columns = line.fields.iter().zip(has_values);
            columns.any(|(cell, has_values)| has_values && !cell.is_empty())
        };
        let is_name = |(column, cell): (usize, &Field)| {
            cell.is_empty()
                || self.is_word(cell)
                || header::names_by_date(line, &self.lines[index + 1..], column)
        };
        let has_years = || across::end_in_years(&names(&line.fields[..line.used_width()]));
        line.fields.len() == self.usual_width
            && (line.fields.iter().enumerate().all(is_name) || has_years())
            && names_values()
    }

    /// Whether only short lines, such as `Operator:,Kim,,`, lie from this one to a full header.
    fn is_in_preamble(&self, index: usize) -> bool {
        let longest = (self.used_width / 2).max(2);
        let lines = &self.lines[index..];
        let short = lines.iter().take(MOST_PREAMBLE_LINES);
        let count = short
            .take_while(|line| line.filled().count() <= longest)
            .count();
        let Some(next) = lines.get(count).filter(|_| count > 0) else {
            return false;
        };
        self.may_be_header(index + count)
            && !heading::are_units(&lines[count - 1].fields, &next.fields)
    }

    /// Whether the next line makes a better header. This one is then a sparse line of headings over
    /// groups of columns or, where spaces delimit, a title with as many words as there are columns.
    fn is_above_header(&self, index: usize) -> bool {
        let [line, next, ..] = &self.lines[index..] else {
            return false;
        };

        let next_is_fuller = next.filled().count() > line.filled().count() + 1;
        let is_better = next_is_fuller
            || heading::are_groups(&line.fields, &next.fields)
            || (heading::names_the_date(&line.fields, &next.fields) && next.filled().count() > 1)
            || self.delimiter == Delimiter::Space;
        let is_partial = next.used_width() < line.used_width()
            && heading::index_names(next, self.missing).is_some();
        is_better
            && !is_partial
            && self.may_be_header(index + 1)
            && !heading::are_units(&line.fields, &next.fields)
    }

    /// Whether a line is a header as R writes it, with no field for the column of row names.
    fn is_header_from_r(&self, index: usize) -> bool {
        let line = &self.lines[index];
        // A single field is more likely to be a title, unless it is quoted as R's names are.
        let is_quoted = self.text[line.start] == b'"';
        line.fields.len() + 1 == self.usual_width && (line.fields.len() > 1 || is_quoted)
    }

    /// Refuses to pass over a line of several fields right above the rows: it may be a broken
    /// header.
    fn check_is_title(&self, index: usize) -> Result<()> {
        let line = &self.lines[index];
        if line.filled().count() > 1 {
            refuse!(
                "line {} has {}, but the rows below it have {}. Correct it, or pass over it with \
                 `skip_lines`.",
                self.line_number(index),
                counted(line.fields.len(), "field"),
                self.used_width
            );
        }
        Ok(())
    }

    /// The names in a comment right above the line `top`, which is where NumPy writes a header. A
    /// comment with their units may lie between.
    fn commented_header(&self, top: usize, notes: &mut Vec<String>) -> Option<Vec<String>> {
        let as_header = |line: &'a [u8]| {
            let mut fields = Vec::new();
            let comment = line.strip_prefix(b"#")?;
            Records::new(comment, self.delimiter)
                .read(&mut fields)
                .ok()?;
            let has_value = fields.iter().any(|field| looks_like_value(field));
            (fits(&fields, self.used_width) && !has_value).then_some(fields)
        };
        let above = &self.text[self.start..self.lines[top].start];
        let mut comments = above
            .rsplit(|&byte| is_line_end(byte))
            .filter(|line| !line.is_empty())
            .map_while(as_header);

        let mut fields = comments.next()?;
        if let Some(upper) = comments.next()
            && heading::are_units(&upper, &fields)
        {
            notes.push(note_on_annotations(1, &fields));
            fields = upper;
        }
        Some(names(&fields[..self.used_width]))
    }

    /// The layout in which the line `top` is the first row.
    fn with_rows_from(&self, top: usize, header: Option<Vec<String>>) -> Layout {
        // Rows of empty cells are not among the lines. With nothing above them, they are the
        // table's.
        let start = if top == 0 && header.is_none() {
            self.start
        } else {
            self.lines[top].start
        };
        self.layout(header, self.used_width, top, start)
    }

    /// The layout whose rows are the lines from `first_row` on, and start at the offset `start`.
    fn layout(
        &self,
        mut header: Option<Vec<String>>,
        width: usize,
        first_row: usize,
        start: usize,
    ) -> Layout {
        let table_width = margin::table_width(header.as_deref(), &self.lines[first_row..], width);
        if let Some(names) = &mut header {
            names.truncate(table_width);
        }
        Layout {
            delimiter: self.delimiter,
            width: table_width,
            padded_width: self.usual_width.max(width),
            header,
            start,
            typed: TypedCells::default(),
        }
    }

    /// The names that pandas has put under the header `top`, for the columns of an index. The lines
    /// above have nothing in those columns, or only the names of their own levels.
    fn index_names(&self, top: usize) -> Option<&[Field<'_>]> {
        let names = heading::index_names(self.lines.get(top + 1)?, self.missing)?;
        let [groups, header] = [top - 1, top].map(|index| &self.lines[index].fields);
        let last = names.len() - 1;
        let is_unnamed = header.iter().take(last).all(|cell| cell.is_empty());
        // Under a name, the line could be the heading of the first rows. pandas repeats its groups.
        let repeats = groups
            .windows(2)
            .any(|pair| !pair[0].is_empty() && pair[0] == pair[1]);
        let is_unnamed = is_unnamed && (header.get(last)?.is_empty() || repeats);
        let is_outside_groups = groups.iter().take(last + 1).all(|cell| cell.is_empty());
        let is_index = (is_unnamed && is_outside_groups) || heading::names_the_date(header, names);
        (is_index && names.len() < self.used_width).then_some(names)
    }

    /// Whether a line is a further one of the header. One with only a label may be so if it
    /// `follows_another`. Right under the names, it is a heading over some rows.
    fn is_in_header(&self, index: usize, follows_another: bool) -> bool {
        let [line, below @ ..] = &self.lines[index..] else {
            return false;
        };
        let is_label = heading::index_names(line, self.missing).is_some();
        let is_unfit = || {
            line.fields.len() == self.usual_width
                && heading::fits_no_column(line, below, self.missing)
        };
        let ends_header = || follows_another && self.index_names(index - 1).is_some();
        heading::is_annotation(line, below, self.missing)
            || ((follows_another || !is_label) && is_unfit())
            || ends_header()
    }

    /// The layout in which the line `top` is the header.
    fn with_header(&self, top: usize, notes: &mut Vec<String>) -> Result<Layout> {
        let line = &self.lines[top];
        let width = self.used_width.max(line.used_width());
        let mut header = names(&line.fields);
        header.resize(width, String::new());
        let mut last = top;
        let groups = self.lines[..top].last().filter(|above| {
            let has_headings = above.fields.len() == line.fields.len() && above.used_width() > 1;
            has_headings && self.delimiter != Delimiter::Space
        });
        if let Some(groups) = groups {
            heading::complete(&mut header, &groups.fields);
            if let Some(index) = self.index_names(top) {
                header.splice(..index.len(), names(index));
                last += 1;
            }
        }

        let first_annotation = last + 1;
        while last < top + MOST_ANNOTATIONS && self.is_in_header(last + 1, last > top) {
            last += 1;
        }
        if last >= first_annotation {
            let count = last + 1 - first_annotation;
            notes.push(note_on_annotations(
                count,
                &self.lines[first_annotation].fields,
            ));
        }
        // pandas ends a header of several lines with one that names only the index.
        if last >= first_annotation
            && let Some(index) = heading::index_names(&self.lines[last], self.missing)
            && (header[0].is_empty() || heading::names_the_date(&line.fields, index))
        {
            header.splice(..index.len(), names(index));
        }

        // Reading the last line of the header again finds where it ends.
        let mut records = Records::starting_at(self.text, self.lines[last].start, self.delimiter);
        if records.read(&mut Vec::new()).is_err() {
            refuse!(
                "line {} has a quote that is never closed. Close it.",
                self.line_number(last)
            );
        }
        Ok(self.layout(Some(header), width, last + 1, records.position))
    }
}

/// The note on so many lines, of which the first has these `fields`.
fn note_on_annotations(count: usize, fields: &[Field]) -> String {
    let filled = fields.iter().filter(|field| !field.is_empty());
    let cells = Vec::from_iter(filled.map(|field| decode(field)));
    format!(
        "passed over {} of units or descriptions under the header ({})",
        if count == 1 {
            "a line".to_owned()
        } else {
            counted(count, "line")
        },
        quoted(&cells.join(", "))
    )
}

fn offset_after_lines(text: &[u8], count: usize) -> usize {
    let mut counter = LineCounter::default();
    let mut offset = 0;
    while counter.ends < count && offset < text.len() {
        counter.feed(&text[offset..=offset]);
        offset += 1;
    }
    offset
}
