//! Fits and measures methods, trial by trial, for `fit`, `compare` and `sweep-s`.

use super::Listener;
use super::problem::Problem;
use crate::analysis::measures::{Measures, Reference, delta};
use crate::data::synthetic::Synthetic;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Method, PreparedMethod};
use crate::model::{Model, Settings, score};
use crate::numeric::statistics::{Spread, mean};
use crate::numeric::{parallel, progress};
use crate::report::{Cell, Table, row};
use crate::solve::Loss;
use crate::text::name_of;

const COLUMNS: &str = "method trial s columns n train_rmse test_rmse test_accuracy risk in_sample_error statistical_dimension \
    frobenius_error condition_number delta bias variance risk_bound lemma2_bound cut_mass train_accuracy coverage jitter subsample target";
const MEASURES: &str = "risk in_sample_error train_rmse test_rmse train_accuracy test_accuracy coverage statistical_dimension \
    frobenius_error condition_number delta bias variance";

/// The title of a measure's axis.
pub fn title(measure: &str) -> &'static str {
    match measure {
        "risk" => "risk",
        "test_rmse" => "test RMSE",
        "test_accuracy" => "test accuracy",
        "statistical_dimension" => "statistical dimension",
        "frobenius_error" => "‖K − ZZ*‖² / ‖K‖², Frobenius",
        _ => "condition number",
    }
}

pub fn table() -> Table {
    Table::new("metrics", COLUMNS)
}

/// Measures models of one problem against one reference.
pub struct Bench<'a> {
    pub test: Option<&'a Dataset>,
    pub synthetic: Option<&'a Synthetic>,
    pub reference: Option<&'a Reference>,
    pub listener: &'a dyn Listener,
}

impl<'a> Bench<'a> {
    pub fn new(
        problem: &'a Problem,
        reference: Option<&'a Reference>,
        listener: &'a dyn Listener,
    ) -> Self {
        Self {
            test: problem.test.as_ref(),
            synthetic: problem.synthetic.as_ref(),
            reference,
            listener,
        }
    }

    /// A row for each target. `s` is the number asked for, which a method may not need all of.
    pub fn measure(&self, model: &Model, s: Option<usize>, trial: usize) -> Result<Vec<Vec<Cell>>> {
        model
            .warnings()
            .iter()
            .for_each(|warning| self.listener.warn(warning));
        let (schema, is_exact) = (&model.schema, model.method == Method::Exact);
        let measures = self
            .reference
            .map(|reference| {
                if is_exact {
                    Ok(reference.exact)
                } else {
                    reference.measure(&model.features)
                }
            })
            .transpose()?;
        let Measures {
            risk,
            lemma2_bound,
            frobenius_error,
            extremes,
            ..
        } = measures.unwrap_or_default();
        let in_sample = |(synthetic, reference): (&Synthetic, &Reference)| -> Result<f64> {
            Ok(mean(
                (model.predict(reference.data.x.view())?
                    - synthetic.truth(reference.data.x.view()))
                .powi(2),
            ))
        };
        let in_sample_error = self
            .synthetic
            .zip(self.reference)
            .map(in_sample)
            .transpose()?;
        let tested = self
            .test
            .map(|test| score::score(model, test))
            .transpose()?;
        let coverage = self
            .test
            .filter(|_| model.variance.is_some())
            .map(|test| score::coverage(model, test))
            .transpose()?;
        let (is_regression, features) = (
            model.loss == Loss::Squared,
            Some(&model.features).filter(|_| !is_exact),
        );
        let of_target = |target: usize| {
            let (train, test) = (
                model.report.train.get(target).copied(),
                tested.as_ref().map(|scores| scores[target]),
            );
            row![
                name_of(model.method),
                trial,
                features.map(|features| s.unwrap_or(features.s())),
                features.map(|features| features.width()),
                model.report.rows,
                train.filter(|_| is_regression),
                test.filter(|_| is_regression),
                test.filter(|_| !is_regression),
                risk.map(|risk| risk.total()),
                in_sample_error,
                measures.map(|measures| measures.dimension),
                frobenius_error,
                extremes.map(|(least, greatest)| greatest / least),
                extremes.map(delta),
                risk.map(|risk| risk.bias),
                risk.map(|risk| risk.variance),
                risk.map(|risk| risk.bound),
                lemma2_bound,
                features.map(|features| features.cut_mass),
                train.filter(|_| !is_regression),
                coverage.as_ref().map(|coverage| coverage[target]),
                model.report.jitter,
                self.reference.map(|reference| reference.data.len()),
                &schema.targets[target].name[..],
            ]
        };
        Ok((0..schema.targets.len()).map(of_target).collect())
    }

