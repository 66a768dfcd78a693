//! The options of `rff active`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::options::{choice, finite};
use crate::data::density::Density;
use crate::kernel::{Band, Kernel};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    /// by the data density itself
    Density,
    /// by the bound on Fourier-sparse leverage scores, whatever the kernel
    Universal,
    /// by the kernel's ridge leverage under the density, computed numerically
    Leverage,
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
