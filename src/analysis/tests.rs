//! The measures against dense computations, and the papers' theorems on random problems.

use nalgebra::{Complex, DMatrix};
use ndarray::array;

use super::error_bounds::*;
use super::measures::{Reference, Truth, delta};
use super::mmd::Samples;
use super::*;
use crate::data::density::Density;
use crate::data::{Dataset, Rows};
use crate::features::ridge_leverage::RidgeLeverage;
use crate::features::{Context, Embedding, Features, Method, Options, PreparedMethod};
use crate::kernel::examples::every_kernel;
use crate::kernel::{Covariance, Kernel, KernelCenters};
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::random::{normal_matrix, stream, uniform};
use crate::numeric::special::even_points;
use crate::numeric::statistics::{mean, range};
use crate::numeric::{Matrix, dense};
use crate::solve::Loss;
use crate::solve::classify::Classifier;
use crate::testing::{assert_relative, kolmogorov_smirnov, to_nalgebra};

struct Random {
    rows: Dataset,
    covariance: Covariance,
    lambda: f64,
    index: usize,
}

/// A problem with its kernel, dimension, size and λ drawn at random. Its targets stand for the true function.
fn random(index: usize) -> Random {
    let rng = &mut stream(7, "problem", index);
    let (n, d) = (20 + (30.0 * uniform(rng)) as usize, 1 + index % 3);
    let x = normal_matrix(n, d, rng);
    let y = x.dot(&normal_matrix(d, 1, rng)).sin() + 0.5;
    Random {
        rows: Dataset::new(x, y, None),
        covariance: every_kernel(d)[index % 8].clone(),
        lambda: 10f64.powf(2.0 * uniform(rng) - 1.5),
        index,
    }
}

impl Random {
    fn features(&self, embedding: Embedding, s: usize) -> Features {
        let context = Context {
            rows: &self.rows,
            covariance: &self.covariance,
            lambda: self.lambda,
            options: &Options {
                embedding,
                ..Options::default()
            },
        };
        PreparedMethod::new(Method::Classical, context)
            .unwrap()
            .features(Some(s), &mut stream(7, "features", self.index))
            .unwrap()
    }

    fn reference(&self, center: bool) -> Reference {
        let truth = Truth {
            values: dense::owned(self.rows.y.t()),
            noise: 0.3,
            center,
        };
        Reference::new(
            &self.covariance,
            self.rows.clone(),
            self.lambda,
            Some(truth),
        )
        .unwrap()
    }
}

#[test]
fn measures_match_dense_complex_arithmetic() {
    for index in 0..12 {
        let (problem, is_complex, center) = (random(index), index % 2 == 0, index % 4 < 2);
        let (n, s) = (problem.rows.len(), if index < 6 { 8 } else { 90 });
        let features = problem.features(
            if is_complex {
                Embedding::Complex
            } else {
                Embedding::Phase
            },
            s,
        );
        let (reference, real) = (
            problem.reference(center),
            features.matrix(problem.rows.x.view()),
        );
        let found = reference.measure(&features).unwrap();

        let complex = |a: &Matrix| to_nalgebra(a).map(Complex::from);
        let z = DMatrix::from_fn(n, s, |i, j| {
            Complex::new(
                real[[i, j]],
                if is_complex { -real[[i, s + j]] } else { 0.0 },
            )
        });
        let (k, approximate, ridge) = (
            complex(&reference.k),
            &z * z.adjoint(),
            complex(&(Matrix::eye(n) * problem.lambda)),
        );
        let smoother = &approximate * (&approximate + &ridge).try_inverse().unwrap();
        let averaging = complex(&Matrix::from_elem((n, n), f64::from(center) / n as f64));
        let (whole, f) = (
            &smoother - &smoother * &averaging + &averaging,
            complex(&problem.rows.y),
        );
        let whitener = (&k + &ridge).cholesky().unwrap().l().try_inverse().unwrap();
        let mu = (&whitener * (&approximate + &ridge) * whitener.adjoint()).symmetric_eigenvalues();

        assert_relative(found.dimension, smoother.trace().re, 1e-9);
        assert_relative(
            found.risk.unwrap().bias,
            (&whole * &f - &f).norm_squared() / n as f64,
            1e-8,
        );
        assert_relative(
            found.risk.unwrap().variance,
            0.09 * whole.norm_squared() / n as f64,
            1e-9,
        );
        assert_relative(
            found.frobenius_error.unwrap(),
            (&k - &approximate).norm_squared() / k.norm_squared(),
            1e-9,
        );
        assert_relative(found.extremes.unwrap().0, mu.min(), 1e-6);
        assert_relative(found.extremes.unwrap().1, mu.max(), 1e-6);
    }
}

