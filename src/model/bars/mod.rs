//! Error bars: what a model believes about a new observation.

mod belief;

pub use belief::Belief;