    /// Every method at every size, in parallel. A method with nothing random is run once, and `exact` for no size.
    pub fn run(
        &self,
        problem: &Problem,
        base: &Settings,
        methods: &[Method],
        sizes: &[usize],
        trials: usize,
    ) -> Result<Table> {
        let (rows, schema) = (problem.rows(), &problem.schema);
        if schema.targets.len() > 1 {
            self.listener
                .note("the chart is of the first target; the CSV files have them all");
        }
        let approximate = methods.iter().filter(|&&method| method != Method::Exact);
        let prepared_methods: Vec<PreparedMethod> = approximate
            .map(|&method| PreparedMethod::new(method, base.context(rows)))
            .collect::<Result<_>>()?;
        let mut table = table();
        if methods.contains(&Method::Exact) {
            table.rows = self.measure(
                &base.with_method(Method::Exact, None).fit(rows, schema)?,
                None,
                0,
            )?;
        }
        let mut jobs = Vec::new();
        for (prepared, &s) in prepared_methods
            .iter()
            .flat_map(|prepared| sizes.iter().map(move |s| (prepared, s)))
        {
            jobs.extend(
                (0..if prepared.method.is_random() {
                    trials
                } else {
                    1
                })
                    .map(|trial| (prepared, Some(s), trial)),
            );
        }
        let one = |(prepared, s, trial): (&PreparedMethod, Option<usize>, usize)| {
            let features = prepared.features(s, &mut base.stream(prepared.method, trial))?;
            self.measure(
                &base
                    .with_method(prepared.method, s)
                    .fit_features(features, rows, schema)?,
                s,
                trial,
            )
        };
        table
            .rows
            .extend(progress::each("trials", jobs, one)?.into_iter().flatten());
        Ok(table)
    }
}

/// The median and the 5-95% range of each measure, for each method, s and target.
pub fn summary(trials: &Table) -> Table {
    let mut summary = Table::new("summary", "method s measure median q05 q95 target");
    let groups = trials.distinct(&["method", "s", "target"]);
    let of_group = |key: Vec<(&'static str, Cell)>| {
        let group = trials.select(&key);
        let of_measure = |measure: &str| {
            let values: Vec<f64> = group
                .numbers(measure)
                .into_iter()
                .filter(|value| value.is_finite())
                .collect();
            let spread = (!values.is_empty()).then(|| Spread::of(values))?;
            Some(row![
                key[0].1.clone(),
                key[1].1.clone(),
                measure,
                spread.median,
                spread.low,
                spread.high,
                key[2].1.clone()
            ])
        };
        MEASURES
            .split_whitespace()
            .filter_map(of_measure)
            .collect::<Vec<_>>()
    };
    summary.rows = parallel::map(groups, of_group).concat();
    summary
}

/// The measure of fit that this problem has.
pub fn quality_measure(problem: &Problem) -> &'static str {
    match (&problem.synthetic, problem.schema.classes()) {
        (Some(_), _) => "risk",
        (None, []) => "test_rmse",
        (None, _) => "test_accuracy",
    }
}

/// The rows of a summary for one method and measure, and the first target.
pub fn of_method(summary: &Table, problem: &Problem, method: Method, measure: &str) -> Table {
    summary.select(&[
        ("method", name_of(method).into()),
        ("measure", measure.into()),
        ("target", problem.schema.targets[0].name.clone().into()),
    ])
}

/// The methods to compare where none are named: those that suit the problem.
pub fn usual_methods(problem: &Problem, settings: &Settings) -> Vec<Method> {
    let rows = problem.rows();
    let suits = |&method: &Method| match method {
        Method::Exact => {
            rows.len()
                <= if settings.loss == Loss::Squared {
                    20_000
                } else {
                    2_500
                }
        }
        Method::Modified if settings.covariance.dimension() > 3 => false,
        _ => PreparedMethod::new(method, settings.context(rows)).is_ok(),
    };
    [
        Method::Exact,
        Method::Classical,
        Method::Modified,
        Method::Nystrom,
        Method::Lattice,
    ]
    .into_iter()
    .filter(suits)
    .collect()
}
