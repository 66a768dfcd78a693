//! The measures against dense computations, and Avron et al.'s results on random problems.

use nalgebra::{Complex, DMatrix};

use super::random;
use crate::analysis::measures::{Reference, delta};
use crate::analysis::*;
use crate::data::{Dataset, Rows};
use crate::features::ridge_leverage::RidgeLeverage;
use crate::features::{Context, Embedding, Options};
use crate::kernel::{Covariance, Kernel};
use crate::numeric::Matrix;
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::statistics::range;
use crate::testing::{assert_relative, to_nalgebra};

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
        let leverage_integral::Integral {
            value: integral,
            standard_error: error,
        } = leverage_integral::integral(&leverage, &spectrum, n / problem.lambda, 0);
        let dimension = problem.reference(false).exact.dimension;
        assert!(
            (integral - dimension).abs() <= error.map_or(0.01 * dimension, |error| 5.0 * error),
            "{integral} against {dimension}"
        );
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
