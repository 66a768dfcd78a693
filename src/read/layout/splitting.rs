//! How a text table is split into lines and cells. `opening.rs` works that out for a file.

use super::lines::Line;
use crate::read::cells::cell::looks_numeric;
use crate::read::cells::mark::{is_blank, is_qualified_number};
use crate::read::cells::records::{Delimiter, Field, Records, decode};
use crate::read::cells::typed::TypedCells;
use crate::read::cells::unit::{looks_like_unit, may_multiply};

/// A shorter word after a number is more likely a unit or a code.
const SHORTEST_REMARK: usize = 3;

/// How a text table is split, and where its rows are.
pub struct Layout {
    pub delimiter: Delimiter,
    /// The number of columns.
    pub width: usize,
    /// The number of fields that the lines are padded to, with whatever stands beside the table.
    pub padded_width: usize,
    /// A name for each column, if the file has them.
    pub header: Option<Vec<String>>,
    /// The offset of the first row.
    pub start: usize,
    pub typed: TypedCells,
}

impl Layout {
    /// Takes off the fields to the right of the table, and gives the first that is filled. Fields
    /// that may have come from a stray delimiter are left, so that their line is too long.
    pub fn drop_margin<'a>(&self, fields: &mut Vec<Field<'a>>) -> Option<Field<'a>> {
        let is_set_apart = fields.get(self.width)?.is_empty() || self.ends_with_remark(fields);
        if !is_set_apart && fields.len() > self.padded_width {
            return None;
        }
        fields.drain(self.width..).find(|field| !field.is_empty())
    }

    /// Whether words such as Provisional follow the last number of a row that spaces delimit.
    fn ends_with_remark(&self, fields: &[Field]) -> bool {
        let [.., last] = &fields[..self.width] else {
            return false;
        };
        let next = &fields[self.width];
        let is_word = next.len() >= SHORTEST_REMARK && next.iter().all(u8::is_ascii_alphabetic);
        self.delimiter == Delimiter::Space
            && is_word
            && !looks_like_unit(next)
            && !may_multiply(&decode(next))
            && (looks_numeric(last) || is_qualified_number(last) || is_blank(last))
    }

    /// The lines of `text` from the offset `start` on that are not empty, without their side cells.
    /// A broken quote ends them.
    pub fn lines<'a>(&self, text: &'a [u8], start: usize) -> Vec<Line<'a>> {
        let mut lines = Vec::new();
        let mut records = Records::starting_at(text, start, self.delimiter);
        while records.has_next() {
            if records.skip_comment(Some(self.width)) {
                continue;
            }
            let start = records.position;
            let mut fields = Vec::with_capacity(self.width);
            if records.read(&mut fields).is_err() {
                break;
            }

            self.drop_margin(&mut fields);
            let line = Line { start, fields };
            if line.used_width() > 0 {
                lines.push(line);
            }
        }
        lines
    }
}
