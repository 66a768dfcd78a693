//! Fits and measures methods, trial by trial, for `fit`, `compare` and `sweep-s`.
//!
//! A [`Bench`] turns each fitted model into rows of the table `metrics`, and [`summary`] reduces
//! the trials in that table to medians and ranges.

use ndarray::{concatenate, s};

use super::analysis::measures::{Reference, Risk, delta};
use crate::api::Problem;
use crate::data::Rows;
use crate::error::Result;
use crate::features::{Method, PreparedMethod};
use crate::model::{Model, Settings};
use crate::numeric::statistics::{Spread, mean};
use crate::numeric::{Matrix, View, parallel, progress};
use crate::observer::Observer;
use crate::report::chart::Axis;
use crate::report::fit::metrics::{self, TestScores, Theory};
use crate::report::{Cell, Table, row};
use crate::text::name_of;

/// The columns that have a row in the summary.
const SUMMARISED: &str = "risk in_sample_error train_rmse test_rmse train_accuracy test_accuracy \
    coverage crps statistical_dimension frobenius_error condition_number delta bias variance \
    test_log_loss test_auc";

/// The methods that are compared where none are named, as far as they suit the problem.
const USUAL_METHODS: [Method; 5] = [
    Method::Exact,
    Method::Classical,
    Method::Modified,
    Method::Nystrom,
    Method::Lattice,
];
/// Past this many rows exact regression is left out unless it is named, since its cost would dwarf
/// the others'.
const MOST_EXACT_ROWS: usize = 20_000;
/// The same for a classifier, which solves a system at every step and not just once.
const MOST_EXACT_CLASSIFIER_ROWS: usize = 2_500;
/// Past this many inputs `modified` is left out unless it is named: most of its ball then carries
/// little weight.
const MOST_MODIFIED_INPUTS: usize = 3;

/// A measure that the charts show.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Risk,
    TestRmse,
    TestAccuracy,
    StatisticalDimension,
    FrobeniusError,
    ConditionNumber,
}

impl Measure {
    /// The measure of fit that this problem has.
    pub fn of_quality(problem: &Problem) -> Self {
        if problem.synthetic.is_some() {
            Self::Risk
        } else if problem.schema.classes().is_empty() {
            Self::TestRmse
        } else {
            Self::TestAccuracy
        }
    }

    /// Its name in the tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Risk => "risk",
            Self::TestRmse => "test_rmse",
            Self::TestAccuracy => "test_accuracy",
            Self::StatisticalDimension => "statistical_dimension",
            Self::FrobeniusError => "frobenius_error",
            Self::ConditionNumber => "condition_number",
        }
    }

    pub fn axis(self) -> Axis {
        match self {
            Self::Risk => Axis::log("risk"),
            Self::TestRmse => Axis::log("test RMSE"),
            Self::TestAccuracy => Axis::linear("test accuracy"),
            Self::StatisticalDimension => Axis::linear("statistical dimension"),
            Self::FrobeniusError => Axis::log("‖K − ZZ*‖² / ‖K‖², Frobenius"),
            Self::ConditionNumber => Axis::log("condition number"),
        }
    }

    /// Its rows in a summary.
    pub fn rows(self, summary: &Table) -> Table {
        summary.select(&[("measure", self.name().into())])
    }

    /// Its rows in a summary for one method and the first target, which is the one that the charts
    /// show.
    pub fn charted_rows(self, summary: &Table, problem: &Problem, method: Method) -> Table {
        self.rows(summary).select(&[
            ("method", name_of(method).into()),
            ("target", problem.schema.targets[0].name.clone().into()),
        ])
    }
}

/// Measures models of one problem against exact regression and, if it is known, the true function.
pub struct Bench<'a> {
    pub problem: &'a Problem,
    pub reference: &'a Reference,
    pub observer: &'a dyn Observer,
}

/// One fit to make.
struct Job<'a> {
    prepared: &'a PreparedMethod<'a>,
    s: usize,
    trial: usize,
}

