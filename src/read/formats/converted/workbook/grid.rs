//! The filled cells of a sheet, and their layout as CSV with a line for each row.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use calamine::{Data, ExcelDateTime};

use crate::error::{Error, Result};
use crate::read::bytes::shared_file::SharedFile;
use crate::read::cells::date::SECONDS_PER_DAY;
use crate::read::cells::records::Delimiter;
use crate::read::cells::value::Value;
use crate::read::formats::converted::{Encoder, Scratch};

/// The most that a workbook may unpack to, and that a sheet may take as text. It is enough for a
/// full sheet of a million rows and some twenty columns.
pub const MOST_UNPACKED_BYTES: usize = 1 << 30;

/// A sheet is a table, and no cover with a date and a version, if so many rows have values.
const FEWEST_TABLE_ROWS: usize = 5;

const HOURS_PER_DAY: f64 = 24.0;

/// A row and a column, from zero.
type Place = (u32, u32);

pub fn too_large() -> Error {
    Error::input(format!(
        "it would unpack to more than the limit of {} GB for a workbook. Clear any cells far from \
         the table, or save the sheet as CSV.",
        MOST_UNPACKED_BYTES >> 30
    ))
}

struct Cell {
    place: Place,
    /// Where it is in the grid's text.
    text: Range<u32>,
    /// Whether it is a number, a date or a time.
    is_value: bool,
}

pub struct Grid {
    encoder: Encoder,
    /// The cells as CSV fields, one after another.
    text: Vec<u8>,
    cells: Vec<Cell>,
    /// For each cell that is merged with those below it, the last of their rows.
    merged_down: HashMap<Place, u32>,
    pub unsaved_formulas: usize,
}

/// A cell that is formatted as a date, a time of day or a duration.
fn moment(cell: &ExcelDateTime) -> Value<'static> {
    let serial = cell.as_f64();
    let hours = serial * HOURS_PER_DAY;
    if (0.0..1.0).contains(&serial) || (cell.is_duration() && serial >= 0.0) {
        return Value::Hours(hours);
    }
    if cell.is_duration() {
        return Value::Number(hours);
    }

    // Only the decoder knows whether the workbook counts from 1900 or from 1904.
    let (year, month, day, hour, minute, second, milli) = cell.to_ymd_hms_milli();
    let Some(date) = chrono::NaiveDate::from_ymd_opt(year.into(), month.into(), day.into()) else {
        return Value::Number(serial);
    };
    let minutes = 60.0 * f64::from(hour) + f64::from(minute);
    let seconds = 60.0 * minutes + f64::from(second) + f64::from(milli) / 1000.0;
    Value::Days(f64::from(date.to_epoch_days()) + seconds / SECONDS_PER_DAY)
}

impl Grid {
    pub fn new(encoder: Encoder) -> Self {
        Self {
            encoder,
            text: Vec::new(),
            cells: Vec::new(),
            merged_down: HashMap::new(),
            unsaved_formulas: 0,
        }
    }

    pub fn add(&mut self, place: Place, data: &Data) -> Result<()> {
        let spelled;
        let value = match data {
            Data::Empty => return Ok(()),
            Data::String(text) if text.trim().is_empty() => return Ok(()),
            Data::Int(integer) => Value::Signed(*integer),
            Data::Float(number) => Value::Number(*number),
            Data::Bool(truth) => Value::Boolean(*truth),
            Data::DateTime(cell) => moment(cell),
            Data::String(text) | Data::DateTimeIso(text) => Value::Text(text.as_bytes()),
            Data::DurationIso(text) => {
                // OpenDocument writes half past six as PT06H30M00S.
                spelled = text.replace(['P', 'T', 'S'], "").replace(['H', 'M'], ":");
                Value::Text(spelled.as_bytes())
            }
            Data::Error(error) => {
                spelled = error.to_string();
                Value::Text(spelled.as_bytes())
            }
        };

        let start = self.text.len() as u32;
        self.encoder.cell(value, &mut self.text);
        // Many cells may share one long string, which the file holds only once.
        if self.text.len() > MOST_UNPACKED_BYTES {
            return Err(too_large());
        }
        self.cells.push(Cell {
            place,
            text: start..self.text.len() as u32,
            is_value: !matches!(value, Value::Text(_)),
        });
        Ok(())
    }

    /// Notes a merged region. One that runs down a column holds for each of its rows.
    pub fn merge(&mut self, first: Place, last: Place) {
        if first.1 == last.1 {
            self.merged_down.insert(first, last.0);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    fn rows(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells.chunk_by(|a, b| a.place.0 == b.place.0)
    }

    pub fn rows_with_values(&self) -> usize {
        let has_value = |row: &&[Cell]| row.iter().any(|cell| cell.is_value);
        self.rows().filter(has_value).count()
    }

    pub fn looks_like_table(&self) -> bool {
        self.rows_with_values() >= FEWEST_TABLE_ROWS
    }

    /// The field of each column that is used. Empty columns to the left are dropped, and a run of
    /// them further on becomes one.
    fn fields(&self) -> HashMap<u32, usize> {
        let used = BTreeSet::from_iter(self.cells.iter().map(|cell| cell.place.1));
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

    /// The sheet as text, and the delimiter that it has.
    pub fn write(mut self) -> Result<(SharedFile, Delimiter)> {
        self.cells.sort_by_key(|cell| cell.place);
        let fields = self.fields();
        let width = fields.values().max().map_or(0, |last| last + 1);
        let first_row = self.cells.first().map_or(0, |cell| cell.place.0);
        let height = self
            .cells
            .last()
            .map_or(0, |cell| cell.place.0 as usize + 1);
        let mut room = MOST_UNPACKED_BYTES
            .checked_sub(height * width)
            .ok_or_else(too_large)?;

        // For each field: its text, and the last row for which that holds.
        let mut current: Vec<Option<(&[u8], u32)>> = vec![None; width];
        let mut cells = self.cells.iter().peekable();
        let mut scratch = Scratch::new()?;
        let mut line = Vec::new();
        for row in (0..height).map(|row| row as u32) {
            while let Some(cell) = cells.next_if(|cell| cell.place.0 == row) {
                let text = &self.text[cell.text.start as usize..cell.text.end as usize];
                let last_row = self.merged_down.get(&cell.place).copied().unwrap_or(row);
                current[fields[&cell.place.1]] = Some((text, last_row));
            }

            line.clear();
            for field in &current {
                if let Some((text, _)) = field.filter(|&(_, last_row)| row <= last_row) {
                    line.extend_from_slice(text);
                    room = room.checked_sub(text.len()).ok_or_else(too_large)?;
                }
                line.push(b',');
            }
            line.pop();
            // In one column, only quotes tell a missing cell from a blank line.
            if line.is_empty() && row > first_row {
                line.extend_from_slice(b"\"\"");
            }
            line.push(b'\n');
            scratch.write(&line)?;
        }

        let delimiter = if width > 1 {
            Delimiter::Comma
        } else {
            Delimiter::None
        };
        Ok((scratch.finish()?, delimiter))
    }
}
