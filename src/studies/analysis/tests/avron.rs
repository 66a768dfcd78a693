//! The measures against dense computations, and Avron et al.'s results on random problems and on
//! closed forms.

use std::f64::consts::PI;

use nalgebra::{Complex, DMatrix};

use super::{Random, random};
use crate::data::{Dataset, Rows};
use crate::features::ridge_leverage::RidgeLeverage;
use crate::features::ridge_leverage::weighted_kernel_matrix;
use crate::features::{Context, Embedding, Features, Options};
use crate::kernel::{Covariance, Kernel, Spectrum};
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::{Matrix, dense};
use crate::studies::analysis::dimension::dimension_bounds;
use crate::studies::analysis::leverage_integral::{by_quadrature, by_sampling, weighted_draws};
use crate::studies::analysis::measures::{Reference, Truth};
use crate::studies::analysis::risk_optimum::risk_surface;
use crate::testing::{assert_relative, to_nalgebra};

type ComplexMatrix = DMatrix<Complex<f64>>;

fn complex(a: &Matrix) -> ComplexMatrix {
    to_nalgebra(a).map(Complex::from)
}

/// The paper's formulas as it writes them, for one kernel matrix, in nalgebra's complex arithmetic.
struct Dense<'a> {
    problem: &'a Random,
    kernel: ComplexMatrix,
}

impl<'a> Dense<'a> {
    fn exact(problem: &'a Random) -> Self {
        let kernel = complex(&weighted_kernel_matrix(&problem.covariance, &problem.rows).unwrap());
        Self { problem, kernel }
    }

    /// For ZZ*. The real columns of complex features are the real parts, and then the negated
    /// imaginary parts.
    fn approximate(problem: &'a Random, features: &Features) -> Self {
        let columns = features.matrix(problem.rows.x.view());
        let s = features.s();
        let z = if features.is_complex() {
            let entry = |i, j| Complex::new(columns[[i, j]], -columns[[i, s + j]]);
            DMatrix::from_fn(columns.nrows(), s, entry)
        } else {
            complex(&columns)
        };

        let kernel = &z * z.adjoint();
        Self { problem, kernel }
    }

    fn n(&self) -> usize {
        self.kernel.nrows()
    }

    fn function(&self) -> ComplexMatrix {
        complex(&self.problem.rows.y)
    }

    /// The kernel matrix plus λI.
    fn ridged(&self) -> ComplexMatrix {
        &self.kernel + complex(&(Matrix::eye(self.n()) * self.problem.lambda))
    }

    /// v*(K + λI)⁻¹v.
    fn inverse_form(&self, v: &ComplexMatrix) -> f64 {
        (v.adjoint() * self.ridged().try_inverse().unwrap() * v)[(0, 0)].re
    }

    /// The matrix that takes observations to fitted values.
    fn smoother(&self, center: bool) -> ComplexMatrix {
        let smoother = &self.kernel * self.ridged().try_inverse().unwrap();
        if !center {
            return smoother;
        }

        let n = self.n();
        let averaging = complex(&Matrix::from_elem((n, n), 1.0 / n as f64));
        &smoother - &smoother * &averaging + &averaging
    }

    fn dimension(&self) -> f64 {
        self.smoother(false).trace().re
    }

    /// R̂ of §3.1.
    fn risk_bound(&self) -> f64 {
        let bias = self.problem.lambda * self.inverse_form(&self.function());
        (bias + Random::NOISE.powi(2) * self.dimension()) / self.n() as f64
    }

    /// The least and the greatest eigenvalue of (K + λI)⁻¹(ZZ* + λI), where `exact` has K.
    fn extremes(&self, exact: &Self) -> (f64, f64) {
        let factor = exact.ridged().cholesky().unwrap();
        let whitener = factor.l().try_inverse().unwrap();
        let eigenvalues = (&whitener * self.ridged() * whitener.adjoint()).symmetric_eigenvalues();
        (eigenvalues.min(), eigenvalues.max())
    }
}

/// Rows with one input.
fn line(points: impl IntoIterator<Item = f64>) -> Dataset {
    Dataset::unlabelled(dense::matrix(points.into_iter().collect(), 1))
}

fn unit_gaussian() -> Covariance {
    Covariance::new(Kernel::Gaussian, vec![1.0])
}

