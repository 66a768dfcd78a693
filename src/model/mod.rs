//! Models: choosing their settings, fitting, predicting, saving, and splitting a fit into shards.

mod container;
mod file;
mod fitted;
mod params;
pub mod score;
mod settings;
pub mod shard;
pub mod tune;
mod variance;

pub use fitted::{Model, finite};
pub use params::{MOST_S, Params};
pub use settings::Settings;
