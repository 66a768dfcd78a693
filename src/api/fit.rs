//! Fits a frame: reads it, tunes what was left open, and fits the model.

use std::fmt;
use std::time::Instant;

use super::doubts::tell_doubts;
use super::estimates::{Estimate, ForecastError, GapError};
use super::importances::{self, Importance};
use super::problem::Problem;
use super::words;
use super::{NewLevelError, average_words, series, term_words};
use crate::data::{Frame, Selection};
use crate::error::Result;
use crate::model::Term;
use crate::model::{Model, Params};
use crate::numeric::progress::Task;
use crate::observer::{Observer, observed};
use crate::tune::{self, Choice};

/// A model, with what fitting it has shown. It comes from [`Params::fit_table`].
///
/// It holds on to the fitted rows. [`Self::into_model`] lets them go.
pub struct Fit {
    pub(crate) model: Model,
    pub(crate) params: Params,
    pub(crate) problem: Problem,
    pub(crate) choice: Choice,
    /// What the model is made of, in words, if it is more than one kernel.
    pub(crate) structure: Option<String>,
    doubts: Vec<String>,
    /// The time that each step took.
    pub(crate) seconds: Vec<(&'static str, f64)>,
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fit")
            .field("model", &self.model)
            .field("estimates", &self.estimates())
            .finish_non_exhaustive()
    }
}

