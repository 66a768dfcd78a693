//! The peaks of the periodogram of values at any spacing, by a non-uniform FFT.
//!
//! A peak is judged against the level around it, since a wandering series has far more power at long
//! periods than at short ones without repeating at any.

use std::f64::consts::{LN_2, PI, TAU};

use nalgebra::DMatrix;

use super::nufft::Nufft;
use super::order::sort_by_number;
use super::statistics::{median, range};
use super::{dense, least_squares};

/// The periodogram has this many frequencies for each Fourier frequency of the rows' extent.
const OVERSAMPLING: usize = 6;
/// A period must fit into the rows at least this many times, and at most this many.
pub const FEWEST_CYCLES: f64 = 2.5;
const MOST_CYCLES: f64 = 200_000.0;
/// With fewer distinct times than this, no period could be told from chance.
const FEWEST_TIMES: usize = 12;
const TRANSFORM_ERROR: f64 = 1e-8;

/// A polynomial with this many coefficients is taken off first, or its leakage would bury the
/// peaks.
const POLYNOMIAL_TERMS: usize = 3;
/// The polynomial and the known waves are fitted on at most this many rows.
const REGRESSION_ROWS: usize = 5000;
/// What is left within this many cycles of a known wave belongs to its slow changes.
const KNOWN_WIDTH: f64 = 1.5;

/// The level around a peak is the median over a quarter of its frequency to each side, within
/// these limits in cycles.
const LEVEL_WIDTHS: (usize, usize) = (8, 100);

/// The strongest peak may be a harmonic, up to this one, of another peak with at least this share
/// of its power. The limit is below seven, so that a daily cycle is not taken for a harmonic of a
/// weekly one.
const HIGHEST_HARMONIC: usize = 6;
const LEAST_FUNDAMENTAL_SHARE: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Wave {
    pub period: f64,
    pub variance: f64,
}

/// The waves that stand out, the most promising first, beside those of the `known_frequencies`.
/// There is nothing if the times are too few.
pub fn peaks(times: &[f64], values: &[f64], known_frequencies: &[f64]) -> Option<Vec<Wave>> {
    let (start, end) = range(times.iter().copied());
    let extent = end - start;
    let positions: Vec<f64> = times.iter().map(|time| (time - start) / extent).collect();
    let most_cycles = highest_frequency(&positions)?;
    let known: Vec<f64> = known_frequencies
        .iter()
        .map(|frequency| frequency * extent)
        .collect();

    let residuals = without_known(&positions, values, &known)?;
    let power = periodogram(&positions, &residuals, most_cycles);
    let cycles = |index: usize| index as f64 / OVERSAMPLING as f64;

    // Pure noise reaches this multiple of its median about once in the whole periodogram.
    let threshold = most_cycles.ln() / LN_2;
    let is_new = |index: usize| {
        known
            .iter()
            .all(|known| (known - cycles(index)).abs() > KNOWN_WIDTH)
    };
    let mut found: Vec<usize> = (1..power.len() - 1)
        .filter(|&index| power[index] > power[index - 1] && power[index] >= power[index + 1])
        .filter(|&index| cycles(index) >= FEWEST_CYCLES && is_new(index))
        .filter(|&index| power[index] > threshold * level_around(&power, index))
        .collect();
    sort_by_number(&mut found, |&index| -power[index]);
    put_fundamental_first(&mut found, &power);

    let peak = |index: usize| Wave {
        period: extent / cycles(index),
        variance: power[index],
    };
    Some(found.into_iter().map(peak).collect())
}

/// The Nyquist frequency of the median spacing, in cycles over all the rows.
fn highest_frequency(positions: &[f64]) -> Option<f64> {
    let mut sorted = positions.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    if sorted.len() < FEWEST_TIMES || !sorted.iter().all(|position| position.is_finite()) {
        return None;
    }
    let gap = median(sorted.windows(2).map(|pair| pair[1] - pair[0]));
    Some((0.5 / gap).min(MOST_CYCLES))
}