fn bracket(rows: &Dataset, covariance: &Covariance, lambda: f64) -> (f64, f64) {
    let context = Context {
        rows,
        covariance,
        lambda,
        options: &Options::default(),
    };
    dimension_bounds(context, 0).unwrap()
}

#[test]
fn measures_match_dense_complex_arithmetic() {
    for problem in (0..12).map(random) {
        let embedding = [Embedding::Complex, Embedding::Phase][problem.index % 2];
        let center = problem.index % 4 < 2;
        // Fewer columns than rows, and more, take different routes.
        let s = if problem.index < 6 { 8 } else { 90 };
        let features = problem.features(embedding, s);
        let found = problem.measures(center, &features);

        let exact = Dense::exact(&problem);
        let dense = Dense::approximate(&problem, &features);
        assert_relative(found.dimension, dense.dimension(), 1e-9);

        let n = dense.n() as f64;
        let smoother = dense.smoother(center);
        let bias = (&smoother * dense.function() - dense.function()).norm_squared() / n;
        let variance = Random::NOISE.powi(2) * smoother.norm_squared() / n;
        let risk = found.risk.unwrap();
        assert_relative(risk.bias, bias, 1e-8);
        assert_relative(risk.variance, variance, 1e-9);
        assert_relative(risk.bound, dense.risk_bound(), 1e-9);

        let squared_error = (&exact.kernel - &dense.kernel).norm_squared();
        let frobenius_error = squared_error / exact.kernel.norm_squared();
        assert_relative(found.frobenius_error.unwrap(), frobenius_error, 1e-9);

        let (least, greatest) = found.extremes.unwrap();
        let (expected_least, expected_greatest) = dense.extremes(&exact);
        assert_relative(least, expected_least, 1e-6);
        assert_relative(greatest, expected_greatest, 1e-6);
    }
}

#[test]
fn an_error_with_fresh_noise_matches_dense_complex_arithmetic() {
    for problem in (0..6).map(random) {
        let center = problem.index % 2 == 0;
        let reference = problem.reference(center);
        let features = problem.features(Embedding::Complex, [8, 90, 20][problem.index % 3]);
        let approximation = reference.approximate(&features).unwrap();

        let n = problem.rows.len();
        let rng = || stream(0, "test", problem.index);
        let noise = complex(&(normal_matrix(n, 1, &mut rng()) * Random::NOISE));
        for (approximation, dense) in [
            (None, Dense::exact(&problem)),
            (
                Some(&approximation),
                Dense::approximate(&problem, &features),
            ),
        ] {
            let fit = dense.smoother(center) * (dense.function() + &noise);
            let expected = (fit - dense.function()).norm_squared() / n as f64;
            let found = reference.draw_in_sample_error(approximation, &mut rng());
            assert_relative(found.unwrap().unwrap(), expected, 1e-9);
        }
    }
}

/// Checks the bounds on the risk, against their formulas and against the risk. Returns whether
/// Lemma 2 applied.
fn check_lemma_2(problem: &Random, features: &Features, rank: usize) -> bool {
    let reference = problem.reference(false);
    let exact = Dense::exact(problem);
    let exact_risk = reference.exact.risk.unwrap();
    assert_relative(exact_risk.bound, exact.risk_bound(), 1e-9);
    assert!(exact_risk.total() <= exact_risk.bound);

    let (least, greatest) = Dense::approximate(problem, features).extremes(&exact);
    let delta = f64::max(1.0 - least, greatest - 1.0);
    let found = problem.measures(false, features);
    assert_eq!(found.lemma2_bound.is_some(), delta < 1.0);
    let Some(bound) = found.lemma2_bound else {
        return false;
    };

    // Equation 8.
    let rank_share = rank as f64 / exact.n() as f64;
    let expected = exact.risk_bound() / (1.0 - delta)
        + delta / (1.0 + delta) * rank_share * Random::NOISE.powi(2);
    assert_relative(bound, expected, 1e-5);

    let risk = found.risk.unwrap();
    assert!(risk.total() <= risk.bound && risk.bound <= bound);
    true
}

