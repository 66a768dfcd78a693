//! Arithmetic that knows nothing of kernels.
//!
//! - Linear algebra: [`dense`], [`cholesky`], [`conjugate`], [`lanczos`], [`davidson`] and
//!   [`orthonormal`].
//! - The vectorised inner loops of features and kernels: [`elementary`] and [`pairwise`], in
//!   either precision of [`real`], and [`sinusoids`] in single precision alone.
//! - Fourier transforms: [`fft`] on grids, [`nufft`] at scattered points, a [`periodogram`], and
//!   the [`hadamard`] transform.
//! - Work on scattered points in few dimensions: [`multipole`] sums, the [`nearest`] of them, and
//!   their order from [`coarse_to_fine`].
//! - Small tools: [`distributions`], [`minimize`], [`order`], [`random`], [`special`] and [`statistics`].
//! - What long work needs from the machine: [`memory`], [`parallel`] and [`progress`].
//!
//! Large products and factorisations go to faer, and small dense problems to nalgebra.
//!
//! The vectorised loops share one pattern. A struct holds the loop's arguments and implements
//! pulp's `WithSimd`, and `Arch::dispatch` runs the copy of it that was compiled for the processor
//! at hand. Whatever such a loop calls must be `#[inline(always)]`, or it is compiled without the
//! processor's wider instructions.

mod allocator;
pub mod cholesky;
pub mod coarse_to_fine;
pub mod conjugate;
pub mod davidson;
pub mod dense;
pub mod distances;
pub mod distributions;
pub mod elementary;
pub mod fft;
pub mod hadamard;
mod indicators;
pub mod lanczos;
pub mod least_squares;
mod limits;
pub mod memory;
pub mod minimize;
mod moments;
pub mod multipole;
pub mod nearest;
pub mod nufft;
pub mod order;
pub mod orthonormal;
pub mod pairs;
pub mod pairwise;
pub mod parallel;
pub mod periodogram;
pub mod progress;
pub mod random;
pub mod real;
pub mod sinusoids;
pub mod special;
pub mod statistics;
pub mod substitution;
pub use allocator::Allocator;
pub use limits::limit_arenas;
pub use moments::Moments;

/// An owned matrix. Every one in this crate is row-major.
pub type Matrix = ndarray::Array2<f64>;

/// A borrowed matrix, in any layout.
pub type View<'a> = ndarray::ArrayView2<'a, f64>;

/// A mutably borrowed matrix, in any layout.
pub type ViewMut<'a> = ndarray::ArrayViewMut2<'a, f64>;
