//! `rff inspect`: how a fit would read a table, and what in it looks wrong.
//!
//! `profile` passes over every column, and `suspects` judges what it found. The fit's own first
//! pass then adds its notes, or the error at which it would stop.

mod profile;
mod suspects;

use std::collections::{HashMap, HashSet};

use self::profile::Profile;
use crate::data::calendar::value_text;
use crate::data::roles::Roles;
use crate::data::schema::{Column, Schema};
use crate::data::spelling::essence;
use crate::data::training::Training;
use crate::data::{Frame, Selection, clocks, columns, shape};
use crate::error::Result;
use crate::read::{Kind, Reader, Request, Table};
use crate::report::{self, row};
use crate::text::{counted, grouped, name_of, printable, quoted};

/// A column's line shows this many of its commonest words, each cut to so many characters.
const WORDS_SHOWN: usize = 4;
const LONGEST_WORD: usize = 14;

const VALUE_DIGITS: usize = 6;

/// The most lines that are named for a column's outliers.
const MOST_LINES: usize = 5;

/// Takes each paragraph of the report.
pub type Printer<'p> = &'p dyn Fn(&str) -> Result<()>;

/// Reports on each table of `frame`. If a fit would refuse them, so does this, after the report.
pub fn run(frame: &Frame, selection: &Selection, print: Printer) -> Result<()> {
    let selection = &Selection {
        may_index_all: true,
        ..selection.clone()
    };
    let tables = shape::for_fit(frame.open(frame.format())?, selection);
    let mut notes = Vec::new();
    let mut suspects = Vec::new();
    for table in &tables {
        let inspection = Inspection::of(table, selection, tables.len() > 1, &mut notes)?;
        print(&inspection.overview())?;
        notes.extend(table.notes());
        suspects.extend(inspection.suspects()?);
    }

    let selection = Selection {
        stream: true,
        ..selection.clone()
    };
    let training = Training::of_tables(tables, &selection);
    if let Ok(training) = &training {
        let roles = Roles::find(training.schema(), training, &selection)?;
        if let Some(line) = roles.describe(training.schema()) {
            print(&format!("{line}\n"))?;
        }
        suspects.extend(training.warnings());
        let more = Vec::from_iter(
            training
                .notes()
                .into_iter()
                .filter(|new| !notes.contains(new)),
        );
        notes.extend(more);
    }

    if !notes.is_empty() {
        print(&format!("How it is read:\n- {}\n", notes.join("\n- ")))?;
    }
    if !suspects.is_empty() {
        print(&format!("What looks suspect:\n- {}", suspects.join("\n- ")))?;
    } else if training.is_ok() {
        print("Nothing looks suspect.")?;
    }
    training.map(drop)
}

struct Inspection<'a> {
    table: &'a Table,
    /// The role of each column. There are none if they cannot be given. The fit's error will say why.
    roles: Vec<Role>,
    rows: usize,
    /// One for each column that can be read, with its kind.
    profiles: Vec<(Kind, Profile)>,
    /// Why some columns could be read only as text.
    doubts: Vec<String>,
    has_company: bool,
    has_exact_categories: bool,
}

impl<'a> Inspection<'a> {
    fn of(
        table: &'a Table,
        selection: &Selection,
        has_company: bool,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut schema = columns::choose(table, selection, notes).ok();
        if let Some(schema) = &mut schema {
            // If a date cannot be read, its profile and the fit's error will both say so.
            clocks::find(std::slice::from_ref(table), schema, &mut Vec::new()).ok();
        }

        let used = schema.iter().flat_map(Schema::columns);
        let used: HashMap<usize, &Column> = used.map(|column| (column.position, column)).collect();

        let mut doubts = Vec::new();
        let mut kinds = Vec::new();
        let mut requests = Vec::new();
        for position in
            (0..table.names.len()).filter(|&position| table.obstacle(position).is_none())
        {
            let chosen = used.get(&position);
            let kind = chosen.map_or_else(|| table.kind(position), |column| column.kind);

            let hint =
                chosen.map_or_else(|| table.hint(position, kind), |column| column.hint.clone());
            let mut request = table
                .request(position, kind, &hint)
                .unwrap_or_else(|doubt| {
                    doubts.push(doubt.to_string());
                    Request::new(position, Reader::Text)
                });
            request.is_lenient = true;

            kinds.push(kind);
            requests.push(request);
        }

        let (rows, profiles) = profile::scan(table, &requests)?;
        Ok(Self {
            table,
            roles: schema.map_or(Vec::new(), |schema| roles(&schema, table.names.len())),
            rows,
            profiles: kinds.into_iter().zip(profiles).collect(),
            doubts,
            has_company,
            has_exact_categories: selection.has_exact_categories,
        })
    }

    fn role(&self, profile: &Profile) -> Option<Role> {
        self.roles.get(profile.request.column).copied()
    }

    /// The size of the table, and a line for each column.
    fn overview(&self) -> String {
        const COLUMNS: &str = "column name role kind missing values";
        let mut lines = report::Table::new("columns", COLUMNS);
        for (kind, profile) in &self.profiles {
            let position = profile.request.column;
            lines.push(row![
                position + 1,
                self.table.names[position].as_str(),
                self.role(profile).map(name_of),
                name_of(kind),
                self.missing(profile),
                values(*kind, profile, self.has_exact_categories),
            ]);
        }
        format!(
            "{}: {}, {}.\n\n{}\n",
            self.table.label(),
            counted(self.rows, "row"),
            counted(self.table.names.len(), "column"),
            lines.text(COLUMNS)
        )
    }

