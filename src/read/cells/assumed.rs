//! Counts the cells that could be read only on some assumption, for the notes that say so.

use std::collections::BTreeMap;

use super::mark::Assumption;
use super::records::decode;
use crate::text::{counted, listed, quoted};

/// For each assumption and each column: the number of cells, and the first of them.
#[derive(Default)]
pub struct Assumed(pub BTreeMap<(Assumption, usize), (usize, String)>);

impl Assumed {
    pub fn add(&mut self, assumption: Assumption, column: usize, cell: &[u8]) {
        let found = self.0.entry((assumption, column));
        found.or_insert_with(|| (0, decode(cell).into_owned())).0 += 1;
    }

    /// Takes in those of later rows, whose columns may be `moved`.
    pub fn append(&mut self, later: Self, moved: impl Fn(usize) -> usize) {
        for ((assumption, column), (count, first)) in later.0 {
            let found = self.0.entry((assumption, moved(column)));
            found.or_insert((0, first)).0 += count;
        }
    }

    /// A note for each assumption. `names` are those of all the table's columns.
    pub fn notes(&self, names: &[String]) -> Vec<String> {
        let found = Vec::from_iter(&self.0);
        let mut notes = Vec::new();
        for alike in found.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
            let ((assumption, _), (_, first)) = alike[0];
            let cells = counted(alike.iter().map(|(_, (count, _))| count).sum(), "cell");
            let columns = listed(alike.iter().map(|((_, column), _)| &names[*column]));
            let what = format!("{cells} such as {} in {columns}", quoted(first));
            notes.push(match assumption {
                Assumption::Marked => format!("dropped the mark from {what}"),
                Assumption::Blank => format!("took {what} as missing"),
                Assumption::Below => {
                    format!("took {what} as half the limit")
                }
                Assumption::Limit => format!("took {what} as the limit itself"),
                Assumption::Year => {
                    format!("took {what} as years, though other rows have shorter periods")
                }
                Assumption::AsAbove => format!(
                    "took the gaps of {columns} to mean \"as above\", in {cells}; with \
                     `keep_layout` they are missing"
                ),
            });
        }
        notes
    }
}
