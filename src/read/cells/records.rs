//! Splits text into records and fields.
//!
//! A record is one row of a table. It is usually one line, but a quoted field may hold line ends.
//! The splitting works on bytes, so that text in a legacy code page needs no decoding first, and a
//! field borrows from the text unless it has doubled quotes to undo.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memchr3, memrchr2};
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

/// The content of a cell, without its quotes and padding.
pub type Field<'a> = Cow<'a, [u8]>;

/// A quote that opens a field at this offset and never closes it properly.
pub struct BadQuote(pub usize);

/// A cursor that moves through the records of a text.
pub struct Records<'a> {
    text: &'a [u8],
    /// The offset of the next byte to read.
    pub position: usize,
    delimiter: Delimiter,
}

pub fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Takes off spaces, tabs, no-break spaces and the end-of-file mark of DOS.
pub fn trim(mut cell: &[u8]) -> &[u8] {
    const DOS_END: u8 = 0x1a;
    loop {
        cell = match cell {
            [b' ' | b'\t' | DOS_END, rest @ ..] | [rest @ .., b' ' | b'\t' | DOS_END] => rest,
            // These two bytes are a no-break space in UTF-8.
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] => rest,
            _ => return cell,
        };
    }
}

/// Text from UTF-8 or, failing that, from the Western European Windows code page.
pub fn decode(cell: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(cell) {
        return text.into();
    }
    let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(cell);
    text
}

impl<'a> Records<'a> {
    pub fn new(text: &'a [u8], delimiter: Delimiter) -> Self {
        Self::starting_at(text, 0, delimiter)
    }

    pub fn starting_at(text: &'a [u8], position: usize, delimiter: Delimiter) -> Self {
        Self {
            text,
            position,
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

    /// Moves past spaces, and past tabs unless they are the delimiter.
    fn skip_padding(&mut self) {
        let tabs_are_padding = self.delimiter != Delimiter::Tab;
        let is_padding = |byte| byte == b' ' || (byte == b'\t' && tabs_are_padding);
        while self.peek().is_some_and(is_padding) {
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
        let end = if self.delimiter == Delimiter::Space {
            rest.iter()
                .position(|&byte| matches!(byte, b' ' | b'\t') || is_line_end(byte))
        } else {
            memchr3(self.delimiter.byte(), b'\n', b'\r', rest)
        };

        let field = &rest[..end.unwrap_or(rest.len())];
        self.position += field.len();
        trim(field).into()
    }

    /// Reads a field that starts with a quote. Inside it, two quotes stand for one.
    fn quoted_field(&mut self) -> Result<Field<'a>, BadQuote> {
        let opening = self.position;
        let mut unescaped = Vec::new();
        loop {
            // The position is at a quote. Move past it, the piece of text after it and the next
            // quote.
            let rest = &self.text[self.position + 1..];
            let length = memchr(b'"', rest).ok_or(BadQuote(opening))?;
            let piece = &rest[..length];
            self.position += length + 2;

            if self.peek() == Some(b'"') {
                unescaped.extend_from_slice(piece);
                unescaped.push(b'"');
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
            let field = if self.peek() == Some(b'"') {
                self.quoted_field()?
            } else {
                self.plain_field()
            };
            fields.push(field);

            let end = self.position;
            self.skip_padding();
            match self.peek() {
                None | Some(b'\n' | b'\r') => return Ok(()),
                Some(byte) if byte == self.delimiter.byte() => self.position += 1,
                // The padding that was just passed is the delimiter.
                Some(_) if self.delimiter == Delimiter::Space && self.position > end => {}
                // Text follows the closing quote.
                Some(_) => return Err(BadQuote(start)),
            }
        }
    }

    /// Moves past a comment line if one starts here, and says whether it did.
    ///
    /// A row's first cell may also start with `#`, as a colour or `#N/A` does. Such a row is known
    /// by having the table's `width` and no space after the mark.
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

/// The text of the first field that is not empty, by which a message can point to a line.
pub fn first_cell(fields: &[Field]) -> String {
    let first = fields.iter().find(|field| !field.is_empty());
    first.map_or(String::new(), |field| decode(field).into_owned())
}

/// Whether a record has `width` fields, not counting empty ones beyond those.
pub fn fits(fields: &[Field], width: usize) -> bool {
    fields.len() >= width && fields[width..].iter().all(|field| field.is_empty())
}

/// The length of the part of `text` that holds whole lines only.
pub fn whole_lines(text: &[u8]) -> usize {
    memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)
}

/// The length of the part of `text` that holds whole records only.
pub fn whole_records(text: &[u8], delimiter: Delimiter, width: usize) -> usize {
    let lines = &text[..whole_lines(text)];
    if memchr(b'"', lines).is_none() {
        return lines.len();
    }

    // A line end may be inside quotes, which only a walk through the records can tell.
    let mut records = Records::new(lines, delimiter);
    let mut fields = Vec::new();
    while records.has_next() {
        let start = records.position;
        if records.skip_comment(Some(width)) || records.read(&mut fields).is_ok() {
            continue;
        }

        // The quote may close in the next chunk, so its record is left for that one. The first
        // record has had a whole chunk already, so it is kept, for the parser to report the quote.
        let is_first = lines[..start].iter().all(|&byte| is_line_end(byte));
        return if is_first { lines.len() } else { start };
    }
    lines.len()
}