    fn missing(&self, profile: &Profile) -> usize {
        self.rows - profile.moments.count - profile.unreadable
    }

    /// What looks wrong in the columns that a fit would use.
    fn suspects(&self) -> Result<Vec<String>> {
        let mut suspects = self.doubts.clone();
        for (kind, profile) in &self.profiles {
            if self.role(profile) == Some(Role::Unused) {
                continue;
            }
            let mut name = quoted(&self.table.names[profile.request.column]);
            if self.has_company {
                name = format!("{}: {name}", self.table.label());
            }

            let mut findings = self.of_cells(*kind, profile)?;
            findings.extend(self.of_copied_targets(profile));
            suspects.extend(findings.iter().map(|finding| format!("{name} {finding}")));
        }
        Ok(suspects)
    }

    fn of_cells(&self, kind: Kind, profile: &Profile) -> Result<Vec<String>> {
        let shown = |value: f64| value_text(kind, value, VALUE_DIGITS);
        let mut findings = Vec::new();
        if let Some(cause) = &profile.first_fault {
            let cells = counted(profile.unreadable, "cell");
            findings.push(format!(
                "has {cells} that cannot be read. The first: {cause}"
            ));
        }
        if 2 * self.missing(profile) > self.rows {
            let missing = grouped(self.missing(profile));
            findings.push(format!(
                "is missing in {missing} of {}",
                counted(self.rows, "row")
            ));
        }

        let sentinels = suspects::sentinels(profile);
        for end in &sentinels {
            // Every digit is given, since the flag must match the cells.
            let single = end.value as f32;
            let code = if f64::from(single) == end.value {
                single.to_string()
            } else {
                end.value.to_string()
            };
            findings.push(format!(
                "is {code} in {}, and the nearest other value is {}. If that means missing, add \
                 --na={code}",
                counted(end.count, "row"),
                shown(end.next)
            ));
        }
        if sentinels.is_empty()
            && let Some((low, high)) = suspects::bulk(profile)
        {
            findings.push(format!(
                "has cells far from its other values, which run from {} to {} ({})",
                shown(low),
                shown(high),
                self.places_outside(profile, low, high)?
            ));
        }
        Ok(findings)
    }

    fn places_outside(&self, profile: &Profile, low: f64, high: f64) -> Result<String> {
        let request = std::slice::from_ref(&profile.request);
        let mut is_far = |row: &[f64]| row[0] < low || row[0] > high;
        Ok(self
            .table
            .places_of(request, &mut is_far, MOST_LINES)?
            .unwrap_or_default())
    }

    fn of_copied_targets(&self, profile: &Profile) -> Vec<String> {
        let with_role = |role: Role| {
            let profiles = self.profiles.iter().map(|(_, profile)| profile);
            profiles.filter(move |other| self.role(other) == Some(role))
        };
        // The only input of a curve may well rise with its target.
        if self.role(profile) != Some(Role::Input) || with_role(Role::Input).nth(1).is_none() {
            return Vec::new();
        }

        let copied = with_role(Role::Target).filter(|target| suspects::copies(profile, target));
        let finding = |target: &Profile| {
            format!(
                "gives away the target {}. Unless new rows will have it, leave it out of --inputs",
                quoted(&self.table.names[target.request.column])
            )
        };
        copied.map(finding).collect()
    }
}

#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
enum Role {
    Input,
    Target,
    Weights,
    Unused,
}

/// The role of each of so many `columns`.
fn roles(schema: &Schema, columns: usize) -> Vec<Role> {
    let mut roles = vec![Role::Unused; columns];
    for (role, chosen) in [
        (Role::Weights, schema.weights.as_slice()),
        (Role::Target, &schema.targets),
        (Role::Input, &schema.inputs),
    ] {
        for column in chosen {
            roles[column.position] = role;
        }
    }
    roles
}

/// The range of a column, or its commonest words.
fn values(kind: Kind, profile: &Profile, has_exact_categories: bool) -> String {
    if profile.moments.count == 0 {
        return "none".to_owned();
    }
    if !profile.is_text() {
        let [low, high] = profile
            .ends
            .map(|end| value_text(kind, end.value, VALUE_DIGITS));
        let unit = profile.request.unit.as_deref().unwrap_or_default();
        return format!("{low} to {high} {unit}");
    }

    let mut words = profile.words();
    if !has_exact_categories {
        let mut seen = HashSet::new();
        words.retain(|(word, _)| seen.insert(essence(word)));
    }
    let commonest = words.iter().take(WORDS_SHOWN);
    let mut shown = Vec::from_iter(commonest.map(|(word, _)| printable(word, LONGEST_WORD)));
    if words.len() > WORDS_SHOWN {
        shown.push("…".to_owned());
    }
    let over = if profile.has_more_words { "over " } else { "" };
    format!(
        "{over}{}: {}",
        counted(words.len(), "level"),
        shown.join(", ")
    )
}
