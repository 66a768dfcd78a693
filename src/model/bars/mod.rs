//! Error bars: what a model believes about a new observation.
//!
//! `variance` gives the bars of a plain Gaussian process. A tuned model corrects them by a
//! `calibration` from held-out rows, and widens them where an input is `missing` or has
//! `new_levels`. The result for each row and target is a `belief`: a middle and a spread. With the
//! `tails` of held-out errors, that becomes a whole `predictive` distribution. Under a
//! likelihood, it is one of `counts`, or one that is `inflated` at the ends of its range.

mod belief;
mod calibration;
mod counts;
mod inflated;
pub mod missing;
pub mod new_levels;
mod predictive;
mod tails;
mod variance;

pub use belief::{Belief, share_of_square};
pub use calibration::{Calibration, Profile};
pub use counts::Counts;
pub use inflated::Inflated;
pub use predictive::Predictive;
pub use tails::Tails;
pub use variance::{Posterior, Variance, amplitudes};

/// Why a classifier has no standard deviations, whether they are asked for when it is fitted or
/// when it predicts.
pub const STD_IS_FOR_REGRESSION: &str =
    "`std` is for regression. A logistic classifier gives probabilities.";
