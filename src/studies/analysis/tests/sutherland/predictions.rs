//! Propositions 9 and 10: how far the predictions of ridge regression and of a support vector
//! machine can move.

use std::f64::consts::SQRT_2;

use crate::data::{Dataset, Rows};
use crate::features::{Embedding, Features};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::dense;
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::statistics::range;
use crate::solve::Loss;
use crate::solve::classify::Classifier;
use crate::studies::analysis::prediction_change::{ExactRegression, PredictionChange};
use crate::studies::analysis::tests::random;

/// At each training row, how far `features` move the decision function of a support vector machine
/// with the cost C₀ and no offset, and Proposition 10's bound on that. No command computes this, so
/// it lives with the tests.
pub fn svm_changes(
    covariance: &Covariance,
    rows: &Dataset,
    features: &Features,
    c0: f64,
) -> Vec<PredictionChange> {
    let lambda = rows.len() as f64 / c0;
    let scores = |features: &Features| {
        let classifier = Classifier::new(features, rows, 2, 0).unwrap();
        let fit = classifier.fit(Loss::Hinge, lambda, false, None).unwrap();
        fit.scores
    };

    let centers = KernelCenters::new(covariance, rows.x.view());
    let error = dense::gram(features.matrix(rows.x.view()).t()) - centers.matrix();
    let matrix_error = spectral_norm(error.view()).unwrap();
    let changes = scores(features) - scores(&Features::whitened(centers).unwrap());

    let mut found = Vec::new();
    for (row, change) in changes.iter().enumerate() {
        let row_error = error.row(row).dot(&error.row(row)).sqrt();
        let total_error = matrix_error + row_error + error[[row, row]].abs();
        found.push(PredictionChange {
            change: change.abs(),
            bound: SQRT_2 * c0 * total_error.powf(0.25) + c0 * total_error.sqrt(),
        });
    }
    found
}

#[test]
fn sutherland_proposition_9_holds() {
    for problem in (0..24).map(random) {
        let inputs = problem.covariance.dimension();
        let test = normal_matrix(15, inputs, &mut stream(0, "test", 0));
        let embedding = [Embedding::Phase, Embedding::Pair][problem.index % 2];

        // The bound grows as 1/λ², so only a heavy ridge brings it near the change.
        let lambda = 300.0 * problem.lambda;
        let exact = ExactRegression::new(&problem.covariance, &problem.rows, &test, lambda);
        let changes = exact.unwrap().changes(&problem.features(embedding, 50));

        let shares = changes.unwrap().into_iter().map(|at| at.change / at.bound);
        let (_, largest_share) = range(shares);
        assert!((1e-3..=1.0).contains(&largest_share), "{largest_share}");
    }
}

#[test]
fn sutherland_proposition_10_holds() {
    for problem in (0..8).map(random) {
        let classes = problem.rows.y.mapv(|y| if y > 0.5 { 1.0 } else { 0.0 });
        let rows = problem.rows.with_targets(classes);
        let features = problem.features(Embedding::Pair, 1000);

        for at in svm_changes(&problem.covariance, &rows, &features, 2.0) {
            assert!(at.change <= at.bound);
            // The bound is loose, so the two classifiers must also be close in fact.
            assert!(at.change < 0.1, "{}", at.change);
        }
    }
}