#[test]
fn avron_lemma_2_holds() {
    let mut applicable = 0;
    for problem in (0..48).map(random) {
        let reference = problem.reference(false);
        let found = reference
            .measure(&problem.features(
                [Embedding::Complex, Embedding::Pair][problem.index % 2],
                2000,
            ))
            .unwrap();
        assert!(reference.exact.risk.unwrap().total() <= reference.exact.risk.unwrap().bound);
        assert_eq!(
            found.lemma2_bound.is_some(),
            delta(found.extremes.unwrap()) < 1.0
        );
        if let Some(bound) = found.lemma2_bound {
            assert!(
                found.risk.unwrap().total() <= found.risk.unwrap().bound
                    && found.risk.unwrap().bound <= bound
            );
            applicable += 1;
        }
    }
    assert!(applicable >= 36, "{applicable}");
}

#[test]
fn avron_propositions_4_and_5_hold() {
    for problem in (0..16).map(random) {
        let (n, spectrum) = (
            problem.rows.len() as f64,
            crate::kernel::Spectrum::of(&problem.covariance),
        );
        let leverage =
            RidgeLeverage::new(&problem.covariance, problem.rows.clone(), problem.lambda).unwrap();
        let (least, greatest) = range(leverage.gains(
            (normal_matrix(300, spectrum.dimension(), &mut stream(0, "test", 0)) * 3.0).view(),
        ));
        assert!(n / (n + problem.lambda) <= least && greatest <= n / problem.lambda);
        let (integral, error) =
            leverage_integral::integral(&leverage, &spectrum, n / problem.lambda, 0);
        let dimension = problem.reference(false).exact.dimension;
        assert!(
            (integral - dimension).abs() <= error.map_or(0.01 * dimension, |error| 5.0 * error),
            "{integral} against {dimension}"
        );
    }
}

#[test]
fn sutherland_proposition_9_holds() {
    for problem in (0..24).map(random) {
        let test = normal_matrix(
            15,
            problem.covariance.dimension(),
            &mut stream(0, "test", 0),
        );
        let exact = kernel_error::PredictionChange::new(
            &problem.covariance,
            &problem.rows,
            &test,
            300.0 * problem.lambda,
        )
        .unwrap();
        let changes = exact
            .of(&problem.features([Embedding::Phase, Embedding::Pair][problem.index % 2], 50))
            .unwrap();
        let largest_share = range(changes.iter().map(|(change, bound)| change / bound)).1;
        assert!((1e-3..=1.0).contains(&largest_share), "{largest_share}");
    }
}

#[test]
fn sutherland_proposition_10_holds() {
    for problem in (0..8).map(random) {
        let (n, c0) = (problem.rows.len(), 2.0);
        let rows = problem
            .rows
            .with_targets(problem.rows.y.mapv(|y| f64::from(y > 0.5)));
        let scores = |features: &Features| {
            Classifier::new(features, &rows, 2, 0)
                .unwrap()
                .fit(Loss::Hinge, n as f64 / c0, false, None)
                .unwrap()
                .scores
        };
        let (centers, features) = (
            KernelCenters::new(&problem.covariance, rows.x.view()),
            problem.features(Embedding::Pair, 1000),
        );
        let error = dense::gram(features.matrix(rows.x.view()).t()) - centers.matrix();
        let (norm, changes) = (
            spectral_norm(error.view()).unwrap(),
            scores(&features) - scores(&Features::whitened(centers).unwrap()),
        );
        for (row, change) in changes.iter().enumerate() {
            let gap = norm + error.row(row).dot(&error.row(row)).sqrt() + error[[row, row]].abs();
            assert!(change.abs() <= 2f64.sqrt() * c0 * gap.powf(0.25) + c0 * gap.sqrt());
            // The bound is loose, so the two classifiers must also be close in fact.
            assert!(change.abs() < 0.1, "{change}");
        }
    }
}

