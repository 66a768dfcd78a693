//! Reads ARFF, the format of Weka and OpenML: a declaration of each attribute, and then the rows.
//!
//! A row is a list of values, or `{index value, …}` with the zeros left out. Either may quote a
//! value in single or double quotes, and `?` is a missing one.

use std::io::{BufRead, BufReader, Read};

use super::{Encoder, Listed, Scratch};
use crate::error::{Error, Result, refuse};
use crate::read::bytes::chunks::{CHUNK_BYTES, too_long};
use crate::read::bytes::source::{Source, unreadable};
use crate::read::cells::format::{Format, check_width};
use crate::read::cells::kind::Kind;
use crate::read::cells::records::decode;
use crate::read::cells::value::Value;
use crate::text::{counted, quoted};

/// Whether the first line that is no comment starts an ARFF header.
pub fn is_arff(head: &[u8]) -> bool {
    let mut lines = head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with(b"%"));
    first.is_some_and(|line| after_keyword(&decode(line), "@relation").is_some())
}

fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.split_at_checked(keyword.len())?;
    start
        .eq_ignore_ascii_case(keyword)
        .then(|| rest.trim_start())
}

/// Takes the next word off `rest`. Unless it is quoted, it ends at a character that `ends` it.
fn take_word(rest: &mut &str, ends: impl Fn(char) -> bool) -> Result<String> {
    *rest = rest.trim_start();
    let Some(quote) = rest.chars().next().filter(|first| "'\"".contains(*first)) else {
        let (word, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
        *rest = after;
        return Ok(word.trim_end().to_owned());
    };

    let mut word = String::new();
    let mut characters = rest[1..].chars();
    while let Some(character) = characters.next() {
        if character == quote {
            *rest = characters.as_str();
            return Ok(word);
        }
        match character {
            '\\' => word.extend(characters.next().map(unescaped)),
            _ => word.push(character),
        }
    }
    refuse!("a quote is never closed. Close it.")
}

fn unescaped(character: char) -> char {
    match character {
        'n' | 'r' | 't' => ' ',
        _ => character,
    }
}

/// Moves past what separates two values, and says whether another follows.
fn has_more(rest: &mut &str) -> bool {
    *rest = rest.trim_start();
    if let Some(after) = rest.strip_prefix(',') {
        *rest = after;
        return true;
    }
    !rest.is_empty() && !rest.starts_with(['%', '}'])
}

struct Attribute {
    name: String,
    /// There is none for a string, whose cells decide as they do in CSV.
    kind: Option<Kind>,
    /// What a sparse row means by leaving it out: zero, or the first level.
    omitted: String,
}

impl Attribute {
    /// Parses what follows `@attribute`.
    fn parse(mut rest: &str) -> Result<Self> {
        let name = take_word(&mut rest, |c| c.is_whitespace() || c == '{')?;
        let rest = rest.trim_start();
        let is = |keyword: &str| after_keyword(rest, keyword).is_some();

        let (kind, omitted) = if let Some(mut levels) = rest.strip_prefix('{') {
            (
                Some(Kind::Text),
                take_word(&mut levels, |c| ",}".contains(c))?,
            )
        } else if is("numeric") || is("real") || is("integer") {
            (Some(Kind::Number), "0".to_owned())
        } else if is("date") {
            (Some(Kind::Date), "?".to_owned())
        } else if is("string") {
            (None, "?".to_owned())
        } else {
            refuse!(
                "attribute {} has the type {}, and rff reads numeric, nominal, string and date. \
                 Take it out.",
                quoted(&name),
                quoted(rest)
            );
        };
        Ok(Self {
            name,
            kind,
            omitted,
        })
    }
}

/// The values of a row that lists them all.
fn dense_row(mut rest: &str, width: usize) -> Result<Vec<String>> {
    // Where there is no comma, spaces separate the values.
    let has_commas = rest.contains(',') || width == 1;
    let ends = |c: char| c == ',' || c == '%' || (!has_commas && c.is_whitespace());

    let mut cells = vec![take_word(&mut rest, ends)?];
    while has_more(&mut rest) {
        cells.push(take_word(&mut rest, ends)?);
    }

    if cells.len() == width + 1 && cells[width].starts_with('{') {
        refuse!("it has a weight in braces. Make the weights an attribute, and give `weights`.");
    }
    if cells.len() == width + 1 && cells[width].is_empty() {
        cells.pop();
    }
    if cells.len() != width {
        refuse!(
            "it has {}, but the header declares {width}. Correct the line.",
            counted(cells.len(), "value")
        );
    }
    Ok(cells)
}

/// The values of a row that gives some by their index. `rest` follows the opening brace.
fn sparse_row(mut rest: &str, attributes: &[Attribute]) -> Result<Vec<String>> {
    let mut cells = Vec::from_iter(attributes.iter().map(|attribute| attribute.omitted.clone()));
    while has_more(&mut rest) {
        let index = take_word(&mut rest, char::is_whitespace)?;
        let Some(cell) = index
            .parse()
            .ok()
            .and_then(|index: usize| cells.get_mut(index))
        else {
            refuse!(
                "{} is not the index of an attribute. Correct it.",
                quoted(&index)
            );
        };
        *cell = take_word(&mut rest, |c| ",}".contains(c))?;
    }

    let is_closed = rest
        .strip_prefix('}')
        .is_some_and(|mut after| !has_more(&mut after));
    if !is_closed {
        refuse!("it does not end with its closing brace. Correct the line.");
    }
    Ok(cells)
}

struct Parser {
    attributes: Vec<Attribute>,
    is_in_rows: bool,
    encoder: Encoder,
}

impl Parser {
    /// Takes in one line, and adds it to `csv` if it is a row.
    fn take(&mut self, line: &str, csv: &mut Vec<u8>) -> Result<()> {
        if line.is_empty() || line.starts_with('%') {
            return Ok(());
        }
        if !self.is_in_rows {
            return self.declare(line);
        }

        let cells = match line.strip_prefix('{') {
            Some(rest) => sparse_row(rest, &self.attributes)?,
            None => dense_row(line, self.attributes.len())?,
        };
        let values = Vec::from_iter(cells.iter().map(|cell| Value::Text(cell.as_bytes())));
        self.encoder.row(&values, csv);
        Ok(())
    }

    fn declare(&mut self, line: &str) -> Result<()> {
        if let Some(rest) = after_keyword(line, "@attribute") {
            self.attributes.push(Attribute::parse(rest)?);
            return check_width(self.attributes.len());
        }
        if !line.starts_with('@') {
            refuse!("it is no declaration, and @data has not come yet. Put @data above the rows.");
        }
        // Other tools add declarations of their own, such as @inputs.
        self.is_in_rows = after_keyword(line, "@data").is_some();
        Ok(())
    }
}

pub fn convert(source: &Source, format: &Format) -> Result<Listed> {
    let mut parser = Parser {
        attributes: Vec::new(),
        is_in_rows: false,
        encoder: Encoder::new(format),
    };
    let mut reader = BufReader::new(source.reader_from(0)?);
    let mut scratch = Scratch::new()?;
    let mut line = Vec::new();
    let mut csv = Vec::new();

    for number in 1_usize.. {
        let at_line = |error: Error| error.at(format!("line {number}"));
        line.clear();
        let mut limited = reader.by_ref().take(CHUNK_BYTES as u64);
        match limited.read_until(b'\n', &mut line).map_err(unreadable)? {
            0 => break,
            CHUNK_BYTES => return Err(at_line(Error::input(too_long()))),
            _ => {}
        }

        csv.clear();
        parser
            .take(decode(&line).trim(), &mut csv)
            .map_err(at_line)?;
        csv.push(b'\n');
        scratch.write(&csv)?;
    }

    if !parser.is_in_rows || parser.attributes.is_empty() {
        refuse!("it lacks its @attribute lines or its @data line. Check that the file is whole.");
    }
    let attributes = parser.attributes.into_iter();
    let (names, kinds) = attributes.map(|column| (column.name, column.kind)).unzip();
    Ok(Listed {
        rows: scratch.finish()?,
        names,
        kinds,
    })
}
