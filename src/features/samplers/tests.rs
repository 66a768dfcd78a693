//! Each sampler's draws against its density, written out again here from the papers.

use std::f64::consts::{E, PI};

use super::*;
use crate::data::Dataset;
use crate::data::density::Density;
use crate::features::Options;
use crate::features::ridge_leverage::RidgeLeverage;
use crate::kernel::{Covariance, Kernel};
use crate::numeric::random::stream;
use crate::numeric::special::{even_points, integrate, normal_density};
use crate::testing::{assert_close, assert_relative, kolmogorov_smirnov};

const DRAWS: usize = 4000;
const LAMBDA: f64 = 0.1;

fn rows(d: usize) -> Dataset {
    Dataset::unlabelled(crate::numeric::random::normal_matrix(
        60,
        d,
        &mut stream(0, "rows", d),
    ))
}

fn draw<S: Sampler>(
    new: impl Fn(Context) -> Result<S>,
    kernel: Kernel,
    d: usize,
    options: Options,
) -> Draw {
    let context = Context {
        rows: &rows(d),
        covariance: &Covariance::new(kernel, vec![1.0; d]),
        lambda: LAMBDA,
        options: &options,
    };
    new(context)
        .unwrap()
        .draw(DRAWS, &mut stream(0, "test", 0))
        .unwrap()
}

fn radius(radius: f64) -> Options {
    Options {
        radius: Some(radius),
        ..Options::default()
    }
}

fn lengths(draw: &Draw) -> Vec<f64> {
    dense::row_dots(draw.frequencies.view(), draw.frequencies.view())
        .sqrt()
        .to_vec()
}

/// Checks a sample on [0, reach] against a density that need not be normalised.
#[track_caller]
fn assert_follows(sample: Vec<f64>, reach: f64, density: impl Fn(f64) -> f64) {
    let edges = even_points(0.0, reach, 4001);
    let mut cumulative = vec![0.0];
    edges.windows(2).for_each(|cell| {
        cumulative.push(cumulative.last().unwrap() + integrate(cell[0], cell[1], 1, &density))
    });
    assert!(sample.iter().all(|&value| value <= reach));
    let distance = kolmogorov_smirnov(sample, |value| {
        cumulative[(value / reach * 4000.0).round() as usize] / cumulative[4000]
    });
    assert!(distance < 2.2, "{distance}");
}

#[test]
fn modified_is_uniform_in_a_ball_or_falls_as_one_over_the_radius() {
    for d in [1, 2, 4] {
        let gaussian = draw(Modified::new, Kernel::Gaussian, d, radius(4.0));
        assert_follows(lengths(&gaussian), 4.0, |r| r.powi(d as i32 - 1));
        let cauchy = draw(Modified::new, Kernel::Cauchy, d, radius(9.0));
        assert_follows(lengths(&cauchy), 9.0, |r| {
            r.powi(d.min(2) as i32 - 1) / (1.0 + r)
        });
    }
    assert_relative(
        draw(Modified::new, Kernel::Gaussian, 2, radius(3.0)).cut_mass,
        (-4.5f64).exp(),
        1e-9,
    );
    assert_relative(
        draw(Modified::new, Kernel::Cauchy, 1, radius(3.0)).cut_mass,
        (-3f64).exp(),
        1e-7,
    );
}

#[test]
fn capped_is_flat_and_then_follows_its_tail() {
    let cutoff = 10.0 * (60.0 / LAMBDA).ln().sqrt();
    assert_follows(
        lengths(&draw(Capped::new, Kernel::Gaussian, 1, Options::default())),
        cutoff,
        |_| 1.0,
    );
    let g = |u: f64| normal_density(u) * u.abs().max(1.0);
    let bound = |u: f64, v: f64| {
        if u.max(v) <= 1.5 {
            g(1.5) * g(0.0)
        } else {
            g(u) * g(v)
        }
    };
    let drawn = draw(Capped::new, Kernel::Gaussian, 2, radius(1.5));
    for axis in drawn.frequencies.columns() {
        assert_follows(axis.abs().to_vec(), 8.0, |u| {
            integrate(0.0, 8.0, 160, |v| bound(u, v))
        });
    }
}

