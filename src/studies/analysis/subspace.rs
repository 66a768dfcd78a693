//! Orthonormal bases for subspaces of Fourier-sparse functions, on a grid under an even density.
//!
//! Each subspace has a basis with q(-x) = conj q(x), whose inner products are real. Half the grid
//! and real arithmetic therefore give its scores exactly. A basis is a matrix with a row for each
//! function: its real part at each point and then its imaginary part, both times √(p · width). It
//! may stop short of the grid's end, where its functions have vanished.

use std::f64::consts::TAU;

use ndarray::s;

use crate::data::density::{Density, UNIFORM_REACH};
use crate::numeric::elementary::cos_and_sin;
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::{Matrix, dense};

/// Keeps the last point of a grid whose reach is a multiple of its step, however the division
/// rounds.
const ROUNDING_SLACK: f64 = 1e-9;

/// A wave is left out if its squared distance from the span of the others is less than this. The
/// distances come from sums of up to a hundred terms with errors near 1e-16 each, so smaller ones
/// cannot be told from zero.
const LEAST_SQUARED_DISTANCE: f64 = 1e-13;

/// Waves are not evaluated where the density is less than this. Those that are kept need squared
/// coefficients of about 1 / [`LEAST_SQUARED_DISTANCE`] at most, which leaves them no score to
/// speak of there.
const LEAST_DENSITY_FOR_WAVES: f64 = 1e-24;

/// The span of some waves, or the limit of that as their frequencies come together.
#[derive(Clone)]
pub enum Subspace {
    /// With these angular frequencies.
    Waves(Vec<f64>),
    /// Of this many degrees, counting from zero.
    Polynomials(usize),
}

/// Evenly spaced points from zero outwards, weighted by a density.
pub struct Grid {
    density: Density,
    pub x: Vec<f64>,
    /// The width that each point stands for, on both sides together.
    pub widths: Vec<f64>,
    /// √(p · width).
    amplitudes: Vec<f64>,
    /// At how many of the points waves are evaluated.
    wave_points: usize,
}

impl Grid {
    pub fn new(density: Density, reach: f64, step: f64) -> Self {
        let last = (reach / step + ROUNDING_SLACK) as usize;
        let x: Vec<f64> = (0..=last).map(|index| index as f64 * step).collect();
        let mut widths = vec![2.0 * step; x.len()];
        widths[0] = step;
        if density == Density::Uniform {
            // The scores are greatest at the edge, so the last cell must end exactly there.
            widths[last] = step + 2.0 * (reach - x[last]);
        }

        let amplitudes = x
            .iter()
            .zip(&widths)
            .map(|(&x, width)| (density.at(x) * width).sqrt())
            .collect();
        Self {
            density,
            wave_points: x.partition_point(|&x| density.at(x) >= LEAST_DENSITY_FOR_WAVES),
            x,
            widths,
            amplitudes,
        }
    }

    pub fn basis(&self, subspace: &Subspace) -> Matrix {
        match subspace {
            Subspace::Waves(frequencies) => self.wave_basis(frequencies),
            Subspace::Polynomials(count) => self.polynomial_basis(*count),
        }
    }

    fn wave_basis(&self, frequencies: &[f64]) -> Matrix {
        let frequencies = independent_waves(self.density, frequencies);
        let points = self.wave_points;
        let mut basis = Matrix::zeros((frequencies.len(), 2 * points));

        for (function, frequency) in dense::rows_mut(&mut basis).zip(frequencies) {
            // The real part holds the angles, in turns, until their cosines replace them.
            let (real, imaginary) = function.split_at_mut(points);
            for (turns, x) in real.iter_mut().zip(&self.x) {
                *turns = frequency * (1.0 / TAU) * x;
            }
            cos_and_sin(real, imaginary, &self.amplitudes[..points]);
        }
        orthonormalize(&mut basis);
        basis
    }

