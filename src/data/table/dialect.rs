//! Works out a text table's delimiter, where its rows start, and its header.

use std::collections::BTreeMap;

use super::cell::{Missing, looks_like_value};
use super::format::{Format, check_width};
use super::records::{Delimiter, Field, Records, decode, fits, trim};
use super::source::LineCounter;
use crate::error::{Result, refuse};
use crate::text::counted;

/// The layout is judged from this many records, or from fewer if they hold this many cells.
const RECORDS: usize = 200;
const CELLS: usize = 20_000;

pub struct Layout {
    pub delimiter: Delimiter,
    pub width: usize,
    pub header: Option<Vec<String>>,
    /// The offset of the first row.
    pub start: usize,
}

struct Line<'a> {
    start: usize,
    fields: Vec<Field<'a>>,
}

impl Line<'_> {
    fn filled(&self) -> impl Iterator<Item = &Field<'_>> {
        self.fields.iter().filter(|field| !field.is_empty())
    }

    /// The number of fields up to the last that is not empty.
    fn reach(&self) -> usize {
        self.fields
            .iter()
            .rposition(|field| !field.is_empty())
            .map_or(0, |last| last + 1)
    }
}

/// The first records that are neither blank nor comments. A line with a broken quote counts as one field.
fn first_lines(text: &[u8], from: usize, delimiter: Delimiter) -> Vec<Line<'_>> {
    let mut records = Records {
        text,
        position: from,
        delimiter,
    };
    let (mut lines, mut cells) = (Vec::<Line>::new(), 0);
    while lines.len() < RECORDS && (cells < CELLS || lines.len() < 5) && records.has_next() {
        let mut line = Line {
            start: records.position,
            fields: Vec::new(),
        };
        if records.skip_comment(
            lines
                .last()
                .map(|line| line.fields.len())
                .filter(|&width| width > 1),
        ) {
            continue;
        }
        if records.read(&mut line.fields).is_err() {
            records.position = line.start;
            line.fields = vec![records.rest_of_line().into()];
        }
        if line.reach() > 0 && !trim(&text[line.start..]).starts_with(b"sep=") {
            cells += line.fields.len();
            lines.push(line);
        }
    }
    lines
}

/// The most common number of fields, the larger on a tie, and how many lines have it.
fn usual_width(lines: &[Line]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    lines
        .iter()
        .for_each(|line| *counts.entry(line.fields.len()).or_insert(0) += 1);
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .unwrap_or((0, 0))
}

/// High when the lines split evenly and the pieces are values.
fn plausibility(lines: &[Line], delimiter: Delimiter) -> Option<f64> {
    let (width, even) = usual_width(lines);
    let cells = || lines.iter().flat_map(Line::filled);
    let is_possible = match delimiter {
        Delimiter::None => cells()
            .all(|cell| looks_like_value(cell) || !cell.iter().any(|byte| b",;\t".contains(byte))),
        _ => width > 1,
    };
    let values = cells().filter(|cell| looks_like_value(cell)).count() as f64
        / cells().count().max(1) as f64;
    let is_last_resort = matches!(delimiter, Delimiter::Space | Delimiter::None);
    is_possible.then_some(
        even as f64 / lines.len().max(1) as f64 + values - if is_last_resort { 0.1 } else { 0.0 },
    )
}

fn choose_delimiter(text: &[u8], from: usize) -> Delimiter {
    use Delimiter::{Comma, Pipe, Semicolon, Space, Tab};
    // The later one wins a tie.
    let scored = [Delimiter::None, Space, Comma, Pipe, Semicolon, Tab]
        .into_iter()
        .filter_map(|delimiter| {
            Some((
                plausibility(&first_lines(text, from, delimiter), delimiter)?,
                delimiter,
            ))
        });
    scored
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(Delimiter::None, |(_, delimiter)| delimiter)
}

fn line_number(text: &[u8], offset: usize) -> usize {
    let mut lines = LineCounter::default();
    lines.feed(&text[..offset]);
    lines.ends + 1
}

fn after_lines(text: &[u8], count: usize) -> usize {
    let mut lines = LineCounter::default();
    let skipped = text.iter().take_while(|&&byte| {
        let is_before = lines.ends < count;
        lines.feed(&[byte]);
        is_before
    });
    skipped.count()
}

/// Whether the first line names the columns of those below it. `None` if that cannot be told.
fn is_header(first: &Line, rest: &[Line], missing: &Missing) -> Option<bool> {
    let is_value_column = |column: usize| {
        let cells = || {
            rest.iter()
                .filter_map(|line| line.fields.get(column))
                .filter(|cell| !missing.is_word(cell))
        };
        2 * cells().filter(|cell| looks_like_value(cell)).count() >= cells().count()
    };
    let telling =
        first.fields.iter().enumerate().filter(|(column, cell)| {
            !missing.is_word_among_numbers(cell) && is_value_column(*column)
        });
    let (values, words): (Vec<&Field>, Vec<&Field>) = telling
        .map(|(_, cell)| cell)
        .partition(|cell| looks_like_value(cell));
    let integers: Option<Vec<i64>> = values
        .iter()
        .map(|cell| decode(cell).parse().ok())
        .collect();
    let rising = integers
        .as_ref()
        .is_some_and(|list| list.len() > 1 && list.is_sorted_by(|a, b| a < b));
    if words.is_empty() {
        // Rising years may head columns that hold no such numbers.
        let is_year = |cell: &[u8]| {
            decode(cell)
                .parse()
                .is_ok_and(|year: i64| (1800..2200).contains(&year))
        };
        if rising
            && values.iter().all(|cell| is_year(cell))
            && rest
                .first()
                .is_some_and(|line| !line.filled().any(|cell| is_year(cell)))
        {
            return Some(true);
        }
        // pandas names unnamed columns 0, 1, 2, …
        let counts_from_zero =
            rising && integers.is_some_and(|list| list.into_iter().eq(0..values.len() as i64));
        let has_fractions = rest
            .first()
            .is_some_and(|line| line.filled().any(|cell| cell.contains(&b'.')));
        let has_no_gaps = first
            .fields
            .iter()
            .take(first.reach())
            .all(|cell| !missing.is_word(cell));
        return Some((values.is_empty() && has_no_gaps) || (counts_from_zero && has_fractions));
    }
    (values.is_empty() || rising || (integers.is_some() && words.len() > values.len()))
        .then_some(true)
}

