//! Special functions, integrals in one dimension, and grids of points.

use std::f64::consts::{PI, SQRT_2, TAU};

use statrs::function::erf::erfc_inv;
pub use statrs::function::gamma::ln_gamma;
use statrs::function::{beta, erf, gamma};

/// The step of the integral for K_ν, as a share of the width of the integrand's peak. The
/// trapezoid rule's error falls exponentially as the step shrinks, and here it is below rounding.
const BESSEL_STEP: f64 = 0.25;

/// A term of that integral this far below the peak no longer changes the sum.
const NEGLIGIBLE_TERM: f64 = 1e-18;

/// The x for which P(Z ≤ x) = p, for a standard normal Z.
pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

/// P(Z ≤ x) for a standard normal Z.
pub fn normal_below(x: f64) -> f64 {
    let tail = 0.5 * normal_two_tails(x.abs());
    if x < 0.0 { tail } else { 1.0 - tail }
}

/// P(|Z| > x) for a standard normal Z.
pub fn normal_two_tails(x: f64) -> f64 {
    erf::erfc(x / SQRT_2)
}

/// The density of a standard normal.
pub fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// P(χ² > x) with the given degrees of freedom.
pub fn chi_squared_tail(freedom: f64, x: f64) -> f64 {
    // statrs refuses an x that is zero or infinite.
    match gamma::checked_gamma_ur(0.5 * freedom, 0.5 * x) {
        Ok(tail) => tail,
        Err(_) if x > 0.0 => 0.0,
        Err(_) => 1.0,
    }
}

/// P(‖T‖ > radius) for a standard multivariate Student's T of `d` coordinates.
pub fn student_tail(freedom: f64, d: usize, radius: f64) -> f64 {
    // With ν degrees of freedom, ν / (ν + ‖T‖²) has the distribution Beta(ν/2, d/2).
    let threshold = freedom / (freedom + radius * radius);
    beta::beta_reg(0.5 * freedom, 0.5 * d as f64, threshold)
}

/// The x for which P(T ≤ x) = p, for Student's T and a p above a half.
pub fn student_quantile(freedom: f64, p: f64) -> f64 {
    let threshold = beta::inv_beta_reg(0.5 * freedom, 0.5, 2.0 * (1.0 - p));
    (freedom * (1.0 / threshold - 1.0)).sqrt()
}

/// The logarithm of the volume of the unit ball in `d` dimensions.
pub fn ln_ball_volume(d: usize) -> f64 {
    0.5 * d as f64 * PI.ln() - ln_gamma(0.5 * d as f64 + 1.0)
}

/// ln K_ν(x), where K_ν is the modified Bessel function of the second kind.
///
/// K_ν(x) = ½ ∫ exp(νt − x cosh t) dt over the whole line. The integrand is smooth and decays
/// doubly exponentially, which suits the trapezoid rule. It is summed outwards from its peak, and
/// relative to it, so that nothing overflows.
pub fn ln_bessel_k(order: f64, x: f64) -> f64 {
    let order = order.abs();
    let exponent = |t: f64| order * t - x * t.cosh();
    let peak = (order / x).asinh();
    let ln_height = exponent(peak);

    // The exponent's curvature at the peak is √(x² + ν²). Adding one caps the step for a flat peak.
    let step = BESSEL_STEP / (1.0 + x.hypot(order)).sqrt();
    let sum_outwards = |first: u32, step: f64| -> f64 {
        (first..)
            .map(|i| (exponent(peak + step * f64::from(i)) - ln_height).exp())
            .take_while(|&term| term > NEGLIGIBLE_TERM)
            .sum()
    };

    let sum = sum_outwards(0, step) + sum_outwards(1, -step);
    ln_height + (0.5 * step * sum).ln()
}

/// The integral of `f` by the midpoint rule, with `steps` cells.
pub fn integrate(from: f64, to: f64, steps: usize, f: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / steps as f64;
    let midpoints = (0..steps).map(|i| from + (i as f64 + 0.5) * step);
    step * midpoints.map(f).sum::<f64>()
}

/// The integral by the trapezoid rule of a function that has the values `y` at the points `x`.
pub fn trapezoid(x: &[f64], y: &[f64]) -> f64 {
    x.windows(2)
        .zip(y.windows(2))
        .map(|(x, y)| 0.5 * (x[1] - x[0]) * (y[0] + y[1]))
        .sum()
}

/// `count` evenly spaced points, both ends included. A single point lies at `from`.
pub fn even_points(from: f64, to: f64, count: usize) -> Vec<f64> {
    let last = (count.max(2) - 1) as f64;
    (0..count)
        .map(|i| (from * (last - i as f64) + to * i as f64) / last)
        .collect()
}

/// `count` points with a constant ratio between neighbours, both ends included.
pub fn geometric_points(from: f64, to: f64, count: usize) -> Vec<f64> {
    let logarithms = even_points(from.ln(), to.ln(), count);
    logarithms.into_iter().map(f64::exp).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bessel_k_matches_closed_forms_and_tables() {
        for x in [1e-6, 0.3, 5.0, 400.0] {
            // The orders ±1/2 and ±3/2 have closed forms.
            let half = 0.5 * (PI / (2.0 * x)).ln() - x;
            let three_halves = half + (1.0 + 1.0 / x).ln();
            assert!((ln_bessel_k(0.5, x) - half).abs() < 1e-11);
            assert!((ln_bessel_k(-1.5, x) - three_halves).abs() < 1e-11);
        }

        assert!((ln_bessel_k(0.0, 1.0).exp() - 0.4210244382).abs() < 1e-10);
    }
}