impl Bench<'_> {
    /// A row of `metrics` for each target.
    fn measure(&self, model: &Model, s: Option<usize>, trial: usize) -> Result<Vec<Vec<Cell>>> {
        let scores = TestScores::of(model, self.problem)?;
        Ok(scores.rows(model, &self.theory(model)?, s, trial))
    }

    /// What the papers measure of a model. Its warnings are passed on.
    pub fn theory(&self, model: &Model) -> Result<Theory> {
        for warning in model.warnings() {
            self.observer.warn(warning);
        }
        let measures = if model.method == Method::Exact {
            self.reference.exact
        } else {
            self.reference
                .measure(&self.reference.approximate(&model.features)?)?
        };
        if measures.has_jitter {
            self.observer.warn(
                "lambda is too small for double precision, so the measures that need n × n \
                 matrices are for a larger one, with n/λ at most 1e12",
            );
        }

        Ok(Theory {
            risk: measures.risk.map(Risk::total),
            in_sample_error: self.in_sample_error(model)?,
            statistical_dimension: Some(measures.dimension),
            frobenius_error: measures.frobenius_error,
            condition_number: measures.extremes.map(|(least, greatest)| greatest / least),
            delta: measures.extremes.map(delta),
            bias: measures.risk.map(|risk| risk.bias),
            variance: measures.risk.map(|risk| risk.variance),
            risk_bound: measures.risk.map(|risk| risk.bound),
            lemma2_bound: measures.lemma2_bound,
            subsample: Some(self.reference.data.len()),
        })
    }

    /// The mean squared distance of the fit from the true function, on the reference's rows.
    ///
    /// Avron et al. define the risk as the expectation of this error. So for complex features it
    /// counts the imaginary part of the fit as the risk does, although a model predicts the real
    /// part alone.
    fn in_sample_error(&self, model: &Model) -> Result<Option<f64>> {
        let Some(synthetic) = &self.problem.synthetic else {
            return Ok(None);
        };
        let x = self.reference.data.x.view();
        let errors = model.predict(x)? - synthetic.truth(x);
        let mut squares = errors.powi(2);

        if model.features.is_complex() {
            self.observer.note(
                "with complex features, risk and in_sample_error count the imaginary part of the \
                 fit, as Avron et al. do; predictions and RMSEs use the real part",
            );
            squares += &imaginary_part(model, x).powi(2);
        }
        Ok(Some(mean(squares)))
    }

    /// Every method at every size, in parallel. A method with nothing random is run once, and
    /// `exact` for no size.
    pub fn run(
        &self,
        base: &Settings,
        methods: &[Method],
        sizes: &[usize],
        trials: usize,
    ) -> Result<Table> {
        let rows = self.problem.rows();
        let schema = &self.problem.schema;
        if schema.targets.len() > 1 {
            self.observer
                .note("the chart is of the first target; the CSV files have them all");
        }

        let approximate: Vec<PreparedMethod> = methods
            .iter()
            .filter(|&&method| method != Method::Exact)
            .map(|&method| PreparedMethod::new(method, base.context(rows)))
            .collect::<Result<_>>()?;

        let mut table = metrics::table();
        if methods.contains(&Method::Exact) {
            let model = base.with_method(Method::Exact, None).fit(rows, schema)?;
            table.rows = self.measure(&model, None, 0)?;
        }

        let measured = progress::each("trials", jobs(&approximate, sizes, trials), |job| {
            let method = job.prepared.method;
            let s = Some(job.s);
            let rng = &mut base.stream(method, job.trial);
            let features = job.prepared.features(s, rng)?;
            let settings = base.with_method(method, s);
            let model = settings.fit_features(features, rows, schema)?;
            self.measure(&model, s, job.trial)
        })?;
        table.rows.extend(measured.into_iter().flatten());
        Ok(table)
    }
}

/// The imaginary part of a fit Zw with complex features. It is the real part of Z(-iw), and the
/// coefficients hold the real parts of w and then the imaginary ones.
fn imaginary_part(model: &Model, x: View) -> Matrix {
    let half = model.coefficients.ncols() / 2;
    let real = model.coefficients.slice(s![.., ..half]);
    let imaginary = model.coefficients.slice(s![.., half..]);

    let turned = concatenate![ndarray::Axis(1), imaginary, -&real];
    model
        .features
        .evaluate(x, turned.as_standard_layout().view())
}

fn jobs<'a>(methods: &'a [PreparedMethod], sizes: &[usize], trials: usize) -> Vec<Job<'a>> {
    let mut jobs = Vec::new();
    for prepared in methods {
        let draws = if prepared.method.is_random() {
            trials
        } else {
            1
        };
        for &s in sizes {
            jobs.extend((0..draws).map(|trial| Job { prepared, s, trial }));
        }
    }
    jobs
}

/// The median and the 5-95% range of each measure, for each method, s and target.
pub fn summary(trials: &Table) -> Table {
    let groups = trials.distinct(&["method", "s", "target"]);
    let rows = parallel::map(groups, |key| summarise(&trials.select(&key)));

    let mut summary = Table::new("summary", "method s measure median q05 q95 target");
    summary.rows = rows.concat();
    summary
}

/// The summary's rows for trials that share a method, s and target. A measure that they lack gets
/// no row.
fn summarise(group: &Table) -> Vec<Vec<Cell>> {
    let shared = |column| group.cells(column).next().cloned();

    let mut rows = Vec::new();
    for measure in SUMMARISED.split_whitespace() {
        let mut values = group.numbers(measure);
        values.retain(|value| value.is_finite());
        if values.is_empty() {
            continue;
        }

        let spread = Spread::of(values);
        rows.push(row![
            shared("method"),
            shared("s"),
            measure,
            spread.median,
            spread.low,
            spread.high,
            shared("target"),
        ]);
    }
    rows
}

/// The methods to compare where none are named: those that suit the problem.
pub fn usual_methods(problem: &Problem, settings: &Settings) -> Vec<Method> {
    let rows = problem.rows();
    let most_exact_rows = if settings.loss.is_least_squares() {
        MOST_EXACT_ROWS
    } else {
        MOST_EXACT_CLASSIFIER_ROWS
    };

    let mut methods = USUAL_METHODS.to_vec();
    if rows.len() > most_exact_rows {
        methods.retain(|&method| method != Method::Exact);
    }
    if settings.covariance.dimension() > MOST_MODIFIED_INPUTS {
        methods.retain(|&method| method != Method::Modified);
    }
    methods.retain(|&method| PreparedMethod::new(method, settings.context(rows)).is_ok());
    methods
}
