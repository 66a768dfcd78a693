//! Searches over a few variables.
//!
//! [`crossing`] finds where a condition on one number turns true. [`simplex_search`] minimises a
//! function from its values alone, and [`Descent`] uses its gradient too, within bounds.
//! [`Adam`] follows gradients that are noisy, in any number of variables.

mod adam;
mod bisection;
mod descent;
mod simplex;

pub use adam::Adam;
pub use bisection::crossing;
pub use descent::Descent;
pub use simplex::simplex_search;
