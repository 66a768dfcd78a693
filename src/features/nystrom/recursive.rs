//! Landmarks by recursive ridge leverage sampling (Musco and Musco, 2017, Algorithm 3).
//!
//! A weighted sample of half the rows gives the leverage of all of them, and that half is sampled in
//! the same way. The proofs' constants would keep every row of most tables. So rows are
//! oversampled by just ln s, and the last step draws exactly s.

use ndarray::{Array1, Axis, aview1, s};

use crate::error::Result;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::{self, Rng};
use crate::numeric::{View, dense};

/// The sample aims to capture a rank of s over this times the oversampling.
const SAMPLES_PER_RANK: f64 = 4.0;

/// The ridge is at least this share of the sample's trace, below which scores would be rounding.
const LEAST_RELATIVE_RIDGE: f64 = 1e-10;

/// The rows whose kernel values at the sample are held at once.
const STRIP_ROWS: usize = 1024;

/// Some of the rows, each with the weight 1/√p for its chance p of being drawn.
pub(super) struct Sample {
    pub rows: Vec<usize>,
    pub weights: Vec<f64>,
}

/// The indices of the rows `x`, which are in random order, as they are drawn for `s` landmarks.
pub fn drawing_order(
    covariance: &Covariance,
    x: View,
    s: usize,
    rng: &mut Rng,
) -> Result<Vec<usize>> {
    let mut rows = Vec::from_iter(0..x.nrows());
    if x.nrows() > s {
        // The smallest of exponential draws over the chances are a draw without replacement.
        let chances = chances(covariance, x, s, rng)?;
        let keys = chances.mapv(|chance| -random::uniform(rng).ln() / chance);
        sort_by_number(&mut rows, |&row| keys[row]);
    }
    Ok(rows)
}

/// The chance with which to draw each row.
fn chances(covariance: &Covariance, x: View, s: usize, rng: &mut Rng) -> Result<Array1<f64>> {
    let half = x.slice(s![..x.nrows().div_ceil(2), ..]);
    let sample = sample(covariance, half, s, rng)?;

    let oversampling = (s as f64).ln().max(1.0);
    let rank = (s as f64 / (SAMPLES_PER_RANK * oversampling)).ceil() as usize;
    let (scores, _) = scores(covariance, x, &sample, rank)?;
    Ok(scores.mapv(|score| (oversampling * score).clamp(f64::MIN_POSITIVE, 1.0)))
}

fn sample(covariance: &Covariance, x: View, s: usize, rng: &mut Rng) -> Result<Sample> {
    let chances = if x.nrows() > s {
        chances(covariance, x, s, rng)?
    } else {
        Array1::ones(x.nrows())
    };

    let mut rows = Vec::from_iter(0..x.nrows());
    rows.retain(|&row| random::uniform(rng) < chances[row]);
    if rows.is_empty() {
        return sample(covariance, x.slice(s![..1, ..]), s, rng);
    }
    Ok(Sample {
        weights: rows.iter().map(|&row| chances[row].powf(-0.5)).collect(),
        rows,
    })
}

/// The estimates (K − KS(SᵀKS + λI)⁻¹SᵀK)ᵢᵢ / λ of the paper's Lemma 6, where S selects and weights
/// the `sample`. With them comes λ, the sum of the eigenvalues of SᵀKS past the `rank`, over the rank.
pub(super) fn scores(
    covariance: &Covariance,
    x: View,
    sample: &Sample,
    rank: usize,
) -> Result<(Array1<f64>, f64)> {
    let centers = KernelCenters::new(covariance, dense::take_rows(x, &sample.rows).view());
    let weights = aview1(&sample.weights);
    let weighted = centers.matrix() * weights * weights.insert_axis(Axis(1));

    let tail: f64 = dense::eigenvalues(weighted.view())?
        .iter()
        .rev()
        .skip(rank)
        .sum();
    let ridge = (tail / rank as f64).max(LEAST_RELATIVE_RIDGE * weighted.diag().sum());
    let factor = Cholesky::stable(|| weighted.clone(), ridge)?;

    let mut scores = Vec::new();
    for strip in x.axis_chunks_iter(Axis(0), STRIP_ROWS) {
        let explained = factor.inverse_forms(centers.against(strip) * weights);
        scores.extend((covariance.variances(strip) - explained) / ridge);
    }
    Ok((scores.into(), ridge))
}
