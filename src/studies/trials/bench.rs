//! Draws, fits, times and measures one cell.

use std::ops::Range;
use std::sync::OnceLock;
use std::time::Instant;

use ndarray::{concatenate, s};
use serde::{Deserialize, Serialize};

use super::kind::Kind;

use super::tuning;
use crate::api::Problem;
use crate::config::Tuned;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::ridge_leverage::weighted_kernel_matrix;
use crate::features::{Method, PreparedMethod};
use crate::model::{Model, Settings, score};
use crate::numeric::random::stream;
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, View, dense};
use crate::observer::Observer;
use crate::report::fit::metrics::{self, TestScores, Theory};
use crate::report::{Cell, Table, row};
use crate::studies::analysis::low_rank::{LowRank, LowRankInverse};
use crate::studies::analysis::measures::{Reference, Risk, delta};
use crate::studies::problem::Subsample;
use crate::studies::variant::Variant;

/// One cell.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub variant: &'a Variant,
    pub s: Option<usize>,
    pub trial: usize,
}

/// What is measured of each draw.
#[derive(Clone, Copy)]
pub enum Measuring {
    /// The scores of its fit.
    Fits,
    /// Those, and how its matrix compares with K on some rows.
    Spectra(Subsample),
    /// The errors in the entries of that matrix, with no fit.
    Entries(Subsample),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Seconds {
    pub draw: f64,
    pub fit: Option<f64>,
    pub predict: f64,
    pub tune: Option<f64>,
}

/// The result of a cell, as it is saved.
#[derive(Default, Serialize, Deserialize)]
pub struct Measured {
    /// A row of the table of trials for each target.
    pub rows: Vec<Vec<Cell>>,
    pub seconds: Seconds,
    /// In-sample errors with the noise drawn anew, from the cell's own trial on.
    pub fresh_noise: Vec<f64>,
    pub warnings: Vec<String>,
}

impl Measured {
    /// The table that the rows are for.
    pub fn table(kind: Kind) -> Table {
        if kind == Kind::KernelError {
            return Table::new(
                kind.table(),
                "method trial s columns n worst_error mse frobenius_error subsample",
            );
        }
        let columns = metrics::table().columns().join(" ");
        Table::new(
            kind.table(),
            &format!("{columns} tuned_lambda sigma_factor"),
        )
    }

    /// Whether its rows are those of `other` in every column of the `table` but s.
    pub fn has_same_results(&self, other: &Self, table: &Table) -> bool {
        let mut columns = table
            .columns()
            .iter()
            .zip(self.rows[0].iter().zip(&other.rows[0]));
        columns.all(|(column, (own, other))| column == "s" || own == other)
    }
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

/// A method that is ready to draw, and the seconds that this took. They count towards every draw.
pub type Prepared<'a> = (PreparedMethod<'a>, f64);

/// Measures the methods on one problem against exact regression and, if it is known, the true function.
pub struct Bench<'a> {
    problem: &'a Problem,
    /// The problem's training rows, or some of them.
    pub rows: &'a dyn Rows,
    shared: &'a Settings,
    measuring: Measuring,
    /// What is tuned for each cell.
    pub tuned: &'a [Tuned],
    /// The trials that also get an error with fresh noise. A method with nothing random has all of
    /// them in its one cell.
    pub fresh_noise: Range<usize>,
    observer: &'a dyn Observer,
    reference: OnceLock<Reference>,
    /// For the errors of entries: some rows, and their kernel matrix.
    entries: OnceLock<(Dataset, Matrix)>,
}

impl<'a> Bench<'a> {
    pub fn new(
        problem: &'a Problem,
        shared: &'a Settings,
        measuring: Measuring,
        observer: &'a dyn Observer,
    ) -> Self {
        Self {
            problem,
            rows: problem.rows(),
            shared,
            measuring,
            tuned: &[],
            fresh_noise: 0..0,
            observer,
            reference: OnceLock::new(),
            entries: OnceLock::new(),
        }
    }

