//! Finds how the size of the errors varies with the fitted value and with the inputs.
//!
//! The logarithm of their variance is a sum of [`Profile`]s, added one at a time for as long as the
//! evidence supports another. Errors are taken to follow Student's t, so that one outlier does not
//! pass for a noisy region.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, ArrayView1};

use crate::model::bars::Profile;
use crate::numeric::parallel;

/// The degrees of freedom of that t. Its tails are about as heavy as those of real errors.
const FREEDOM: f64 = 6.0;
/// The Fisher information of one error about the logarithm of its variance.
const INFORMATION: f64 = 0.5 * FREEDOM / (FREEDOM + 3.0);

/// A profile has a knot for this many rows, within these limits.
const ROWS_PER_KNOT: usize = 12;
const KNOT_COUNTS: (usize, usize) = (3, 12);
/// The standard deviations that are tried for the change in the profile from knot to knot.
const STEP_SIZES: [f64; 4] = [0.15, 0.35, 0.8, 1.8];

/// Fisher scoring takes this many steps, and none moves a value further than this.
const ITERATIONS: usize = 25;
const LONGEST_STEP: f64 = 2.0;

const MOST_PROFILES: usize = 4;
/// A profile must raise the log evidence by this, plus the logarithm of the number of candidates.
const LEAST_GAIN: f64 = 1.5;

/// A quantity on which the noise may depend: an encoded column or, without one, the fitted value.
pub struct Candidate<'a> {
    pub column: Option<usize>,
    pub values: ArrayView1<'a, f64>,
}

/// Where each row lies among the knots, as [`Profile::locate`] gives it.
type Places = [(usize, f64)];

fn interpolated(values: &DVector<f64>, (knot, fraction): (usize, f64)) -> f64 {
    (1.0 - fraction) * values[knot] + fraction * values[knot + 1]
}

/// The distinct values among some evenly spaced quantiles.
fn knots(values: ArrayView1<f64>) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let count = (sorted.len() / ROWS_PER_KNOT).clamp(KNOT_COUNTS.0, KNOT_COUNTS.1);

    let mut knots: Vec<f64> = (0..count)
        .map(|knot| sorted[knot * (sorted.len() - 1) / (count - 1)])
        .collect();
    knots.dedup();
    knots
}

/// The most probable values at `count` knots, and Laplace's approximation of the log evidence.
/// `squares` are the squared errors, and `step_size` is the prior's standard deviation from knot to
/// knot.
fn fit(
    squares: &Array1<f64>,
    places: &Places,
    count: usize,
    step_size: f64,
) -> Option<(DVector<f64>, f64)> {
    let mut prior = DMatrix::zeros(count, count);
    for knot in 1..count {
        let mut step = DVector::zeros(count);
        step[knot - 1] = -1.0;
        step[knot] = 1.0;
        prior.ger(step_size.powi(-2), &step, &step, 1.0);
    }

    let mut information = prior.clone();
    for &(knot, fraction) in places {
        let shares = [1.0 - fraction, fraction];
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            information[(knot + i, knot + j)] += INFORMATION * shares[i] * shares[j];
        }
    }
    let factor = information.cholesky()?;

    let mut values = DVector::zeros(count);
    for _ in 0..ITERATIONS {
        let mut gradient: DVector<f64> = -(&prior * &values);
        for (square, &(knot, fraction)) in squares.iter().zip(places) {
            let ratio = square * (-interpolated(&values, (knot, fraction))).exp();
            let slope = 0.5 * ((FREEDOM + 1.0) * ratio / (FREEDOM + ratio) - 1.0);
            gradient[knot] += (1.0 - fraction) * slope;
            gradient[knot + 1] += fraction * slope;
        }
        values += factor
            .solve(&gradient)
            .map(|step| step.clamp(-LONGEST_STEP, LONGEST_STEP));
    }

    let log_variances = places.iter().map(|&place| interpolated(&values, place));
    let of_errors: f64 = squares
        .iter()
        .zip(log_variances)
        .map(|(&square, log)| log_density(square, log))
        .sum();
    let of_prior = -0.5 * values.dot(&(&prior * &values)) - (count - 1) as f64 * step_size.ln();
    let evidence = of_errors + of_prior - 0.5 * factor.ln_determinant();
    Some((values, evidence))
}

