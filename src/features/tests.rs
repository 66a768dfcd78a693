//! Every method's kernel estimate against the exact kernel.

use ndarray::{Array1, s};

use super::*;
use crate::data::Dataset;
use crate::error::Error;
use crate::kernel::examples::{every_kernel, sum_of_every_shape};
use crate::kernel::{Covariance, Kernel};
use crate::numeric::Moments;
use crate::numeric::random::{Categorical, Rng, normal_matrix, stream};
use crate::testing::{assert_close, assert_relative};

const EMBEDDINGS: [Embedding; 3] = [Embedding::Pair, Embedding::Phase, Embedding::Complex];

/// The rows lie this far from zero, so that a method that forgot its origin would lose digits.
const OFFSET: f64 = 1e9;

/// Some rows and a kernel to approximate on them.
struct Problem {
    rows: Dataset,
    covariance: Covariance,
}

impl Problem {
    fn new(n: usize, covariance: Covariance) -> Self {
        let d = covariance.dimension();
        let x = normal_matrix(n, d, &mut stream(0, "points", d)) * 0.7 + OFFSET;
        Self {
            rows: Dataset::unlabelled(x),
            covariance,
        }
    }

    fn prepare<'a>(&'a self, method: Method, options: &'a Options) -> Result<PreparedMethod<'a>> {
        let context = Context {
            rows: &self.rows,
            covariance: &self.covariance,
            lambda: 0.1,
            options,
        };
        PreparedMethod::new(method, context)
    }

    fn centers(&self) -> KernelCenters {
        KernelCenters::new(&self.covariance, self.rows.x.view())
    }

    /// ZZᵀ − K.
    fn errors(&self, features: &Features) -> Matrix {
        let z = features.matrix(self.rows.x.view());
        z.dot(&z.t()) - self.centers().matrix()
    }

    /// Checks that each entry's mean error over many draws is within five standard errors of zero,
    /// plus the mass cut off. The standard error is itself bounded, so that noise cannot pass.
    fn assert_unbiased(&self, prepared: &PreparedMethod, label: &str) {
        const TRIALS: usize = 200;
        let draws: Vec<Features> = (0..TRIALS)
            .map(|trial| prepared.features(Some(100), &mut stream(1, label, trial)))
            .map(Result::unwrap)
            .collect();
        let errors: Vec<Matrix> = draws.iter().map(|draw| self.errors(draw)).collect();

        for (entry, _) in errors[0].indexed_iter() {
            let of_entry: Array1<f64> = errors.iter().map(|errors| errors[entry]).collect();
            let moments = Moments::of(of_entry.view());
            let standard_error = moments.deviation / (TRIALS as f64).sqrt();
            assert!(
                standard_error < 0.03,
                "{label}: too noisy to judge, {standard_error}"
            );

            let bias = moments.mean;
            let allowed = 5.0 * standard_error + draws[0].cut_mass + 1e-12;
            assert!(bias.abs() <= allowed, "{label}: bias {bias} at {entry:?}");
        }
    }
}

/// The example of one kernel in `d` dimensions, with unequal bandwidths.
fn example(kernel: Kernel, d: usize) -> Covariance {
    let mut examples = every_kernel(d).into_iter();
    examples
        .find(|example| example.leading().kernel == kernel)
        .unwrap()
}

#[test]
fn classical_features_have_no_bias_and_the_errors_that_theory_gives() {
    const S: usize = 20_000;
    // One frequency's estimate has a variance of at most 3/2.
    let deviation = (1.5 / S as f64).sqrt();

    for covariance in every_kernel(3) {
        let problem = Problem::new(6, covariance);
        for embedding in EMBEDDINGS {
            let label = format!("{:?} {embedding:?}", problem.covariance.leading().kernel);
            let options = Options {
                embedding,
                ..Options::default()
            };
            let prepared = problem.prepare(Method::Classical, &options).unwrap();
            problem.assert_unbiased(&prepared, &label);

            let features = prepared.features(Some(S), &mut stream(2, &label, 0));
            let errors = problem.errors(&features.unwrap()).abs();
            let mean = errors.mean().unwrap();
            assert!(mean < 1.5 * deviation, "{label}: mean error");
            let is_small = |&error: &f64| error < 5.0 * deviation;
            assert!(errors.iter().all(is_small), "{label}: worst error");
        }
    }
}

