//! Cuts a text file into chunks of whole records and parses them in parallel.
//!
//! One thread reads a batch of chunks while the others parse the last one, and the results are
//! visited in the file's order. The cuts depend on the file alone, so the number of threads changes
//! no result.

use std::io::Read;
use std::ops::{ControlFlow, Range};

use super::source::{Source, unreadable};
use crate::error::{Error, Result};
use crate::numeric::parallel;
use crate::text::quoted;

/// The size of a chunk, which is also the longest line that can be read. It allows some 200 bytes
/// for each cell of the widest table.
pub const CHUNK_BYTES: usize = 2 << 20;

/// Each batch has this many chunks for a thread, so that one slow chunk idles the others less.
pub const CHUNKS_PER_THREAD: usize = 2;

/// The span of a whole file, however long.
pub const WHOLE: Range<usize> = 0..usize::MAX;

/// What is wrong at an offset within a chunk.
pub struct Fault {
    pub offset: usize,
    pub message: String,
}

impl Fault {
    pub fn in_cell(offset: usize, column_name: &str, cause: String) -> Self {
        let message = format!("column {}: {cause}", quoted(column_name));
        Self { offset, message }
    }
}

/// The message for a line that does not fit in a chunk.
pub fn too_long() -> String {
    format!(
        "it is longer than the limit of {} MB. Check that the file is a table with one row a line.",
        CHUNK_BYTES >> 20
    )
}

/// Some whole records.
struct Chunk {
    /// Where they start in the file.
    offset: u64,
    text: Vec<u8>,
}

/// Reads a file a chunk at a time.
struct Cutter<'a> {
    source: &'a Source,
    reader: Box<dyn Read>,
    /// The start of a record that the last chunk had no room to finish.
    carried: Vec<u8>,
    /// Where the next chunk starts in the file.
    offset: u64,
    has_ended: bool,
}

impl Cutter<'_> {
    /// Reads the next batch of chunks, into the memory of any `spent` ones. It is empty at the end.
    fn batch(
        &mut self,
        mut spent: Vec<Chunk>,
        whole_length: impl Fn(&[u8]) -> usize,
    ) -> Result<Vec<Chunk>> {
        let mut batch = Vec::new();
        while !self.has_ended && batch.len() < CHUNKS_PER_THREAD * parallel::threads() {
            let buffer = spent.pop().map_or_else(Vec::new, |chunk| chunk.text);
            batch.push(self.cut(buffer, &whole_length)?);
        }
        Ok(batch)
    }

    fn cut(&mut self, mut buffer: Vec<u8>, whole_length: impl Fn(&[u8]) -> usize) -> Result<Chunk> {
        buffer.clear();
        buffer.reserve(CHUNK_BYTES);
        buffer.append(&mut self.carried);
        let room = CHUNK_BYTES - buffer.len();
        let mut limited = self.reader.by_ref().take(room as u64);
        limited.read_to_end(&mut buffer).map_err(unreadable)?;

        self.has_ended = buffer.len() < CHUNK_BYTES;
        let length = if self.has_ended {
            buffer.len()
        } else {
            whole_length(&buffer)
        };
        if length == 0 && !self.has_ended {
            return Err(error_at(self.source, self.offset, &too_long()));
        }

        let offset = self.offset;
        self.carried.extend(buffer.drain(length..));
        self.offset += length as u64;
        Ok(Chunk {
            offset,
            text: buffer,
        })
    }
}

/// An error that names the line of the byte at `offset`.
fn error_at(source: &Source, offset: u64, message: &str) -> Error {
    match source.line_at(offset) {
        Ok(line) => Error::input(format!("{} {line}: {message}", source.line_word)),
        Err(error) => error,
    }
}

/// Parses each chunk of the bytes in `span`, and hands the results to `visit` in order until it
/// breaks.
///
/// `whole_length` gives the length of the whole records in a text that may end inside one. `parse`
/// is given a chunk and its offset in the file.
pub fn scan<T: Send>(
    source: &Source,
    span: Range<usize>,
    whole_length: impl Fn(&[u8]) -> usize,
    parse: impl Fn(&[u8], usize) -> std::result::Result<T, Fault> + Sync,
    visit: &mut dyn FnMut(T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut cutter = Cutter {
        source,
        reader: Box::new(source.reader_from(span.start)?.take(span.len() as u64)),
        carried: Vec::new(),
        offset: span.start as u64,
        has_ended: false,
    };
    let mut batch = cutter.batch(Vec::new(), &whole_length)?;
    let mut spent = Vec::new();

    while !batch.is_empty() {
        let (results, next) = parallel::beside(
            || parallel::map(&batch, |chunk| parse(&chunk.text, chunk.offset as usize)),
            || cutter.batch(spent, &whole_length),
        );
        for (chunk, result) in batch.iter().zip(results) {
            let parsed = result.map_err(|fault| {
                error_at(source, chunk.offset + fault.offset as u64, &fault.message)
            })?;
            if visit(parsed)?.is_break() {
                return Ok(());
            }
        }
        spent = std::mem::replace(&mut batch, next?);
    }
    Ok(())
}