#[test]
fn the_dimension_is_bracketed_without_k() {
    let rows = Dataset::unlabelled(normal_matrix(1500, 2, &mut stream(0, "test", 0)));
    for (kernel, slack) in [(Kernel::Gaussian, 1.02), (Kernel::Matern32, 1.02)] {
        let covariance = &Covariance::new(kernel, vec![1.0; 2]);
        let exact = Reference::new(covariance, rows.clone(), 0.5, None)
            .unwrap()
            .exact
            .dimension;
        let (low, high) = dimension::dimension_bounds(
            Context {
                rows: &rows,
                covariance,
                lambda: 0.5,
                options: &Options::default(),
            },
            0,
        )
        .unwrap();
        assert!(
            low <= exact + 1e-6 && exact <= high + 1e-6 && high <= slack * low,
            "{low} {exact} {high}"
        );
    }
}

#[test]
fn errors_on_a_line_match_the_whole_matrix() {
    let covariance = Covariance::new(Kernel::Gaussian, vec![1.0]);
    for (embedding, n) in [
        (Embedding::Pair, 30),
        (Embedding::Phase, 30),
        (Embedding::Phase, 31),
    ] {
        let x = dense::matrix(even_points(-3.0, 3.0, n), 1);
        let features = Random {
            rows: Dataset::unlabelled(&x + 0.4),
            covariance: covariance.clone(),
            lambda: 1.0,
            index: 0,
        }
        .features(embedding, 20);
        let whole = dense::gram(features.matrix(x.view()).t())
            - KernelCenters::new(&covariance, x.view()).matrix();
        let found = kernel_error::Line::new(&covariance, 3.0, n).errors(features.waves().unwrap());
        assert_relative(found.mean_squared, whole.powi(2).mean().unwrap(), 1e-10);
        assert_relative(found.worst(), range(whole.abs()).1, 1e-10);
        assert_relative(
            found.worst_within[found.worst_within.len() - 6],
            range(whole.slice(ndarray::s![5..n - 5, 5..n - 5]).abs()).1,
            1e-10,
        );
    }
}

#[test]
fn sutherlands_constants_are_the_published_ones() {
    let covariance = Covariance::new(Kernel::Gaussian, vec![1.0]);
    let line = kernel_error::Line::new(&covariance, 3.0, 1000);
    assert_relative(
        line.expected_squared_error(&covariance, Embedding::Pair),
        0.66003,
        1e-5,
    );
    assert_relative(
        line.expected_squared_error(&covariance, Embedding::Phase),
        0.83002,
        1e-5,
    );
    assert_relative(beta(Embedding::Pair, 64.0), 66.0, 1e-12);
    assert_relative(beta(Embedding::Phase, 48.0), 98.0, 1e-12);
    // Equation 8 bounds Proposition 3's value from above, and is not far from it.
    let printed =
        24.0 * 0.964 * 6.0 / 500f64.sqrt() * ((-0.5f64).exp() + 1.0 + (2.0 * 250f64.ln()).sqrt());
    assert!(
        (0.6..1.0)
            .contains(&(entropy_bound(&covariance, Embedding::Pair, 6.0, 500).unwrap() / printed))
    );
}

