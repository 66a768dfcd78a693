//! Reads what pandas notes of a frame in Parquet, and makes dates of its periods.

use std::collections::HashMap;

use chrono::NaiveDate;
use serde_json::Value as Json;

use super::arrow::Noted;
use crate::read::cells::date::days_of_ticks;
use crate::text::quoted;

const MONTHS: [&str; 12] = [
    "JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC",
];
const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

/// The names of the units of time, each a thousandth of the last.
const UNITS: [&str; 4] = ["s", "ms", "us", "ns"];

/// The week that ends on a Sunday and has the number zero starts on this day since 1970.
const START_OF_WEEK_ZERO: i64 = -10;

/// The first day of 1970 is so many days after a Monday.
const WEEKDAY_OF_1970: i64 = 3;

/// An unnamed index that starts at this or later may well be years.
const EARLIEST_YEAR: i64 = 1000;

/// The note of a frame, or else null.
pub struct Frame(Json);

impl Frame {
    pub fn parse(text: &str) -> Self {
        Self(serde_json::from_str(text).unwrap_or_default())
    }

    /// What is noted of each column, by its name.
    pub fn noted_types(&self) -> HashMap<String, Noted> {
        let noted = |column: &Json| {
            let name = column["field_name"].as_str()?.to_owned();
            if let Some(zone) = column["metadata"]["timezone"].as_str() {
                return Some((name, Noted::Zone(zone.to_owned())));
            }
            let (kind, unit) = column["numpy_type"]
                .as_str()?
                .strip_suffix(']')?
                .split_once('[')?;
            match kind {
                "period" => Some((name, Noted::Period(unit.to_owned()))),
                "timedelta64" => Some((name, Noted::Duration(decimal_places(unit)?))),
                _ => None,
            }
        };
        self.0["columns"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(noted)
            .collect()
    }

    fn indices(&self) -> impl Iterator<Item = &Json> {
        self.0["index_columns"].as_array().into_iter().flatten()
    }

    /// Whether pandas or Dask has stored the frame's index in this column.
    pub fn is_index(&self, name: &str) -> bool {
        self.indices().any(|index| index == name)
    }

    /// An index in even steps is described, and not stored. One that only counts rows is no loss.
    pub fn note_on_range(&self) -> Option<String> {
        let range = self.indices().find(|index| index["kind"] == "range")?;
        let start = range["start"].as_i64()?;
        let name = range["name"].as_str();
        (name.is_some() || start >= EARLIEST_YEAR).then(|| {
            format!(
                "the index{}, which runs from {start} in even steps, is not stored as a \
                 column; to use it, save the frame after reset_index()",
                name.map_or(String::new(), |name| format!(" {}", quoted(name)))
            )
        })
    }
}

/// The number of decimal places that make seconds of a unit.
fn decimal_places(unit: &str) -> Option<u32> {
    Some(3 * UNITS.iter().position(|&own| own == unit)? as u32)
}

/// What a column of periods counts since 1970.
#[derive(Clone, Copy, PartialEq)]
pub enum Period {
    /// Their length, and the month in which number zero starts.
    Months {
        length: i64,
        first: i64,
    },
    /// The same in days.
    Days {
        length: i64,
        first: i64,
    },
    BusinessDays,
    /// Their length in ticks, and the ticks in a second.
    Ticks {
        length: i64,
        per_second: i64,
    },
}

impl Period {
    /// That of a frequency such as Q-MAR, under its present name or an earlier one.
    pub fn named(frequency: &str) -> Option<Self> {
        // Periods of 15 minutes are counted in minutes all the same.
        let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, end) = frequency.split_once('-').unwrap_or((frequency, ""));
        let place = |names: &[&str]| Some(names.iter().position(|&name| name == end)? as i64);
        // A year that ends in March has the number of that March's own.
        let months = |length| {
            Some(Self::Months {
                length,
                first: place(&MONTHS)? - 11,
            })
        };
        let ticks = |length, places| {
            Some(Self::Ticks {
                length,
                per_second: 10_i64.pow(places),
            })
        };
        match unit {
            "Y" | "A" => months(12),
            "Q" => months(3),
            "M" => Some(Self::Months {
                length: 1,
                first: 0,
            }),
            "W" => Some(Self::Days {
                length: 7,
                first: START_OF_WEEK_ZERO + place(&WEEKDAYS)?,
            }),
            "D" => Some(Self::Days {
                length: 1,
                first: 0,
            }),
            "B" => Some(Self::BusinessDays),
            "h" | "H" => ticks(3600, 0),
            "min" | "T" => ticks(60, 0),
            "S" => ticks(1, 0),
            "L" => ticks(1, 3),
            "U" => ticks(1, 6),
            "N" => ticks(1, 9),
            _ => ticks(1, decimal_places(unit)?),
        }
    }

    /// The days since 1970 at which the period with this number starts, if there is one.
    pub fn start(self, number: i64) -> Option<f64> {
        let counted = |length: i64, first: i64| number.checked_mul(length)?.checked_add(first);
        match self {
            Self::Months { length, first } => {
                let months = i32::try_from(counted(length, first)?).ok()?;
                let month = months.rem_euclid(12) as u32 + 1;
                let date = NaiveDate::from_ymd_opt(1970 + months.div_euclid(12), month, 1)?;
                Some(date.to_epoch_days().into())
            }
            Self::Days { length, first } => Some(counted(length, first)? as f64),
            Self::BusinessDays => {
                let since_monday = counted(1, WEEKDAY_OF_1970)?;
                let weekends = since_monday.div_euclid(5);
                Some(number as f64 + 2.0 * weekends as f64)
            }
            Self::Ticks { length, per_second } => {
                Some(days_of_ticks(counted(length, 0)?, per_second))
            }
        }
    }
}
