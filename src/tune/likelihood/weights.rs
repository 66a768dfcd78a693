//! Evens out the weights of the rows to tune on, as far as their errors call for.
//!
//! The pilot's own errors add much the same variance to every working target. If the weights left
//! that out, the search would make up for it with a term that is new at each row. The real fit would
//! then put each count's luck into that term, and predict too little for new rows.

use ndarray::{Array1, ArrayView1};

use crate::data::Dataset;
use crate::numeric::statistics::mean;

/// The variances that may be added to each row's, in units of one over the mean weight.
const ADDED_VARIANCES: [f64; 6] = [0.0, 0.25, 0.5, 1.0, 2.0, 4.0];

/// The least of them is taken whose log likelihood is within this of the best. That is about what a
/// further term must gain.
const SLACK: f64 = 3.0;

pub struct Evening {
    added_variance: f64,
    /// It keeps the mean weight as it was, so that λ means the same for the real fit.
    factor: f64,
}

fn evened(weights: &Array1<f64>, added_variance: f64) -> Array1<f64> {
    weights.mapv(|weight| weight / (1.0 + added_variance * weight))
}

impl Evening {
    /// For rows with these `weights`, whose targets have these `errors` from the pilot.
    pub fn new(weights: &Array1<f64>, errors: ArrayView1<f64>) -> Self {
        let usual = mean(weights.iter().copied());
        let candidates = ADDED_VARIANCES.map(|own| own / usual);

        // This is the negative log likelihood of normal errors, at their best common scale.
        let costs = candidates.map(|added| {
            let own = evened(weights, added);
            let ln_weights = own.iter().map(|own| own.max(f64::MIN_POSITIVE).ln());
            let each = mean(errors.pow2() * &own).ln() - mean(ln_weights);
            0.5 * weights.len() as f64 * each
        });
        let least = costs.into_iter().fold(f64::INFINITY, f64::min);
        let first = costs.iter().position(|&cost| cost <= least + SLACK);

        let added_variance = candidates[first.unwrap_or(0)];
        Self {
            added_variance,
            factor: usual / mean(evened(weights, added_variance)),
        }
    }

    pub fn apply(&self, rows: Dataset) -> Dataset {
        let weights = evened(&rows.all_weights(), self.added_variance) * self.factor;
        Dataset::new(rows.x, rows.y, Some(weights))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal, stream};
    use crate::testing::assert_relative;

    #[test]
    fn the_variance_that_was_added_is_found() {
        let rng = &mut stream(0, "test", 0);
        let weights = Array1::from_shape_fn(20_000, |row| [0.2, 1.0, 4.8][row % 3]);

        for added in [0.0, 0.5] {
            let errors = weights.mapv(|own: f64| 3.0 * (1.0 / own + added).sqrt() * normal(rng));
            let evening = Evening::new(&weights, errors.view());
            assert!((evening.added_variance - added).abs() < 1e-3);

            let evened = evened(&weights, evening.added_variance) * evening.factor;
            assert_relative(evened.sum(), weights.sum(), 1e-9);
        }
    }
}
