//! Reads and writes the header of a NumPy `.npy` file.
//!
//! A file starts with [`MAGIC`], two bytes of version and the length of a text. That length takes
//! two bytes in version 1, and four in versions 2 and 3. The text is a Python dictionary, padded
//! with spaces, and the array's elements follow it:
//!
//! ```text
//! {'descr': '<f8', 'fortran_order': False, 'shape': (500, 3), }
//! ```

use crate::error::{Error, Result, refuse};
use crate::read::bytes::source::NPY_MAGIC as MAGIC;
use crate::text::{grouped, quoted};

/// The longest text that is parsed, which is also NumPy's default limit. An array of numbers needs
/// about a hundred bytes.
const LONGEST_TEXT: usize = 10_000;

/// The parser recurses on brackets, so their depth is bounded. An array of numbers needs two
/// levels, and the rest lets nested records be recognised for what they are.
const DEEPEST_NESTING: usize = 32;

/// The format pads the header so that the elements start at a multiple of this many bytes.
const ALIGNMENT: usize = 64;

/// What may stand between the parts of the text. A line end may only close it: one elsewhere
/// suggests that bytes were put in, which would shift the elements.
const SPACES: [char; 3] = [' ', '\t', '\x0c'];

/// What a file says of its array.
#[derive(Debug, PartialEq)]
pub struct Header {
    /// NumPy's code for the type of the elements, such as `<f8`.
    pub element_type: String,
    /// Whether the first index varies fastest, as in Fortran.
    pub is_column_major: bool,
    pub shape: Vec<usize>,
    /// The offset of the first element in the file.
    pub data_start: usize,
}

impl Header {
    /// Parses the header from the first bytes of a file, which start with [`MAGIC`].
    pub fn parse(file: &[u8]) -> Result<Self> {
        let span = text_span(file)?;
        let data_start = span.end;
        let Some(text) = file.get(span) else {
            return Err(damaged("it is cut short"));
        };

        // The versions differ in their encoding, but only the field names of records go beyond
        // ASCII.
        let text = String::from_utf8_lossy(text);
        let entries = Parser { rest: &text }.whole_dictionary()?;

        Ok(Self {
            element_type: element_type(value_of(&entries, "descr")?)?,
            is_column_major: is_column_major(value_of(&entries, "fortran_order")?)?,
            shape: shape(value_of(&entries, "shape")?)?,
            data_start,
        })
    }
}

/// The header, in version 1, for a matrix of little-endian `f64` values that is written row by row.
pub fn for_matrix(rows: usize, columns: usize) -> Vec<u8> {
    const VERSION: [u8; 2] = [1, 0];
    let text_start = MAGIC.len() + VERSION.len() + size_of::<u16>();

    let mut text =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns}, ), }}");
    while !(text_start + text.len() + "\n".len()).is_multiple_of(ALIGNMENT) {
        text.push(' ');
    }
    text.push('\n');

    let length = (text.len() as u16).to_le_bytes();
    [MAGIC, &VERSION, &length, text.as_bytes()].concat()
}

fn damaged(cause: &str) -> Error {
    Error::input(format!(
        "its .npy header is damaged: {cause}. Save the array again."
    ))
}

/// Where in the file the text claims to lie.
fn text_span(file: &[u8]) -> Result<std::ops::Range<usize>> {
    let (length, rest) = match file.strip_prefix(MAGIC).unwrap_or_default() {
        [1, 0, a, b, rest @ ..] => (usize::from(u16::from_le_bytes([*a, *b])), rest),
        [2 | 3, 0, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]) as usize, rest),
        [] | [_] | [1..=3, 0, ..] => return Err(damaged("it is cut short")),
        [major, minor, ..] => refuse!(
            "its .npy version is {major}.{minor}, and only 1.0, 2.0 and 3.0 are known. Save the \
             array again with numpy.save."
        ),
    };
    if length > LONGEST_TEXT {
        refuse!(
            "its .npy header claims {} bytes, so it is damaged or does not hold a plain array of \
             numbers. Save it with array.astype(float).",
            grouped(length)
        );
    }

    let start = file.len() - rest.len();
    Ok(start..start + length)
}

