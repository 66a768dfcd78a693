//! The rows that a fit works on, from a frame or from a formula.

use std::collections::HashSet;
use std::sync::Mutex;

use crate::data::reading::{Loaded, Part, Reading};
use crate::data::roles::Roles;
use crate::data::schema::Schema;
use crate::data::synthetic::Synthetic;
use crate::data::training::Training;
use crate::data::{Dataset, Frame, Gap, Rows, Selection};
use crate::error::{Result, refuse};
use crate::numeric::random::stream;
use crate::observer::Observer;
use crate::read::Table;
use crate::text::{counted, listed};

/// Where the training rows are.
enum Origin {
    /// All the training rows of some tables, which may be read from disk on each pass.
    Tables(Box<Training>),
    /// Synthetic rows, or a sample that stands for all.
    Memory(Box<Dataset>),
}

/// Training rows, test rows if there are any, and the formula behind them if it is known.
pub struct Problem {
    origin: Origin,
    pub schema: Schema,
    pub test: Option<Dataset>,
    /// The inputs that the test rows lacked.
    pub test_gaps: Vec<Gap>,
    pub synthetic: Option<Synthetic>,
    /// The reader's remarks that have been passed on.
    said: Mutex<HashSet<String>>,
}

impl Problem {
    fn new(origin: Origin, schema: Schema) -> Self {
        Self {
            origin,
            schema,
            test: None,
            test_gaps: Vec::new(),
            synthetic: None,
            said: Mutex::default(),
        }
    }

    /// The rows of a frame.
    pub fn open(
        frame: &Frame,
        selection: &Selection,
        seed: u64,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let mut training = Training::open(frame, selection)?;
        let mut selection = selection.clone();
        if selection.may_index_all {
            let keys = Roles::numbered_series(training.schema(), &training, &selection)?;
            if !keys.is_empty() {
                selection.categorical.extend(keys);
                training = training.reopened(&selection)?;
            }
        }
        let held = training.held_out()?;
        let schema = training.schema().clone();

        let mut problem = Self::new(Origin::Tables(Box::new(training)), schema);
        if let Some(held) = held {
            problem.set_test(held);
        }
        problem.remark(observer);
        problem.selected(&selection, seed, observer)
    }

    /// The rows of a formula, with its noise.
    pub fn generate(
        synthetic: &Synthetic,
        selection: &Selection,
        seed: u64,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let mut rows = synthetic.generate(&mut stream(seed, "noise", 0))?;
        let mut test = None;
        if let Some(holdout) = &selection.holdout {
            let (held, kept): (Vec<usize>, Vec<usize>) =
                (0..rows.len()).partition(|&row| holdout.holds(row));
            if held.is_empty() || kept.is_empty() {
                refuse!(
                    "`holdout: {}` of {} leaves nothing on one side. Change it.",
                    holdout.fraction,
                    counted(rows.len(), "row")
                );
            }
            test = Some(rows.take(&held));
            rows = rows.take(&kept);
        }

        let schema = Schema::numbered(synthetic.dimension(), 1);
        let problem = Self {
            test,
            synthetic: Some(synthetic.clone()),
            ..Self::new(Origin::Memory(Box::new(rows)), schema)
        };
        problem.selected(selection, seed, observer)
    }

    /// The problem with the selection's own test rows, and cut to the sample that it asks for.
    fn selected(
        mut self,
        selection: &Selection,
        seed: u64,
        observer: &dyn Observer,
    ) -> Result<Self> {
        if let Some(frame) = &selection.test {
            self.set_test(read_test_rows(frame, &self.schema, observer)?);
        }
        if let Some(count) = selection.most_rows {
            let sample = self.rows().at_most(count, &mut stream(seed, "rows", 0))?;
            self.origin = Origin::Memory(Box::new(sample));
        }
        self.schema.roles = Roles::find(&self.schema, self.rows(), selection)?;
        Ok(self)
    }

    fn set_test(&mut self, loaded: Loaded) {
        self.test = Some(loaded.rows);
        self.test_gaps = loaded.gaps;
    }

    /// Passes on the reader's new remarks, such as on rows that it left out. A streamed table has
    /// more of them after a full pass.
    pub fn remark(&self, observer: &dyn Observer) {
        let Origin::Tables(training) = &self.origin else {
            return;
        };
        let is_new = |remark: &&String| {
            let said = self.said.lock();
            said.is_ok_and(|mut said| said.insert(remark.to_string()))
        };
        for warning in training.warnings().iter().filter(is_new) {
            observer.warn(warning);
        }
        for note in training.notes().iter().filter(is_new) {
            observer.note(note);
        }
    }

    /// The training rows.
    pub fn rows(&self) -> &dyn Rows {
        match &self.origin {
            Origin::Tables(training) => training.as_ref(),
            Origin::Memory(rows) => rows.as_ref(),
        }
    }

    /// The files that the training rows are read from. The list is empty for synthetic rows and for
    /// a sample.
    pub fn tables(&self) -> &[Table] {
        match &self.origin {
            Origin::Tables(training) => training.tables(),
            Origin::Memory(_) => &[],
        }
    }

    /// Where some of the training `rows` are in their files, if they come straight from any.
    pub fn places_of(&self, rows: &Dataset, most: usize) -> Result<Option<String>> {
        match &self.origin {
            Origin::Tables(training) => training.places_of(rows, most).map(Some),
            Origin::Memory(_) => Ok(None),
        }
    }

    /// A line that gives the number of training `rows`, the number of test rows and the columns.
    pub fn describe(&self, rows: usize) -> String {
        let training = counted(rows, "row");
        let test = match &self.test {
            Some(test) => format!(", and {} to test on", counted(test.len(), "row")),
            None => String::new(),
        };
        let targets = listed(self.schema.targets.iter().map(|target| &target.name));
        let inputs = listed(self.schema.needed_inputs().iter().map(|input| &input.name));

        let line = format!("{training}{test}. Target: {targets}. Inputs: {inputs}.");

        // The role of a series' only input goes without saying.
        match self.schema.roles.describe(&self.schema) {
            Some(roles) if self.synthetic.is_none() && !self.schema.is_series() => {
                format!("{line}\n{roles}")
            }
            Some(_) | None => line,
        }
    }
}

/// Reads the test rows, with their columns encoded as in the `training` schema.
fn read_test_rows(frame: &Frame, training: &Schema, observer: &dyn Observer) -> Result<Loaded> {
    // Every test row counts the same, so the file need not have the column of weights.
    let schema = Schema {
        weights: None,
        ..training.clone()
    };
    let reading = Reading::open(frame, schema)?;

    for warning in reading.warnings() {
        observer.warn(&warning);
    }

    let loaded = reading.load(Part::All)?;
    for note in reading.notes(&loaded.tally) {
        observer.note(&note);
    }

    if loaded.rows.len() == 0 {
        refuse!(
            "{} has no row with a target to score on. Only a prediction takes rows without one.",
            reading.label()
        );
    }
    Ok(loaded)
}
