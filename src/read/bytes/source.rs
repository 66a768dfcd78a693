//! The bytes of a table: unzipped, decoded, and readable again from the start.
//!
//! A fit passes over its rows several times. A pipe can be read only once, so it is first copied to
//! a temporary file. That has no name, so it is gone however the run ends. Gzip and UTF-16 are
//! recognised by the first bytes, never by the file's name.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use sha2::{Digest, Sha256};

use super::foreign::check_is_readable;
use super::gzip;
use super::pipe::Piece;
use super::shared_file::SharedFile;
use crate::error::{Error, Result, refuse};
use crate::text::{hexadecimal, quoted};

/// How much of a file its format is worked out from. It is as much as the longest line may take.
const HEAD_BYTES: u64 = 2 << 20;

/// How much of a longer file's end is searched for totals and notes.
const TAIL_BYTES: usize = 1 << 18;

/// The end of a zipped or recoded file is reached only by reading it all. Up to this size on disk,
/// that takes about a second.
const MOST_BYTES_READ_FOR_TAIL: u64 = 64 << 20;

/// A pass that only hashes or counts reads this much at a time, which keeps system calls rare.
const READ_BYTES: usize = 1 << 18;

/// This many first bytes tell the binary formats apart.
const SIGNATURE_BYTES: u64 = 8;

pub const PARQUET_MAGIC: &[u8] = b"PAR1";
/// The first bytes of a NumPy array file.
pub const NPY_MAGIC: &[u8] = b"\x93NUMPY";
const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// The path that stands for standard input.
const STANDARD_INPUT_PATH: &str = "-";

/// The one data set that is built in, and the path that stands for it.
const EXAMPLE: &[u8] = include_bytes!("../../../data/co2_weekly.csv");
const EXAMPLE_PATH: &str = "builtin:co2_weekly.csv";

/// The path of the built-in copy, if `path` names the file that has one.
pub fn example_path(path: &Path) -> Option<PathBuf> {
    path.ends_with("data/co2_weekly.csv")
        .then(|| EXAMPLE_PATH.into())
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new(STANDARD_INPUT_PATH)
}

/// Whether a path stands for something other than a file.
pub fn is_special_path(path: &Path) -> bool {
    is_standard_input(path) || path == Path::new(EXAMPLE_PATH)
}

/// Where a table's bytes come from.
pub struct Source {
    /// The name for messages.
    pub label: String,
    /// What messages call a line of the content.
    pub line_word: &'static str,
    /// The size on disk.
    pub bytes: u64,
    path: PathBuf,
    /// The encoding that the user named.
    encoding: Option<&'static Encoding>,
    /// The copy of a pipe, which is read in place of the path.
    copy: Option<SharedFile>,
    /// The workbook, if the content is the text of a sheet.
    original: Option<Box<Source>>,
    /// What is added to the number of a line, in a piece of standard input.
    earlier_lines: usize,
}

/// The start of a table's content.
pub struct Head {
    pub bytes: Vec<u8>,
    pub is_whole_file: bool,
}

/// The end of a table's content.
pub struct Tail {
    /// Where it starts in the content.
    pub offset: usize,
    pub bytes: Vec<u8>,
}

/// The error for a file that opened and then could not be read to its end.
pub fn unreadable(cause: io::Error) -> Error {
    Error::input(format!(
        "reading failed: {cause}. The file may be cut short or damaged; copy it again."
    ))
}

/// UTF-16 shows itself by its byte-order mark or, in text that starts with ASCII, by its zero
/// bytes.
fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// A whole small file as text, from UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode_whole(bytes: &[u8]) -> Option<String> {
    let (text, _, malformed) = utf16(bytes).unwrap_or(UTF_8).decode(bytes);
    (!malformed).then(|| text.into_owned())
}

fn encoding_named(name: &str) -> Result<&'static Encoding> {
    match Encoding::for_label_no_replacement(name.as_bytes()) {
        Some(encoding) => Ok(encoding),
        None => refuse!(
            "`encoding` {} is not known. Try windows-1252, windows-1251, shift_jis or utf-16.",
            quoted(name)
        ),
    }
}

fn cannot_open(path: &Path, cause: io::Error) -> Error {
    Error::reading(path, format!("{cause}. Check the path."))
}

