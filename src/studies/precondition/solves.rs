//! Solves one regression by Cholesky, then by conjugate gradients alone and with each
//! preconditioner.

use std::iter;
use std::time::Instant;

use super::preconditioner::Preconditioner;
use crate::api::Problem;
use crate::config::PreconditionOptions;
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::kernel::KernelCenters;
use crate::model::{Model, Settings, score};
use crate::numeric::random::stream;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, dense};
use crate::observer::Observer;
use crate::solve::{DualSystem, KernelProduct, Scaling};
use crate::studies::analysis::convergence::{Step, System};
use crate::studies::analysis::low_rank::LowRank;
use crate::text::{counted, significant};

/// The defaults that the help of `--residual` and `--max-iterations` states.
const DEFAULT_RESIDUAL: f64 = 1e-6;
const DEFAULT_MOST_ITERATIONS: usize = 2000;

/// The iterative solutions are checked against Cholesky's up to this many rows, at which its matrix
/// takes 1.2 GB.
const MOST_DIRECT_ROWS: usize = 12_000;

/// The kernel between the test and the training rows is held, and applied at every iteration. This
/// many entries take 240 MB.
const MOST_TEST_ENTRIES: usize = 30_000_000;

/// The limits of the number of test rows, which trades the noise in a test error against the time
/// of an iteration. Real errors tend to have heavier tails than synthetic ones, so a table gets
/// more.
const LEAST_TEST_ROWS: usize = 100;
const MOST_SYNTHETIC_TEST_ROWS: usize = 1000;
const MOST_TABLE_TEST_ROWS: usize = 4000;

/// The rows on which every iterate is scored.
pub fn test_rows(problem: &Problem, seed: u64) -> Result<Dataset> {
    let most = match problem.synthetic {
        Some(_) => MOST_SYNTHETIC_TEST_ROWS,
        None => MOST_TABLE_TEST_ROWS,
    };
    let count = (MOST_TEST_ENTRIES / problem.rows().len()).clamp(LEAST_TEST_ROWS, most);

    let rng = &mut stream(seed, "test rows", 0);
    match (&problem.test, &problem.synthetic) {
        (Some(test), _) => test.at_most(count, rng),
        (None, Some(synthetic)) => synthetic.test_rows(count, rng),
        (None, None) => refuse!("there are no rows to test on. Give --test or --holdout."),
    }
}

/// The solution by Cholesky, which the iterative ones should reach.
pub struct Direct {
    pub model: Model,
    pub test_error: f64,
    /// At the test rows.
    predictions: Matrix,
}

/// One solve by conjugate gradients.
pub struct Run<'a> {
    pub preconditioner: Option<&'a Preconditioner<'a>>,
    /// The start and each iteration. Their times include setting up the preconditioner.
    pub steps: Vec<Step>,
    pub has_converged: bool,
    /// How far the test predictions are from the direct solution's, relative to the size of those.
    pub difference_from_direct: Option<f64>,
    /// The test error if the preconditioner's features take the place of the kernel.
    pub test_error_in_place: Option<f64>,
}

impl Run<'_> {
    pub fn label(&self) -> String {
        self.preconditioner
            .map_or("none".into(), Preconditioner::label)
    }

    pub fn iterations(&self) -> usize {
        self.steps.len() - 1
    }

    pub fn last_step(&self) -> &Step {
        &self.steps[self.iterations()]
    }
}

/// Turns an iterate β of the dual system into predictions at the test rows.
struct Predictor {
    /// The kernel of test rows × training rows, times the target's scale and the roots of the rows'
    /// weights.
    kernel: Matrix,
    /// What centring took off the target.
    offset: f64,
}

impl Predictor {
    fn predict(&self, beta: View) -> Matrix {
        dense::product(self.kernel.view(), beta.t()) + self.offset
    }

    fn difference_from(&self, direct: &Direct, beta: View) -> f64 {
        let gaps = self.predict(beta) - &direct.predictions;
        root_mean_square(&gaps) / root_mean_square(&(&direct.predictions - self.offset))
    }
}

/// The exact regression that every run solves.
pub struct Regression<'a> {
    pub settings: &'a Settings,
    pub schema: &'a Schema,
    pub rows: &'a Dataset,
    pub test: &'a Dataset,
    /// Whether the test rows were drawn from a formula, so that no feature matrix has them.
    pub has_new_test_rows: bool,
}