/// The value of a key. As in Python, the last one counts if the key is repeated.
fn value_of<'e, 'a>(entries: &'e [Entry<'a>], key: &str) -> Result<&'e Literal<'a>> {
    let has_key = |entry: &&Entry| matches!(entry.key, Literal::Text(text) if text == key);
    match entries.iter().rfind(has_key) {
        Some(entry) => Ok(&entry.value),
        None => Err(damaged(&format!("it has no {}", quoted(key)))),
    }
}

fn element_type(value: &Literal) -> Result<String> {
    match value {
        Literal::Text(code) => Ok((*code).to_owned()),
        Literal::Sequence(_) | Literal::Dictionary(_) => {
            refuse!("it holds records, not numbers. Save it with array.astype(float).")
        }
        Literal::Word(_) => Err(damaged("the element type is not in quotes")),
    }
}

fn is_column_major(value: &Literal) -> Result<bool> {
    match value {
        Literal::Word("True") => Ok(true),
        Literal::Word("False") => Ok(false),
        _ => Err(damaged("fortran_order is neither True nor False")),
    }
}

fn shape(value: &Literal) -> Result<Vec<usize>> {
    let not_sizes = || damaged("the shape is not a list of sizes");
    let Literal::Sequence(items) = value else {
        return Err(not_sizes());
    };

    let mut sizes = Vec::new();
    for item in items {
        let Literal::Word(word) = item else {
            return Err(not_sizes());
        };
        // Python 2 wrote a long integer as 3L.
        let digits = word.strip_suffix('L').unwrap_or(word);
        sizes.push(digits.parse().map_err(|_| not_sizes())?);
    }
    Ok(sizes)
}

