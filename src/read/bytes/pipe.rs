//! Standard input as it arrives, for a writer that waits for an answer before it sends more.
//!
//! A table is best read whole, since its last lines may be totals or notes. So a pipe is cut into
//! pieces only if its writer pauses at the end of a line, near the start.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::chunks::CHUNK_BYTES;
use super::shared_file::SharedFile;
use super::source::{temporary_copy, unreadable};
use crate::error::Result;

/// A writer that is silent for this long is taken to be waiting. Only its first answer is delayed.
const PAUSE: Duration = Duration::from_millis(50);

/// The size of one read, which is that of a pipe's own buffer, and how many reads may wait.
const READ_BYTES: usize = 1 << 16;
const WAITING_READS: usize = CHUNK_BYTES / READ_BYTES;

/// Some of standard input, as a table of its own.
#[derive(Clone)]
pub struct Piece {
    pub(super) copy: SharedFile,
    /// The lines that earlier pieces had, besides any header that this one repeats.
    pub(super) earlier_lines: usize,
}

pub struct Pipe {
    reads: Receiver<io::Result<Vec<u8>>>,
    /// What has arrived, and is in no piece yet.
    pending: Vec<u8>,
    /// The line that each piece starts with.
    header: Vec<u8>,
    lines_taken: usize,
}

/// The offset after each line feed of `text` that is outside quotes.
fn row_ends(text: &[u8]) -> Vec<usize> {
    // JSON has its line feeds escaped, and its quotes need not come in pairs.
    let is_json = text.starts_with(b"{");
    let mut ends = Vec::new();
    let mut is_quoted = false;
    let mut may_open = true;
    for (place, &byte) in text.iter().enumerate() {
        match byte {
            b'"' if !is_json && (is_quoted || may_open) => is_quoted = !is_quoted,
            b'\n' if !is_quoted => ends.push(place + 1),
            _ => {}
        }
        // Within a field that started without one, a quote is an inch or a second.
        may_open = is_quoted || b",;|\t \n".contains(&byte) || (byte == b'"' && may_open);
    }
    ends
}

/// The length of the part of `text` that holds whole rows.
fn whole_rows(text: &[u8]) -> usize {
    row_ends(text).pop().unwrap_or(0)
}

fn count_lines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

impl Pipe {
    pub fn of_standard_input() -> Result<Self> {
        let (sender, reads) = sync_channel(WAITING_READS);
        let forward = move || {
            let mut buffer = vec![0; READ_BYTES];
            loop {
                let read = match io::stdin().read(&mut buffer) {
                    Ok(0) => return,
                    Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|count| buffer[..count].to_vec()),
                };
                if sender.send(read).is_err() {
                    return;
                }
            }
        };
        std::thread::Builder::new()
            .spawn(forward)
            .map_err(unreadable)?;
        Ok(Self {
            reads,
            pending: Vec::new(),
            header: Vec::new(),
            lines_taken: 0,
        })
    }

    /// Waits for the next read, and says whether there was one.
    fn receive(&mut self) -> Result<bool> {
        let Ok(read) = self.reads.recv() else {
            return Ok(false);
        };
        self.pending.extend(read.map_err(unreadable)?);
        Ok(true)
    }

    /// All that has arrived, once the writer next pauses after a whole row. There is nothing if the
    /// input ends first, or is long.
    pub fn at_next_pause(&mut self) -> Result<Option<Piece>> {
        while self.pending.len() < CHUNK_BYTES && self.receive()? {
            loop {
                match self.reads.recv_timeout(PAUSE) {
                    Ok(read) => self.pending.extend(read.map_err(unreadable)?),
                    Err(RecvTimeoutError::Timeout) => break,
                    Err(RecvTimeoutError::Disconnected) => return Ok(None),
                }
                if self.pending.len() >= CHUNK_BYTES {
                    return Ok(None);
                }
            }
            if whole_rows(&self.pending) == self.pending.len() {
                return self.piece(&self.pending).map(Some);
            }
        }
        Ok(None)
    }

    /// How many rows have arrived, with any header and without blank lines.
    pub fn count_rows(&self) -> usize {
        let ends = [vec![0], row_ends(&self.pending)].concat();
        let rows = ends
            .array_windows()
            .map(|&[start, end]| &self.pending[start..end]);
        rows.filter(|row| !row.trim_ascii().is_empty()).count()
    }

    /// The first line that has arrived, with its line feed.
    pub fn first_line(&self) -> &[u8] {
        let mut lines = self.pending.split_inclusive(|&byte| byte == b'\n');
        lines.next().unwrap_or_default()
    }

    /// Has every piece start with that line.
    pub fn repeat_first_line(&mut self) {
        self.header = self.first_line().to_vec();
        self.pending.drain(..self.header.len());
    }

    /// Waits for at least one more row, and gives all that are whole by then.
    pub fn next_piece(&mut self) -> Result<Option<Piece>> {
        loop {
            while self.pending.len() < CHUNK_BYTES
                && let Ok(read) = self.reads.try_recv()
            {
                self.pending.extend(read.map_err(unreadable)?);
            }
            let mut length = whole_rows(&self.pending);
            if length == 0 {
                // A row that never ends is left for the table's reader to refuse.
                if self.pending.len() < CHUNK_BYTES && self.receive()? {
                    continue;
                }
                length = self.pending.len();
            }
            if length == 0 {
                return Ok(None);
            }

            let rows = Vec::from_iter(self.pending.drain(..length));
            let is_blank = rows.trim_ascii().is_empty();
            let piece = (!is_blank).then(|| self.piece(&rows)).transpose()?;
            self.lines_taken += count_lines(&rows);
            if piece.is_some() {
                return Ok(piece);
            }
        }
    }

    fn piece(&self, rows: &[u8]) -> Result<Piece> {
        Ok(Piece {
            copy: temporary_copy(self.header.chain(rows))?,
            earlier_lines: self.lines_taken,
        })
    }

    /// Waits for the end, and gives the whole input. No piece may have been taken.
    pub fn into_whole(self) -> Result<Piece> {
        Ok(Piece {
            copy: temporary_copy(Rest(self))?,
            earlier_lines: 0,
        })
    }
}

/// What is pending in a pipe, and all that is still to come.
struct Rest(Pipe);

impl Read for Rest {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Pipe { pending, reads, .. } = &mut self.0;
        if pending.is_empty() {
            *pending = reads.recv().unwrap_or(Ok(Vec::new()))?;
        }
        let count = pending.as_slice().read(buffer)?;
        pending.drain(..count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_ends_at_a_line_feed_outside_quotes() {
        let cases = [
            ("1,2\n3,", "1,2\n"),
            ("1,\"a\nb", ""),
            ("1,\"a\n\"\"b\"\"\n\"\n2", "1,\"a\n\"\"b\"\"\n\"\n"),
            ("1,5\" disk\n2", "1,5\" disk\n"),
            ("{\"a\": \"\\\"\"}\n{", "{\"a\": \"\\\"\"}\n"),
        ];
        for (text, whole) in cases {
            assert_eq!(&text[..whole_rows(text.as_bytes())], whole);
        }
    }
}