#[test]
fn lemma_2_is_as_printed_and_holds() {
    let mut applicable = 0;
    for problem in (0..48).map(random) {
        let embedding = [Embedding::Complex, Embedding::Pair][problem.index % 2];
        let features = problem.features(embedding, 2000);
        if check_lemma_2(&problem, &features, problem.rows.len()) {
            applicable += 1;
        }
    }
    assert!(applicable >= 36, "{applicable}");
}

#[test]
fn lemma_2_counts_the_rank_of_each_embedding() {
    // Neither K nor ZZ* has an eigenvalue above 2n, so with this λ any features give Δ < 1.
    let problem = Random {
        lambda: 100.0,
        ..random(0)
    };

    for (embedding, rank) in [
        (Embedding::Complex, 5),
        (Embedding::Phase, 5),
        (Embedding::Pair, 10),
    ] {
        let features = problem.features(embedding, 5);
        assert!(check_lemma_2(&problem, &features, rank));

        let centred = problem.measures(true, &features);
        assert!(centred.lemma2_bound.is_none());
    }
}

#[test]
fn the_leverage_function_follows_its_definition_and_proposition_4() {
    for problem in (0..16).map(random) {
        let Random {
            rows,
            covariance,
            lambda,
            ..
        } = &problem;
        let n = rows.len() as f64;
        let scaled = normal_matrix(300, covariance.dimension(), &mut stream(0, "test", 0)) * 3.0;
        let leverage = RidgeLeverage::new(covariance, rows.clone(), *lambda).unwrap();
        let gains = leverage.gains(scaled.view());
        for &gain in &gains {
            assert!(n / (n + lambda) <= gain && gain <= n / lambda);
        }

        let frequencies = scaled / ndarray::aview1(&covariance.leading().sigma);
        let angles = rows.x.dot(&frequencies.t());
        let exact = Dense::exact(&problem);
        for (j, &gain) in gains.iter().enumerate().take(5) {
            let wave = |i, _| Complex::new(angles[[i, j]].cos(), -angles[[i, j]].sin());
            let z = DMatrix::from_fn(rows.len(), 1, wave);
            assert_relative(gain, exact.inverse_form(&z), 1e-9);
        }
    }
}

/// For rows that all but coincide, K is a matrix of ones. A constant wave is its eigenvector of
/// eigenvalue n, and an alternating wave one of eigenvalue zero.
#[test]
fn both_ends_of_proposition_4_are_attained() {
    let spacing = 1e-6;
    let rows = line((0..6).map(|i| spacing * f64::from(i)));
    let leverage = RidgeLeverage::new(&unit_gaussian(), rows, 0.5).unwrap();

    let gains = leverage.gains(dense::matrix(vec![0.0, PI / spacing], 1).view());
    assert_relative(gains[0], 6.0 / 6.5, 1e-8);
    assert_relative(gains[1], 6.0 / 0.5, 1e-8);
}

#[test]
fn proposition_5_holds() {
    for problem in (0..16).map(random) {
        let Random {
            rows,
            covariance,
            lambda,
            ..
        } = &problem;
        let leverage = RidgeLeverage::new(covariance, rows.clone(), *lambda).unwrap();
        let spectrum = Spectrum::of(&covariance.leading());
        let found = match spectrum.dimension() {
            1 => by_quadrature(&leverage, &spectrum, rows.len() as f64 / lambda),
            _ => by_sampling(&weighted_draws(&leverage, &spectrum, rows.len(), 0)),
        };

        let dimension = Dense::exact(&problem).dimension();
        match found.standard_error {
            None => assert_relative(found.value, dimension, 0.01),
            Some(error) => {
                // The first check stands by itself. The second is of the standard error that is
                // reported.
                assert_relative(found.value, dimension, 0.1);
                assert!(
                    (found.value - dimension).abs() <= 5.0 * error,
                    "{} ± {error} against {dimension}",
                    found.value
                );
            }
        }
    }
}

#[test]
fn the_dimension_is_bracketed_without_k() {
    let rows = Dataset::unlabelled(normal_matrix(1500, 2, &mut stream(0, "test", 0)));
    for kernel in [Kernel::Gaussian, Kernel::Matern32] {
        let covariance = Covariance::new(kernel, vec![1.0; 2]);
        let reference = Reference::new(&covariance, rows.clone(), 0.5, None).unwrap();
        let exact = reference.exact.dimension;

        let (low, high) = bracket(&rows, &covariance, 0.5);
        assert!(
            low <= exact + 1e-6 && exact <= high + 1e-6 && high <= 1.02 * low,
            "{low} {exact} {high}"
        );
    }
}

