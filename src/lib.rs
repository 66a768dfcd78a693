//! Kernel ridge regression and classification with random Fourier features, Nyström features, a lattice of
//! frequencies, or the exact kernel.
//!
//! [`Params`] describes a fit, and tunes whatever it is not told. The [`Model`] that it gives predicts, with
//! error bars if asked, and is saved in the same file that the `rff` command reads and writes.
//!
//! ```
//! use rff::Params;
//! use rff::ndarray::{Array1, Array2, array};
//!
//! // The second input has no effect, and the wobble stands in for noise.
//! let x = Array2::from_shape_fn((200, 2), |(i, j)| (i as f64 * [0.618, 0.414][j]).fract() * 6.0);
//! let y = Array1::from_shape_fn(200, |i| x[[i, 0]].sin() + 0.05 * ((i * i) as f64).sin());
//!
//! let model = Params::new().std(true).fit(x.view(), y.view())?;
//! assert!(model.sigmas()[1] > 5.0 * model.sigmas()[0]);
//!
//! let new = array![[1.0, 3.0]];
//! let (prediction, std) = (model.predict(new.view())?[[0, 0]], model.predict_std(new.view())?[[0, 0]]);
//! assert!((prediction - 1f64.sin()).abs() < 2.0 * std && std < 0.1);
//! # Ok::<(), rff::Error>(())
//! ```
//!
//! Work runs on the current [rayon](https://docs.rs/rayon) pool. The same seed and number of threads give the
//! same bits.

mod analysis;
mod cli;
mod config;
mod data;
mod error;
mod experiment;
mod features;
mod files;
mod flags;
mod kernel;
mod model;
mod numeric;
mod report;
mod solve;
#[cfg(test)]
mod testing;
mod text;

#[doc(hidden)]
pub use cli::main;
pub use error::{Error, ErrorKind, Result};
pub use features::{Embedding, Method};
pub use kernel::Kernel;
pub use model::{Model, Params};
/// The version of `ndarray` that every signature uses.
pub use ndarray;
pub use solve::{Loss, Solver};