/// The method that a refusal tells the user to try.
fn advised_method(refusal: &Error) -> Method {
    let message = refusal.to_string();
    let (_, advice) = message.rsplit_once("Use `method: ").unwrap();
    serde_json::from_value(advice.trim_end_matches(['.', '`']).into()).unwrap()
}

#[test]
fn every_sampler_is_unbiased_up_to_its_cut_or_names_a_method_that_suits() {
    let options = Options {
        radius: Some(3.0),
        pool: Some(200),
        ..Options::default()
    };
    // Each method, and how many it accepts of the eight kernels in one, two and three dimensions.
    for (method, expected) in [
        (Method::Modified, 6),
        (Method::Capped, 3),
        (Method::SparseBound, 2),
        (Method::Leverage, 24),
        (Method::ExactLeverage, 16),
        (Method::Orthogonal, 15),
        (Method::Quasi, 24),
    ] {
        let mut accepted = 0;
        for covariance in [1, 2, 3].into_iter().flat_map(every_kernel) {
            let d = covariance.dimension();
            let label = format!("{method:?} {:?} d = {d}", covariance.leading().kernel);
            let problem = Problem::new(5, covariance);
            match problem.prepare(method, &options) {
                Ok(prepared) => {
                    problem.assert_unbiased(&prepared, &label);
                    accepted += 1;
                }
                Err(refusal) => {
                    let advised = problem.prepare(advised_method(&refusal), &options);
                    assert!(advised.is_ok(), "{refusal}");
                }
            }
        }
        assert_eq!(accepted, expected, "{method:?}");
    }
}

/// A broad kernel, a fine one on the last input alone, and a cycle along the first.
fn sum_without_trend(d: usize) -> Covariance {
    let mut terms = sum_of_every_shape(d).terms;
    terms.pop();
    for term in &mut terms {
        term.weight /= 2.0;
    }
    Covariance::sum(terms)
}

#[test]
fn samplers_are_unbiased_for_a_sum_or_name_the_term_that_they_cannot_take() {
    let options = Options {
        pool: Some(200),
        ..Options::default()
    };
    let problem = Problem::new(5, sum_without_trend(2));
    for method in [
        Method::Classical,
        Method::Quasi,
        Method::Orthogonal,
        Method::Leverage,
    ] {
        let prepared = problem.prepare(method, &options).unwrap();
        problem.assert_unbiased(&prepared, &format!("{method:?}"));
    }

    let refusal =
        |problem: &Problem, method| problem.prepare(method, &options).err().unwrap().to_string();
    assert!(refusal(&problem, Method::Modified).contains("term 1 (matern52)"));
    let with_trend = Problem::new(5, sum_of_every_shape(2));
    for method in [Method::Classical, Method::Lattice] {
        assert!(refusal(&with_trend, method).contains("term 4 (trend)"));
    }
}

#[test]
fn a_lattice_for_a_sum_is_off_by_about_the_mass_that_it_cuts() {
    for (d, tolerance) in [(1, 1e-6), (2, 1e-3)] {
        let problem = Problem::new(30, sum_without_trend(d));
        let options = Options {
            tolerance: Some(tolerance),
            ..Options::default()
        };
        let prepared = problem.prepare(Method::Lattice, &options).unwrap();
        let features = prepared.features(None, &mut stream(0, "test", 0)).unwrap();

        let errors = problem.errors(&features);
        // Each of the three terms may be off by the tolerance, and so may the harmonics left out.
        let allowed = 4.0 * tolerance * problem.covariance.variance();
        assert!(errors.iter().all(|error| error.abs() < allowed), "{d}");
        assert_relative(-errors[[0, 0]], features.cut_mass, 1e-3);
    }
}

