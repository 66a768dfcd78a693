//! The MMD against its definition, and the permutation test.

use std::ops::Range;

use ndarray::{array, s};

use crate::data::Dataset;
use crate::features::Embedding;
use crate::kernel::{Covariance, Kernel, KernelCenters};
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, dense};
use crate::studies::analysis::mmd::{Discrepancy, Samples, median_heuristic};
use crate::studies::analysis::tests::{Random, random};
use crate::testing::{assert_relative, kolmogorov_smirnov};

/// Checks the statistics against means over the blocks of the kernel matrix `k` of both samples.
fn assert_matches_definition(found: &Discrepancy, k: &Matrix, first: usize) {
    let x = 0..first;
    let y = first..k.nrows();
    let block = |rows: &Range<usize>, columns: &Range<usize>| {
        k.slice(s![rows.clone(), columns.clone()]).to_owned()
    };
    let within_x = block(&x, &x);
    let within_y = block(&y, &y);
    let between = block(&x, &y).mean().unwrap();

    let biased = within_x.mean().unwrap() + within_y.mean().unwrap() - 2.0 * between;
    let unbiased = mean_off_diagonal(&within_x) + mean_off_diagonal(&within_y) - 2.0 * between;
    assert_relative(found.mean_map_kernel, between, 1e-12);
    assert_relative(found.biased, biased, 1e-10);
    assert_relative(found.unbiased, unbiased, 1e-9);
}

fn mean_off_diagonal(block: &Matrix) -> f64 {
    let off_diagonal = block.indexed_iter().filter(|((i, j), _)| i != j);
    mean(off_diagonal.map(|(_, &value)| value))
}

#[test]
fn the_mmd_matches_its_definition() {
    let problem = random(4);
    let samples = Samples {
        rows: problem.rows.x.view(),
        first: 12,
    };

    let k = KernelCenters::new(&problem.covariance, samples.rows).matrix();
    assert_matches_definition(&samples.exact(&problem.covariance), &k, samples.first);

    let features = problem.features(Embedding::Phase, 30);
    let estimate = dense::gram(features.matrix(samples.rows).t());
    assert_matches_definition(&samples.approximate(&features), &estimate, samples.first);
}

#[test]
fn the_median_distance_is_in_the_given_units() {
    // In units of two, the distances are 1, 2 and 3.
    let x = array![[0.0], [2.0], [6.0]];
    let median = median_heuristic(x.view(), &[2.0], &mut stream(0, "test", 0));
    assert_eq!(median, Some(2.0));
}

/// The p-value of 40 normal rows against 60, with `shift` added to the first input of the 40.
fn p_value(index: usize, shift: f64) -> f64 {
    const FIRST: usize = 40;
    let mut x = normal_matrix(100, 2, &mut stream(0, "null", index));
    x.slice_mut(s![..FIRST, 0])
        .map_inplace(|value| *value += shift);

    let problem = Random {
        rows: Dataset::unlabelled(x),
        covariance: Covariance::new(Kernel::Gaussian, vec![1.5; 2]),
        lambda: 1.0,
        index,
    };
    let samples = Samples {
        rows: problem.rows.x.view(),
        first: FIRST,
    };
    samples.p_value(&problem.features(Embedding::Pair, 30), 199, index as u64)
}

#[test]
fn p_values_are_uniform_under_the_null_and_small_under_a_shift() {
    let under_the_null = (0..400).map(|index| p_value(index, 0.0)).collect();
    assert!(kolmogorov_smirnov(under_the_null, |p| p) < 2.2);
    assert!((0..20).all(|index| p_value(index, 1.5) <= 0.01));
}
