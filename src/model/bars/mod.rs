//! Error bars: what a model believes about a new observation.

mod belief;
mod calibration;
mod missing;

pub use belief::Belief;
pub use calibration::{Calibration, Profile};