    /// The same bench for fits to other `rows`.
    pub fn on(&self, rows: &'a dyn Rows) -> Self {
        Self {
            rows,
            tuned: self.tuned,
            ..Self::new(self.problem, self.shared, Measuring::Fits, self.observer)
        }
    }

    /// Forms what the draws are measured against. This must come before any of them is, and takes all
    /// the threads.
    pub fn prepare_exact_kernel(&self) -> Result<()> {
        match self.measuring {
            Measuring::Spectra(subsample) if self.tuned.is_empty() => {
                let reference = self
                    .problem
                    .reference(self.shared, subsample, self.observer)?;
                self.reference.get_or_init(|| reference);
            }
            Measuring::Entries(subsample) => {
                // An entry's error does not depend on the weights of its rows.
                let rows = Dataset::unlabelled(self.problem.draw(subsample, self.shared.seed)?.x);
                let k = weighted_kernel_matrix(&self.shared.covariance, &rows)?;
                self.entries.get_or_init(|| (rows, k));
            }
            Measuring::Spectra(_) | Measuring::Fits => {}
        }
        Ok(())
    }

    pub fn prepare<'v>(&'v self, variant: &'v Variant) -> Result<Prepared<'v>> {
        timed(|| variant.prepare(self.rows))
    }

    pub fn measure(&self, job: Job, prepared: &Prepared) -> Result<Measured> {
        if let Some((rows, k)) = self.entries.get() {
            return self.measure_entries(job, prepared, rows, k);
        }
        if self.tuned.is_empty() {
            return self.measure_fit(
                job,
                prepared,
                self.reference.get(),
                row![Cell::Empty, Cell::Empty],
            );
        }

        let tune = || tuning::tune(job, self.tuned, self.rows, &self.problem.schema);
        let ((variant, factor), seconds) = timed(tune)?;
        // Its measures are against its own kernel and λ.
        let reference = match self.measuring {
            Measuring::Spectra(subsample) => Some(self.problem.reference(
                &variant.settings,
                subsample,
                self.observer,
            )?),
            Measuring::Fits | Measuring::Entries(_) => None,
        };

        let job = Job {
            variant: &variant,
            ..job
        };
        let found = row![variant.settings.lambda, factor];
        let mut cell =
            self.measure_fit(job, &self.prepare(&variant)?, reference.as_ref(), found)?;
        cell.seconds.tune = Some(seconds);
        Ok(cell)
    }

    /// `tuned` has the cells for what tuning found.
    fn measure_fit(
        &self,
        job: Job,
        (method, preparing): &Prepared,
        reference: Option<&Reference>,
        tuned: Vec<Cell>,
    ) -> Result<Measured> {
        let Job { variant, s, trial } = job;
        let settings = variant.settings.with_method(variant.method(), s);
        let (features, drawing) = timed(|| variant.features(method, self.rows, s, trial))?;
        let (model, fitting) =
            timed(|| settings.fit_features(features, self.rows, &self.problem.schema))?;
        let (scores, mut predicting) = timed(|| TestScores::of(&model, self.problem))?;
        if self.problem.test.is_none() {
            (_, predicting) = timed(|| score::score(&model, self.rows))?;
        }

        let mut cell = Measured {
            seconds: Seconds {
                draw: preparing + drawing,
                fit: Some(fitting),
                predict: predicting,
                tune: None,
            },
            warnings: model.warnings().to_vec(),
            ..Measured::default()
        };
        let mut theory = Theory::default();
        if let Some(reference) = reference {
            let approximation = approximation(reference, &model)?;
            theory = self.theory_of(
                &model,
                reference,
                approximation.as_ref(),
                &mut cell.warnings,
            )?;

            let is_own = |&other: &usize| other == trial || !variant.method().is_random();
            for trial in self.fresh_noise.clone().filter(is_own) {
                let rng = &mut stream(settings.seed, "fresh noise", trial);
                cell.fresh_noise
                    .extend(reference.draw_in_sample_error(approximation.as_ref(), rng)?);
            }
        }

        let rows = scores.rows(&model, variant.name(), &theory, s, trial);
        cell.rows = rows
            .into_iter()
            .map(|row| [row, tuned.clone()].concat())
            .collect();
        Ok(cell)
    }

