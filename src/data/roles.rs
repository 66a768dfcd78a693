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
pub const STEP_TOLERANCE: f64 = 0.15;

/// The most categories that are tried, alone and in pairs, as what tells series apart.
const MOST_KEYS: usize = 6;

/// Unasked, a table is taken for *many series* if they have this many rows on average. With other
/// inputs it must be dated and have more of both, since a few series are better served by one model
/// in which the inputs may act in any way.
const FEWEST_ROWS_PER_SERIES: usize = 6;
const FEWEST_ROWS_PER_SERIES_WITH_INPUTS: usize = 12;
const FEWEST_SERIES_WITH_INPUTS: usize = 50;

/// A few dozen small counts say too little by themselves. So series of up to this many rows, whose
/// median count is up to this, share one model if the table is small enough to fit that in seconds.
/// On a dozen such panels, that took a fifth off the deviance of forecasts.
const MOST_POOLED_LENGTH: usize = 50;
const GREATEST_POOLED_COUNT: f64 = 25.0;
const MOST_POOLED_ROWS: usize = 4000;

/// The words at either end of the names of ids that may be numbers.
const IDS: [&str; 12] = [
    "id", "key", "code", "series", "sku", "item", "product", "store", "shop", "dept", "station",
    "site",
];

/// The same for times, and for places.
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
    /// Whether each of those is to be forecast by itself.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub many_series: bool,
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
    input.kind == Kind::Number && !input.is_exposure && ends.any(|end| words.contains(end))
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
    /// The inputs that are said to tell its series apart, if any are.
    given_series: Vec<usize>,
}

impl<'a> Sample<'a> {
    fn new(schema: &'a Schema, rows: &dyn Rows, given_series: Vec<usize>) -> Result<Self> {
        Ok(Self {
            rows: rows.at_most(MOST_CELLS / schema.width(), &mut stream(0, "roles", 0))?,
            all: rows.len(),
            schema,
            given_series,
        })
    }

    /// Whether the table is many series along `time`, which these `keys` tell apart.
    fn is_many_series(&self, time: usize, keys: &[usize]) -> bool {
        let schema = self.schema;
        let count = self.distinct(keys);
        let is_long_enough = if schema.inputs.len() == keys.len() + 1 {
            self.all >= FEWEST_ROWS_PER_SERIES * count
        } else {
            schema.inputs[time].kind == Kind::Date
                && count >= FEWEST_SERIES_WITH_INPUTS
                && self.all >= FEWEST_ROWS_PER_SERIES_WITH_INPUTS * count
        };
        is_long_enough
            && count > 1
            && schema.classes().is_empty()
            && self.has_even_steps(time, keys)
    }

