//! The options of single subcommands. In a config each has a section of its own.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::{choice, finite, positive_items};
use crate::analysis::active::Strategy;
use crate::data::density::Density;
use crate::kernel::{Band, Kernel};

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Solve")]
pub struct PreconditionOptions {
    /// The relative residual to reach [default: 1e-6]
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 1e-15, max = 0.5))]
    pub residual: Option<f64>,
    /// Give up after this many iterations [default: 2000]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 100_000))]
    pub max_iterations: Option<usize>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Guarantee")]
pub struct BoundsOptions {
    /// The Δ of the spectral approximation [default: 0.5]
    #[arg(long, value_name = "Δ", value_parser = finite)]
    #[schemars(range(min = 1e-6), extend("exclusiveMaximum" = 1))]
    pub delta: Option<f64>,
    /// The probability of failure [default: 0.1]
    #[arg(long, value_name = "P", value_parser = finite)]
    #[schemars(range(min = 1e-100), extend("exclusiveMaximum" = 1))]
    pub failure: Option<f64>,
    /// Instead of the table, follow the s that each method needs over these values of λ
    #[arg(long, value_name = "λ,…", value_delimiter = ',', value_parser = finite)]
    #[schemars(length(max = 100), transform = positive_items)]
    pub lambdas: Vec<f64>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Study")]
pub struct LearningCurveOptions {
    /// The numbers of rows. λ and s are the values at the first, and grow from there as the theorems say
    #[arg(long, value_name = "N,…", value_delimiter = ',')]
    #[schemars(length(max = 50), inner(range(min = 2, max = 1_000_000)))]
    pub sizes: Vec<usize>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Study")]
pub struct KernelErrorOptions {
    /// The numbers D of real columns, each even
    #[arg(long, value_name = "D,…", value_delimiter = ',')]
    #[schemars(length(max = 100), inner(range(min = 2, max = 1_000_000)))]
    pub columns: Vec<usize>,
    /// The error is taken over the interval within plus or minus this [default: 3]
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 1e-100, max = 1e100))]
    pub reach: Option<f64>,
    /// The even points on the interval [default: 1000]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 4, max = 20_000))]
    pub points: Option<usize>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Test")]
pub struct MmdOptions {
    /// The permutations behind the p-value [default: 999]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 1_000_000))]
    pub permutations: Option<usize>,
    /// Also give the exact statistics, in time quadratic in the rows
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    pub exact: Option<bool>,
    /// Without files: the numbers D of real columns at which to measure the error, each even
    #[arg(long, value_name = "D,…", value_delimiter = ',')]
    #[schemars(length(max = 100), inner(range(min = 2, max = 1_000_000)))]
    pub columns: Vec<usize>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Fourier-sparse scores")]
pub struct SparseLeverageOptions {
    /// Estimate the scores of Fourier-sparse functions under these densities, not the ridge leverage function
    #[arg(long, value_delimiter = ',', value_parser = choice::<Density>())]
    #[schemars(length(max = 3))]
    pub density: Vec<Density>,
    /// The spacing of the grid [default: 0.01]
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 1e-3, max = 0.1))]
    pub step: Option<f64>,
    /// Also estimate Gaussian scores for frequencies at least this far apart, beside Theorem 17
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 0.5, max = 20))]
    pub gap: Option<f64>,
}

/// A kind of random signal: a Gaussian process with this kernel.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Signal {
    pub name: String,
    pub kernel: Kernel,
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub sigma: f64,
    #[serde(default)]
    #[schemars(length(max = 100))]
    pub bands: Vec<Band>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Queries")]
pub struct ActiveOptions {
    /// How many points to write
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 10_000_000))]
    pub budget: Option<usize>,
    /// The density under which error counts. Points follow the first; the comparison takes each [default: gaussian]
    #[arg(long, value_delimiter = ',', value_parser = choice::<Density>())]
    #[schemars(length(max = 3))]
    pub density: Vec<Density>,
    /// The density's mean [default: 0]
    #[arg(long, value_parser = finite)]
    pub mean: Option<f64>,
    /// The density's standard deviation [default: 1]
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 1e-100, max = 1e100))]
    pub scale: Option<f64>,
    /// Where to measure [default: leverage if σ is given; otherwise universal]
    #[arg(long, value_parser = choice::<Strategy>())]
    pub strategy: Option<Strategy>,
    /// universal: the number of frequencies that the bound allows for [default: 1, or 20 for the uniform density]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 10_000))]
    pub sparsity: Option<usize>,
    /// Signals on which to compare the strategies.
    #[arg(skip)]
    #[schemars(length(max = 6))]
    pub signals: Vec<Signal>,
    /// The numbers of queries at which to compare them.
    #[arg(skip)]
    #[schemars(length(max = 50), inner(range(min = 1, max = 10_000)))]
    pub queries: Vec<usize>,
    /// The standard deviation of the noise on each query in the comparison. The default is 0.
    #[arg(skip)]
    #[schemars(range(min = 0, max = 1e6))]
    pub noise: Option<f64>,
}