    fn measure_entries(
        &self,
        job: Job,
        (method, preparing): &Prepared,
        rows: &Dataset,
        k: &Matrix,
    ) -> Result<Measured> {
        let Job { variant, s, trial } = job;
        let (features, drawing) = timed(|| method.draw(s, self.shared.seed, trial))?;
        let (_, transforming) = timed(|| Ok(features.matrix(rows.x.view())))?;

        let errors = LowRank::new(&features, rows)?.entry_errors(k);
        Ok(Measured {
            rows: vec![row![
                variant.name(),
                trial,
                s,
                features.width(),
                self.rows.len(),
                errors.largest,
                errors.sum_of_squares / k.len() as f64,
                errors.sum_of_squares / dense::squared_norm(k.view()),
                rows.len(),
            ]],
            seconds: Seconds {
                draw: preparing + drawing,
                predict: transforming,
                ..Seconds::default()
            },
            warnings: Vec::from_iter(features.warning),
            fresh_noise: Vec::new(),
        })
    }

    /// What the papers measure of a model that was fitted elsewhere. Its warnings are passed on.
    pub fn theory(&self, model: &Model) -> Result<Theory> {
        let mut warnings = model.warnings().to_vec();
        let mut theory = Theory::default();
        if let Some(reference) = self.reference.get() {
            theory = self.theory_of(
                model,
                reference,
                approximation(reference, model)?.as_ref(),
                &mut warnings,
            )?;
        }
        warnings
            .iter()
            .for_each(|warning| self.observer.warn(warning));
        Ok(theory)
    }

    fn theory_of(
        &self,
        model: &Model,
        reference: &Reference,
        approximation: Option<&LowRankInverse>,
        warnings: &mut Vec<String>,
    ) -> Result<Theory> {
        let measures = match approximation {
            Some(approximation) => reference.measure(approximation)?,
            None => reference.exact,
        };
        if measures.has_jitter {
            let warning = "lambda is too small for double precision, so the measures that need n × n \
                 matrices are for a larger one, with n/λ at most 1e12";
            warnings.push(warning.to_owned());
        }

        Ok(Theory {
            risk: measures.risk.map(Risk::total),
            in_sample_error: self.in_sample_error(model, reference.data.x.view())?,
            statistical_dimension: Some(measures.dimension),
            frobenius_error: measures.frobenius_error,
            condition_number: measures.extremes.map(|(least, greatest)| greatest / least),
            delta: measures.extremes.map(delta),
            bias: measures.risk.map(|risk| risk.bias),
            variance: measures.risk.map(|risk| risk.variance),
            risk_bound: measures.risk.map(|risk| risk.bound),
            lemma2_bound: measures.lemma2_bound,
            subsample: Some(reference.data.len()),
            has_estimates: Some(reference.has_estimates()),
        })
    }

    /// The mean squared distance of the fit from the true function, at the rows `x`.
    ///
    /// Avron et al. define the risk as the expectation of this error. So for complex features it
    /// counts the imaginary part of the fit as the risk does, although a model predicts the real
    /// part alone.
    fn in_sample_error(&self, model: &Model, x: View) -> Result<Option<f64>> {
        let Some(synthetic) = &self.problem.synthetic else {
            return Ok(None);
        };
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
}

/// There is none for exact regression.
fn approximation(reference: &Reference, model: &Model) -> Result<Option<LowRankInverse>> {
    (model.method != Method::Exact)
        .then(|| reference.approximate(&model.features))
        .transpose()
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
