//! Every method's kernel estimate against the exact kernel.

use super::*;
use crate::data::{Dataset, Moments};
use crate::kernel::examples::every_kernel;
use crate::kernel::{Covariance, Kernel};
use crate::numeric::random::{normal_matrix, stream};
use crate::testing::assert_close;

const EMBEDDINGS: [Embedding; 3] = [Embedding::Pair, Embedding::Phase, Embedding::Complex];

fn points(n: usize, d: usize) -> Dataset {
    Dataset::unlabelled(normal_matrix(n, d, &mut stream(0, "points", d)) * 0.7 + 1e9)
}

fn prepare<'a>(
    method: Method,
    rows: &'a Dataset,
    covariance: &'a Covariance,
    options: &'a Options,
) -> Result<PreparedMethod<'a>> {
    PreparedMethod::new(
        method,
        Context {
            rows,
            covariance,
            lambda: 0.1,
            options,
        },
    )
}

fn error(features: &Features, rows: &Dataset, covariance: &Covariance) -> Matrix {
    let z = features.matrix(rows.x.view());
    z.dot(&z.t()) - KernelCenters::new(covariance, rows.x.view()).matrix()
}

/// The mean error of each entry over many draws must be within five standard errors of zero, plus the mass cut off.
/// The standard error is itself bounded, so that the test could not pass by noise.
fn assert_unbiased(
    prepared: &PreparedMethod,
    rows: &Dataset,
    covariance: &Covariance,
    label: &str,
) {
    const TRIALS: usize = 200;
    let draws: Vec<Features> = (0..TRIALS)
        .map(|trial| {
            prepared
                .features(Some(100), &mut stream(1, label, trial))
                .unwrap()
        })
        .collect();
    let errors: Vec<Matrix> = draws
        .iter()
        .map(|features| error(features, rows, covariance))
        .collect();
    for (entry, _) in errors[0].indexed_iter() {
        let moments = Moments::of(
            errors
                .iter()
                .map(|error| error[entry])
                .collect::<ndarray::Array1<f64>>()
                .view(),
        );
        let standard_error = moments.deviation / (TRIALS as f64).sqrt();
        assert!(
            standard_error < 0.03,
            "{label}: too noisy to judge, {standard_error}"
        );
        assert!(
            moments.mean.abs() <= 5.0 * standard_error + draws[0].cut_mass + 1e-12,
            "{label}: bias {} at {entry:?}",
            moments.mean
        );
    }
}

#[test]
fn classical_features_have_no_bias_and_the_errors_that_theory_gives() {
    const S: usize = 20_000;
    let rows = points(6, 3);
    for (covariance, embedding) in every_kernel(3)
        .iter()
        .flat_map(|covariance| EMBEDDINGS.map(|embedding| (covariance, embedding)))
    {
        let (options, label) = (
            Options {
                embedding,
                ..Options::default()
            },
            format!("{:?} {embedding:?}", covariance.kernel),
        );
        let prepared = prepare(Method::Classical, &rows, covariance, &options).unwrap();
        assert_unbiased(&prepared, &rows, covariance, &label);
        // One frequency's variance is at most 3/2.
        let errors = error(
            &prepared
                .features(Some(S), &mut stream(2, &label, 0))
                .unwrap(),
            &rows,
            covariance,
        )
        .abs();
        let deviation = (1.5 / S as f64).sqrt();
        assert!(
            errors.mean().unwrap() < 1.5 * deviation,
            "{label}: mean error"
        );
        assert!(
            errors.iter().all(|&error| error < 5.0 * deviation),
            "{label}: worst error"
        );
    }
}

