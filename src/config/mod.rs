//! Configs. Each option is defined once, and that definition gives its flag, its help, its key and
//! its schema.
//!
//! `options` has those that several subcommands share, and `studies` those of single subcommands. A
//! [`Config`] holds them all. `load` makes one: it has `parse` read a file or a `builtin` config,
//! and lays the flags over it. Both are checked by `validate` against the `schema` that the types
//! generate. `convert` then turns a config into what the lower layers take, and `versions` knows
//! what older ones meant. A `grid` makes many configs of one.

mod builtin;
mod convert;
mod grid;
mod load;
mod options;
mod parse;
mod paths;
mod repeats;
mod schema;
mod studies;
mod validate;
mod versions;

pub use self::schema::published_schema;
pub use builtin::{builtin, builtin_names, default_config};
pub use convert::DEFAULT_HOLDOUT;
pub use grid::Point;
pub use load::{Origin, load, prune};
pub use options::*;
pub use paths::{for_each_path, short_name};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use studies::*;

use crate::data::synthetic::Synthetic;
use crate::model::bars::Calibration;
use crate::model::geometry::Geometry;
use crate::model::odds::Odds;
use crate::model::{Likelihood, Member};

/// Raise this when a config could no longer be read as before, and keep reading the earlier
/// versions.
pub const FORMAT_VERSION: u32 = 3;

/// Settings for rff. Every key is optional, and a flag of the same name overrides it.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "rff config")]
pub struct Config {
    /// Where an editor finds this schema.
    #[serde(rename = "$schema")]
    pub schema: Option<String>,
    /// The version of the config format. Left out, it is 1.
    #[schemars(range(min = 1))]
    pub format_version: Option<u32>,
    /// What the config is for.
    pub description: Option<String>,
    /// What to tell a user who lacks the data file.
    pub if_missing: Option<String>,
    pub synthetic: Option<Synthetic>,
    #[serde(flatten)]
    pub data: DataOptions,
    #[serde(flatten)]
    pub target: TargetOptions,
    #[serde(flatten)]
    pub test: TestOptions,
    #[serde(flatten)]
    pub roles: RoleOptions,
    #[serde(flatten)]
    pub folds: FoldOptions,
    #[serde(flatten)]
    pub format: FormatOptions,
    #[serde(flatten)]
    pub kernel: KernelOptions,
    #[serde(flatten)]
    pub structure: StructureOptions,
    #[serde(flatten)]
    pub ridge: RidgeOptions,
    #[serde(flatten)]
    pub size: SizeOptions,
    #[serde(flatten)]
    pub features: FeatureOptions,
    #[serde(flatten)]
    pub fit: FitOptions,
    #[serde(flatten)]
    pub run: RunOptions,
    #[serde(flatten)]
    pub trials: TrialOptions,
    #[serde(flatten)]
    pub comparison: ComparisonOptions,
    /// For each of some keys, a list of its values. The study runs at every combination. A value may
    /// also be an object with a "name" and several keys, such as a table with its target.
    pub grid: serde_json::Map<String, serde_json::Value>,
    /// Which point of a grid this config is, in words.
    #[serde(skip)]
    pub point: Option<String>,
    pub precondition: PreconditionOptions,
    pub bounds: BoundsOptions,
    pub learning_curve: LearningCurveOptions,
    pub kernel_error: KernelErrorOptions,
    pub mmd: MmdOptions,
    pub sparse_leverage: SparseLeverageOptions,
    pub active: ActiveOptions,
    /// The categories that an earlier fit knew by their levels alone, with no indicator columns.
    pub indexed: Vec<String>,
    /// The warps and the linear map of the inputs that an earlier fit learned.
    pub geometry: Option<Geometry>,
    /// The calibration of a least-squares classifier's probabilities that an earlier fit found.
    pub odds: Option<Odds>,
    /// The likelihood of counts, amounts or shares that an earlier fit tuned.
    pub likelihood: Option<Likelihood>,
    /// The correction of the error bars that an earlier fit found, for each target.
    pub calibration: Vec<Calibration>,
    /// The members that an earlier fit averaged with its leading one.
    pub members: Vec<Member>,
    /// What a run records of itself. It is not read back.
    #[serde(rename = "run")]
    pub record: Option<serde_json::Map<String, serde_json::Value>>,
}
