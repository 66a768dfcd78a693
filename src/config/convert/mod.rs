//! The methods of a config: from its options to what the lower layers take, and back again for the
//! record of a run.

mod methods;
mod params;
mod record;
mod run;
mod source;

pub use source::DEFAULT_HOLDOUT;
