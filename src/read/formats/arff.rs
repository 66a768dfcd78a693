//! Reads ARFF, the format of Weka and OpenML: a declaration of each attribute, and then the rows.
//!
//! A row is a list of values, or `{index value, …}` with the zeros left out. Either may quote a
//! value in single or double quotes, and `?` is a missing one.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Read};

use super::lines::{CellVisitor, LineFormat, Lines};
use crate::error::{Error, Result, refuse};
use crate::read::bytes::chunks::{CHUNK_BYTES, too_long};
use crate::read::bytes::source::{Source, unreadable};
use crate::read::cells::date::Pattern;
use crate::read::cells::first::FirstCells;
use crate::read::cells::format::{Format, check_width};
use crate::read::cells::kind::Kind;
use crate::read::cells::records::decode;
use crate::read::cells::value::Value;
use crate::text::{counted, quoted};

const NO_WEIGHTS: &str =
    "it has a weight in braces. Make the weights an attribute, and give `weights`.";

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

/// A name or a value, without its quotes.
#[derive(Clone)]
struct Word<'a> {
    text: Cow<'a, str>,
    is_quoted: bool,
}

/// Takes the next word off `rest`. Unless it is quoted, it ends at a byte that `ends` it.
fn take_word<'a>(rest: &mut &'a str, ends: impl Fn(u8) -> bool) -> Result<Word<'a>> {
    *rest = rest.trim_ascii_start();
    let Some(quote) = rest
        .chars()
        .next()
        .filter(|first| matches!(first, '\'' | '"'))
    else {
        let (word, after) = rest.split_at(rest.bytes().position(ends).unwrap_or(rest.len()));
        *rest = after;
        return Ok(Word {
            text: word.trim_ascii_end().into(),
            is_quoted: false,
        });
    };

    let mut word = String::new();
    let mut characters = rest[1..].chars();
    while let Some(character) = characters.next() {
        if character == quote {
            *rest = characters.as_str();
            return Ok(Word {
                text: word.trim().to_owned().into(),
                is_quoted: true,
            });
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
    *rest = rest.trim_ascii_start();
    if let Some(after) = rest.strip_prefix(',') {
        *rest = after;
        return true;
    }
    !rest.is_empty() && !rest.starts_with(['%', '}'])
}

enum Type {
    Numeric,
    Nominal(Vec<String>),
    /// Without a pattern, the cells are ISO dates.
    Date(Option<Pattern>),
    /// The cells decide what it holds, as they do in CSV.
    String,
}

impl Type {
    /// Parses what follows the name of an attribute.
    fn parse(text: &str, format: &Format) -> Result<Self> {
        let is = |keyword: &str| after_keyword(text, keyword).is_some();
        if let Some(mut rest) = text.strip_prefix('{') {
            let mut levels = Vec::new();
            while has_more(&mut rest) {
                levels.push(
                    take_word(&mut rest, |byte| b",}".contains(&byte))?
                        .text
                        .into_owned(),
                );
            }
            Ok(Self::Nominal(levels))
        } else if let Some(mut rest) = after_keyword(text, "date") {
            let pattern = take_word(&mut rest, |byte| byte == b'%')?.text;
            let pattern =
                (!pattern.is_empty()).then(|| Pattern::new(&pattern, format.earliest_year));
            Ok(Self::Date(pattern.transpose()?))
        } else if is("numeric") || is("real") || is("integer") {
            Ok(Self::Numeric)
        } else if is("string") {
            Ok(Self::String)
        } else {
            refuse!(
                "it has the type {}, and rff reads numeric, nominal, string and date. Take it out.",
                quoted(text)
            );
        }
    }

    /// What a sparse row means by leaving it out. Weka holds dates and levels as numbers, too.
    fn zero(&self) -> Value<'_> {
        match self {
            Self::Numeric => Value::Signed(0),
            Self::Nominal(levels) => levels
                .first()
                .map_or(Value::Missing, |first| Value::Text(first.as_bytes())),
            Self::Date(_) => Value::Days(0.0),
            Self::String => Value::Missing,
        }
    }

    fn value<'a>(&self, word: &'a Word) -> Result<Value<'a>> {
        let Word {
            text: word,
            is_quoted,
        } = word;
        let text = Value::Text(word.as_bytes());
        Ok(match self {
            // In quotes, the mark may be a level.
            Self::Nominal(_) if *is_quoted => text,
            _ if word == "?" || word.is_empty() => Value::Missing,
            Self::Numeric => (word.parse().map(Value::Signed))
                .or_else(|_| fast_float2::parse(word.as_bytes()).map(Value::Number))
                .unwrap_or(text),
            Self::Date(Some(pattern)) => pattern.read(word)?,
            Self::Nominal(_) | Self::Date(_) | Self::String => text,
        })
    }
}

/// The name and the type of each attribute.
struct Header(Vec<(String, Type)>);