/// Does one step of a fit as a task, and gives the seconds that it took.
fn step<T>(label: &str, work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let _task = Task::open_ended(label);
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

impl Params {
    /// Fits the columns of `frame` that `selection` names, as `rff fit` does. Whatever was not set
    /// is tuned first. `observer` hears of the progress and of all that was assumed, and may
    /// cancel.
    ///
    /// # Errors
    /// - [`ErrorKind::Input`](crate::ErrorKind::Input) if the frame [cannot be
    ///   used](Frame#errors), lacks a column that is named or has no row with a target, and for the
    ///   parameters as in [`Self::fit`].
    /// - [`ErrorKind::Failed`](crate::ErrorKind::Failed) as in [`Self::fit`].
    /// - [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) if the observer said so.
    ///
    /// # Example
    /// ```
    /// use rff::{ErrorBars, Frame, Params, Selection};
    ///
    /// let days = (0..140).map(f64::from);
    /// let weekly = |day: f64| 10.0 + (std::f64::consts::TAU * day / 7.0).sin();
    /// let wobble = |day: f64| 0.05 * (day * day).sin();
    /// let frame = Frame::new()
    ///     .dates("day", days.clone())
    ///     .numbers("sales", days.map(|day| weekly(day) + wobble(day)));
    ///
    /// let fit = Params::new().std(true).fit_table(&frame, &Selection::new(), &())?;
    /// assert!(fit.findings()[0].contains("a cycle of"));
    /// assert!(fit.estimates()[0].value < 0.1);
    ///
    /// let next_week = fit.model().ahead(7, ErrorBars::new().interval(0.9), &())?;
    /// assert!((next_week.to_numbers("prediction")?[2] - weekly(142.0)).abs() < 0.1);
    /// # Ok::<(), rff::Error>(())
    /// ```
    pub fn fit_table(
        &self,
        frame: &Frame,
        selection: &Selection,
        observer: &dyn Observer,
    ) -> Result<Fit> {
        let selection = Selection {
            classify: (!self.is_loss_open).then(|| !self.loss.is_regression()),
            indexed: (self.terms.iter().flat_map(Term::levelled_inputs))
                .chain(&selection.indexed)
                .cloned()
                .collect(),
            may_index_all: self.may_have_any_terms(),
            ..selection.clone()
        };
        observed(observer, || {
            let open = || Problem::open(frame, &selection, self.seed, observer);
            let (problem, seconds) = step("step 1 of 3, reading", open)?;

            let mut fit = self
                .for_columns(&problem.schema)?
                .fit_problem(problem, observer)?;
            fit.seconds.insert(0, ("read", seconds));
            Ok(fit)
        })
    }

    /// The rest of a fit, for parameters that suit the problem's columns.
    pub(crate) fn fit_problem(self, problem: Problem, observer: &dyn Observer) -> Result<Fit> {
        let rows = problem.rows();
        let schema = &problem.schema;
        let (mut choice, tuning) =
            step("step 2 of 3, tuning", || tune::choose(&self, rows, schema))?;
        let (model, fitting) = step("step 3 of 3, fitting", || choice.settings.fit(rows, schema))?;
        choice.settings.follow(&model);
        choice.scores = series::scores_of_ends(&model, rows).or(choice.scores);

        problem.remark(observer);
        for warning in model.warnings() {
            observer.warn(warning);
        }
        let [notes, warnings] = series::remarks(&model, &problem)?;
        notes.iter().for_each(|note| observer.note(note));
        warnings.iter().for_each(|warning| observer.warn(warning));
        let doubts = tell_doubts(&choice, &problem, observer)?;

        let [terms, members] = match average_words::fixed_set_alone(&model) {
            Some(lines) => [Some(lines), None],
            None => [
                structure(&self, &problem, &choice),
                average_words::other_members(&model),
            ],
        };
        let lines = [terms, members, words::likelihood(&choice.settings, &model)];
        let structure = lines
            .into_iter()
            .flatten()
            .reduce(|all, more| all + "\n" + &more);

        Ok(Fit {
            structure,
            doubts: [notes, warnings, doubts].concat(),
            seconds: vec![("tune", tuning), ("fit", fitting)],
            params: self,
            model,
            problem,
            choice,
        })
    }
}

/// What the terms stand for, unless they are just a table's kernels, and any other stages.
fn structure(params: &Params, problem: &Problem, choice: &Choice) -> Option<String> {
    let settings = &choice.settings;
    let schema = &problem.schema;
    let covariance = &settings.covariance;
    let terms = || term_words::structure(settings, schema, &problem.rows().summary().inputs);

    if schema.has_few_inputs() {
        return (!covariance.is_one_kernel() || !choice.outlooks.is_empty()).then(terms);
    }

    let stages = words::stages(settings, schema);
    let first = &covariance.terms[0].first().columns;
    let are_alike = covariance.is_plain() && covariance.factors().all(|own| own.columns == *first);
    let are_own = !params.terms.is_empty() && stages.is_none() && !covariance.is_one_kernel();
    let lines = Vec::from_iter(
        (are_own || !are_alike)
            .then(terms)
            .into_iter()
            .chain(stages),
    );
    (!lines.is_empty()).then(|| lines.join("\n"))
}

impl Fit {
    /// The fitted model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The fitted model alone.
    pub fn into_model(self) -> Model {
        self.model
    }

    /// For each target, the score to expect on new rows like the fitted ones. There are none if
    /// nothing was tuned, or the rows were too few to hold any out. For many series it is the score on
    /// their held-out ends, and each has [its own](Self::series_errors) too.
    pub fn estimates(&self) -> Vec<Estimate> {
        Estimate::all_of(&self.choice, &self.problem.schema)
    }

    /// For a table that steps through time and was tuned, the error to expect of each target at several horizons.
    pub fn forecast_errors(&self) -> Vec<ForecastError> {
        ForecastError::all_of(&self.choice, &self.problem.schema)
    }

    /// For a map that was tuned, the error to expect of each target where rows are lacking.
    pub fn gap_errors(&self) -> Vec<GapError> {
        GapError::all_of(&self.choice, &self.problem.schema)
    }

    /// For a tuned table with groups, the error to expect of each target for a new level of the
    /// group that has the most.
    pub fn new_level_errors(&self) -> Vec<NewLevelError> {
        NewLevelError::all_of(&self.choice, &self.problem.schema)
    }

    /// What tuning found, in sentences for the user: first what the model is made of, and then any
    /// outliers, or that the fit hardly beats a constant. A later release may word them
    /// otherwise.
    pub fn findings(&self) -> Vec<&str> {
        let structure = self.structure.iter().flat_map(|text| text.lines());
        structure
            .chain(self.doubts.iter().map(String::as_str))
            .collect()
    }

    /// As [`Model::importances`], on the rows that were fitted.
    ///
    /// # Errors
    /// If those rows were too many to hold, and their file can no longer be read.
    pub fn importances(&self) -> Result<Vec<Importance>> {
        importances::ranked(&self.model, self.problem.rows(), self.params.seed)
    }
}
