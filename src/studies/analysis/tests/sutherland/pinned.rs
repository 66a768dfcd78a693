//! Every bound, pinned from both sides to a value that was worked out apart from this code.
//!
//! `tests/python/test_reference_sutherland.py` computes the values from the paper's formulas. It
//! reads the constants of this file by name, and fails if one is missing or differs. Apart from the
//! paper's own numbers, the settings keep σ, d and ℓ away from one, and the variance below its
//! limit, so that a wrong power or factor of any of them shows.

use std::f64::consts::TAU;

use ndarray::array;

use super::predictions::svm_changes;
use super::unit_gaussian;
use crate::data::Dataset;
use crate::features::Embedding::{self, Pair, Phase};
use crate::features::{Basis, Features, Waves};
use crate::kernel::{Covariance, Kernel};
use crate::numeric::dense;
use crate::numeric::special::even_points;
use crate::studies::analysis::error_bounds::{
    Concentration, EntropyBound, Statistic, UniformBound, beta, derived_phase_gamma, expectation,
    published_phase_gamma, squared_error_tail,
};
use crate::studies::analysis::kernel_error::Line;
use crate::studies::analysis::prediction_change::ExactRegression;
use crate::testing::assert_relative;

/// The values are quoted to about six digits.
const TOLERANCE: f64 = 1e-5;

/// The entropy bounds take the expected largest frequency from a few quantiles.
const QUANTILE_TOLERANCE: f64 = 2e-3;

/// A support vector machine stops at a duality gap of 10⁻⁵, which fixes its decisions only to about
/// the root of that.
const SVM_TOLERANCE: f64 = 0.03;

#[track_caller]
fn assert_pinned(found: f64, quoted: f64) {
    assert_relative(found, quoted, TOLERANCE);
}

const PAIR_SCALED_MSE: f64 = 0.66003;
const PHASE_SCALED_MSE: f64 = 0.83002;

#[test]
fn equation_10_gives_the_published_squared_errors() {
    let covariance = unit_gaussian();
    let line = Line::new(&covariance, 3.0, 1000);
    assert_pinned(
        line.expected_squared_error(&covariance, Pair),
        PAIR_SCALED_MSE,
    );
    assert_pinned(
        line.expected_squared_error(&covariance, Phase),
        PHASE_SCALED_MSE,
    );
}

const PAIR_LARGEST_BETA: f64 = 66.0;
const PHASE_LARGEST_BETA: f64 = 98.0;
const PAIR_BETA: f64 = 31.3621;
const PHASE_BETA: f64 = 64.0;

#[test]
fn beta_has_the_published_peaks_and_the_value_that_its_proof_gives() {
    assert_relative(beta(Pair, 64.0), PAIR_LARGEST_BETA, 1e-12);
    assert_relative(beta(Phase, 48.0), PHASE_LARGEST_BETA, 1e-12);
    assert_pinned(beta(Pair, 3.0), PAIR_BETA);
    assert_pinned(beta(Phase, 3.0), PHASE_BETA);
}

/// For the Gaussian kernel with σ = 2, on three inputs and a domain of diameter 3.
fn uniform_bound(embedding: Embedding) -> UniformBound {
    let covariance = Covariance::new(Kernel::Gaussian, vec![2.0; 3]);
    UniformBound::new(&covariance, embedding, 3.0).unwrap()
}

const PAIR_TIGHT: f64 = 0.00126586;
const PHASE_TIGHT: f64 = 1.41528;
const PAIR_TIGHT_WITH_ALPHA_ONE: f64 = 0.0634043;
const PAIR_COLUMNS_NEEDED: f64 = 2862.44;
const PHASE_COLUMNS_NEEDED: f64 = 5826.02;
const PAIR_MEAN_FROM_TIGHT: f64 = 0.187273;
const PHASE_MEAN_FROM_TIGHT: f64 = 0.271626;

#[test]
fn propositions_1_and_2_in_their_tight_form() {
    let pair = uniform_bound(Pair);
    let phase = uniform_bound(Phase);
    assert_pinned(pair.tight(4000, 0.25), PAIR_TIGHT);
    assert_pinned(phase.tight(4000, 0.25), PHASE_TIGHT);
    assert_pinned(pair.tight(40, 2.5), PAIR_TIGHT_WITH_ALPHA_ONE);

    assert_pinned(pair.columns_needed(0.25, 0.05), PAIR_COLUMNS_NEEDED);
    assert_pinned(phase.columns_needed(0.25, 0.05), PHASE_COLUMNS_NEEDED);

    assert_pinned(
        expectation(|epsilon| pair.tight(4000, epsilon)),
        PAIR_MEAN_FROM_TIGHT,
    );
    assert_pinned(
        expectation(|epsilon| phase.tight(4000, epsilon)),
        PHASE_MEAN_FROM_TIGHT,
    );
}

const PAIR_LOOSE: f64 = 1.91102e-10;
const PHASE_LOOSE: f64 = 0.607425;
const RAHIMI_RECHT: f64 = 7.41244e-10;

#[test]
fn propositions_1_and_2_in_their_loose_form_and_rahimi_and_rechts_claim() {
    let pair = uniform_bound(Pair);
    let phase = uniform_bound(Phase);
    assert_pinned(pair.loose(20_000, 0.25), PAIR_LOOSE);
    assert_pinned(phase.loose(20_000, 0.25), PHASE_LOOSE);
    assert_pinned(pair.rahimi_recht(20_000, 0.25), RAHIMI_RECHT);

    // At ε = 3, beyond σ_p ℓ = 2.6, only the constant and the exponential are left.
    assert_pinned(pair.loose(40, 3.0), 66.0 * (-9f64).exp());
}

