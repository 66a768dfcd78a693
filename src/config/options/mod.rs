//! The options that several subcommands share, in groups. A subcommand takes only the groups that
//! it has a use for.
//!
//! A field's doc comment is its help and its description in the schema, so it is written for users.
//! `arg` shapes its flag, and `schemars` gives its limits, which hold for the flag and the key
//! alike. A field is `None` or empty until it is given, so that a flag overrides only its own key,
//! and defaults are applied where the value is used.
//!
//! A switch is an `Option<bool>` whose value may be left out. So `--stream` turns it on, and
//! `--stream=false` turns off what a config has turned on.

mod data;
mod features;
mod kernel;
mod lists;
mod method;
mod run;

pub use data::{DataOptions, FoldOptions, FormatOptions, RoleOptions, TargetOptions, TestOptions};
pub use features::{FeatureOptions, MethodOptions, SizeOptions};
pub use kernel::{KernelOptions, RidgeOptions, StructureOptions};
pub(super) use lists::positive_items;
pub use method::{DescribedMethod, MethodEntry};
pub use run::{ComparisonOptions, FitOptions, RunOptions, TrialOptions, Tuned};

pub(super) use crate::flags::{choice, finite};