#[test]
fn every_sampler_is_unbiased_up_to_its_cut_or_names_a_method_that_suits() {
    use Method::*;
    let mut tested = 0;
    for (d, method) in [1, 2, 3].into_iter().flat_map(|d| {
        [
            Modified,
            Capped,
            SparseBound,
            Leverage,
            ExactLeverage,
            Orthogonal,
            Quasi,
        ]
        .map(|method| (d, method))
    }) {
        let (rows, options) = (
            points(5, d),
            Options {
                radius: Some(3.0),
                pool: Some(200),
                ..Options::default()
            },
        );
        for covariance in every_kernel(d) {
            match prepare(method, &rows, &covariance, &options) {
                Ok(prepared) => assert_unbiased(
                    &prepared,
                    &rows,
                    &covariance,
                    &format!("{method:?} {:?} d = {d}", covariance.kernel),
                ),
                Err(error) => {
                    let advice = error
                        .to_string()
                        .rsplit_once("Use --method ")
                        .unwrap()
                        .1
                        .trim_end_matches('.')
                        .to_owned();
                    assert!(
                        prepare(
                            serde_json::from_value(advice.into()).unwrap(),
                            &rows,
                            &covariance,
                            &options
                        )
                        .is_ok(),
                        "{error}"
                    );
                    continue;
                }
            }
            tested += 1;
        }
    }
    assert_eq!(tested, 6 + 3 + 2 + 24 + 16 + 15 + 24);
}

#[test]
fn projection_keeps_the_estimate_unbiased() {
    let (rows, covariance) = (points(5, 2), &every_kernel(2)[0]);
    for embedding in EMBEDDINGS {
        let options = Options {
            embedding,
            projection: Some(40),
            ..Options::default()
        };
        let prepared = prepare(Method::Classical, &rows, covariance, &options).unwrap();
        assert_eq!(
            prepared
                .features(Some(100), &mut stream(0, "test", 0))
                .unwrap()
                .width(),
            40
        );
        assert_unbiased(&prepared, &rows, covariance, "projection");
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
        let (rows, covariance) = (
            points(20, d),
            Covariance::new(kernel, every_kernel(d)[0].sigma.clone()),
        );
        let options = Options {
            tolerance: Some(tolerance),
            ..Options::default()
        };
        let features = prepare(Method::Lattice, &rows, &covariance, &options)
            .unwrap()
            .features(None, &mut stream(0, "test", 0))
            .unwrap();
        let away = Matrix::from_shape_fn((200, d), |(row, axis)| {
            1e9 + if axis == 0 { 0.3 * row as f64 } else { 0.0 }
        });
        let found = features
            .matrix(away.view())
            .dot(&features.matrix(rows.x.view()).t());
        assert_close(
            &found,
            &KernelCenters::new(&covariance, rows.x.view()).against(away.view()),
            2.0 * tolerance,
        );
    }
}

#[test]
fn nystrom_is_exact_with_every_row_and_pivoting_finds_the_outliers() {
    let (mut rows, covariance) = (points(300, 2), &every_kernel(2)[4]);
    (0..5).for_each(|outlier| rows.x[[outlier, 0]] += 20.0 * (outlier + 1) as f64);
    let unexplained = |landmarks, s, trial| {
        let options = Options {
            landmarks,
            ..Options::default()
        };
        let prepared = prepare(Method::Nystrom, &rows, covariance, &options).unwrap();
        -error(
            &prepared
                .features(Some(s), &mut stream(0, "test", trial))
                .unwrap(),
            &rows,
            covariance,
        )
        .diag()
        .sum()
    };
    let mean = |landmarks| {
        (0..20)
            .map(|trial| unexplained(landmarks, 100, trial))
            .sum::<f64>()
            / 20.0
    };
    assert!(
        unexplained(Landmarks::Uniform, 1000, 0).abs() < 1e-6
            && unexplained(Landmarks::Pivoted, 1000, 0).abs() < 1e-6
    );
    let one_pivot_at_a_time = |trial| {
        let (mut rest, rng) = (
            KernelCenters::new(covariance, rows.x.view()).matrix(),
            &mut stream(0, "naive", trial),
        );
        for _ in 0..100 {
            let pivot =
                crate::numeric::random::Categorical::new(rest.diag().mapv(|left| left.max(0.0)))
                    .draw(rng);
            let row = rest.slice(ndarray::s![pivot..=pivot, ..]).to_owned();
            rest -= &(&row.t() * &row / row[[0, pivot]]);
        }
        rest.diag().sum()
    };
    // A draw varies by about 6%, so two means of twenty differ by about 2%.
    let naive = (0..20).map(one_pivot_at_a_time).sum::<f64>() / 20.0;
    crate::testing::assert_relative(mean(Landmarks::Pivoted), naive, 0.08);
    // An outlier that is no landmark leaves a whole unit unexplained, and a uniform third misses ten thirds of them.
    assert!(mean(Landmarks::Uniform) > naive + 2.5);
}