pub(super) fn temporary_copy(mut pipe: impl Read) -> Result<SharedFile> {
    let failed = |cause: io::Error| {
        Error::failed(format!(
            "cannot copy the piped table to a temporary file: {cause}. Set TMPDIR to a folder with \
             room."
        ))
    };

    let mut file = tempfile::tempfile().map_err(failed)?;
    io::copy(&mut pipe, &mut file).map_err(failed)?;
    SharedFile::new(file).map_err(failed)
}

/// A temporary copy of what `path` stands for, unless that is a regular file.
fn copy_unless_file(path: &Path) -> Result<Option<SharedFile>> {
    if path == Path::new(STANDARD_INPUT_PATH) {
        return temporary_copy(io::stdin().lock()).map(Some);
    }
    if path == Path::new(EXAMPLE_PATH) {
        return temporary_copy(EXAMPLE).map(Some);
    }

    let file = File::open(path).map_err(|cause| cannot_open(path, cause))?;
    let metadata = file.metadata().map_err(|cause| cannot_open(path, cause))?;
    if metadata.is_file() {
        return Ok(None);
    }
    temporary_copy(file).map(Some)
}

fn first_bytes(reader: impl Read, most: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader
        .take(most)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

impl Source {
    pub fn open(path: &Path, encoding: Option<&str>) -> Result<Self> {
        Self::with_copy(path, encoding, || copy_unless_file(path))
    }

    pub fn of_piece(piece: &Piece, encoding: Option<&str>) -> Result<Self> {
        let copy = || Ok(Some(piece.copy.clone()));
        Ok(Self {
            earlier_lines: piece.earlier_lines,
            ..Self::with_copy(Path::new(STANDARD_INPUT_PATH), encoding, copy)?
        })
    }

    fn with_copy(
        path: &Path,
        encoding: Option<&str>,
        copy: impl FnOnce() -> Result<Option<SharedFile>>,
    ) -> Result<Self> {
        let encoding = encoding.map(encoding_named).transpose()?;
        let label = if path == Path::new(STANDARD_INPUT_PATH) {
            "standard input".to_owned()
        } else {
            path.display().to_string()
        };

        let copy = copy()?;
        let bytes = match &copy {
            Some(copy) => copy.length,
            None => path
                .metadata()
                .map_err(|cause| cannot_open(path, cause))?
                .len(),
        };
        Ok(Self {
            label,
            line_word: "line",
            bytes,
            path: path.to_owned(),
            encoding,
            copy,
            original: None,
            earlier_lines: 0,
        })
    }

    /// The source whose content is the `text` that a sheet of this one shows.
    #[cfg(feature = "workbooks")]
    pub fn showing(self, text: SharedFile) -> Self {
        Self {
            label: self.label.clone(),
            line_word: "row",
            bytes: text.length,
            path: self.path.clone(),
            encoding: None,
            copy: Some(text),
            original: Some(Box::new(self)),
            earlier_lines: 0,
        }
    }

    /// The first few bytes, after any unzipping and before any decoding.
    pub fn signature(&self) -> Result<Vec<u8>> {
        first_bytes(self.unzipped()?, SIGNATURE_BYTES)
    }

    pub fn is_gzipped(&self) -> Result<bool> {
        Ok(first_bytes(self.file()?, SIGNATURE_BYTES)?.starts_with(gzip::MAGIC))
    }

    /// The bytes as they are on disk. A file is opened anew each time, since a fit may have more
    /// files than may be open at once.
    pub fn file(&self) -> Result<SharedFile> {
        match &self.copy {
            Some(copy) => Ok(copy.at(0)),
            None => File::open(&self.path)
                .and_then(SharedFile::new)
                .map_err(unreadable),
        }
    }

    fn unzipped(&self) -> Result<Box<dyn BufRead>> {
        let mut file = BufReader::new(self.file()?);
        let start = file.fill_buf().map_err(unreadable)?;
        if start.starts_with(gzip::MAGIC) {
            Ok(Box::new(BufReader::new(gzip::Members::new(file))))
        } else {
            Ok(Box::new(file))
        }
    }

    /// The content from its start. Text comes as UTF-8, or in its own code page if none was named.
    fn reader(&self) -> Result<Box<dyn Read>> {
        let mut bytes = self.unzipped()?;
        let start = bytes.fill_buf().map_err(unreadable)?;
        check_is_readable(start.strip_prefix(UTF8_MARK).unwrap_or(start))?;

        // What the file says of itself counts for more than the encoding that was named.
        let encoding = if start.starts_with(UTF8_MARK) {
            bytes.consume(UTF8_MARK.len());
            None
        } else if start.starts_with(NPY_MAGIC) {
            None
        } else {
            utf16(start).or(self.encoding)
        };
        if encoding.is_none() {
            return Ok(Box::new(bytes));
        }

        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .strip_bom(true)
            .build(bytes);
        Ok(Box::new(decoded))
    }

    /// The content from byte `offset` on. Gzip cannot seek, so what comes before is read and
    /// dropped.
    pub fn reader_from(&self, offset: usize) -> Result<Box<dyn Read>> {
        let mut reader = self.reader()?;
        let mut before = reader.by_ref().take(offset as u64);
        io::copy(&mut before, &mut io::sink()).map_err(unreadable)?;
        Ok(reader)
    }

    /// As many bytes as the head has, from `offset` on.
    pub fn piece_at(&self, offset: usize) -> Result<Vec<u8>> {
        first_bytes(self.reader_from(offset)?, HEAD_BYTES)
    }

    pub fn head(&self) -> Result<Head> {
        let bytes = self.piece_at(0)?;
        Ok(Head {
            is_whole_file: (bytes.len() as u64) < HEAD_BYTES,
            bytes,
        })
    }

    /// The last bytes, unless they would take long to reach.
    pub fn tail(&self) -> Result<Option<Tail>> {
        let start = first_bytes(self.file()?, SIGNATURE_BYTES)?;
        let is_recoded = self.encoding.or(utf16(&start)).is_some();
        if is_recoded || start.starts_with(gzip::MAGIC) {
            let is_quick = self.bytes <= MOST_BYTES_READ_FOR_TAIL;
            return is_quick.then(|| self.read_to_tail()).transpose();
        }

        let mark_length = if start.starts_with(UTF8_MARK) {
            UTF8_MARK.len()
        } else {
            0
        };
        let offset = (self.bytes as usize).saturating_sub(TAIL_BYTES + mark_length);
        let end = self.file()?.at((mark_length + offset) as u64);
        let bytes = first_bytes(end, TAIL_BYTES as u64)?;
        Ok(Some(Tail { offset, bytes }))
    }

    fn read_to_tail(&self) -> Result<Tail> {
        let mut length = 0;
        let mut last = VecDeque::new();
        self.feed(u64::MAX, |bytes| {
            length += bytes.len();
            last.extend(bytes);
            last.drain(..last.len().saturating_sub(TAIL_BYTES));
        })?;
        Ok(Tail {
            offset: length - last.len(),
            bytes: last.into(),
        })
    }

    /// Feeds the first `limit` bytes of the content to `take`.
    fn feed(&self, limit: u64, mut take: impl FnMut(&[u8])) -> Result<()> {
        let mut reader = self.reader()?.take(limit);
        let mut buffer = vec![0; READ_BYTES];
        loop {
            match reader.read(&mut buffer).map_err(unreadable)? {
                0 => return Ok(()),
                count => take(&buffer[..count]),
            }
        }
    }

    /// The SHA-256 of the content, in hexadecimal.
    pub fn digest(&self) -> Result<String> {
        if let Some(original) = &self.original {
            return original.digest();
        }
        let mut hash = Sha256::new();
        self.feed(u64::MAX, |bytes| hash.update(bytes))?;
        Ok(hexadecimal(&hash.finalize()))
    }

    /// The line that holds a byte of the content. Lines are only counted once there is an error to
    /// place.
    pub fn line_at(&self, offset: u64) -> Result<usize> {
        let mut lines = LineCounter::default();
        self.feed(offset, |bytes| lines.feed(bytes))?;
        Ok(self.earlier_lines + lines.ends + 1)
    }
}

/// Counts line ends, whether they are LF, CR or CR LF, in a text that comes in pieces.
#[derive(Default)]
pub struct LineCounter {
    pub ends: usize,
    previous: u8,
}

impl LineCounter {
    pub fn feed(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if byte == b'\r' || (byte == b'\n' && self.previous != b'\r') {
                self.ends += 1;
            }
            self.previous = byte;
        }
    }
}
