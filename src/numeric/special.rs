//! Special functions and one-dimensional integrals.

use std::f64::consts::{PI, SQRT_2, TAU};

use statrs::function::erf::erfc_inv;
pub use statrs::function::gamma::ln_gamma;
use statrs::function::{beta, erf, gamma};

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

/// P(|Z| > x) for a standard normal Z.
pub fn normal_two_tails(x: f64) -> f64 {
    erf::erfc(x / SQRT_2)
}

pub fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// P(χ² > x) with the given degrees of freedom.
pub fn chi_squared_tail(freedom: f64, x: f64) -> f64 {
    gamma::checked_gamma_ur(0.5 * freedom, 0.5 * x).unwrap_or(if x > 0.0 { 0.0 } else { 1.0 })
}

/// P(‖T‖ > radius) for a standard Student vector of `d` coordinates.
pub fn student_tail(freedom: f64, d: usize, radius: f64) -> f64 {
    beta::beta_reg(
        0.5 * freedom,
        0.5 * d as f64,
        freedom / (freedom + radius * radius),
    )
}

/// The logarithm of the volume of the unit ball.
pub fn ln_ball_volume(d: usize) -> f64 {
    0.5 * d as f64 * PI.ln() - ln_gamma(0.5 * d as f64 + 1.0)
}

/// ln K_ν(x), the modified Bessel function of the second kind, from ∫ exp(-x cosh t) cosh νt dt.
/// The integrand is smooth and decays doubly exponentially, so the trapezoid rule converges geometrically.
pub fn ln_bessel_k(order: f64, x: f64) -> f64 {
    let order = order.abs();
    let exponent = |t: f64| order * t - x * t.cosh();
    let peak = (order / x).asinh();
    let step = 0.25 / (1.0 + x.hypot(order)).sqrt();
    let side = |direction: f64, from: u32| -> f64 {
        let terms = (from..)
            .map(|i| (exponent(peak + direction * step * f64::from(i)) - exponent(peak)).exp());
        terms.take_while(|&term| term > 1e-18).sum()
    };
    exponent(peak) + (0.5 * step * (side(1.0, 0) + side(-1.0, 1))).ln()
}

/// The midpoint rule with `steps` cells.
pub fn integrate(from: f64, to: f64, steps: usize, f: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / steps as f64;
    step * (0..steps)
        .map(|i| f(from + (i as f64 + 0.5) * step))
        .sum::<f64>()
}

/// The trapezoid rule on tabulated values.
pub fn trapezoid(x: &[f64], y: &[f64]) -> f64 {
    x.windows(2)
        .zip(y.windows(2))
        .map(|(x, y)| 0.5 * (x[1] - x[0]) * (y[0] + y[1]))
        .sum()
}

/// `count` even points with both ends.
pub fn even_points(from: f64, to: f64, count: usize) -> Vec<f64> {
    let last = (count.max(2) - 1) as f64;
    (0..count)
        .map(|i| (from * (last - i as f64) + to * i as f64) / last)
        .collect()
}

/// `count` points with both ends and a constant ratio.
pub fn geometric_points(from: f64, to: f64, count: usize) -> Vec<f64> {
    even_points(from.ln(), to.ln(), count)
        .into_iter()
        .map(f64::exp)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bessel_k_matches_closed_forms_and_tables() {
        for x in [1e-6, 0.3, 5.0, 400.0] {
            let half = 0.5 * (PI / (2.0 * x)).ln() - x;
            assert!((ln_bessel_k(0.5, x) - half).abs() < 1e-11);
            assert!((ln_bessel_k(-1.5, x) - half - (1.0 + 1.0 / x).ln()).abs() < 1e-11);
        }
        assert!((ln_bessel_k(0.0, 1.0).exp() - 0.4210244382).abs() < 1e-10);
    }
}
