//! The typed cells of a sheet, beside the text that it shows.
//!
//! A sheet has titles, notes and totals as a text file has, so its table is found in its text. The
//! numbers and dates of that table are then taken from here, and never from their spelling.

use super::records::Field;
use super::value::Value;

/// The offset of a cell's line in the text, and the cell's position in that line.
pub type Spot = (u32, u32);

/// The cells in the order of the text. A text file has none.
#[derive(Default)]
pub struct TypedCells(pub Vec<(Spot, Value<'static>)>);

impl TypedCells {
    /// The cells of the line at `offset`, which shows these `fields`.
    #[inline]
    pub fn row<'a>(&'a self, offset: usize, fields: &'a [Field]) -> impl Fn(usize) -> Value<'a> {
        let start = self
            .0
            .partition_point(|((line, _), _)| (*line as usize) < offset);
        let rest = self.0[start..].iter();
        let count = rest
            .take_while(|((line, _), _)| *line as usize == offset)
            .count();
        let own = &self.0[start..start + count];
        move |column| match own.binary_search_by_key(&column, |((_, own), _)| *own as usize) {
            Ok(index) => own[index].1,
            Err(_) => Value::Text(&fields[column]),
        }
    }
}
