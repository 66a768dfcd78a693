//! The bytes of a table: unzipped, decoded, and readable again from the start.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use sha2::{Digest, Sha256};
use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result, refuse};
use crate::text::{hexadecimal, quoted};

/// How much of a file its format is worked out from.
const HEAD_BYTES: u64 = 2 << 20;

/// The one data set that is built in, and the path that stands for it.
const EXAMPLE: &[u8] = include_bytes!("../../../data/co2_weekly.csv");
const EXAMPLE_PATH: &str = "builtin:co2_weekly.csv";

/// The path of the built-in copy, if `path` names the file that has one.
pub fn example_path(path: &Path) -> Option<PathBuf> {
    path.ends_with("data/co2_weekly.csv")
        .then(|| EXAMPLE_PATH.into())
}

/// Whether a path stands for something other than a file.
pub fn is_special_path(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new(EXAMPLE_PATH)
}

pub struct Source {
    pub label: String,
    pub bytes: u64,
    path: PathBuf,
    encoding: Option<&'static Encoding>,
    /// The copy of a pipe, removed when the source is dropped.
    _spool: Option<TempPath>,
}

pub struct Head {
    pub bytes: Vec<u8>,
    pub is_whole_file: bool,
}

pub fn unreadable(cause: io::Error) -> Error {
    Error::input(format!(
        "reading failed: {cause}. The file may be cut short or damaged; copy it again."
    ))
}

/// UTF-16 shows itself by its byte-order mark or, in text that starts with ASCII, by its zero bytes.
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

fn spool(mut pipe: impl Read) -> Result<TempPath> {
    let copied =
        NamedTempFile::new().and_then(|mut file| io::copy(&mut pipe, &mut file).map(|_| file));
    copied.map(NamedTempFile::into_temp_path).map_err(|cause| {
        Error::failed(format!(
            "cannot copy the piped table to a temporary file: {cause}. Set TMPDIR to a folder with room."
        ))
    })
}

impl Source {
    pub fn open(path: &Path, encoding: Option<&str>) -> Result<Self> {
        let known = |name: &str| Encoding::for_label_no_replacement(name.as_bytes());
        if let Some(name) = encoding.filter(|name| known(name).is_none()) {
            refuse!(
                "--encoding {} is not known. Try windows-1252, windows-1251, shift_jis or utf-16.",
                quoted(name)
            );
        }
        let missing = |cause| Error::reading(path, format!("{cause}. Check the path."));
        let (label, spool) = if path == Path::new("-") {
            (
                "standard input".to_owned(),
                Some(spool(io::stdin().lock())?),
            )
        } else if path == Path::new(EXAMPLE_PATH) {
            (EXAMPLE_PATH.to_owned(), Some(spool(EXAMPLE)?))
        } else {
            let file = File::open(path).map_err(missing)?;
            let kind = file.metadata().map_err(missing)?.file_type();
            if kind.is_dir() {
                refuse!("{} is a folder. Name a table in it.", path.display());
            }
            (
                path.display().to_string(),
                if kind.is_file() {
                    None
                } else {
                    Some(spool(file)?)
                },
            )
        };
        let path = spool.as_deref().unwrap_or(path).to_owned();
        let bytes = path.metadata().map_err(missing)?.len();
        Ok(Self {
            label,
            bytes,
            path,
            encoding: encoding.and_then(known),
            _spool: spool,
        })
    }

    /// The content from its start. Text comes as UTF-8, or in its own code page if none was named.
    pub fn reader(&self) -> Result<Box<dyn Read>> {
        let mut bytes: Box<dyn BufRead> =
            Box::new(BufReader::new(File::open(&self.path).map_err(unreadable)?));
        if bytes
            .fill_buf()
            .map_err(unreadable)?
            .starts_with(&[0x1f, 0x8b])
        {
            bytes = Box::new(BufReader::new(MultiGzDecoder::new(bytes)));
        }
        let start = bytes.fill_buf().map_err(unreadable)?;
        let encoding = match start {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                refuse!("it is UTF-32. Save it as UTF-8.")
            }
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                refuse!("it is a spreadsheet or a zip archive. Save the table as CSV.")
            }
            [0xef, 0xbb, 0xbf, ..] => {
                bytes.consume(3);
                None
            }
            _ if start.starts_with(super::npy_header::MAGIC) => None,
            _ => utf16(start).or(self.encoding),
        };
        Ok(match encoding {
            Some(_) => Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(encoding)
                    .strip_bom(true)
                    .build(bytes),
            ),
            None => Box::new(bytes),
        })
    }

    /// The content from byte `offset` on. Gzip cannot seek, so what comes before is read and dropped.
    pub fn reader_from(&self, offset: usize) -> Result<Box<dyn Read>> {
        let mut reader = self.reader()?;
        let mut before = reader.by_ref().take(offset as u64);
        io::copy(&mut before, &mut io::sink()).map_err(unreadable)?;
        Ok(reader)
    }

    pub fn head(&self) -> Result<Head> {
        let mut bytes = Vec::new();
        self.reader()?
            .take(HEAD_BYTES)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
        Ok(Head {
            is_whole_file: (bytes.len() as u64) < HEAD_BYTES,
            bytes,
        })
    }

    /// Feeds the first `limit` bytes of the content to `take`.
    fn feed(&self, limit: u64, mut take: impl FnMut(&[u8])) -> Result<()> {
        let (mut reader, mut buffer) = (self.reader()?.take(limit), vec![0; 1 << 18]);
        loop {
            match reader.read(&mut buffer).map_err(unreadable)? {
                0 => return Ok(()),
                count => take(&buffer[..count]),
            }
        }
    }

    pub fn digest(&self) -> Result<String> {
        let mut hash = Sha256::new();
        self.feed(u64::MAX, |bytes| hash.update(bytes))?;
        Ok(hexadecimal(&hash.finalize()))
    }

    /// The line that holds a byte of the content. Lines are only counted once there is an error to place.
    pub fn line_at(&self, offset: u64) -> Result<usize> {
        let mut lines = LineCounter::default();
        self.feed(offset, |bytes| lines.feed(bytes))?;
        Ok(lines.ends + 1)
    }
}

/// Counts line ends of any style.
#[derive(Default)]
pub struct LineCounter {
    pub ends: usize,
    previous: u8,
}

impl LineCounter {
    pub fn feed(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.ends += usize::from(byte == b'\r' || (byte == b'\n' && self.previous != b'\r'));
            self.previous = byte;
        }
    }
}