/// As much of Python's syntax for values as a header needs.
enum Literal<'a> {
    /// What stands between quotes. Escapes are left as they are.
    Text(&'a str),
    /// A number, `True`, `False` or `None`.
    Word(&'a str),
    /// A tuple or a list.
    Sequence(Vec<Literal<'a>>),
    Dictionary(Vec<Entry<'a>>),
}

struct Entry<'a> {
    key: Literal<'a>,
    value: Literal<'a>,
}

/// A recursive-descent parser. A `depth` is the number of brackets that are open.
struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    /// Parses a dictionary that only padding may follow.
    fn whole_dictionary(mut self) -> Result<Vec<Entry<'a>>> {
        let literal = self.literal(0)?;
        self.skip('\n');
        match literal {
            Literal::Dictionary(entries) if self.rest.is_empty() => Ok(entries),
            _ => Err(damaged("it is not one dictionary")),
        }
    }

    fn literal(&mut self, depth: usize) -> Result<Literal<'a>> {
        if depth > DEEPEST_NESTING {
            return Err(damaged("its brackets are nested too deeply"));
        }

        if self.skip('{') {
            let entries = self.items('}', |parser| parser.entry(depth + 1))?;
            return Ok(Literal::Dictionary(entries));
        }
        for (open, close) in [('(', ')'), ('[', ']')] {
            if self.skip(open) {
                let items = self.items(close, |parser| parser.literal(depth + 1))?;
                return Ok(Literal::Sequence(items));
            }
        }
        for quote in ['\'', '"'] {
            if self.skip(quote) {
                return self.text(quote);
            }
        }
        self.word()
    }

    fn entry(&mut self, depth: usize) -> Result<Entry<'a>> {
        let key = self.literal(depth)?;
        if !self.skip(':') {
            return Err(damaged("a colon is missing"));
        }
        let value = self.literal(depth)?;
        Ok(Entry { key, value })
    }

    /// Parses items with commas between them, and perhaps after the last, up to the bracket
    /// `close`.
    fn items<T>(&mut self, close: char, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.skip(close) {
            items.push(item(self)?);
            if !self.skip(',') && !self.rest.starts_with(close) {
                return Err(damaged("a comma or a closing bracket is missing"));
            }
        }
        Ok(items)
    }

    /// Parses the rest of a string that `quote` opened.
    fn text(&mut self, quote: char) -> Result<Literal<'a>> {
        let mut characters = self.rest.char_indices();
        while let Some((offset, character)) = characters.next() {
            if character == quote {
                let text = &self.rest[..offset];
                self.rest = characters.as_str();
                return Ok(Literal::Text(text));
            }
            if character == '\\' {
                characters.next();
            }
        }
        Err(damaged("a quote is never closed"))
    }

    fn word(&mut self) -> Result<Literal<'a>> {
        let ends_word = |c: char| !c.is_ascii_alphanumeric() && !"+-._".contains(c);
        let length = self.rest.find(ends_word).unwrap_or(self.rest.len());
        if length == 0 {
            return Err(damaged("a value is missing"));
        }

        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        Ok(Literal::Word(word))
    }

    /// Moves past any spaces, and then past `mark` if it comes next. Says whether it did.
    fn skip(&mut self, mark: char) -> bool {
        self.rest = self.rest.trim_start_matches(SPACES);
        match self.rest.strip_prefix(mark) {
            Some(rest) => {
                self.rest = rest;
                true
            }
            None => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: &str = "{'descr': '>i4', 'fortran_order': True, 'shape': (3, 2), }  \n";

    fn file(version: u8, text: &str) -> Vec<u8> {
        let length = (text.len() as u32).to_le_bytes();
        let length = if version == 1 { &length[..2] } else { &length };
        [MAGIC, &[version, 0], length, text.as_bytes()].concat()
    }

    #[track_caller]
    fn assert_refused(file: &[u8], cause: &str) {
        let message = Header::parse(file).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }

    #[test]
    fn every_version_and_spelling_gives_the_same_header() {
        for text in [
            PLAIN,
            r#"{"shape":(3,2),"fortran_order":True,"descr":">i4"}"#,
            "{'descr': '>i4', 'fortran_order': True, 'shape': (3L, 2L), }\n",
            " { 'fortran_order' : True ,\t'shape' : [ 3 , 2 , ] , 'descr' : '>i4' }\n",
            r"{'by': {'é\'': [-1.5, None]}, 'descr': '>i4', 'fortran_order': True, 'shape': (3, 2)}",
        ] {
            for version in 1..=3 {
                let bytes = file(version, text);
                let expected = Header {
                    element_type: ">i4".into(),
                    is_column_major: true,
                    shape: vec![3, 2],
                    data_start: bytes.len(),
                };

                let with_elements = [&bytes[..], &[7; 24]].concat();
                assert_eq!(Header::parse(&with_elements).unwrap(), expected, "{text}");
            }
        }
    }

    #[test]
    fn a_wrong_text_is_refused_with_its_cause() {
        for (right, wrong, cause) in [
            ("'>i4'", "[('a', '<f8'), ('b', '<i4', (2,))]", "records"),
            ("'>i4'", "8", "element type"),
            ("'descr'", "'type'", "no \"descr\""),
            ("True", "1", "neither True nor False"),
            ("(3, 2)", "6", "shape"),
            ("(3, 2)", "(-3, 2)", "shape"),
            ("(3, 2)", "(99999999999999999999999, 2)", "shape"),
            ("(3, 2)", "(3 2)", "comma"),
            ("(3, 2)", "(3,, 2)", "value is missing"),
            ("(3, 2)", &"(".repeat(5000), "nested"),
            ("'shape':", "'shape'", "colon"),
            ("'shape'", "'shape", "quote"),
            ("True", "\nTrue", "value is missing"),
            ("}", "} 1", "one dictionary"),
        ] {
            assert_refused(&file(1, &PLAIN.replace(right, wrong)), cause);
        }
    }

    #[test]
    fn a_wrong_version_or_length_is_refused() {
        assert_refused(&file(4, PLAIN), "version is 4.0");
        assert_refused(b"\x93NUMPY\x02\x00\xff\xff\xff\xff{", "4,294,967,295 bytes");

        for version in 1..=3 {
            let bytes = file(version, PLAIN);
            for length in MAGIC.len()..bytes.len() {
                assert_refused(&bytes[..length], "cut short");
            }
        }
    }

    #[test]
    fn a_written_header_is_padded_to_the_alignment() {
        let text = "{'descr': '<f8', 'fortran_order': False, 'shape': (2500, 16, ), }";
        assert_eq!(for_matrix(2500, 16), file(1, &format!("{text:117}\n")));
    }
}