#[test]
fn sparse_bound_follows_corollaries_22_and_23() {
    let options = || Options {
        sparsity: Some(2),
        ..Options::default()
    };
    let eta = |u: f64| u / (2.0 * PI);
    let gaussian = |u: f64| {
        if eta(u) <= 3.0 * 2.0 / PI {
            2.0 * E
        } else {
            (-(eta(u) * PI).powi(2)).exp()
        }
    };
    assert_follows(
        lengths(&draw(SparseBound::new, Kernel::Gaussian, 1, options())),
        20.0,
        gaussian,
    );
    let cauchy = |u: f64| {
        if eta(u) <= 18.0 / PI {
            2.0 * E * E / (1.0 + 2.0 * PI * eta(u))
        } else {
            (-eta(u) * PI / 3.0).exp()
        }
    };
    assert_follows(
        lengths(&draw(SparseBound::new, Kernel::Cauchy, 1, options())),
        80.0,
        cauchy,
    );
}

#[test]
fn each_envelope_has_the_mass_and_the_draws_of_its_formula() {
    for (density, sparsity, reach) in [
        (Density::Gaussian, 1, 15.0),
        (Density::Laplace, 1, 70.0),
        (Density::Uniform, 5, 3f64.sqrt()),
    ] {
        let (envelope, rng) = (Envelope::new(density, sparsity), &mut stream(0, "test", 0));
        assert_relative(
            envelope.mass(),
            integrate(-reach, reach, 400_000, |x| envelope.at(x)),
            1e-4,
        );
        assert_follows(
            (0..DRAWS).map(|_| envelope.draw(rng).abs()).collect(),
            reach,
            |x| envelope.at(x),
        );
    }
    // The integral that Corollary 7 prints.
    assert_relative(
        Envelope::new(Density::Uniform, 5).mass(),
        10.0 * (1.0 + (1.25 * PI).ln()),
        1e-12,
    );
}

#[test]
fn both_leverage_samplers_follow_the_ridge_leverage_function() {
    let covariance = Covariance::new(Kernel::Gaussian, vec![1.0]);
    let leverage = RidgeLeverage::new(&covariance, rows(1), LAMBDA).unwrap();
    let tau = |u: f64| leverage.at(&ndarray::array![[u]])[0];
    assert_follows(
        lengths(&draw(
            Tabulated::new,
            Kernel::Gaussian,
            1,
            Options::default(),
        )),
        7.0,
        tau,
    );
    // A pool far larger than the draw, so that its own noise is small beside the test's.
    let options = Options {
        pool: Some(40_000),
        ..Options::default()
    };
    let pooled = Pooled::new(Context {
        rows: &rows(1),
        covariance: &covariance,
        lambda: LAMBDA,
        options: &options,
    })
    .draw(1000, &mut stream(0, "test", 0));
    assert_follows(lengths(&pooled.unwrap()), 7.0, tau);
}

#[test]
fn orthogonal_and_quasi_keep_the_spectral_density() {
    let student = |r: f64| r * r * (1.0 + r * r / 5.0).powi(-4);
    let orthogonal = draw(Orthogonal::new, Kernel::Matern52, 3, Options::default());
    let quasi = draw(Quasi::new, Kernel::Matern52, 3, Options::default());
    for drawn in [&orthogonal, &quasi] {
        assert_follows(lengths(drawn), 60.0, student);
        assert_follows(drawn.frequencies.column(2).abs().to_vec(), 60.0, |u| {
            (1.0 + u * u / 5.0).powi(-3)
        });
    }
    let block = orthogonal.frequencies.slice(ndarray::s![3..6, ..]);
    let products = block.dot(&block.t());
    assert_close(&products, &Matrix::from_diag(&products.diag()), 1e-12);
    // Low discrepancy: independent draws would be ten times further from their distribution.
    let even = draw(Quasi::new, Kernel::Laplacian, 2, Options::default())
        .frequencies
        .column(1)
        .to_vec();
    assert!(kolmogorov_smirnov(even, |u| 0.5 + u.atan() / PI) < 0.1);
}