/// The log density under Student's t of an error with this square, up to a constant.
fn log_density(square: f64, log_variance: f64) -> f64 {
    -0.5 * (log_variance + (FREEDOM + 1.0) * (square * (-log_variance).exp() / FREEDOM).ln_1p())
}

/// The log evidence for errors of one size, as a profile whose two knots are tied together.
fn evidence_for_constant(squares: &Array1<f64>) -> Option<f64> {
    const TIED: f64 = 1e-3;
    Some(fit(squares, &vec![(0, 0.5); squares.len()], 2, TIED)?.1)
}

/// The best profile along one candidate, with its log evidence and its value at each row.
fn best_profile(
    squares: &Array1<f64>,
    candidate: &Candidate,
) -> Option<(f64, Profile, Array1<f64>)> {
    let knots = knots(candidate.values);
    if knots.len() < 2 {
        return None;
    }
    let places: Vec<_> = candidate
        .values
        .iter()
        .map(|&at| Profile::locate(&knots, at))
        .collect();

    let fits = STEP_SIZES
        .into_iter()
        .filter_map(|size| fit(squares, &places, knots.len(), size));
    let (values, evidence) = fits.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let at_rows = places
        .iter()
        .map(|&place| interpolated(&values, place))
        .collect();
    let profile = Profile {
        column: candidate.column,
        knots,
        values: values.as_slice().to_vec(),
    };
    evidence.is_finite().then_some((evidence, profile, at_rows))
}

/// The profiles that the squared errors support. `squares` should have a mean of about one, and are
/// divided in place by the variances that the profiles give.
pub fn profiles(squares: &mut Array1<f64>, mut candidates: Vec<Candidate>) -> Vec<Profile> {
    let least_gain = LEAST_GAIN + (candidates.len() as f64).ln();
    let mut profiles = Vec::new();

    while profiles.len() < MOST_PROFILES {
        let fits = parallel::map(&candidates, |candidate| best_profile(squares, candidate));
        let best = fits
            .into_iter()
            .flatten()
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let Some(((evidence, profile, at_rows), constant)) =
            best.zip(evidence_for_constant(squares))
        else {
            break;
        };
        if evidence - constant < least_gain {
            break;
        }

        *squares /= &at_rows.exp();
        candidates.retain(|candidate| candidate.column != profile.column);
        profiles.push(profile);
    }
    profiles
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};

    fn found(log_variance: impl Fn(f64) -> f64, trial: usize) -> Vec<Profile> {
        let rng = &mut stream(0, "test", trial);
        let x = normal_matrix(2000, 3, rng);
        let variances = x.column(1).mapv(|x| log_variance(x).exp());
        let mut squares = normal_matrix(2000, 1, rng).column(0).pow2() * variances;

        let candidate = |column| Candidate {
            column: Some(column),
            values: x.column(column),
        };
        profiles(&mut squares, (0..3).map(candidate).collect())
    }

    #[test]
    fn noise_that_grows_along_one_input_is_found_with_its_rate() {
        let profiles = found(|x| 1.5 * x, 0);

        assert_eq!(profiles.len(), 1);
        assert_eq!(profiles[0].column, Some(1));
        let at = |x: f64| profiles[0].at(ndarray::aview1(&[0.0, x, 0.0]), 0.0);
        let rise = at(1.0) - at(-1.0);
        assert!((rise - 3.0).abs() < 0.4, "{rise}");
    }

    #[test]
    fn noise_of_one_size_gets_no_profile() {
        for trial in 0..10 {
            assert!(found(|_| 0.0, trial).is_empty());
        }
    }
}