/// What is left after least squares on a polynomial and on the waves of `known` cycles.
fn without_known(positions: &[f64], values: &[f64], known: &[f64]) -> Option<Vec<f64>> {
    let basis = |position: f64| {
        let powers = (0..POLYNOMIAL_TERMS).map(move |power| (position - 0.5).powi(power as i32));
        let angles = known.iter().map(move |cycles| TAU * cycles * position);
        powers.chain(angles.flat_map(|angle| [angle.cos(), angle.sin()]))
    };
    let columns = POLYNOMIAL_TERMS + 2 * known.len();
    let rows = positions.len().min(REGRESSION_ROWS);

    // Harmonics can alias onto each other. A faint penalty on each coefficient settles which gets
    // the weight.
    let mut design = DMatrix::zeros(rows + columns, columns);
    let mut targets = DMatrix::zeros(rows + columns, 1);
    for row in 0..rows {
        for (column, value) in basis(positions[row]).enumerate() {
            design[(row, column)] = value;
        }
        targets[row] = values[row];
    }
    design
        .rows_mut(rows, columns)
        .fill_diagonal(f64::EPSILON.sqrt());
    let coefficients = least_squares::solve(&design, &targets)?;

    let fitted = |position: f64| {
        basis(position)
            .zip(&coefficients)
            .map(|(a, b)| a * b)
            .sum::<f64>()
    };
    Some(
        positions
            .iter()
            .zip(values)
            .map(|(&position, value)| value - fitted(position))
            .collect(),
    )
}

/// For each frequency up to `most_cycles`, the variance of the wave that fits the values. Hann's
/// taper keeps a strong peak from leaking far.
fn periodogram(positions: &[f64], values: &[f64], most_cycles: f64) -> Vec<f64> {
    let taper: Vec<f64> = positions
        .iter()
        .map(|position| (PI * position).sin().powi(2))
        .collect();
    let tapered = values
        .iter()
        .zip(&taper)
        .map(|(value, taper)| value * taper);
    let points = positions
        .iter()
        .map(|position| position / OVERSAMPLING as f64);

    let reach = (most_cycles * OVERSAMPLING as f64) as usize + 1;
    let plan = Nufft::new(1, [0, 0, reach], TRANSFORM_ERROR);
    let mut grids = [plan.empty_grid()];
    plan.spread(
        dense::matrix(points.collect(), 1).view(),
        dense::matrix(tapered.collect(), 1).view(),
        &mut grids,
    );
    let sums = plan.modes(&[&grids[0]]);

    let scale = 2.0 / taper.iter().sum::<f64>().powi(2);
    (0..=reach)
        .map(|mode| scale * sums([0, 0, mode as i32]).norm_sqr())
        .collect()
}

fn level_around(power: &[f64], index: usize) -> f64 {
    let width = (index / OVERSAMPLING / 4).clamp(LEVEL_WIDTHS.0, LEVEL_WIDTHS.1) * OVERSAMPLING;
    let around =
        &power[index.saturating_sub(width).max(OVERSAMPLING)..(index + width).min(power.len())];
    median(around.iter().step_by(OVERSAMPLING).copied())
}

/// If the strongest of the peaks is a harmonic of another, moves that one ahead of it.
fn put_fundamental_first(peaks: &mut [usize], power: &[f64]) {
    let Some(&strongest) = peaks.first() else {
        return;
    };
    for harmonic in (2..=HIGHEST_HARMONIC).rev() {
        let is_fundamental = |&peak: &usize| {
            let is_near = (peak * harmonic).abs_diff(strongest) <= harmonic + OVERSAMPLING / 2;
            is_near && power[peak] >= LEAST_FUNDAMENTAL_SHARE * power[strongest]
        };
        if let Some(place) = peaks.iter().position(is_fundamental) {
            return peaks[..=place].rotate_right(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal, stream, uniform};
    use crate::testing::assert_relative;

    /// Noisy values of a function at 600 random times from 0 to 100.
    fn series(function: impl Fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
        let rng = &mut stream(0, "test", 0);
        let times: Vec<f64> = (0..600).map(|_| 100.0 * uniform(rng)).collect();
        let values = times
            .iter()
            .map(|&t| function(t) + 0.1 * normal(rng))
            .collect();
        (times, values)
    }

    fn wave(t: f64, period: f64) -> f64 {
        (TAU * t / period).sin()
    }

    #[test]
    fn two_periods_are_found_in_turn_under_a_trend_at_uneven_times() {
        let (times, values) = series(|t| 0.5 * t + 2.0 * wave(t, 7.3) + 0.4 * wave(t, 1.9));

        let first = peaks(&times, &values, &[]).unwrap()[0];
        assert_relative(first.period, 7.3, 0.01);
        assert_relative(first.variance, 2.0, 0.15);

        let second = peaks(&times, &values, &[1.0 / 7.3]).unwrap()[0];
        assert_relative(second.period, 1.9, 0.003);
        assert_relative(second.variance, 0.08, 0.15);
    }

    #[test]
    fn a_fundamental_comes_before_its_stronger_harmonic() {
        let (times, values) = series(|t| 0.6 * wave(t, 9.0) + wave(t, 3.0));
        assert_relative(peaks(&times, &values, &[]).unwrap()[0].period, 9.0, 0.01);
    }
}
