//! The text that a sheet shows, as CSV with a line for each row.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, BufWriter, Write};

use super::grid::{Content, Grid, MOST_UNPACKED_BYTES, too_large};
use crate::error::{Error, Result};
use crate::read::bytes::shared_file::SharedFile;
use crate::read::cells::records::Delimiter;
use crate::read::cells::typed::TypedCells;

pub struct Shown {
    /// A temporary file. It has no name, so it is gone however the run ends.
    pub text: SharedFile,
    pub delimiter: Delimiter,
    pub typed: TypedCells,
}

fn no_room(cause: io::Error) -> Error {
    Error::failed(format!(
        "cannot copy its rows to a temporary file: {cause}. Set TMPDIR to a folder with room."
    ))
}

/// The field of each column that is used. Empty columns to the left are dropped, and a run of them
/// further on becomes one.
fn fields(grid: &Grid) -> HashMap<u32, usize> {
    let used = BTreeSet::from_iter(grid.cells.iter().map(|((_, column), _)| *column));
    let mut fields = HashMap::new();
    let mut next = 0;
    for &column in &used {
        if next > 0 && !used.contains(&(column - 1)) {
            next += 1;
        }
        fields.insert(column, next);
        next += 1;
    }
    fields
}

fn write_quoted(text: &[u8], line: &mut Vec<u8>) {
    line.push(b'"');
    for &byte in text {
        match byte {
            b'"' => line.extend_from_slice(b"\"\""),
            // A line end would shift the numbers of the rows below.
            b'\n' | b'\r' | 0 => line.push(b' '),
            _ => line.push(byte),
        }
    }
    line.push(b'"');
}

impl Shown {
    pub fn of(grid: Grid) -> Result<Self> {
        let fields = fields(&grid);
        let width = fields.values().max().map_or(0, |last| last + 1);
        let [first_row, last_row] = [grid.cells.first(), grid.cells.last()]
            .map(|cell| cell.map_or(0, |((row, _), _)| *row));
        if last_row as usize * width > MOST_UNPACKED_BYTES {
            return Err(too_large());
        }

        // For each field: its content, and the last row for which that holds.
        let mut current: Vec<Option<(&Content, u32)>> = vec![None; width];
        let mut cells = grid.cells.iter().peekable();
        let mut file = BufWriter::new(tempfile::tempfile().map_err(no_room)?);
        let mut typed = Vec::new();
        let mut line = Vec::new();
        let mut offset = 0;
        for row in 0..=last_row {
            while let Some((place, content)) = cells.next_if(|((own, _), _)| *own == row) {
                let holds_until = grid.merged_down.get(place).copied().unwrap_or(row);
                current[fields[&place.1]] = Some((content, holds_until));
            }

            line.clear();
            for (field, cell) in (0..).zip(&current) {
                match cell.filter(|&(_, holds_until)| row <= holds_until) {
                    Some((Content::Text(span), _)) => {
                        write_quoted(
                            &grid.text[span.start as usize..span.end as usize],
                            &mut line,
                        );
                    }
                    Some((Content::Typed(value), _)) => {
                        line.extend_from_slice(&value.text());
                        typed.push(((offset as u32, field), *value));
                    }
                    Some((Content::Serial(_), _)) | None => {}
                }
                line.push(b',');
                // Merged blocks can make far more cells than the file has.
                if (offset + line.len()).max(size_of_val(&typed[..])) > MOST_UNPACKED_BYTES {
                    return Err(too_large());
                }
            }
            line.pop();
            // In one column, only quotes tell a missing cell from a blank line.
            if line.is_empty() && row > first_row {
                line.extend_from_slice(b"\"\"");
            }
            line.push(b'\n');
            file.write_all(&line).map_err(no_room)?;
            offset += line.len();
        }

        let file = file
            .into_inner()
            .map_err(|cause| no_room(cause.into_error()))?;
        Ok(Self {
            text: SharedFile::new(file).map_err(no_room)?,
            delimiter: if width > 1 {
                Delimiter::Comma
            } else {
                Delimiter::None
            },
            typed: TypedCells(typed),
        })
    }
}
