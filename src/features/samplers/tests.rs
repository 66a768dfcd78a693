//! Each sampler's draws against its density, written out again here from the papers.

use std::f64::consts::{E, PI};

use super::*;
use crate::data::Dataset;
use crate::data::density::Density;
use crate::features::Options;
use crate::features::ridge_leverage::RidgeLeverage;
use crate::kernel::{Covariance, Kernel, Stationary};
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::special::{even_points, integrate, normal_density};
use crate::testing::{assert_close, assert_relative, kolmogorov_smirnov};

const ROWS: usize = 60;
const LAMBDA: f64 = 0.1;
const DRAWS: usize = 4000;

/// A sample from the right law exceeds this scaled Kolmogorov-Smirnov distance once in 8,000 times.
const MOST_DISTANCE: f64 = 2.2;

/// The steps in which a density is summed to its distribution function.
const STEPS: usize = 4000;

fn rows(d: usize) -> Dataset {
    Dataset::unlabelled(normal_matrix(ROWS, d, &mut stream(0, "rows", d)))
}

/// Draws from the sampler that `new` makes, for a kernel with unit bandwidths in `d` dimensions.
fn draw<S: Sampler>(
    new: impl Fn(&KernelContext) -> Result<S>,
    kernel: Kernel,
    d: usize,
    options: Options,
) -> Draw {
    let context = KernelContext {
        rows: &rows(d),
        covariance: Stationary::new(kernel, vec![1.0; d]),
        lambda: LAMBDA,
        options: &options,
    };
    let sampler = new(&context).unwrap();
    sampler.draw(DRAWS, &mut stream(0, "test", 0)).unwrap()
}

fn with_radius(radius: f64) -> Options {
    Options {
        radius: Some(radius),
        ..Options::default()
    }
}

fn with_sparsity(sparsity: usize) -> Options {
    Options {
        sparsity: Some(sparsity),
        ..Options::default()
    }
}

fn lengths(draw: &Draw) -> Vec<f64> {
    let u = draw.frequencies.view();
    dense::row_dots(u, u).sqrt().to_vec()
}

/// Checks a sample on [0, reach] against a density that need not be normalised.
#[track_caller]
fn assert_follows(sample: Vec<f64>, reach: f64, density: impl Fn(f64) -> f64) {
    assert!(sample.iter().all(|&value| value <= reach));

    let mut total = 0.0;
    let mut cumulative = vec![total];
    for step in even_points(0.0, reach, STEPS + 1).windows(2) {
        total += integrate(step[0], step[1], 1, &density);
        cumulative.push(total);
    }

    let distance = kolmogorov_smirnov(sample, |value| {
        let step = (value / reach * STEPS as f64).round() as usize;
        cumulative[step] / total
    });
    assert!(distance < MOST_DISTANCE, "{distance}");
}

#[test]
fn modified_is_uniform_in_a_ball_or_falls_as_one_over_the_radius() {
    for d in [1, 2, 4] {
        let gaussian = draw(Modified::new, Kernel::Gaussian, d, with_radius(4.0));
        assert_follows(lengths(&gaussian), 4.0, |r| r.powi(d as i32 - 1));

        let cauchy = draw(Modified::new, Kernel::Cauchy, d, with_radius(9.0));
        let power = d.min(2) as i32 - 1;
        assert_follows(lengths(&cauchy), 9.0, |r| r.powi(power) / (1.0 + r));
    }
}

#[test]
fn modified_reports_the_mass_outside_its_ball() {
    // A normal in the plane has exp(−r²/2) beyond r, and a Laplace density has exp(−r).
    let gaussian = draw(Modified::new, Kernel::Gaussian, 2, with_radius(3.0));
    assert_relative(gaussian.cut_mass, f64::exp(-4.5), 1e-9);

    let cauchy = draw(Modified::new, Kernel::Cauchy, 1, with_radius(3.0));
    assert_relative(cauchy.cut_mass, f64::exp(-3.0), 1e-7);
}

#[test]
fn capped_is_flat_and_then_follows_its_tail() {
    // With the paper's cut-off, the tail has too little mass ever to be drawn.
    let cutoff = 10.0 * (ROWS as f64 / LAMBDA).ln().sqrt();
    let flat = draw(Capped::new, Kernel::Gaussian, 1, Options::default());
    assert_follows(lengths(&flat), cutoff, |_| 1.0);

    let radius = 1.5;
    let g = |u: f64| normal_density(u) * u.abs().max(1.0);
    let bound = |u: f64, v: f64| {
        if u.max(v) <= radius {
            g(radius) * g(0.0)
        } else {
            g(u) * g(v)
        }
    };
    let marginal = |u: f64| integrate(0.0, 8.0, 160, |v| bound(u, v));
    let with_tail = draw(Capped::new, Kernel::Gaussian, 2, with_radius(radius));
    for coordinates in with_tail.frequencies.columns() {
        assert_follows(coordinates.abs().to_vec(), 8.0, marginal);
    }
}

