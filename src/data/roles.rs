//! Works out which inputs are the time, the place and the groups.
//!
//! Roles only say what is worth trying, and on which rows to judge it. A wrong guess costs time,
//! since the search keeps no term that the rows do not support.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::schema::{Coding, Schema};
use super::split::HoldoutBy;
use super::validation::Validation;
use super::{Dataset, Rows, Selection};
use crate::error::{Result, refuse};
use crate::kernel::Columns;
use crate::numeric::random::stream;
use crate::numeric::statistics::median;
use crate::read::Kind;
use crate::text::{listed, quoted};

/// Roles are judged on a sample of so many cells. It keeps the order of the rows.
const MOST_CELLS: usize = 2_000_000;

/// Levels *repeat* if they have this many rows on average.
pub const FEWEST_ROWS_PER_LEVEL: f64 = 1.25;

/// With fewer levels than this, a category's levels are all that there are, as with a sex or a
/// season. With more, they may be a sample from which others could follow.
const FEWEST_GROUP_LEVELS: usize = 5;

/// A table *steps through time* if this share of its rows are alone at their time in their series.
const LEAST_SHARE_ALONE: f64 = 0.95;

/// Steps are *even* if this share of them are within a tolerance of their median. That allows for
/// weekends, and for the lengths of months.
const LEAST_SHARE_EVEN: f64 = 0.7;
const STEP_TOLERANCE: f64 = 0.15;

/// The most categories that are tried, alone and in pairs, as what tells series apart.
const MOST_KEYS: usize = 6;

/// The last words of the names of times, and of places.
const TIMES: [&str; 18] = [
    "time", "t", "date", "year", "years", "yr", "quarter", "month", "months", "week", "weeks",
    "day", "days", "hour", "hours", "period", "wave", "visit",
];
const LONGITUDES: [&str; 4] = ["lon", "long", "lng", "longitude"];
const LATITUDES: [&str; 2] = ["lat", "latitude"];
const EASTINGS: [&str; 2] = ["east", "easting"];
const NORTHINGS: [&str; 2] = ["north", "northing"];

/// Inputs, by their indices in a schema.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Roles {
    pub time: Option<usize>,
    /// If the table steps through that time, the inputs that tell its series apart. One series
    /// needs none.
    pub series: Option<Vec<usize>>,
    /// None, or the one to the east and then the one to the north.
    pub place: Vec<usize>,
    /// Whether those are a longitude and a latitude, in degrees.
    pub is_on_globe: bool,
    /// The categories whose levels repeat, those with the most levels first.
    pub groups: Vec<usize>,
    /// How the model is taken to be used. Files before format version 3 do not say.
    pub validation: Option<Validation>,
}

/// The first numeric input with one of these `words` at either end of its name.
fn named_like(schema: &Schema, words: &[&str]) -> Option<usize> {
    (0..schema.inputs.len()).find(|&input| is_named_like(schema, input, words))
}

fn is_named_like(schema: &Schema, input: usize, words: &[&str]) -> bool {
    let input = &schema.inputs[input];
    let name = input.name.to_lowercase();
    let parts = Vec::from_iter(
        name.split(|c: char| !c.is_alphanumeric())
            .filter(|part| !part.is_empty()),
    );
    let mut ends = parts.first().into_iter().chain(parts.last());
    input.kind == Kind::Number && ends.any(|end| words.contains(end))
}

fn numeric_input(schema: &Schema, setting: &str, name: &str) -> Result<usize> {
    let input = schema.find_input(name).map_err(|error| error.at(setting))?;
    if schema.inputs[input].kind == Kind::Text {
        refuse!(
            "{setting} needs numbers or dates, and {} holds text. Name another input.",
            quoted(name)
        );
    }
    Ok(input)
}

/// A number for each row, which rows share if they are equal in all these `inputs`.
pub fn keys(schema: &Schema, rows: &Dataset, inputs: &[usize]) -> Vec<u64> {
    let spans = schema.spans();
    let columns = inputs.iter().flat_map(|&input| spans[input].clone());
    Columns::lines(columns, schema.width()).keys(rows.x.view())
}

/// Some rows in their own order, and the size of the table that they stand for.
struct Sample<'a> {
    schema: &'a Schema,
    rows: Dataset,
    all: usize,
}