#[test]
fn projection_keeps_the_estimate_unbiased() {
    let problem = Problem::new(5, example(Kernel::Gaussian, 2));
    for embedding in EMBEDDINGS {
        let options = Options {
            embedding,
            projection: Some(40),
            ..Options::default()
        };
        let prepared = problem.prepare(Method::Classical, &options).unwrap();

        let features = prepared.features(Some(100), &mut stream(0, "test", 0));
        assert_eq!(features.unwrap().width(), 40);
        problem.assert_unbiased(&prepared, "projection");
    }
}

#[test]
fn a_lattice_meets_its_tolerance_beside_the_data_and_far_from_them() {
    for (kernel, d, tolerance) in [
        (Kernel::Gaussian, 1, 1e-10),
        (Kernel::Gaussian, 3, 1e-5),
        (Kernel::Matern52, 2, 1e-4),
        (Kernel::Matern12, 1, 1e-3),
    ] {
        let problem = Problem::new(20, example(kernel, d));
        let options = Options {
            tolerance: Some(tolerance),
            ..Options::default()
        };
        let prepared = problem.prepare(Method::Lattice, &options).unwrap();
        let features = prepared.features(None, &mut stream(0, "test", 0)).unwrap();

        // These points start among the rows, and walk away along the first input.
        let mut walk = Matrix::from_elem((200, d), OFFSET);
        for (step, x) in walk.column_mut(0).iter_mut().enumerate() {
            *x += 0.3 * step as f64;
        }

        let z = features.matrix(problem.rows.x.view());
        let found = features.matrix(walk.view()).dot(&z.t());
        let expected = problem.centers().against(walk.view());
        assert_close(&found, &expected, 2.0 * tolerance);
    }
}

/// Three hundred rows, of which five are far from the rest and from each other.
fn problem_with_outliers() -> Problem {
    let mut problem = Problem::new(300, example(Kernel::Matern32, 2));
    for outlier in 0..5 {
        problem.rows.x[[outlier, 0]] += 20.0 * (outlier + 1) as f64;
    }
    problem
}

/// The trace of K − ZZᵀ, for one draw of `s` landmarks.
fn unexplained(problem: &Problem, landmarks: Landmarks, s: usize, trial: usize) -> f64 {
    let options = Options {
        landmarks,
        ..Options::default()
    };
    let prepared = problem.prepare(Method::Nystrom, &options).unwrap();
    let features = prepared.features(Some(s), &mut stream(0, "test", trial));
    -problem.errors(&features.unwrap()).diag().sum()
}

/// The same trace, by randomly pivoted Cholesky on the whole of K, one pivot at a time.
fn unexplained_by_naive_pivoting(problem: &Problem, s: usize, rng: &mut Rng) -> f64 {
    let mut rest = problem.centers().matrix();
    for _ in 0..s {
        let pivot = Categorical::new(rest.diag().mapv(|left| left.max(0.0))).draw(rng);
        let row = rest.slice(s![pivot..=pivot, ..]).to_owned();
        rest -= &(&row.t() * &row / row[[0, pivot]]);
    }
    rest.diag().sum()
}

fn mean_of_twenty(of_trial: impl Fn(usize) -> f64) -> f64 {
    (0..20).map(of_trial).sum::<f64>() / 20.0
}

#[test]
fn nystrom_is_exact_with_every_row() {
    let problem = problem_with_outliers();
    for landmarks in [Landmarks::Uniform, Landmarks::Pivoted] {
        assert!(unexplained(&problem, landmarks, 1000, 0).abs() < 1e-6);
    }
}

#[test]
fn pivoting_in_batches_matches_the_naive_algorithm_and_finds_the_outliers() {
    const S: usize = 100;
    let problem = problem_with_outliers();
    let pivoted = mean_of_twenty(|trial| unexplained(&problem, Landmarks::Pivoted, S, trial));
    let uniform = mean_of_twenty(|trial| unexplained(&problem, Landmarks::Uniform, S, trial));
    let naive = mean_of_twenty(|trial| {
        unexplained_by_naive_pivoting(&problem, S, &mut stream(0, "naive", trial))
    });

    // A draw varies by about 6%, so two means of twenty differ by about 2%.
    assert_relative(pivoted, naive, 0.08);
    // An outlier that is no landmark adds one to the trace. A uniform third of the rows misses 3.3
    // of the five on average.
    assert!(uniform > naive + 2.5);
}