    /// Arnoldi's method: each function is x times the last, made orthogonal to those before. Unlike
    /// the powers of x, these stay well apart at any degree. The even ones are real, and the odd
    /// ones imaginary.
    fn polynomial_basis(&self, count: usize) -> Matrix {
        let points = self.x.len();
        // A grid tells apart only as many polynomials as it has points on both sides.
        let count = count.min(2 * points - 1);
        let mut basis = Matrix::zeros((count, 2 * points));
        let mut function = ndarray::Array1::from(self.amplitudes.clone());

        for degree in 0..count {
            let parity = degree % 2;
            let mut part = basis.slice_mut(s![.., parity * points..(parity + 1) * points]);
            // Projecting twice keeps the functions orthogonal in floating point.
            for earlier in (parity..degree)
                .step_by(2)
                .chain((parity..degree).step_by(2))
            {
                let overlap = part.row(earlier).dot(&function);
                function.scaled_add(-overlap, &part.row(earlier));
            }
            function /= function.dot(&function).sqrt();
            part.row_mut(degree).assign(&function);

            function *= &ndarray::aview1(&self.x);
        }
        basis
    }
}

/// The inner product of two waves whose frequencies are `gap` apart: the density's characteristic
/// function.
fn overlap(density: Density, gap: f64) -> f64 {
    match density {
        Density::Gaussian => (-0.5 * gap * gap).exp(),
        Density::Laplace => 1.0 / (1.0 + 0.5 * gap * gap),
        Density::Uniform if gap == 0.0 => 1.0,
        Density::Uniform => (UNIFORM_REACH * gap).sin() / (UNIFORM_REACH * gap),
    }
}

/// Those of the frequencies whose waves rounding can tell apart, by Cholesky's method with
/// pivoting.
///
/// Many close waves are dependent to working precision. Orthogonalising them all would turn
/// rounding errors into basis functions, whose scores are noise. Fewer waves are still a sparse
/// function, so their scores are true ones.
fn independent_waves(density: Density, frequencies: &[f64]) -> Vec<f64> {
    let count = frequencies.len();
    let mut kept = Vec::with_capacity(count);
    // The inner products of what is left of the waves, once the span of those kept is taken out.
    let mut gram = Matrix::from_shape_fn((count, count), |(i, j)| {
        overlap(density, frequencies[i] - frequencies[j])
    });

    while let Some(furthest) = (0..count).max_by(|&i, &j| gram[[i, i]].total_cmp(&gram[[j, j]])) {
        let squared_distance = gram[[furthest, furthest]];
        if squared_distance < LEAST_SQUARED_DISTANCE {
            break;
        }
        kept.push(frequencies[furthest]);

        let overlaps = gram.row(furthest).to_owned();
        for (mut row, overlap) in gram.rows_mut().into_iter().zip(&overlaps) {
            row.scaled_add(-overlap / squared_distance, &overlaps);
        }
    }
    kept
}

/// Sets `masses` to Σ|q|² at each point, over the functions of a basis. That is the score times the
/// point's width.
pub fn sum_squares(basis: &Matrix, masses: &mut [f64]) {
    masses.fill(0.0);
    for function in dense::rows(basis) {
        let (real, imaginary) = function.split_at(function.len() / 2);
        for ((mass, real), imaginary) in masses.iter_mut().zip(real).zip(imaginary) {
            *mass += real * real + imaginary * imaginary;
        }
    }
}

/// |Σ q(x) conj q(peak)|² over the functions of a basis, times p · width at both points.
/// `index` is that of |x|, and `sign` is the sign of x.
pub fn squared_kernel(basis: &Matrix, peak: usize, index: usize, sign: f64) -> f64 {
    let points = basis.ncols() / 2;
    if index >= points {
        return 0.0;
    }

    let mut real = 0.0;
    let mut imaginary = 0.0;
    for function in dense::rows(basis) {
        let (re, im) = function.split_at(points);
        real += re[index] * re[peak] + sign * im[index] * im[peak];
        imaginary += sign * im[index] * re[peak] - re[index] * im[peak];
    }
    real * real + imaginary * imaginary
}