impl Sample<'_> {
    fn distinct(&self, inputs: &[usize]) -> usize {
        HashSet::<u64>::from_iter(keys(self.schema, &self.rows, inputs)).len()
    }

    fn steps_through(&self, time: usize, series: &[usize]) -> bool {
        let count = self.rows.len() as f64;
        self.distinct(&[series, &[time]].concat()) as f64 >= LEAST_SHARE_ALONE * count
            && 2 * self.distinct(series) <= self.rows.len()
    }

    /// Whether an input rises from row to row within each level of a group, though not through the
    /// whole table. That is how repeated measurements are listed.
    fn rises_within(&self, input: usize, group: usize) -> bool {
        let values = self.rows.x.column(self.schema.spans()[input].start);
        let mut last = HashMap::new();
        let mut levels = keys(self.schema, &self.rows, &[group])
            .into_iter()
            .zip(values);
        levels.all(|(level, value)| {
            last.insert(level, value)
                .is_none_or(|earlier| earlier < value)
        }) && !values.iter().is_sorted()
    }

    /// The categories whose levels repeat, those with the most levels first.
    fn repeating(&self) -> Vec<usize> {
        let levels = |input: usize| self.schema.inputs[input].levels.len();
        let repeats = |&input: &usize| {
            levels(input) > 1 && self.all as f64 >= FEWEST_ROWS_PER_LEVEL * levels(input) as f64
        };
        let mut inputs = Vec::from_iter((0..self.schema.inputs.len()).filter(repeats));
        inputs.sort_by_key(|&input| std::cmp::Reverse(levels(input)));
        inputs
    }

    /// The fewest inputs that tell series apart, if the table steps through `time`.
    fn series(&self, time: usize, place: &[usize]) -> Option<Vec<usize>> {
        let mut keys = self.repeating();
        keys.truncate(MOST_KEYS);

        let mut candidates = vec![Vec::new()];
        candidates.extend(keys.iter().rev().map(|&key| vec![key]));
        candidates.push(place.to_vec());
        for (index, &key) in keys.iter().enumerate() {
            candidates.extend(keys[..index].iter().map(|&other| vec![other, key]));
        }
        candidates.push(keys);
        candidates
            .into_iter()
            .find(|series| self.steps_through(time, series))
    }

    /// A date, or else a number that is named or listed as times are, if the table steps through it.
    fn time(&self, place: &[usize]) -> Option<usize> {
        let schema = self.schema;
        let of_kind =
            |kind| (0..schema.inputs.len()).filter(move |&own| schema.inputs[own].kind == kind);
        let mut groups = self.repeating();
        groups.retain(|&group| schema.inputs[group].levels.len() >= FEWEST_GROUP_LEVELS);
        groups.truncate(MOST_KEYS);

        let named = of_kind(Kind::Number).filter(|&input| is_named_like(schema, input, &TIMES));
        let listed = of_kind(Kind::Number)
            .filter(|&input| groups.iter().any(|&group| self.rises_within(input, group)));
        let candidates = of_kind(Kind::Date).chain(named).chain(listed);
        let mut stepping = candidates.filter(|&time| self.series(time, place).is_some());

        // A date of birth may tell the rows apart too, but it does not step evenly.
        let first = stepping.next();
        let even = first
            .into_iter()
            .chain(stepping)
            .find(|&time| self.has_even_steps(time));
        even.or(first).or(schema.time_input())
    }

    fn has_even_steps(&self, time: usize) -> bool {
        let mut times = self.rows.x.column(self.schema.spans()[time].start).to_vec();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();

        let gaps = Vec::from_iter(times.array_windows().map(|[a, b]| b - a));
        let usual = median(gaps.iter().copied().chain([0.0]));
        let even = gaps
            .iter()
            .filter(|&gap| (gap / usual - 1.0).abs() < STEP_TOLERANCE);
        even.count() as f64 >= LEAST_SHARE_EVEN * gaps.len() as f64
    }
}

impl Roles {
    /// The time and the place, as far as the user or the names of the columns give them.
    pub fn named(schema: &Schema, selection: &Selection) -> Result<Self> {
        let time = selection
            .time
            .as_ref()
            .map(|name| numeric_input(schema, "`time`", name));
        let time = time.transpose()?;

        let given = selection
            .place
            .iter()
            .map(|name| numeric_input(schema, "`place`", name));
        let mut place = given.collect::<Result<Vec<usize>>>()?;
        match place[..] {
            [] => {
                let pair = |east: &[&str], north: &[&str]| {
                    Some(vec![named_like(schema, east)?, named_like(schema, north)?])
                };
                place = pair(&LONGITUDES, &LATITUDES)
                    .or(pair(&EASTINGS, &NORTHINGS))
                    .unwrap_or_default();
                place.dedup();
                place.retain(|&input| Some(input) != time);
                place.truncate(place.len() / 2 * 2);
            }
            [east, north] if east != north && time != Some(east) && time != Some(north) => {
                if is_named_like(schema, east, &LATITUDES) {
                    place.reverse();
                }
            }
            _ => refuse!("`place` takes two inputs other than the time, as in `place: lon,lat`."),
        }

        Ok(Self {
            time,
            place,
            ..Self::default()
        })
    }

