//! What the reader of any format can do.

use crate::error::Result;
use crate::read::bytes::source::Source;
use crate::read::cells::first::FirstCells;
use crate::read::cells::raw::{RawVisitor, Request};
use crate::read::cells::records::Delimiter;

pub trait Body: Send + Sync {
    /// The name of each column. An unnamed column has an empty one.
    fn names(&self) -> Vec<String>;

    /// Whether the names are the file's own.
    fn has_header(&self) -> bool {
        true
    }

    /// The first cells of a column, unless the format has nothing but numbers.
    fn first_cells(&self, _column: usize) -> Option<&FirstCells> {
        None
    }

    /// Passes over the rows in chunks that have a column for each request, until `visit` breaks.
    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()>;

    /// The file, if there is just one.
    fn source(&self) -> Option<&Source>;

    /// The word and the number for one of the places that a scan gives.
    fn place(&self, row: usize) -> Result<(&'static str, usize)> {
        Ok(("row", row + 1))
    }

    /// What has been assumed since it was opened. A full pass may add to it.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// The size on disk of what a pass reads.
    fn bytes(&self) -> u64 {
        self.source().map_or(0, |source| source.bytes)
    }

    /// A digest of the content, the same whether or not the file is gzipped.
    fn digest(&self) -> Result<String> {
        self.source().expect("only files are shards").digest()
    }

    /// What separates its cells, if its numbers have to be parsed.
    fn delimiter(&self) -> Option<Delimiter> {
        None
    }

    /// Whether a column that the file does not mention is all zeros.
    fn is_sparse(&self) -> bool {
        false
    }

    /// Whether the file says of itself that it has no rows.
    fn is_known_empty(&self) -> bool {
        false
    }

    /// Whether the file says that a column is the index of a data frame.
    fn is_index(&self, _column: usize) -> bool {
        false
    }

    /// What a column holds, if its type cannot be read.
    fn obstacle(&self, _column: usize) -> Option<&'static str> {
        None
    }
}

/// The names x1, x2, … for a table that has none.
pub fn numbered(width: usize) -> Vec<String> {
    (1..=width).map(|number| format!("x{number}")).collect()
}