impl Header {
    /// Takes in a line, and says whether it is the last of the header.
    fn take_in(&mut self, line: &str, format: &Format) -> Result<bool> {
        if let Some(mut rest) = after_keyword(line, "@attribute") {
            let name =
                take_word(&mut rest, |byte| byte.is_ascii_whitespace() || byte == b'{')?.text;
            let parsed = Type::parse(rest.trim_start(), format);
            let own = parsed.map_err(|error| error.at(format!("attribute {}", quoted(&name))))?;
            self.0.push((name.into_owned(), own));
            check_width(self.0.len())?;
        } else if !line.is_empty() && !line.starts_with(['@', '%']) {
            refuse!("it is no declaration, and @data has not come yet. Put @data above the rows.");
        }
        // Other tools add declarations of their own, such as @inputs.
        Ok(after_keyword(line, "@data").is_some())
    }

    fn value<'a>(&self, column: usize, word: &'a Word) -> Result<Value<'a>> {
        let (name, own) = &self.0[column];
        own.value(word)
            .map_err(|error| error.at(format!("column {}", quoted(name))))
    }

    /// The words of a row that lists them all, and `separates` them by commas or otherwise.
    fn words<'a>(&self, mut rest: &'a str, separates: fn(u8) -> bool) -> Result<Vec<Word<'a>>> {
        let width = self.0.len();
        let ends = |byte: u8| byte == b'%' || separates(byte);
        let mut words = Vec::with_capacity(width);
        words.push(take_word(&mut rest, ends)?);
        while has_more(&mut rest) {
            words.push(take_word(&mut rest, ends)?);
        }

        if words.len() == width + 1 && words[width].text.starts_with('{') {
            refuse!("{NO_WEIGHTS}");
        }
        if words.len() == width + 1 && words[width].text.is_empty() {
            words.pop();
        }
        if words.len() != width {
            refuse!(
                "it has {}, but the header declares {width}. Correct the line.",
                counted(words.len(), "value")
            );
        }
        Ok(words)
    }

    fn read_dense(&self, line: &str, take: CellVisitor) -> Result<()> {
        // Weka also splits at spaces and tabs, but other writers leave those unquoted in a value.
        let or_space = |byte: u8| byte == b',' || byte.is_ascii_whitespace();
        let words = self.words(line, |byte| byte == b',');
        let words = words.or_else(|fault| self.words(line, or_space).map_err(|_| fault))?;
        for (column, word) in words.iter().enumerate() {
            take(column, self.value(column, word)?);
        }
        Ok(())
    }

    /// `rest` follows the opening brace.
    fn read_sparse(&self, mut rest: &str, take: CellVisitor) -> Result<()> {
        let mut words = vec![None; self.0.len()];
        while has_more(&mut rest) {
            let index = take_word(&mut rest, |byte| byte.is_ascii_whitespace())?.text;
            let position: Option<usize> = index.parse().ok();
            let Some(word) = position.and_then(|position| words.get_mut(position)) else {
                refuse!(
                    "{} is not the index of an attribute. Correct it.",
                    quoted(&index)
                );
            };
            *word = Some(take_word(&mut rest, |byte| b",}".contains(&byte))?);
        }

        match rest
            .strip_prefix('}')
            .map(|after| after.trim_start_matches([',', ' ', '\t']))
        {
            Some(after) if after.starts_with('{') => refuse!("{NO_WEIGHTS}"),
            Some(after) if after.is_empty() || after.starts_with('%') => {}
            _ => refuse!("it does not end with its closing brace. Correct the line."),
        }
        for (column, word) in words.iter().enumerate() {
            match word {
                Some(word) => take(column, self.value(column, word)?),
                None => take(column, self.0[column].1.zero()),
            }
        }
        Ok(())
    }
}

impl LineFormat for Header {
    fn names(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }

    fn read(&self, line: &str, take: CellVisitor) -> Result<bool> {
        match line.strip_prefix('{') {
            _ if line.starts_with('%') => return Ok(false),
            Some(rest) => self.read_sparse(rest, take)?,
            None => self.read_dense(line, take)?,
        }
        Ok(true)
    }

    fn declare(&self, column: usize, first: &mut FirstCells) {
        match &self.0[column].1 {
            Type::Numeric => first.fixed_kind = Some(Kind::Number),
            Type::Date(_) => first.fixed_kind = Some(Kind::Date),
            Type::Nominal(levels) => first.declare_levels(levels.clone()),
            Type::String => {}
        }
    }
}

pub fn open(source: Source, format: &Format) -> Result<Lines> {
    let mut header = Header(Vec::new());
    let mut reader = BufReader::new(source.reader_from(0)?);
    let mut line = Vec::new();
    let mut start = 0;

    for number in 1_usize.. {
        let at_line = |error: Error| error.at(format!("line {number}"));
        line.clear();
        let mut limited = reader.by_ref().take(CHUNK_BYTES as u64);
        start += match limited.read_until(b'\n', &mut line).map_err(unreadable)? {
            0 => break,
            CHUNK_BYTES => return Err(at_line(Error::input(too_long()))),
            length => length,
        };

        let is_last = header
            .take_in(decode(&line).trim(), format)
            .map_err(at_line)?;
        if is_last && !header.0.is_empty() {
            return Lines::open(source, start, Box::new(header), format);
        }
    }
    refuse!("it lacks its @attribute lines or its @data line. Check that the file is whole.")
}
