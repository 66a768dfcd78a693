//! Works out a text table's layout from its first lines.
//!
//! The delimiter is chosen first (`lines.rs`). Then any titles above the table are passed over, and
//! the line below them is judged to be a header or a row (`header.rs`). Where the file leaves real
//! doubt, the user is asked for a flag.

use super::cell::{Missing, looks_like_value};
use super::format::{Format, check_width};
use super::header::{self, TopLine};
use super::lines::{Line, choose_delimiter, first_lines, usual_width};
use super::records::{Delimiter, Field, Records, decode, fits, is_line_end};
use super::source::LineCounter;
use crate::error::{Result, refuse};
use crate::text::counted;

/// How a text table is split, and where its rows are.
pub struct Layout {
    pub delimiter: Delimiter,
    /// The number of columns.
    pub width: usize,
    /// A name for each column, if the file has them.
    pub header: Option<Vec<String>>,
    /// The offset of the first row.
    pub start: usize,
}

impl Layout {
    /// Works out what `format` leaves open from `text`, which is the start of the file.
    pub fn detect(
        text: &[u8],
        format: &Format,
        missing: &Missing,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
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
            (Some(true), _) | (None, TopLine::Header) => opening.with_header(titles),
            (Some(false), _) => Ok(opening.with_rows_from(titles, None)),
            (None, TopLine::Row) => {
                let header = opening.commented_header(titles);
                Ok(opening.with_rows_from(titles, header))
            }
            (None, TopLine::Unclear) => refuse!(
                "line {} mixes words and numbers, so it may be a header or a row. Say which with \
                 --header true or --header false.",
                opening.line_number(titles)
            ),
        }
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
            Some(top) => Ok(top),
            None => refuse!("it has no rows. Check that it is the right file."),
        }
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
        let is_too_long = line.used_width() > self.usual_width;
        has_word && (is_padded || is_too_short || is_too_long || self.is_above_header(index))
    }

    /// Whether the next line makes a better header. This one is then a sparse line of headings over
    /// groups of columns or, where spaces delimit, a title with as many words as there are columns.
    fn is_above_header(&self, index: usize) -> bool {
        let [line, next, ..] = &self.lines[index..] else {
            return false;
        };

        // In a table of words alone, every row would look like a header.
        let last = &self.lines[self.lines.len() - 1];
        let table_has_values = last.filled().any(|cell| looks_like_value(cell));
        let next_may_be_header =
            next.fields.len() == self.usual_width && next.filled().all(|cell| self.is_word(cell));
        // A header may leave one name empty, for a column of row names.
        let next_is_fuller = next.filled().count() > line.filled().count() + 1;

        table_has_values
            && next_may_be_header
            && (next_is_fuller || self.delimiter == Delimiter::Space)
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
                 --skip-lines.",
                self.line_number(index),
                counted(line.fields.len(), "field"),
                self.used_width
            );
        }
        Ok(())
    }

    /// The names in a comment right above the line `top`, which is where NumPy writes a header.
    fn commented_header(&self, top: usize) -> Option<Vec<String>> {
        let above = &self.text[self.start..self.lines[top].start];
        let comment = above
            .split(|&byte| is_line_end(byte))
            .rfind(|line| !line.is_empty())?
            .strip_prefix(b"#")?;

        let mut fields = Vec::new();
        Records::new(comment, self.delimiter)
            .read(&mut fields)
            .ok()?;
        if !fits(&fields, self.used_width) || fields.iter().any(|field| looks_like_value(field)) {
            return None;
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
        Layout {
            delimiter: self.delimiter,
            width: self.used_width,
            header,
            start,
        }
    }

    /// The layout in which the line `top` is the header.
    fn with_header(&self, top: usize) -> Result<Layout> {
        let line = &self.lines[top];
        let width = self.used_width.max(line.used_width());
        let mut header = names(&line.fields);
        header.resize(width, String::new());

        // Reading the header again finds where it ends.
        let mut records = Records::starting_at(self.text, line.start, self.delimiter);
        if records.read(&mut Vec::new()).is_err() {
            refuse!(
                "line {} has a quote that is never closed. Close it.",
                self.line_number(top)
            );
        }

        Ok(Layout {
            delimiter: self.delimiter,
            width,
            header: Some(header),
            start: records.position,
        })
    }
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

fn names(fields: &[Field]) -> Vec<String> {
    fields
        .iter()
        .map(|field| decode(field).into_owned())
        .collect()
}