impl Regression<'_> {
    /// Gives nothing if there are too many rows for Cholesky.
    pub fn solve_directly(&self) -> Result<Option<Direct>> {
        if self.rows.len() > MOST_DIRECT_ROWS {
            return Ok(None);
        }
        let exact = self.settings.with_method(Method::Exact, None);
        let model = exact.fit(self.rows, self.schema)?;
        let predictions = model.predict(self.test.x.view())?;
        Ok(Some(Direct {
            model,
            test_error: root_mean_square(&(&predictions - &self.test.y)),
            predictions,
        }))
    }

    /// A run without a preconditioner, and then one with each.
    pub fn solve_iteratively<'p>(
        &self,
        options: &PreconditionOptions,
        preconditioners: &'p [Preconditioner<'p>],
        direct: Option<&Direct>,
        observer: &dyn Observer,
    ) -> Result<Vec<Run<'p>>> {
        let settings = self.settings;
        let ridge = settings.ridge(Scaling::of(self.rows, settings.center));
        let centers = KernelCenters::new(&settings.covariance, self.rows.x.view());
        let dual = DualSystem::new(self.rows, &ridge);
        let is_stored = KernelProduct::would_store(self.rows.len());
        let system = System {
            product: &KernelProduct::new(&centers, dual.roots(), is_stored),
            rhs: dual.rhs.view(),
            lambda: settings.lambda,
            goal: options.residual.unwrap_or(DEFAULT_RESIDUAL),
            most_iterations: options.max_iterations.unwrap_or(DEFAULT_MOST_ITERATIONS),
        };
        let predictor = self.predictor(&centers, &dual, ridge.scaling.scale[0]);

        let mut runs = Vec::new();
        for preconditioner in iter::once(None).chain(preconditioners.iter().map(Some)) {
            let run = self.run(&system, &predictor, preconditioner, direct)?;
            if !run.has_converged {
                observer.warn(&format!(
                    "{} did not converge in {} (relative residual {})",
                    run.label(),
                    counted(system.most_iterations, "iteration"),
                    significant(run.last_step().residual, 2)
                ));
            }
            runs.push(run);
        }
        Ok(runs)
    }

    fn predictor(&self, centers: &KernelCenters, dual: &DualSystem, scale: f64) -> Predictor {
        let mut kernel = centers.against(self.test.x.view()) * scale;
        dense::scale_rows(kernel.view_mut().reversed_axes(), dual.roots());

        let offset = if self.settings.center {
            self.rows.target_means()[0]
        } else {
            0.0
        };
        Predictor { kernel, offset }
    }

    fn run<'p>(
        &self,
        system: &System,
        predictor: &Predictor,
        preconditioner: Option<&'p Preconditioner<'p>>,
        direct: Option<&Direct>,
    ) -> Result<Run<'p>> {
        let mut inverse = None;
        let mut setup_seconds = 0.0;
        let mut test_error_in_place = None;
        if let Some(draw) = preconditioner {
            let start = Instant::now();
            inverse = Some(LowRank::new(&draw.features, self.rows)?.inverse(system.lambda)?);
            setup_seconds = draw.seconds + start.elapsed().as_secs_f64();
            test_error_in_place = self.test_error_in_place(draw)?;
        }

        let test_error = |beta: View| root_mean_square(&(predictor.predict(beta) - &self.test.y));
        let (beta, mut steps) = system.solve(inverse.as_ref(), test_error);
        for step in &mut steps {
            step.seconds += setup_seconds;
        }

        let difference = direct.map(|direct| predictor.difference_from(direct, beta.view()));
        Ok(Run {
            preconditioner,
            has_converged: steps[steps.len() - 1].residual <= system.goal,
            steps,
            difference_from_direct: difference,
            test_error_in_place,
        })
    }

    /// Gives nothing for the exact method, whose features are the kernel already.
    fn test_error_in_place(&self, draw: &Preconditioner) -> Result<Option<f64>> {
        let method = draw.variant.method();
        if method == Method::Exact || (self.has_new_test_rows && !draw.features.take_new_rows()) {
            return Ok(None);
        }
        let approximate = self.settings.with_method(method, Some(draw.s));
        let model = approximate.fit_features(draw.features.clone(), self.rows, self.schema)?;
        Ok(Some(score::score(&model, self.test)?[0]))
    }
}