    /// Whether the series that these `keys` tell apart are a few short ones of small counts.
    fn needs_pooling(&self, keys: &[usize]) -> bool {
        let targets = &self.rows.y;
        self.all <= MOST_POOLED_ROWS.min(MOST_POOLED_LENGTH * self.distinct(keys))
            && targets.iter().all(|&own| own >= 0.0 && own.fract() == 0.0)
            && median(targets.iter().copied()) <= GREATEST_POOLED_COUNT
    }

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
        if !self.given_series.is_empty() {
            return Some(self.given_series.clone()).filter(|own| self.steps_through(time, own));
        }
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
        let of_kind = |kind| {
            (0..schema.inputs.len()).filter(move |&own| {
                schema.inputs[own].kind == kind && !schema.inputs[own].is_exposure
            })
        };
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
            .find(|&time| self.has_even_steps(time, &[]));
        even.or(first).or(schema.time_input())
    }

    /// Whether the steps are even within the series that `keys` tell apart. In a sample of the rows
    /// only all the series together show that.
    fn has_even_steps(&self, time: usize, series: &[usize]) -> bool {
        let series = if self.rows.len() == self.all {
            series
        } else {
            &[]
        };
        let times = self.rows.x.column(self.schema.spans()[time].start);
        let mut times =
            Vec::from_iter(keys(self.schema, &self.rows, series).into_iter().zip(times));
        times.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(b.1)));
        times.dedup();

        let pairs = times.array_windows().filter(|[a, b]| a.0 == b.0);
        let gaps = Vec::from_iter(pairs.map(|[a, b]| b.1 - a.1));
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
            let find = |name: &String| schema.find_input(name).map_err(|own| own.at("`series`"));
            let given = selection.series.iter().map(find).collect::<Result<_>>()?;
            let sample = Sample::new(schema, rows, given)?;
            roles.time = roles.time.or_else(|| sample.time(&roles.place));
            roles.series = roles
                .time
                .and_then(|time| sample.series(time, &roles.place));
            if selection.time.is_some() {
                roles.series.get_or_insert_default();
            }
            roles.find_many_series(&sample, selection)?;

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
            && schema.exposure().is_none()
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

    /// Settles whether the table is many series, as the user says or as it looks.
    fn find_many_series(&mut self, sample: &Sample, selection: &Selection) -> Result<()> {
        let schema = sample.schema;
        if sample.given_series.is_empty() {
            let is_forecast = self.use_of(schema, selection.holdout_by) == Validation::Forecast;
            if let (Some(time), Some(keys)) = (self.time, &self.series) {
                self.many_series = is_forecast
                    && self.place.is_empty()
                    && sample.is_many_series(time, keys)
                    && !sample.needs_pooling(keys);
            }
            return Ok(());
        }

        let numbers = (0..schema.inputs.len()).filter(|&own| schema.inputs[own].kind != Kind::Text);
        if let (None, &[only]) = (self.time, &Vec::from_iter(numbers)[..]) {
            self.time = Some(only);
        }
        if self.time.is_none() {
            refuse!("`series` needs a time, and no input looks like one. Name it with `time`.");
        }
        if schema.new_group().is_some() || !schema.classes().is_empty() {
            refuse!(
                "`series` forecasts numbers for known series. Drop `group`, and for a target of 0 and 1 \
                 add `loss: squared`."
            );
        }
        self.series = Some(sample.given_series.clone());
        self.many_series = true;
        Ok(())
    }

    /// The names of the columns that tell many series apart, if some of those hold numbers and so
    /// must be read again as categories.
    pub fn numbered_series(
        schema: &Schema,
        rows: &dyn Rows,
        selection: &Selection,
    ) -> Result<Vec<String>> {
        let inputs = 0..schema.inputs.len();
        let is_id = |input: usize| is_named_like(schema, input, &IDS);
        let is_key = |&input: &usize| is_id(input) || schema.inputs[input].kind == Kind::Text;
        let named = Self::named(schema, selection)?;
        let time = named
            .time
            .or(schema.time_input())
            .or(named_like(schema, &TIMES));
        let keys = Vec::from_iter(inputs.filter(|&own| Some(own) != time).filter(is_key));

        let is_open = selection.series.is_empty()
            && selection.holdout_by.is_none_or(|by| by == HoldoutBy::Last)
            && selection.group.is_none()
            && named.place.is_empty();
        let (Some(time), true) = (time, is_open && keys.iter().any(|&own| is_id(own))) else {
            return Ok(Vec::new());
        };
        let sample = Sample::new(schema, rows, Vec::new())?;
        let is_needed = sample.series(time, &[]).is_none();
        if !(is_needed && sample.steps_through(time, &keys) && sample.is_many_series(time, &keys)) {
            return Ok(Vec::new());
        }
        Ok(keys
            .iter()
            .map(|&own| schema.inputs[own].name.clone())
            .collect())
    }

    /// Whether its time is surely one, and not just the only number.
    pub fn has_sure_time(&self, schema: &Schema) -> bool {
        self.time.is_some_and(|time| {
            schema.inputs[time].kind == Kind::Date || is_named_like(schema, time, &TIMES)
        })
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
        let (new, mut known): (Vec<usize>, Vec<usize>) = self
            .groups
            .iter()
            .partition(|&&group| Some(group) == schema.new_group());

        let keys = self
            .series
            .as_deref()
            .filter(|_| self.many_series)
            .unwrap_or_default();
        known.retain(|group| !keys.contains(group));

        let exposure = schema.exposure();
        let mut parts = Vec::new();
        for (role, inputs) in [
            ("Time", self.time.as_slice()),
            ("Series", keys),
            ("Place", &self.place),
            ("Groups", &known),
            ("For new groups of", &new),
            ("Exposure", exposure.as_slice()),
        ] {
            if !inputs.is_empty() {
                parts.push(format!("{role}: {}.", names(inputs)));
            }
        }
        (!parts.is_empty()).then(|| parts.join(" "))
    }
}
