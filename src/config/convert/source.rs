//! From a config to the tables that it names, and how they are to be read.

use std::path::PathBuf;

use crate::api::Problem;
use crate::config::{Config, FormatOptions, MethodEntry};
use crate::data::holdout::Holdout;
use crate::data::{Frame, Selection};
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::model::{Family, Term};
use crate::observer::Observer;
use crate::read::{Format, is_special_path, is_standard_input};
use crate::solve::Loss;
use crate::text::printable;

/// The share of a table that is held out where none is given. Help and notes call it a fifth.
pub const DEFAULT_HOLDOUT: f64 = 0.2;

/// The most characters of a config's `if_missing` that are shown: a paragraph, and not a screenful.
const LONGEST_ADVICE: usize = 1000;

impl FormatOptions {
    pub fn format(&self) -> Format {
        Format {
            delimiter: self.delimiter,
            decimal: self.decimal,
            date_order: self.date_order,
            earliest_year: self.earliest_year,
            header: self.header,
            skip_lines: self.skip_lines.unwrap_or(0),
            encoding: self.encoding.clone(),
            sheet: self.sheet.clone(),
            missing: self.na.clone(),
            keeps_totals: self.keep_totals == Some(true),
            keeps_layout: self.keep_layout == Some(true),
            ..Format::default()
        }
    }
}

impl Config {
    /// The rows of its formula or, without one, of its tables.
    pub fn problem(&self, observer: &dyn Observer) -> Result<Problem> {
        let selection = self.selection()?;
        match &self.synthetic {
            Some(synthetic) => Problem::generate(synthetic, &selection, self.seed(), observer),
            None => Problem::open(&self.frame()?, &selection, self.seed(), observer),
        }
    }

    /// Those of its tables, the test table too.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.data.data.iter().chain(&self.test.test)
    }

    /// Refuses a pipe, on behalf of `work` that reads the tables more than once.
    pub fn require_files(&self, work: &str) -> Result<()> {
        let is_pipe = |path: &&PathBuf| {
            is_standard_input(path) || (path.exists() && !path.is_file() && !path.is_dir())
        };
        match self.paths().find(is_pipe) {
            Some(pipe) => refuse!(
                "{work} reads {} more than once, and it is a pipe. Save it to a file.",
                pipe.display()
            ),
            None => Ok(()),
        }
    }

    /// The tables to read.
    pub fn frame(&self) -> Result<Frame> {
        if self.data.data.is_empty() {
            refuse!(
                "there are no data. Name a table, as in `rff fit houses.csv`, or try --config \
                 wiggly.json."
            );
        }
        self.advise_on_missing_data()?;
        Ok(Frame::of_files(self.data.data.clone(), self.table_format()))
    }

    /// Which of their columns and rows to use.
    pub fn selection(&self) -> Result<Selection> {
        let holdout = |fraction| Holdout::random(fraction, self.seed());
        let test = |path| Frame::of_files(vec![path], self.table_format());
        Ok(Selection {
            targets: self.target.target.clone(),
            has_no_target: false,
            inputs: self.data.inputs.clone(),
            weights: self.target.weights.clone(),
            exposure: self.roles.exposure.clone(),
            categorical: self.data.categorical.clone(),
            numeric: self.data.numeric.clone(),
            has_exact_categories: self.data.exact_categories == Some(true),
            classify: self.fit.loss.map(|loss| !loss.is_regression()),
            holdout: self.holdout_fraction()?.map(holdout),
            holdout_by: self.test.holdout_by,
            time: self.roles.time.clone(),
            series: self.roles.series.clone(),
            place: self.roles.place.clone(),
            indexed: (self.structure.term.iter().flat_map(Term::levelled_inputs))
                .chain(&self.indexed)
                .cloned()
                .collect(),
            may_index_all: false,
            group: self.test.group.clone(),
            test: self.test.test.clone().map(test),
            most_rows: self.test.rows,
            stream: self.test.stream == Some(true),
            allow_partial_survey: self.can_fit_in_one_pass(),
        })
    }

    /// How the run's tables are written.
    pub fn table_format(&self) -> Format {
        Format {
            is_literal: self.repeats_version_1(),
            is_in_utc: self.repeats_version_1_or_2(),
            guesses_types: self.repeats_version_1_or_2(),
            keeps_layout: self.repeats_version_1_or_2() || self.format.keep_layout == Some(true),
            ..self.format.format()
        }
    }

    /// The share of the rows to hold out, if any are to be.
    pub fn holdout_fraction(&self) -> Result<Option<f64>> {
        let test = &self.test;
        if test.holdout_by.is_none() && test.group.is_none() {
            return Ok(test.holdout);
        }
        if self.synthetic.is_some() {
            refuse!("--holdout-by and --group choose test rows from a table. Drop them.");
        }
        // Other rows are scored, so these only say how to validate.
        if test.test.is_some() || self.folds.folds.is_some() {
            return Ok(test.holdout);
        }
        Ok(Some(test.holdout.unwrap_or(DEFAULT_HOLDOUT)))
    }

    /// Fails with the config's own advice, if it has any and a data file is missing.
    fn advise_on_missing_data(&self) -> Result<()> {
        let Some(advice) = &self.if_missing else {
            return Ok(());
        };
        for path in &self.data.data {
            if !is_special_path(path) && !path.exists() {
                let advice = printable(advice, LONGEST_ADVICE);
                refuse!("{} does not exist. {advice}", path.display());
            }
        }
        Ok(())
    }

    /// Whether the features follow from the config alone, so that no first pass has to survey all
    /// the rows.
    fn can_fit_in_one_pass(&self) -> bool {
        let has_bandwidth = !self.kernel.sigma.is_empty() || !self.kernel.gamma.is_empty();
        let needs_tuning = !has_bandwidth || self.ridge.lambda.is_none();
        let needs_deviations = self.kernel.standardize == Some(true);
        let needs_sample = self.test.rows.is_some() || self.test.subsample.is_some();
        let is_fixed_lattice = self.features.method == [MethodEntry::BuiltIn(Method::Lattice)]
            && !self.features.options.extent.is_empty();
        let needs_targets = self.structure.link.is_some()
            || self.geometry.is_some()
            || self
                .fit
                .loss
                .is_some_and(|loss| loss == Loss::Huber || Family::of(loss).is_some());

        is_fixed_lattice && !needs_targets && !needs_tuning && !needs_deviations && !needs_sample
    }
}
