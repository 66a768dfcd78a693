//! Arithmetic that knows nothing of kernels: factorisations, vector functions, transforms, random streams.

pub mod cholesky;
pub mod conjugate;
pub mod dense;
pub mod elementary;
pub mod fft;
pub mod lanczos;
pub mod memory;
pub mod minimize;
pub mod nufft;
pub mod orthonormal;
pub mod pairwise;
pub mod parallel;
pub mod progress;
pub mod random;
pub mod special;
pub mod statistics;
mod thin;
mod view;

pub type Matrix = ndarray::Array2<f64>;
pub type View<'a> = ndarray::ArrayView2<'a, f64>;
pub type ViewMut<'a> = ndarray::ArrayViewMut2<'a, f64>;
