//! The rows that an experiment works on, from tables or from a formula, and the kernel to use on
//! them.
//!
//! This file loads the rows and describes them. `kernel` settles σ and λ, and `risk_map` reports
//! the search for them where the true function is known.

mod kernel;
mod risk_map;

use std::path::Path;

use crate::analysis::measures::{Reference, Truth};
use crate::config::{Config, DEFAULT_HOLDOUT};
use crate::data::holdout::Holdout;
use crate::data::reading::{Loaded, Part, Reading};
use crate::data::schema::Schema;
use crate::data::synthetic::Synthetic;
use crate::data::training::Training;
use crate::data::{Dataset, Frame, Gap, Rows};
use crate::error::{Result, refuse};
use crate::features::ridge_leverage::sample_lambda;
use crate::model::Settings;
use crate::model::geometry::shaped;
use crate::numeric::dense;
use crate::numeric::random::stream;
use crate::observer::Observer;
use crate::read::Table;
use crate::text::{counted, listed};

/// The default `--subsample` of a table. The n × n measures take cubic time, and a study repeats
/// them for every draw.
const TABLE_SUBSAMPLE: usize = 1000;

/// The default `--subsample` of synthetic data. It is larger, so that the papers' problems are
/// measured whole.
const SYNTHETIC_SUBSAMPLE: usize = 4000;

/// Where the training rows are.
enum Origin {
    /// All the training rows of some files, which may be read from disk on each pass.
    Tables(Box<Training>),
    /// Synthetic rows, or the sample that `--rows` asks for.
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
    /// The most rows on which n × n matrices are formed.
    subsample: usize,
    seed: u64,
}

impl Problem {
    /// Opens or generates the rows that `config` names, and applies `--holdout`, `--test` and
    /// `--rows`.
    pub fn load(config: &Config, observer: &dyn Observer) -> Result<Self> {
        let mut problem = match &config.synthetic {
            Some(synthetic) => Self::from_formula(synthetic, config)?,
            None => Self::from_tables(config)?,
        };
        problem.remark(observer);

        if let Some(path) = &config.test.test {
            problem.set_test(read_test_rows(path, &problem.schema, config, observer)?);
        }

        if let Some(count) = config.test.rows {
            let rng = &mut stream(config.seed(), "rows", 0);
            let sample = problem.rows().at_most(count, rng)?;
            problem.origin = Origin::Memory(Box::new(sample));
        }
        Ok(problem)
    }

    /// As [`Self::load`], holding out a fifth of a table if nothing else is there to test on.
    pub fn load_with_test(config: &mut Config, observer: &dyn Observer) -> Result<Self> {
        let has_test = config.test.test.is_some() || config.holdout_fraction()?.is_some();
        if config.synthetic.is_none() && !has_test {
            observer.note("testing on a fifth of the rows; --test or --holdout says otherwise");
            config.test.holdout = Some(DEFAULT_HOLDOUT);
        }
        Self::load(config, observer)
    }

    fn from_formula(synthetic: &Synthetic, config: &Config) -> Result<Self> {
        let seed = config.seed();
        let mut rows = synthetic.generate(&mut stream(seed, "noise", 0))?;

        let mut test = None;
        if let Some(fraction) = config.holdout_fraction()? {
            let holdout = Holdout::random(fraction, seed);
            let (held, kept): (Vec<usize>, Vec<usize>) =
                (0..rows.len()).partition(|&row| holdout.holds(row));
            if held.is_empty() || kept.is_empty() {
                refuse!(
                    "`holdout: {fraction}` of {} leaves nothing on one side. Change it.",
                    counted(rows.len(), "row")
                );
            }
            test = Some(rows.take(&held));
            rows = rows.take(&kept);
        }

        Ok(Self {
            origin: Origin::Memory(Box::new(rows)),
            schema: Schema::numbered(synthetic.dimension(), 1),
            test,
            test_gaps: Vec::new(),
            synthetic: Some(synthetic.clone()),
            subsample: config.test.subsample.unwrap_or(SYNTHETIC_SUBSAMPLE),
            seed,
        })
    }

    fn from_tables(config: &Config) -> Result<Self> {
        let training = Training::open(&config.frame()?, &config.selection()?)?;
        let held = training.held_out()?;
        let mut problem = Self {
            schema: training.schema().clone(),
            test: None,
            test_gaps: Vec::new(),
            origin: Origin::Tables(Box::new(training)),
            synthetic: None,
            subsample: config.test.subsample.unwrap_or(TABLE_SUBSAMPLE),
            seed: config.seed(),
        };
        if let Some(held) = held {
            problem.set_test(held);
        }
        Ok(problem)
    }

    fn set_test(&mut self, loaded: Loaded) {
        self.test = Some(loaded.rows);
        self.test_gaps = loaded.gaps;
    }

    /// Passes on the reader's notes, such as rows that it left out. A streamed table has more of
    /// them after a full pass, so an experiment may call this again.
    pub fn remark(&self, observer: &dyn Observer) {
        if let Origin::Tables(training) = &self.origin {
            for warning in training.warnings() {
                observer.warn(&warning);
            }
            for note in training.notes() {
                observer.note(&note);
            }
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
        let inputs = listed(self.schema.inputs.iter().map(|input| &input.name));

        format!("{training}{test}. Target: {targets}. Inputs: {inputs}.")
    }

    /// The rows on which n × n matrices are formed.
    pub fn subsample(&self) -> Result<Dataset> {
        let rng = &mut stream(self.seed, "subsample", 0);
        self.rows().at_most(self.subsample, rng)
    }

    fn exceeds_subsample(&self) -> bool {
        self.rows().len() > self.subsample
    }

    /// What to tell the user, if [`Self::subsample`] is not every row.
    pub fn describe_subsample(&self) -> Option<String> {
        if !self.exceeds_subsample() {
            return None;
        }
        Some(format!(
            "Measures that need n × n matrices are of a subsample of {}, with λ scaled to keep \
             n/λ.",
            counted(self.subsample, "row")
        ))
    }

    /// The true function at `rows`, with the size of the noise. Only synthetic data have one.
    fn truth(&self, rows: &Dataset, center: bool) -> Option<Truth> {
        let synthetic = self.synthetic.as_ref()?;
        let column = synthetic.truth(rows.x.view());
        Some(Truth {
            values: dense::owned(column.t()),
            noise: synthetic.noise,
            center,
        })
    }

    /// Exact regression on the subsample, which the approximations are measured against.
    pub fn reference(&self, settings: &Settings) -> Result<Reference> {
        let sample = self.subsample()?;
        let lambda = sample_lambda(settings.lambda, &sample, self.rows());
        let truth = self.truth(&sample, settings.center);
        let sample = shaped(settings.geometry.as_ref(), &sample);
        Reference::new(&settings.covariance, sample, lambda, truth)
    }
}

/// Reads the file of `--test`, with its columns encoded as in the `training` schema.
fn read_test_rows(
    path: &Path,
    training: &Schema,
    config: &Config,
    observer: &dyn Observer,
) -> Result<Loaded> {
    // Every test row counts the same, so the file need not have the column of weights.
    let schema = Schema {
        weights: None,
        ..training.clone()
    };
    let reading = Reading::open(
        &Frame::of_files(vec![path.to_owned()], config.table_format()),
        schema,
    )?;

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
