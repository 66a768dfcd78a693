//! The options that say what a run minimises, how it solves, and how it draws and repeats.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::flags::{choice, finite};
use crate::solve::{Loss, SolverOptions};

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Fit")]
pub struct FitOptions {
    /// The loss [default: squared, or by validation one for counts, amounts or shares; for a target of text, 0/1 or ±1, brier or logistic by validation, and logistic if --lambda is given]
    #[arg(long, value_parser = choice::<Loss>())]
    pub loss: Option<Loss>,
    /// The size of error past which --loss huber stops squaring [default: from held-out errors]
    #[arg(long, value_name = "SIZE", value_parser = finite, hide_short_help = true)]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub huber_threshold: Option<f64>,
    /// Whether tuning may warp a table's inputs and map them linearly [default: true]
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    pub learn_geometry: Option<bool>,
    /// Whether tuning may average several models where the rows are too few to choose one [default: true]
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    pub average: Option<bool>,
    // These are declared beside the solvers that use them.
    #[command(flatten)]
    #[serde(flatten)]
    pub solving: SolverOptions,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Run")]
pub struct RunOptions {
    /// The seed of every random choice [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Run")]
pub struct TrialOptions {
    /// How many times each random draw is repeated
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 1_000_000_000))]
    pub trials: Option<usize>,
}

/// What can be tuned for each method.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Tuned {
    Lambda,
    Sigma,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Comparison")]
pub struct ComparisonOptions {
    /// The method that the others' paired differences are from [default: classical, or else the first that is not exact]
    #[arg(long, value_name = "METHOD")]
    pub baseline: Option<String>,
    /// Tune these for each method, s and trial, on folds of the training rows. The shared values are the start
    #[arg(long, value_delimiter = ',', value_parser = choice::<Tuned>())]
    pub tune: Vec<Tuned>,
    /// Give each trial its own test rows, or its own synthetic data, and not just its own features
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub redraw_split: Option<bool>,
}
