//! The table `metrics`: how a model does on the fitted rows and on any test rows.

use crate::api::Problem;
use crate::error::Result;
use crate::features::Method;
use crate::model::class_scores::ClassScores;
use crate::model::score::TestBeliefs;
use crate::model::{Model, score};
use crate::numeric::Matrix;
use crate::report::{Cell, Table, row};

const COLUMNS: &str = "method trial s columns n train_rmse test_rmse test_accuracy risk \
    in_sample_error statistical_dimension frobenius_error condition_number delta bias variance \
    risk_bound lemma2_bound cut_mass train_accuracy coverage jitter subsample target crps \
    test_log_loss test_auc baseline_accuracy rank traces test_deviance";

/// In the column `traces`, for those that come from random probes.
pub const ESTIMATED: &str = "estimated";

/// What a table or a chart must say of those.
pub const ESTIMATES_CAVEAT: &str = "Frobenius errors and the exact statistical dimension are estimated from random probes, to 1% or 2%.";

/// The table `metrics`, as yet without rows.
pub fn table() -> Table {
    Table::new("metrics", COLUMNS)
}

/// The columns that only a study fills in, since they need n × n matrices or the true function.
#[derive(Clone, Copy, Default)]
pub struct Theory {
    pub risk: Option<f64>,
    pub in_sample_error: Option<f64>,
    pub statistical_dimension: Option<f64>,
    pub frobenius_error: Option<f64>,
    pub condition_number: Option<f64>,
    pub delta: Option<f64>,
    pub bias: Option<f64>,
    pub variance: Option<f64>,
    pub risk_bound: Option<f64>,
    pub lemma2_bound: Option<f64>,
    /// The number of rows that they were measured on.
    pub subsample: Option<usize>,
    /// Whether traces and norms are estimated from probes.
    pub has_estimates: Option<bool>,
}

/// What a model makes of the test rows. Without any, it is empty.
#[derive(Default)]
pub struct TestScores<'a> {
    /// That of each target, in a regression.
    rmse: Vec<f64>,
    /// That of a model with a likelihood.
    deviance: Option<f64>,
    /// Those of a model with error bars.
    pub beliefs: Option<TestBeliefs<'a>>,
    /// A classifier's scores for each row, and how good they are.
    pub class_scores: Option<Matrix>,
    classes: Option<ClassScores>,
}

impl<'a> TestScores<'a> {
    pub fn of(model: &'a Model, problem: &Problem) -> Result<Self> {
        let mut scores = Self::default();
        match &problem.test {
            Some(test) if model.loss.is_regression() => {
                scores.rmse = score::score(model, test)?;
                if let Some(likelihood) = &model.likelihood {
                    scores.deviance = Some(score::mean_deviance(
                        likelihood,
                        &score::scores(model, test)?,
                        test,
                    ));
                }
                scores.beliefs = TestBeliefs::new(model, test, &problem.test_gaps)?;
            }
            Some(test) => {
                let of_rows = scores.class_scores.insert(score::scores(model, test)?);
                scores.classes = Some(ClassScores::of(model.loss, of_rows, test));
            }
            None => {}
        }
        Ok(scores)
    }

    /// A row of `metrics` for each target. `s` is the number asked for, which a method may not need
    /// all of.
    pub fn rows(
        &self,
        model: &Model,
        name: &str,
        theory: &Theory,
        s: Option<usize>,
        trial: usize,
    ) -> Vec<Vec<Cell>> {
        let features = (model.method != Method::Exact).then_some(&model.features);
        let is_regression = model.loss.is_regression();
        let beliefs = self.beliefs.as_ref();

        let of_target = |target: usize| {
            // This is an RMSE or an accuracy, and each has a column of its own.
            let train = model.report.train.get(target).copied();
            row![
                name,
                trial,
                features.and_then(|features| s.or(features.take_new_rows().then(|| features.s()))),
                features.map(|features| features.width()),
                model.report.rows,
                train.filter(|_| is_regression),
                self.rmse.get(target).copied(),
                self.classes.map(|scores| scores.accuracy),
                theory.risk,
                theory.in_sample_error,
                theory.statistical_dimension,
                theory.frobenius_error,
                theory.condition_number,
                theory.delta,
                theory.bias,
                theory.variance,
                theory.risk_bound,
                theory.lemma2_bound,
                features.map(|features| features.cut_mass),
                train.filter(|_| !is_regression),
                beliefs.map(|beliefs| beliefs.coverage(target)),
                model.report.jitter,
                theory.subsample,
                model.schema.targets[target].name.as_str(),
                beliefs.map(|beliefs| beliefs.crps(target)),
                self.classes.and_then(|scores| scores.log_loss),
                self.classes.and_then(|scores| scores.auc),
                self.classes.map(|scores| scores.baseline),
                features.map(|features| features.greatest_rank(model.report.rows)),
                theory.has_estimates.map(|is_estimated| if is_estimated {
                    ESTIMATED
                } else {
                    "exact"
                }),
                self.deviance,
            ]
        };
        (0..model.schema.targets.len()).map(of_target).collect()
    }
}