/// The Gaussian kernel with σ = 2 on one input.
fn wide_gaussian() -> Covariance {
    Covariance::new(Kernel::Gaussian, vec![2.0])
}

const PAIR_ENTROPY: f64 = 5.65484;
const PHASE_ENTROPY: f64 = 19.1065;

#[test]
fn propositions_3_and_4() {
    for (embedding, quoted) in [(Pair, PAIR_ENTROPY), (Phase, PHASE_ENTROPY)] {
        let bound = EntropyBound::new(&wide_gaussian(), embedding, 3.0, 500).unwrap();
        assert_relative(bound.as_stated(), quoted, QUANTILE_TOLERANCE);
    }
}

const GAMMA_PUBLISHED_AT_1: f64 = 1.54119;
const GAMMA_PUBLISHED_AT_2: f64 = 0.80348;
const GAMMA_DERIVED_AT_1: f64 = 1.73566;
const GAMMA_DERIVED_AT_2: f64 = 0.963941;

#[test]
fn figure_7_as_published_and_from_its_integral() {
    assert_pinned(published_phase_gamma(1.0), GAMMA_PUBLISHED_AT_1);
    assert_pinned(published_phase_gamma(2.0), GAMMA_PUBLISHED_AT_2);
    assert_pinned(derived_phase_gamma(1.0), GAMMA_DERIVED_AT_1);
    assert_pinned(derived_phase_gamma(2.0), GAMMA_DERIVED_AT_2);
}

const PAIR_CONCENTRATION_PRINTED: f64 = 0.649323;
const PHASE_CONCENTRATION_PRINTED: f64 = 0.137445;
const PAIR_CONCENTRATION_DERIVED: f64 = 0.210839;
const PHASE_CONCENTRATION_DERIVED: f64 = 0.13443;

#[test]
fn propositions_5_and_6_as_printed_and_as_derived() {
    // With so few columns, the variance is not lost beside the terms that grow with D.
    let pair = Concentration::new(&wide_gaussian(), Pair, 3.0, 20, 0.2);
    let phase = Concentration::new(&wide_gaussian(), Phase, 3.0, 20, 0.2);
    assert_pinned(pair.printed(0.6), PAIR_CONCENTRATION_PRINTED);
    assert_pinned(phase.printed(0.6), PHASE_CONCENTRATION_PRINTED);
    assert_pinned(pair.derived(0.9), PAIR_CONCENTRATION_DERIVED);
    assert_pinned(phase.derived(0.9), PHASE_CONCENTRATION_DERIVED);
}

const PAIR_SQUARED_ERROR_TAIL: f64 = 0.004108;
const PHASE_SQUARED_ERROR_TAIL: f64 = 0.445446;

#[test]
fn propositions_7_and_8() {
    assert_pinned(squared_error_tail(Pair, 50, 4.0), PAIR_SQUARED_ERROR_TAIL);
    assert_pinned(squared_error_tail(Phase, 50, 4.0), PHASE_SQUARED_ERROR_TAIL);
}

/// √(2/3) cos(ωx + b) for three fixed ω and b, which the reference can repeat.
fn fixed_features() -> Features {
    let frequencies = array![[0.3], [0.9], [1.7]] / TAU;
    let amplitudes = vec![(2.0f64 / 3.0).sqrt(); 3];
    let phases = [0.5, 2.5, 4.0].map(|phase| phase / TAU).to_vec();
    let waves = Waves::new(Phase, vec![0.0], frequencies, amplitudes, phases);
    Features::unmixed(Basis::Waves(waves))
}

/// Eight even points on [−2, 2], with the given target.
fn fixed_rows(target: impl Fn(f64) -> f64) -> Dataset {
    let x = dense::matrix(even_points(-2.0, 2.0, 8), 1);
    let y = x.mapv(target);
    Dataset::new(x, y, None)
}

const RIDGE_CHANGE: f64 = 0.374809;
const PROPOSITION_9: f64 = 9.16817;

#[test]
fn proposition_9_and_the_change_that_it_bounds() {
    let train = fixed_rows(f64::exp);
    let test = array![[0.4]];
    let exact = ExactRegression::new(&unit_gaussian(), &train, &test, 2.0).unwrap();

    let found = &exact.changes(&fixed_features()).unwrap()[0];
    assert_pinned(found.change, RIDGE_CHANGE);
    assert_pinned(found.bound, PROPOSITION_9);
}

const SVM_CHANGE: f64 = 0.558318;
const PROPOSITION_10: f64 = 10.8761;

#[test]
fn proposition_10_and_the_change_that_it_bounds() {
    let rows = fixed_rows(|x| if x > 0.5 { 1.0 } else { 0.0 });
    let changes = svm_changes(&unit_gaussian(), &rows, &fixed_features(), 3.0);

    let found = changes.last().unwrap();
    assert_relative(found.change, SVM_CHANGE, SVM_TOLERANCE);
    assert_pinned(found.bound, PROPOSITION_10);
}

const MEAN_MAP_TAIL: f64 = 0.16417;
const MEAN_MAP_MEAN_ERROR: f64 = 0.2242;
const MMD_TAIL: f64 = 0.29496;
const MMD_MEAN_ERROR: f64 = 0.896799;

#[test]
fn the_bounds_on_the_mean_map_kernel_and_the_mmd() {
    assert_pinned(Statistic::MeanMapKernel.tail_bound(500, 0.2), MEAN_MAP_TAIL);
    assert_pinned(
        Statistic::MeanMapKernel.mean_error_bound(500),
        MEAN_MAP_MEAN_ERROR,
    );
    assert_pinned(Statistic::SquaredMmd.tail_bound(500, 0.7), MMD_TAIL);
    assert_pinned(Statistic::SquaredMmd.mean_error_bound(500), MMD_MEAN_ERROR);
}