#[test]
fn the_mmd_matches_its_definition() {
    let (problem, first) = (random(4), 12);
    let samples = Samples {
        rows: problem.rows.x.view(),
        first,
    };
    let features = problem.features(Embedding::Phase, 30);
    let exact = (
        samples.exact(&problem.covariance),
        KernelCenters::new(&problem.covariance, samples.rows).matrix(),
    );
    for (found, k) in [
        exact,
        (
            samples.approximate(&features),
            dense::gram(features.matrix(samples.rows).t()),
        ),
    ] {
        let over = |a: bool, b: bool, with_diagonal: bool| {
            mean(
                k.indexed_iter()
                    .filter(|((i, j), _)| {
                        (*i < first, *j < first) == (a, b) && (with_diagonal || i != j)
                    })
                    .map(|(_, k)| *k),
            )
        };
        assert_relative(found.mean_map_kernel, over(true, false, true), 1e-12);
        assert_relative(
            found.biased,
            over(true, true, true) + over(false, false, true) - 2.0 * over(true, false, true),
            1e-10,
        );
        assert_relative(
            found.unbiased,
            over(true, true, false) + over(false, false, false) - 2.0 * over(true, false, true),
            1e-9,
        );
    }
    assert_eq!(
        mmd::median_heuristic(
            array![[0.0], [2.0], [6.0]].view(),
            &[2.0],
            &mut stream(0, "test", 0)
        ),
        Some(2.0)
    );
}

#[test]
fn p_values_are_uniform_under_the_null_and_small_under_a_shift() {
    let p_value = |index: usize, shift: f64| {
        let mut x = normal_matrix(100, 2, &mut stream(0, "null", index));
        x.slice_mut(ndarray::s![..40, 0])
            .map_inplace(|value| *value += shift);
        let problem = Random {
            rows: Dataset::unlabelled(x),
            covariance: Covariance::new(Kernel::Gaussian, vec![1.5; 2]),
            lambda: 1.0,
            index,
        };
        Samples {
            rows: problem.rows.x.view(),
            first: 40,
        }
        .p_value(&problem.features(Embedding::Pair, 30), 199, index as u64)
    };
    assert!(kolmogorov_smirnov((0..400).map(|index| p_value(index, 0.0)).collect(), |p| p) < 2.2);
    assert!((0..20).all(|index| p_value(index, 1.5) <= 0.01));
}

#[test]
fn sparse_scores_match_closed_forms_and_the_reference() {
    for density in [Density::Gaussian, Density::Laplace, Density::Uniform] {
        let study = sparse_leverage::Study::new(density, 5, 0.01, None);
        assert_relative(study.integral(&study.estimate(1, 0).scores), 5.0, 1e-9);
    }
    for (density, at, integral) in [
        (Density::Gaussian, [1.995, 0.865, 0.226], 8.09),
        (Density::Laplace, [3.45, 0.694, 0.339], 10.03),
    ] {
        let study = sparse_leverage::Study::new(density, 5, 0.01, None);
        let estimate = study.estimate(10_000, 0);
        (0..3).for_each(|probe| assert_relative(estimate.scores[200 * probe], at[probe], 0.02));
        assert_relative(study.integral(&estimate.scores), integral, 0.01);
        let spike = study.spike(&estimate, 1);
        assert_relative(0.01 * spike.iter().sum::<f64>(), 1.0, 1e-9);
        assert_relative(spike[study.x.len() - 1 + 200], estimate.scores[200], 1e-9);
    }
}

#[test]
fn the_operator_dimension_matches_the_gaussian_closed_form() {
    // For a standard normal density and a Gaussian kernel the eigenvalues are (1 - r) rᵏ (Rasmussen and Williams, §4.3.1).
    let (sigma, lambda) = (0.5, 1e-5);
    let (a, b) = (0.25f64, 0.5 / (sigma * sigma));
    let ratio = b / (a + b + (a * a + 2.0 * a * b).sqrt());
    let expected: f64 = (0..200)
        .map(|k| (1.0 - ratio) * ratio.powi(k))
        .map(|value| value / (value + lambda))
        .sum();
    let operator = active::Operator::new(
        Density::Gaussian,
        &Covariance::new(Kernel::Gaussian, vec![sigma]),
        lambda,
    )
    .unwrap();
    assert_relative(operator.dimension(), expected, 1e-6);
    for design in [
        active::Design::Leverage(&operator),
        active::Design::universal(Density::Gaussian, None),
    ] {
        let queries = design.queries(Density::Gaussian, 100_000, &mut stream(0, "test", 0));
        assert_relative(
            queries.iter().map(|(x, weight)| weight * x * x).sum(),
            1.0,
            0.02,
        );
    }
}
