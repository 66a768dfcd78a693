//! Models: their settings, fitting, predicting, saving, and splitting a fit into shards.
//!
//! A fit passes through three types. [`Params`] is what the user gave, which may be incomplete or
//! wrong. Tuning checks it and fills in the rest, which gives [`Settings`]. Fitting those to rows
//! gives a [`Model`], which may be an [`average`] of several `members`. One of those may be the
//! fixed set of kernels for short [`series`].
//!
//! Counts, amounts and shares have a `likelihood`. Its [`deviance`], like the loss of [`huber`], is
//! minimised by `reweighting`.
//!
//! Models, and the plans and partials of [`shard`], are all saved in the file format of
//! `file`.

mod arrays;
pub mod average;
pub mod bandwidths;
pub mod bars;
mod beliefs;
mod check;
pub mod class_scores;
pub mod deviance;
pub mod domain;
pub mod draws;
pub mod explain;
mod file;
mod fitted;
mod fitting;
pub mod geometry;
pub mod huber;
mod likelihood;
mod link;
mod members;
pub mod odds;
pub mod outliers;
mod params;
mod posterior;
mod reweighting;
pub mod score;
pub mod series;
pub mod settings;
pub mod shard;
mod term;

pub use beliefs::check_probability;
pub use check::MOST_S;
pub use fitted::{Model, check_finite, finite};
pub use likelihood::{Family, Likelihood};
pub use link::Link;
pub use members::Member;
pub use params::Params;
pub use settings::Settings;
pub use term::Term;
