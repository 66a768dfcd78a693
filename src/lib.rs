//! Kernel ridge regression and classification with random Fourier features, Nyström features, a
//! lattice of frequencies, or the exact kernel.
//!
//! [`Params`] describes a fit, and whatever it leaves open is tuned on the data. Fitting gives a
//! [`Model`], which predicts, with error bars if they were asked for. A model is saved in the same
//! format that the `rff` command reads and writes.
//!
//! For a table with dates, categories or missing cells, make a [`Frame`] and call
//! [`Params::fit_table`], as the command does. Plain arrays go to [`Params::fit`]:
//!
//! ```
//! use rff::Params;
//! use rff::ndarray::{Array1, Array2, array};
//!
//! // Two unrelated step sizes scatter the rows over a square of side 6.
//! let steps = [0.618, 0.414];
//! let x = Array2::from_shape_fn((200, 2), |(i, j)| (i as f64 * steps[j]).fract() * 6.0);
//!
//! // The target depends on the first input alone. A fast wobble stands in for noise.
//! let wobble = |i: usize| 0.05 * ((i * i) as f64).sin();
//! let y = Array1::from_shape_fn(200, |i| x[[i, 0]].sin() + wobble(i));
//!
//! // Tuning finds that the second input does not matter, and gives it a long bandwidth.
//! let model = Params::new().std(true).fit(x.view(), y.view())?;
//! assert!(model.sigmas()[1] > 5.0 * model.sigmas()[0]);
//!
//! let new = array![[1.0, 3.0]];
//! let prediction = model.predict(new.view())?[[0, 0]];
//! let std = model.predict_std(new.view())?[[0, 0]];
//! assert!(std < 0.1);
//! assert!((prediction - 1f64.sin()).abs() < 2.0 * std);
//! # Ok::<(), rff::Error>(())
//! ```
//!
//! Work runs on the current [rayon](https://docs.rs/rayon) pool. The same seed and number of
//! threads give the same results, to the last bit.

mod api;
mod cli;
mod config;
mod data;
mod error;
mod features;
mod files;
mod flags;
mod kernel;
mod model;
mod numeric;
mod observer;
mod read;
mod report;
mod solve;
mod studies;
#[cfg(test)]
mod testing;
mod text;
mod tune;

pub use api::{
    ErrorBars, Estimate, Fit, ForecastError, GapError, Importance, NewLevelError, Query,
    SeriesError,
};
#[doc(hidden)]
pub use cli::main;
pub use data::{Frame, Selection};
pub use error::{Error, ErrorKind, Result};
pub use features::own::{Draw, DrawRequest, DrawResult, Sampler};
pub use features::{Embedding, Method};
pub use kernel::Kernel;
pub use model::{Link, Model, Params, Term};
/// The version of `ndarray` that every signature uses.
pub use ndarray;
#[doc(hidden)]
pub use numeric::Allocator;
pub use observer::{Observer, Progress};
pub use solve::{Loss, Solver};
pub use studies::library::{ExactKernel, Measures};

/// Runs the example of the manual's page on the library.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