/// Rows far apart have K = I. The first 256 landmarks then explain themselves, and leave a trace
/// of 2.
#[test]
fn both_ends_of_the_bracket_match_a_closed_form() {
    let rows = line((0..258).map(|i| 10.0 * f64::from(i)));
    let lambda = 2.0;
    let (low, high) = bracket(&rows, &unit_gaussian(), lambda);

    let share = |eigenvalue: f64| eigenvalue / (eigenvalue + lambda);
    assert_relative(low, 256.0 * share(1.0), 1e-8);
    assert_relative(high - low, 258.0 * share(2.0 / 258.0), 1e-6);
}

/// Two rows h bandwidths apart give K the eigenvalues 2 and h²/2, nearly. With λ a hundredth of the
/// second, the dimension is 1.99.
#[test]
fn the_bracket_holds_for_a_lambda_beyond_double_precision() {
    let h: f64 = 1e-9;
    let (low, high) = bracket(&line([0.0, h]), &unit_gaussian(), 0.01 * h * h / 2.0);
    assert!(low <= 1.99 && high == 2.0, "{low} {high}");
}

#[test]
fn the_map_of_the_risk_matches_dense_arithmetic() {
    for center in [false, true] {
        let mut problem = random(0);
        let truth = Truth {
            values: dense::owned(problem.rows.y.t()),
            noise: Random::NOISE,
            center,
        };
        let surface = risk_surface(&problem.covariance, &problem.rows, &truth, None, None).unwrap();

        let row = surface.lambdas.len() / 2;
        let column = surface.sigmas.len() / 3;
        problem.lambda = surface.lambdas[row];
        let only = problem.covariance.leading();
        problem.covariance = only.with_sigma(vec![surface.sigmas[column]]).into();

        let dense = Dense::exact(&problem);
        let smoother = dense.smoother(center);
        let bias = (&smoother * dense.function() - dense.function()).norm_squared();
        let variance = Random::NOISE.powi(2) * smoother.norm_squared();
        assert_relative(
            surface.risks[[row, column]],
            (bias + variance) / dense.n() as f64,
            1e-8,
        );
    }
}

/// The stored measures are checked above against dense arithmetic. These rows have weights, and are
/// enough for the estimates to have something to estimate.
#[test]
fn measures_without_a_stored_kernel_agree_with_stored_ones() {
    let mut problem = random(2);
    let x = normal_matrix(1200, 3, &mut stream(0, "test", 0));
    let weights = (0..1200).map(|row| 0.5 + f64::from(row % 3)).collect();
    problem.rows = Dataset::new(x.clone(), x.sin(), Some(weights));
    problem.covariance = Covariance::new(Kernel::Matern52, vec![1.0; 3]);
    problem.lambda = 0.05;

    let [stored, implicit] = [true, false].map(|is_stored| {
        let truth = Truth {
            values: dense::matrix(x.column(0).sin().to_vec(), 1200),
            noise: Random::NOISE,
            center: true,
        };
        let rows = problem.rows.clone();
        Reference::with_storage(&problem.covariance, rows, 0.05, Some(truth), is_stored).unwrap()
    });
    assert_relative(implicit.exact.dimension, stored.exact.dimension, 0.03);
    let risks = [&implicit, &stored].map(|reference| reference.exact.risk.unwrap());
    assert_relative(risks[0].bias, risks[1].bias, 0.03);
    assert_relative(risks[0].variance, risks[1].variance, 0.03);

    for embedding in [Embedding::Pair, Embedding::Complex] {
        let approximation = stored
            .approximate(&problem.features(embedding, 100))
            .unwrap();
        let [found, expected] =
            [&implicit, &stored].map(|own| own.measure(&approximation).unwrap());
        assert_relative(
            found.frobenius_error.unwrap(),
            expected.frobenius_error.unwrap(),
            0.03,
        );
        assert_relative(
            found.extremes.unwrap().0,
            expected.extremes.unwrap().0,
            0.003,
        );
        assert_relative(
            found.extremes.unwrap().1,
            expected.extremes.unwrap().1,
            0.003,
        );
    }
}
