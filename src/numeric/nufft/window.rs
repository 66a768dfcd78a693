//! The window with which points are spread onto a grid: the "exponential of a semicircle",
//! exp(β (√(1 − z²) − 1)) on |z| ≤ 1, of Barnett, Magland and af Klinteberg (2019).
//!
//! An exp and a root for every cell would cost more than the spreading. So the window is cut into
//! pieces one cell wide, and each piece is replaced by a polynomial. A point lies at the same
//! offset from the grid in every piece, so one vectorised Horner's rule evaluates them all.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use pulp::Simd;

use crate::numeric::elementary::fma;
use crate::numeric::least_squares;

/// The cells that the widest window covers. Each cell gains a digit, so more would gain nothing in
/// double precision. It is also a whole number of SIMD vectors in every instruction set.
pub const MAX_WIDTH: usize = 16;

/// The narrowest window, which gives three digits. Weights are padded to [`MAX_WIDTH`] in any
/// case, so a narrower one would save little.
const MIN_WIDTH: usize = 4;

/// β for each cell of the width, as Barnett et al. choose it for a grid twice as fine as the modes.
const SHARPNESS: f64 = 2.3;

/// A polynomial has this many more terms than the window has cells, so that its accuracy grows
/// with the window's own.
const EXTRA_TERMS: usize = 3;

/// The nodes in each cell of the midpoint rule for the window's Fourier transform. The window is
/// smooth and all but vanishes at its ends, so the rule converges fast.
const NODES_PER_CELL: usize = 8;

/// A value for each cell that the window covers, and then zeros.
pub type Weights = [f64; MAX_WIDTH];

pub struct Window {
    /// The number of cells that it covers.
    pub width: usize,
    /// For each power of the offset, from the highest down, its coefficient in every piece.
    coefficients: Vec<Weights>,
}

impl Window {
    /// The window that gives a relative error of about `tolerance`.
    pub fn new(tolerance: f64) -> Self {
        // A window of w cells gives about w − 1 digits.
        let wanted = (1.0 - tolerance.log10()).ceil();
        let width = wanted.clamp(MIN_WIDTH as f64, MAX_WIDTH as f64) as usize;
        Self {
            width,
            coefficients: fit_pieces(width),
        }
    }

    /// The window's value in each cell that it covers. `offset` runs from −1, where the first of
    /// them is at the window's left end, to 1, where it is a whole cell inside.
    #[inline(always)]
    pub fn weights<S: Simd>(&self, offset: f64) -> Weights {
        let mut sums = [0.0; MAX_WIDTH];
        for coefficients in &self.coefficients {
            for cell in 0..MAX_WIDTH {
                sums[cell] = fma::<S, _>(sums[cell], offset, coefficients[cell]);
            }
        }
        sums
    }

    /// The window's Fourier transform, at a frequency in cycles per cell.
    pub fn transform(&self, frequency: f64) -> f64 {
        let step = 1.0 / NODES_PER_CELL as f64;

        // The window is even, so its transform is twice a cosine integral over its right half.
        let half: f64 = (0..NODES_PER_CELL * self.width / 2)
            .map(|node| (node as f64 + 0.5) * step)
            .map(|distance| shape(self.width, distance) * (TAU * frequency * distance).cos())
            .sum();
        2.0 * step * half
    }
}

/// The window of the given width, at `distance` cells from its centre.
fn shape(width: usize, distance: f64) -> f64 {
    let z = 2.0 * distance / width as f64;
    let semicircle = (1.0 - z * z).max(0.0).sqrt();
    (SHARPNESS * width as f64 * (semicircle - 1.0)).exp()
}

/// The exact value that [`Window::weights`] approximates for one cell.
fn piece(width: usize, cell: usize, offset: f64) -> f64 {
    shape(width, cell as f64 + (offset + 1.0 - width as f64) / 2.0)
}

/// The coefficients of the polynomials that interpolate each piece at the Chebyshev points.
fn fit_pieces(width: usize) -> Vec<Weights> {
    let terms = width + EXTRA_TERMS;
    let offset = |node: usize| (PI * (node as f64 + 0.5) / terms as f64).cos();
    let falling_powers = DMatrix::from_fn(terms, terms, |node, term| {
        offset(node).powi((terms - 1 - term) as i32)
    });
    let values = DMatrix::from_fn(terms, width, |node, cell| piece(width, cell, offset(node)));

    // A matrix of powers is ill-conditioned, so the coefficients lose digits. The polynomials'
    // values do not, because QR leaves a residual as small as rounding.
    let solution = least_squares::solve(&falling_powers, &values).expect("distinct nodes");

    let mut coefficients = vec![[0.0; MAX_WIDTH]; terms];
    for (term, row) in coefficients.iter_mut().enumerate() {
        for cell in 0..width {
            row[cell] = solution[(term, cell)];
        }
    }
    coefficients
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::special::even_points;

    #[test]
    fn the_polynomials_follow_the_window_to_its_own_accuracy() {
        for digits in 3..=14 {
            let tolerance = 10f64.powi(-digits);
            let window = Window::new(tolerance);

            for offset in even_points(-1.0, 1.0, 41) {
                let weights = window.weights::<pulp::Scalar>(offset);
                for (cell, weight) in weights[..window.width].iter().enumerate() {
                    let error = (weight - piece(window.width, cell, offset)).abs();
                    assert!(error < tolerance, "{error} for {digits} digits");
                }
            }
        }
    }
}
