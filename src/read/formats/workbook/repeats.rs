//! Measures an OpenDocument workbook as its decoder will unfold it.
//!
//! The format writes a run of equal cells or rows once, with a count. So a file of a few kilobytes
//! can stand for more cells than memory holds.

use std::io::BufRead;

use quick_xml::events::{BytesStart, Event};

use super::grid::{MOST_UNPACKED_BYTES, too_large};
use crate::error::Result;
use crate::read::bytes::guard::damaged;

/// The decoder keeps a value and a formula for each cell of the rectangle that a sheet spans.
const CELL_BYTES: f64 = (size_of::<calamine::Data>() + size_of::<String>()) as f64;

/// The counts are floats, whose products cannot overflow.
#[derive(Default)]
struct Tally {
    /// The bytes of the sheets that have ended, and of all repeated text.
    bytes: f64,
    /// The span of the filled cells of this sheet.
    height: f64,
    width: f64,
    /// How far the reading has come, with the current row and cell.
    rows: f64,
    columns: f64,
    row_repeats: f64,
    /// How many cells the current one stands for, or zero if it is empty.
    copies: f64,
}

/// The count in an attribute, which is one if it is absent.
fn count(element: &BytesStart, attribute: &str) -> f64 {
    let found = element.try_get_attribute(attribute).ok().flatten();
    let count = found.and_then(|found| found.value.parse::<u64>().ok());
    count.unwrap_or(1) as f64
}

impl Tally {
    fn start(&mut self, element: &BytesStart) {
        match element.name().into_inner() {
            "table:table" => {
                *self = Self {
                    bytes: self.total(),
                    ..Self::default()
                };
            }
            "table:table-row" => {
                self.row_repeats = count(element, "table:number-rows-repeated");
                self.rows += self.row_repeats;
                self.columns = 0.0;
                self.copies = 0.0;
            }
            "table:table-cell" | "table:covered-table-cell" => self.start_cell(element),
            "text:s" => self.bytes += self.copies * count(element, "text:c"),
            _ => {}
        }
    }

    fn start_cell(&mut self, cell: &BytesStart) {
        let repeats = count(cell, "table:number-columns-repeated");
        self.columns += repeats;
        self.copies = 0.0;
        if cell.contains("office:") || cell.contains("table:formula") {
            self.copies = self.row_repeats * repeats;
            self.height = self.rows;
            self.width = self.width.max(self.columns);
        }
    }

    fn total(&self) -> f64 {
        self.bytes + CELL_BYTES * self.height * self.width
    }
}

/// Refuses the sheets in `content` if they would take too much memory.
pub fn check_unfolded_size(content: impl BufRead) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(content);
    let mut buffer = Vec::new();
    let mut tally = Tally::default();
    while tally.total() <= MOST_UNPACKED_BYTES as f64 {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer).map_err(damaged)?;
        match &event {
            Event::Start(element) | Event::Empty(element) => tally.start(element),
            Event::Eof => return Ok(()),
            _ => {}
        }
        // The first copy of any text has been counted with the size of the archive's parts.
        tally.bytes += (tally.copies - 1.0).max(0.0) * event.len() as f64;
    }
    Err(too_large())
}
