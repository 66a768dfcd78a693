//! How well a classifier's scores go with the labels of some rows.

use ndarray::Array1;

use crate::data::Dataset;
use crate::numeric::order::sort_by_number;
use crate::numeric::{Matrix, View, dense};
use crate::solve::{Loss, best_class, probabilities};

/// No row costs more log loss than if its class had this probability.
const LEAST_PROBABILITY: f64 = 1e-15;

/// Each row counts by its weight.
#[derive(Clone, Copy)]
pub struct ClassScores {
    pub accuracy: f64,
    /// The accuracy of always answering the class that is commonest among these rows.
    pub baseline: f64,
    /// The log loss of always giving each class its share of these rows.
    pub entropy: f64,
    /// There is none for a loss that gives no probabilities.
    pub log_loss: Option<f64>,
    /// The area under the ROC curve, if there are two classes and the rows have both.
    pub auc: Option<f64>,
}

impl ClassScores {
    pub fn of(loss: Loss, scores: &Matrix, rows: &Dataset) -> Self {
        let weights = rows.all_weights();
        let weights = &weights / weights.sum();
        let labels = rows.y.view();

        let mut accuracy = 0.0;
        let mut shares = vec![0.0; scores.ncols().max(2)];
        for ((&label, best), weight) in labels.iter().zip(best_classes(scores)).zip(&weights) {
            if label == best {
                accuracy += weight;
            }
            if label >= 0.0 {
                shares[label as usize] += weight;
            }
        }

        let has_probabilities = loss.gives_probabilities();
        Self {
            accuracy: f64::min(accuracy, 1.0),
            entropy: shares
                .iter()
                .filter(|&&own| own > 0.0)
                .map(|own| -own * own.ln())
                .sum(),
            baseline: shares.into_iter().fold(0.0, f64::max).min(1.0),
            log_loss: has_probabilities.then(|| log_loss(scores, labels).dot(&weights)),
            auc: area_under_curve(scores, labels, &weights),
        }
    }
}

/// The chance that a row of the second class scores above one of the first. A tie counts as half.
fn area_under_curve(scores: &Matrix, labels: View, weights: &Array1<f64>) -> Option<f64> {
    if scores.ncols() > 1 {
        return None;
    }
    let scores = dense::entries(scores);
    let mut order = Vec::from_iter(0..scores.len());
    sort_by_number(&mut order, |&row| scores[row]);

    let mut of_first = 0.0;
    let mut of_second = 0.0;
    let mut in_order = 0.0;
    for tied in order.chunk_by(|&a, &b| scores[a] == scores[b]) {
        let weight_of = |class: f64| -> f64 {
            let own = tied.iter().filter(|&&row| labels[[row, 0]] == class);
            own.map(|&row| weights[row]).sum()
        };
        in_order += weight_of(1.0) * (of_first + 0.5 * weight_of(0.0));
        of_first += weight_of(0.0);
        of_second += weight_of(1.0);
    }
    let pairs = of_first * of_second;
    (pairs > 0.0).then(|| (in_order / pairs).min(1.0))
}

/// A column with the index of the best class for each row of `scores`.
pub fn best_classes(scores: &Matrix) -> Matrix {
    let classes = dense::rows(scores).map(|scores| best_class(scores) as f64);
    dense::matrix(classes.collect(), 1)
}

/// The probability of each class, for each row of `scores`.
pub fn class_probabilities(scores: &Matrix) -> Matrix {
    // Two classes have a single score.
    let mut all = Matrix::zeros((scores.nrows(), scores.ncols().max(2)));
    for (scores, row) in dense::rows(scores).zip(dense::rows_mut(&mut all)) {
        probabilities(scores, row);
    }
    all
}

/// For each row, minus the logarithm of the probability that its `scores` give its label. A label
/// that is not among the classes has the least probability.
pub fn log_loss(scores: &Matrix, labels: View) -> Array1<f64> {
    let mut shares = vec![0.0; scores.ncols().max(2)];
    let of_row = |(scores, &label): (&[f64], &f64)| {
        probabilities(scores, &mut shares);
        let of_truth = if label < 0.0 {
            0.0
        } else {
            shares[label as usize]
        };
        -of_truth.max(LEAST_PROBABILITY).ln()
    };
    dense::rows(scores).zip(labels).map(of_row).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn the_scores_of_five_rows_are_those_worked_out_by_hand() {
        let odds = array![[1.0 / 9.0], [1.0 / 3.0], [1.0 / 3.0], [4.0], [3.0]];
        let labels = array![[0.0], [0.0], [1.0], [1.0], [0.0]];
        let rows = Dataset::new(odds.clone(), labels, None);
        let found = ClassScores::of(Loss::Logistic, &odds.ln(), &rows);

        assert_relative(found.accuracy, 0.6, 1e-12);
        assert_relative(found.baseline, 0.6, 1e-12);
        // Of the six pairs, four are in order and one is tied.
        assert_relative(found.auc.unwrap(), 4.5 / 6.0, 1e-12);
        let of_truths: f64 = 0.9 * 0.75 * 0.25 * 0.8 * 0.25;
        assert_relative(found.log_loss.unwrap(), -of_truths.ln() / 5.0, 1e-12);
    }
}