fn names(fields: &[Field]) -> Vec<String> {
    fields
        .iter()
        .map(|field| decode(field).into_owned())
        .collect()
}

/// NumPy writes the header as a comment.
fn commented_header(before: &[u8], delimiter: Delimiter, width: usize) -> Option<Vec<String>> {
    let line = before
        .split(|byte| b"\r\n".contains(byte))
        .rfind(|line| !line.is_empty())?
        .strip_prefix(b"#")?;
    let mut fields = Vec::new();
    Records::new(line, delimiter).read(&mut fields).ok()?;
    (fits(&fields, width) && !fields.iter().any(|field| looks_like_value(field)))
        .then(|| names(&fields[..width]))
}

pub fn layout(
    text: &[u8],
    format: &Format,
    missing: &Missing,
    notes: &mut Vec<String>,
) -> Result<Layout> {
    let from = after_lines(text, format.skip_lines);
    let delimiter = format
        .delimiter
        .unwrap_or_else(|| choose_delimiter(text, from));
    let mut lines = first_lines(text, from, delimiter);
    let (usual, _) = usual_width(&lines);
    let reach = lines
        .iter()
        .filter(|line| line.fields.len() == usual)
        .map(Line::reach)
        .max()
        .unwrap_or(0);
    check_width(reach)?;

    let is_all_values = |line: &Line| {
        line.filled()
            .all(|cell| looks_like_value(cell) || missing.is_word(cell))
    };
    let is_title = |(index, line): &(usize, &Line)| {
        let is_padded = reach > 1 && line.reach() == 1;
        // Words that happen to fill the width, or headings over groups of columns, stand above the real header.
        let has_values = lines
            .last()
            .is_some_and(|last| last.filled().any(|cell| looks_like_value(cell)));
        let is_above_header = has_values
            && lines.get(index + 1).is_some_and(|next| {
                let is_fuller = next.filled().count() > line.filled().count() + 1;
                next.fields.len() == usual
                    && !next
                        .filled()
                        .any(|cell| looks_like_value(cell) || missing.is_word(cell))
                    && (is_fuller || delimiter == Delimiter::Space)
            });
        let is_misfit = line.fields.len() < reach || line.reach() > usual;
        (is_padded || is_misfit || is_above_header) && !is_all_values(line)
    };
    let mut titles = lines.iter().enumerate().take_while(is_title).count();
    if titles == lines.len() {
        refuse!("it has no rows. Check that it is the right file.");
    }
    let mut found = is_header(&lines[titles], &lines[titles + 1..], missing);
    if let Some(above) = titles
        .checked_sub(1)
        .filter(|_| found == Some(false) && format.header != Some(false))
    {
        let (line, count) = (&mut lines[above], usual - 1);
        if line.fields.len() == count && (count > 1 || text[line.start] == b'"') {
            // R leaves the column of row names out of the header.
            line.fields.insert(0, Field::default());
            (titles, found) = (above, Some(true));
        } else if line.filled().count() > 1 {
            refuse!(
                "line {} has {}, but the rows below it have {reach}. Correct it, or pass over it with --skip-lines.",
                line_number(text, line.start),
                counted(line.fields.len(), "field")
            );
        }
    }
    if titles > 0 {
        notes.push(format!(
            "passed over {} above the table",
            counted(titles, "title line")
        ));
    }
    let first = &lines[titles];
    let Some(has_header) = format.header.or(found) else {
        refuse!(
            "line {} mixes words and numbers, so it may be a header or a row. Say which with --header true or --header false.",
            line_number(text, first.start)
        );
    };
    if !has_header {
        // An empty last cell may be a missing value, but a column that is empty throughout is only padding.
        let header = commented_header(&text[from..first.start], delimiter, reach)
            .filter(|_| format.header.is_none());
        let start = if titles == 0 && header.is_none() {
            from
        } else {
            first.start
        };
        return Ok(Layout {
            delimiter,
            width: reach,
            header,
            start,
        });
    }
    let width = reach.max(first.reach());
    let mut header = names(&first.fields);
    header.resize(width, String::new());
    let mut records = Records {
        text,
        position: first.start,
        delimiter,
    };
    if records.read(&mut Vec::new()).is_err() {
        refuse!(
            "line {} has a quote that is never closed. Close it.",
            line_number(text, first.start)
        );
    }
    Ok(Layout {
        delimiter,
        width,
        header: Some(header),
        start: records.position,
    })
}
