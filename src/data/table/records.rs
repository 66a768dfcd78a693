//! Splits text into records and fields.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memchr3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Delimiter {
    Comma,
    Semicolon,
    Tab,
    Pipe,
    /// any run of spaces and tabs
    Space,
    /// the file has one column
    None,
}

impl Delimiter {
    /// The byte between fields. A file of one column has none, which a line end stands in for.
    pub fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Pipe => b'|',
            Self::Space => b' ',
            Self::None => b'\n',
        }
    }
}

pub type Field<'a> = Cow<'a, [u8]>;

/// A quote that opens a field at this offset and never closes it properly.
pub struct BadQuote(pub usize);

pub struct Records<'a> {
    pub text: &'a [u8],
    pub position: usize,
    pub delimiter: Delimiter,
}

pub fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Takes off spaces, no-break spaces and the end-of-file mark of DOS.
pub fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = match cell {
            [b' ' | b'\t' | 0x1a, rest @ ..] | [rest @ .., b' ' | b'\t' | 0x1a] => rest,
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] => rest,
            _ => return cell,
        };
    }
}

/// Text from UTF-8 or, failing that, from the Western European Windows code page.
pub fn decode(cell: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(cell) {
        Ok(text) => text.into(),
        Err(_) => {
            encoding_rs::WINDOWS_1252
                .decode_without_bom_handling(cell)
                .0
        }
    }
}

impl<'a> Records<'a> {
    pub fn new(text: &'a [u8], delimiter: Delimiter) -> Self {
        Self {
            text,
            position: 0,
            delimiter,
        }
    }

    /// Moves past empty lines, and says whether a record follows.
    pub fn has_next(&mut self) -> bool {
        while self.peek().is_some_and(is_line_end) {
            self.position += 1;
        }
        self.peek().is_some()
    }

    fn peek(&self) -> Option<u8> {
        self.text.get(self.position).copied()
    }

    fn skip_padding(&mut self) {
        while self
            .peek()
            .is_some_and(|byte| byte == b' ' || (byte == b'\t' && self.delimiter != Delimiter::Tab))
        {
            self.position += 1;
        }
    }

    /// Moves to the end of the line, and gives what it passed.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let rest = &self.text[self.position..];
        let line = &rest[..memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];
        self.position += line.len();
        line
    }

    fn plain_field(&mut self) -> Field<'a> {
        let rest = &self.text[self.position..];
        let end = match self.delimiter {
            Delimiter::Space => rest
                .iter()
                .position(|&byte| matches!(byte, b' ' | b'\t') || is_line_end(byte)),
            delimiter => memchr3(delimiter.byte(), b'\n', b'\r', rest),
        };
        let field = &rest[..end.unwrap_or(rest.len())];
        self.position += field.len();
        trim(field).into()
    }

    fn quoted_field(&mut self) -> Result<Field<'a>, BadQuote> {
        let open = self.position;
        let mut unescaped = Vec::new();
        loop {
            let rest = &self.text[self.position + 1..];
            let piece = &rest[..memchr(b'"', rest).ok_or(BadQuote(open))?];
            self.position += piece.len() + 2;
            if self.peek() == Some(b'"') {
                unescaped.extend_from_slice(&rest[..=piece.len()]);
            } else if unescaped.is_empty() {
                return Ok(trim(piece).into());
            } else {
                unescaped.extend_from_slice(piece);
                return Ok(trim(&unescaped).to_vec().into());
            }
        }
    }

    /// Reads the record at the position into `fields`, and stops at its line end.
    pub fn read(&mut self, fields: &mut Vec<Field<'a>>) -> Result<(), BadQuote> {
        fields.clear();
        loop {
            self.skip_padding();
            let start = self.position;
            fields.push(if self.peek() == Some(b'"') {
                self.quoted_field()?
            } else {
                self.plain_field()
            });
            let end = self.position;
            self.skip_padding();
            match self.peek() {
                None | Some(b'\n' | b'\r') => return Ok(()),
                Some(byte) if byte == self.delimiter.byte() => self.position += 1,
                Some(_) if self.delimiter == Delimiter::Space && self.position > end => {}
                Some(_) => return Err(BadQuote(start)),
            }
        }
    }

    /// Moves past a comment line, if one starts here. A row whose first cell merely starts with `#`,
    /// such as a colour or `#N/A`, has the table's `width` and no space after the mark.
    pub fn skip_comment(&mut self, width: Option<usize>) -> bool {
        if self.peek() != Some(b'#') {
            return false;
        }
        let start = self.position;
        let line = self.rest_of_line();
        let mut fields = Vec::new();
        let is_row = !line.starts_with(b"# ")
            && Records::new(line, self.delimiter).read(&mut fields).is_ok()
            && width.is_some_and(|width| fits(&fields, width));
        if is_row {
            self.position = start;
        }
        !is_row
    }
}

/// Whether a record has `width` fields, not counting empty ones beyond those.
pub fn fits(fields: &[Field], width: usize) -> bool {
    fields.len() >= width && fields[width..].iter().all(|field| field.is_empty())
}

/// The length of the part of `text` that holds whole records only.
pub fn whole_records(text: &[u8], delimiter: Delimiter, width: usize) -> usize {
    let lines = memchr::memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1);
    if memchr(b'"', &text[..lines]).is_none() {
        return lines;
    }
    // A line end may be inside quotes, which only a walk through the records can tell.
    let (mut records, mut fields) = (Records::new(&text[..lines], delimiter), Vec::new());
    while records.has_next() {
        let start = records.position;
        if !records.skip_comment(Some(width)) && records.read(&mut fields).is_err() {
            // At the very start more text cannot help, so the parser is left to report the quote.
            return if text[..start].iter().all(|&byte| is_line_end(byte)) {
                lines
            } else {
                start
            };
        }
    }
    lines
}