    /// All the roles, for the `rows` of a completed schema.
    pub fn find(schema: &Schema, rows: &dyn Rows, selection: &Selection) -> Result<Self> {
        let mut roles = Self::named(schema, selection)?;

        let is_numbers = |input: usize| schema.inputs[input].kind == Kind::Number;
        let may_have_time =
            |input: usize| !is_numbers(input) || is_named_like(schema, input, &TIMES);
        if schema.is_series() {
            roles.time = Some(0);
            roles.series = Some(Vec::new());
        } else if roles.time.is_some() || (0..schema.inputs.len()).any(may_have_time) {
            let sample = Sample {
                rows: rows.at_most(MOST_CELLS / schema.width(), &mut stream(0, "roles", 0))?,
                all: rows.len(),
                schema,
            };
            roles.time = roles.time.or_else(|| sample.time(&roles.place));
            roles.series = roles
                .time
                .and_then(|time| sample.series(time, &roles.place));
            if selection.time.is_some() {
                roles.series.get_or_insert_default();
            }

            roles.groups = sample.repeating();
            roles.groups.retain(|group| {
                let input = &schema.inputs[*group];
                input.levels.len() >= FEWEST_GROUP_LEVELS
                    || input.coding == Coding::Group
                    || roles.series.iter().flatten().any(|key| key == group)
            });
        }

        // Two numbers alone are a map, whatever they are called.
        if roles.place.is_empty()
            && roles.time.is_none()
            && schema.inputs.len() == 2
            && (0..2).all(is_numbers)
        {
            roles.place = vec![0, 1];
        }
        if let [east, north] = roles.place[..] {
            let is_within = |input: usize, degrees: f64| {
                let moments = rows.summary().inputs[schema.spans()[input].start];
                moments.min >= -degrees && moments.max <= degrees
            };
            roles.is_on_globe = is_named_like(schema, east, &LONGITUDES)
                && is_named_like(schema, north, &LATITUDES)
                && is_within(east, 360.0)
                && is_within(north, 90.0);
        }

        roles.validation = Some(roles.use_of(schema, selection.holdout_by));
        Ok(roles)
    }

    fn use_of(&self, schema: &Schema, given: Option<HoldoutBy>) -> Validation {
        let is_map = schema.has_few_inputs() && !schema.is_series();
        match given {
            _ if schema.new_group().is_some() => Validation::Groups,
            Some(HoldoutBy::Last) if self.time.is_some() => Validation::Forecast,
            Some(HoldoutBy::Blocks) if schema.has_few_inputs() || !self.place.is_empty() => {
                Validation::Blocks
            }
            Some(_) => Validation::Random,
            None if self.series.is_some() => Validation::Forecast,
            None if is_map => Validation::Blocks,
            None => Validation::Random,
        }
    }

    /// Whether every index is that of an input of the right kind. Only a file can fail this.
    pub fn is_valid(&self, schema: &Schema) -> bool {
        let mut all = self
            .time
            .iter()
            .chain(&self.place)
            .chain(&self.groups)
            .chain(self.series.iter().flatten());
        all.all(|&input| input < schema.inputs.len()) && matches!(self.place.len(), 0 | 2)
    }

    /// A line that names them, if there are any.
    pub fn describe(&self, schema: &Schema) -> Option<String> {
        let names =
            |inputs: &[usize]| listed(inputs.iter().map(|&input| &schema.inputs[input].name));
        let (new, known): (Vec<usize>, Vec<usize>) = self
            .groups
            .iter()
            .partition(|&&group| Some(group) == schema.new_group());

        let mut parts = Vec::new();
        for (role, inputs) in [
            ("Time", self.time.as_slice()),
            ("Place", &self.place),
            ("Groups", &known),
            ("For new groups of", &new),
        ] {
            if !inputs.is_empty() {
                parts.push(format!("{role}: {}.", names(inputs)));
            }
        }
        (!parts.is_empty()).then(|| parts.join(" "))
    }
}
