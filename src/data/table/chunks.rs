//! Cuts a text file into chunks of whole records and parses them in parallel.

use std::io::Read;
use std::ops::ControlFlow;

use super::source::{Source, unreadable};
use crate::error::{Error, Result};
use crate::numeric::parallel;

/// The size of a chunk, and so the longest line that can be read.
pub const LONGEST_LINE: usize = 2 << 20;

/// What is wrong at an offset within a chunk.
pub struct Fault {
    pub offset: usize,
    pub message: String,
}

pub fn too_long() -> String {
    format!(
        "it is longer than the limit of {} MB. Check that the file is a table with one row a line.",
        LONGEST_LINE >> 20
    )
}

/// Hands each parsed chunk from byte `start` on to `visit`, in order.
/// `whole` gives the length of the whole records in a text that may end inside one.
pub fn scan<T: Send>(
    source: &Source,
    start: usize,
    whole: impl Fn(&[u8]) -> usize,
    parse: impl Fn(&[u8]) -> std::result::Result<T, Fault> + Sync,
    visit: &mut dyn FnMut(T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let locate = |offset: u64, message: String| match source.line_at(offset) {
        Ok(line) => Error::input(format!("line {line}: {message}")),
        Err(error) => error,
    };
    let mut reader = source.reader()?;
    std::io::copy(
        &mut reader.by_ref().take(start as u64),
        &mut std::io::sink(),
    )
    .map_err(unreadable)?;
    let mut buffers = vec![Vec::new(); 2 * parallel::threads()];
    let (mut carried, mut offset, mut ended) = (Vec::new(), start as u64, false);
    while !ended {
        let mut batch = Vec::new();
        for buffer in &mut buffers {
            buffer.clear();
            buffer.reserve(LONGEST_LINE);
            buffer.append(&mut carried);
            let room = (LONGEST_LINE - buffer.len()) as u64;
            reader
                .by_ref()
                .take(room)
                .read_to_end(buffer)
                .map_err(unreadable)?;
            ended = buffer.len() < LONGEST_LINE;
            let length = if ended { buffer.len() } else { whole(buffer) };
            if length == 0 && !ended {
                return Err(locate(offset, too_long()));
            }
            carried.extend_from_slice(&buffer[length..]);
            batch.push((offset, &buffer[..length]));
            offset += length as u64;
            if ended {
                break;
            }
        }
        for (offset, parsed) in parallel::map(batch, |(offset, text)| (offset, parse(text))) {
            if visit(parsed.map_err(|fault| locate(offset + fault.offset as u64, fault.message))?)?
                .is_break()
            {
                return Ok(());
            }
        }
    }
    Ok(())
}
