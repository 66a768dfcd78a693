//! Sutherland and Schneider's results on the error f(x, y) = z(x)ᵀz(y) − k(x, y) of classical
//! features.
//!
//! D is the number of real columns of z, ℓ the diameter of the domain, and ‖f‖∞ the worst error on
//! it. Each result has a form for the pair embedding, the paper's z̃, and one for the phase
//! embedding, its z̆. The real part of the complex embedding's estimate is the pair embedding's
//! estimate, so those two share a form.
//!
//! - `variance`: the variance of f at one pair of points, on which the others build.
//! - `uniform`: the tail of ‖f‖∞.
//! - `entropy`: the mean of ‖f‖∞.
//! - `concentration`: how far an error strays from its mean.
//! - `mean_map`: the error of the mean-map kernel and of the MMD.

mod concentration;
mod entropy;
mod mean_map;
mod uniform;
mod variance;

pub use concentration::{Concentration, squared_error_tail};
pub use entropy::{EntropyBound, derived_phase_gamma, published_phase_gamma};
pub use mean_map::Statistic;
pub use uniform::{UniformBound, beta, expectation};
pub use variance::{kernel_along, variances};
