//! Counts the lines of a table that were not read as rows, for the notes that say so.

use std::collections::BTreeMap;

use super::aside::Aside;
use crate::error::Result;
use crate::text::{counted, quoted};

/// A note names this many lines of each kind. Finding a line's number costs a pass up to it.
const MOST_NAMED: usize = 3;

#[derive(Default)]
struct Found {
    count: usize,
    /// The offset and a telling cell of the first few.
    examples: Vec<(usize, String)>,
}

#[derive(Default)]
pub struct PassedOver(BTreeMap<Aside, Found>);

impl PassedOver {
    pub fn add(&mut self, aside: Aside, offset: usize, first_cell: &str) {
        let found = self.0.entry(aside).or_default();
        found.count += 1;
        if found.examples.len() < MOST_NAMED {
            found.examples.push((offset, quoted(first_cell)));
        }
    }

    /// Takes in those of the next chunk.
    pub fn append(&mut self, chunk: Self) {
        for (aside, more) in chunk.0 {
            let found = self.0.entry(aside).or_default();
            found.count += more.count;
            found.examples.extend(more.examples);
            found.examples.truncate(MOST_NAMED);
        }
    }

    /// Whether any whole line was passed over.
    pub fn has_lines(&self) -> bool {
        self.0.keys().any(|&aside| aside != Aside::SideCells)
    }

    /// A note for each kind. `place` names the line that holds an offset. `keeps_places` says that
    /// a line between two rows counts as an empty one.
    pub fn notes(
        &self,
        keeps_places: bool,
        place: impl Fn(usize) -> Result<String>,
    ) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        for (aside, found) in &self.0 {
            let mut examples = Vec::new();
            for (offset, cell) in &found.examples {
                examples.push(format!("{cell} in {}", place(*offset)?));
            }
            if found.count > examples.len() {
                examples.push("…".to_owned());
            }

            let count = found.count;
            let (what, way_out) = match aside {
                Aside::Remark => (counted(count, "line") + " of text", ""),
                Aside::Header => (counted(count, "repeat") + " of the header", ""),
                Aside::Total => (
                    counted(count, "row") + " of totals",
                    "; `keep_totals` reads such rows",
                ),
                Aside::OtherFrequency => (
                    counted(count, "row") + " at other frequencies than the commonest",
                    "; `keep_layout` reads them all",
                ),
                Aside::SideCells => (format!("the cells beside {}", counted(count, "row")), ""),
            };
            notes.push(format!(
                "passed over {what} ({}){way_out}",
                examples.join(", ")
            ));
        }
        if keeps_places {
            notes.push(
                "such a line between two rows gets the result of an empty row, so that the rest \
                 stay in their places"
                    .to_owned(),
            );
        }
        Ok(notes)
    }
}