#[test]
fn sparse_bound_follows_corollaries_22_and_23() {
    // The corollaries are in η = ω / 2π. These are their densities at a sparsity of 2.
    let corollary_22 = |eta: f64| {
        if eta <= 3.0 * 2.0 / PI {
            2.0 * E
        } else {
            (-(eta * PI).powi(2)).exp()
        }
    };
    let corollary_23 = |eta: f64| {
        if eta <= 18.0 / PI {
            2.0 * E * E / (1.0 + 2.0 * PI * eta)
        } else {
            (-eta * PI / 3.0).exp()
        }
    };

    let gaussian = draw(SparseBound::new, Kernel::Gaussian, 1, with_sparsity(2));
    assert_follows(lengths(&gaussian), 20.0, |u| corollary_22(u / (2.0 * PI)));

    let cauchy = draw(SparseBound::new, Kernel::Cauchy, 1, with_sparsity(2));
    assert_follows(lengths(&cauchy), 80.0, |u| corollary_23(u / (2.0 * PI)));
}

#[test]
fn each_envelope_has_the_mass_and_the_draws_of_its_formula() {
    for (density, sparsity, reach) in [
        (Density::Gaussian, 1, 15.0),
        (Density::Laplace, 1, 70.0),
        (Density::Uniform, 5, f64::sqrt(3.0)),
    ] {
        let envelope = Envelope::new(density, sparsity);
        let integral = integrate(-reach, reach, 400_000, |x| envelope.at(x));
        assert_relative(envelope.mass(), integral, 1e-4);

        let rng = &mut stream(0, "test", 0);
        let distances = (0..DRAWS).map(|_| envelope.draw(rng).abs()).collect();
        assert_follows(distances, reach, |x| envelope.at(x));
    }

    // Corollary 7 prints the integral as 2s(1 + ln(πs/4)).
    let printed = 10.0 * (1.0 + (1.25 * PI).ln());
    assert_relative(Envelope::new(Density::Uniform, 5).mass(), printed, 1e-12);
}

#[test]
fn both_leverage_samplers_follow_the_ridge_leverage_function() {
    let covariance = Covariance::new(Kernel::Gaussian, vec![1.0]);
    let leverage = RidgeLeverage::new(&covariance, rows(1), LAMBDA).unwrap();
    let tau = |u: f64| leverage.at(&ndarray::array![[u]])[0];

    let tabulated = draw(Tabulated::new, Kernel::Gaussian, 1, Options::default());
    assert_follows(lengths(&tabulated), 7.0, tau);

    // The pool is far larger than the draw, so that its own noise is small beside the test's.
    let options = Options {
        pool: Some(40_000),
        ..Options::default()
    };
    let context = KernelContext {
        rows: &rows(1),
        covariance: covariance.leading(),
        lambda: LAMBDA,
        options: &options,
    };
    let pooled = Pooled::new(&context).draw(1000, &mut stream(0, "test", 0));
    assert_follows(lengths(&pooled.unwrap()), 7.0, tau);
}

#[test]
fn orthogonal_and_quasi_keep_the_spectral_density() {
    // The Matérn 5/2 spectrum is Student's t with five degrees of freedom.
    let of_length = |r: f64| r * r * (1.0 + r * r / 5.0).powi(-4);
    let of_coordinate = |u: f64| (1.0 + u * u / 5.0).powi(-3);

    let orthogonal = draw(Orthogonal::new, Kernel::Matern52, 3, Options::default());
    let quasi = draw(Quasi::new, Kernel::Matern52, 3, Options::default());
    for drawn in [orthogonal, quasi] {
        assert_follows(lengths(&drawn), 60.0, of_length);
        let last_coordinates = drawn.frequencies.column(2).abs().to_vec();
        assert_follows(last_coordinates, 60.0, of_coordinate);
    }
}

#[test]
fn the_frequencies_of_an_orthogonal_block_are_at_right_angles() {
    let drawn = draw(Orthogonal::new, Kernel::Matern52, 3, Options::default());
    let second_block = drawn.frequencies.slice(ndarray::s![3..6, ..]);
    let products = second_block.dot(&second_block.t());
    assert_close(&products, &Matrix::from_diag(&products.diag()), 1e-12);
}

#[test]
fn quasi_is_more_even_than_independent_draws() {
    let drawn = draw(Quasi::new, Kernel::Laplacian, 2, Options::default());
    let coordinates = drawn.frequencies.column(1).to_vec();
    let cauchy_distribution = |u: f64| 0.5 + u.atan() / PI;

    // For independent draws this distance is 0.87 on average.
    assert!(kolmogorov_smirnov(coordinates, cauchy_distribution) < 0.1);
}
