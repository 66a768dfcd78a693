//! Bisection on a logarithmic scale.

/// The relative width at which a bracket is narrow enough. It is some hundreds of rounding errors,
/// so that the middle of a wider bracket always lies strictly inside it.
const RELATIVE_WIDTH: f64 = 1e-13;

/// The point of `[low, high]` at which `reached` turns from false to true, or `high` if it never
/// does. Both ends must be positive, and may be many orders of magnitude apart.
pub fn crossing(mut low: f64, mut high: f64, reached: impl Fn(f64) -> bool) -> f64 {
    while high > low * (1.0 + RELATIVE_WIDTH) {
        // The roots are taken first, because the product of the ends could overflow.
        let middle = low.sqrt() * high.sqrt();
        if reached(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use std::f64::consts::SQRT_2;

    use super::*;

    #[test]
    fn finds_a_square_root() {
        let root = crossing(1e-3, 1e3, |x| x * x > 2.0);
        assert!((root - SQRT_2).abs() < 1e-12);
    }
}
