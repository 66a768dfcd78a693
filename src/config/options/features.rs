//! The options that choose a method and its size. One whose help starts with a method's name is for
//! that method only.

use clap::Args;
use clap::builder::TypedValueParser;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::MethodEntry;
use crate::features::{Embedding, Landmarks, Method};
use crate::flags::{choice, finite};
use crate::model::MOST_S;

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Features")]
pub struct SizeOptions {
    /// The number of frequencies or landmarks; a list in `sweep-s` and `precondition`
    #[arg(short, value_name = "N", value_delimiter = ',')]
    #[schemars(length(max = 200), inner(range(min = 1, max = MOST_S)))]
    pub s: Vec<usize>,
    /// How a sampled frequency becomes columns [default: pair]
    #[arg(long, value_parser = choice::<Embedding>())]
    pub embedding: Option<Embedding>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Features")]
pub struct FeatureOptions {
    /// How the kernel is represented; a list compares several. In a config, an entry may be a method of your own
    #[arg(long, value_delimiter = ',', value_parser = choice::<Method>().map(MethodEntry::BuiltIn))]
    #[schemars(length(max = 20))]
    pub method: Vec<MethodEntry>,
    /// nystrom: how landmarks are chosen [default: uniform]
    #[arg(long, value_parser = choice::<Landmarks>(), hide_short_help = true)]
    pub landmarks: Option<Landmarks>,
    #[command(flatten)]
    #[serde(flatten)]
    pub options: MethodOptions,
}

// These may also be given to one entry of `method`.
#[derive(Args, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Features")]
pub struct MethodOptions {
    /// Compress Fourier features to this many columns with a random ±1 matrix
    #[arg(long, value_name = "COLUMNS")]
    #[schemars(range(min = 1, max = MOST_S))]
    pub projection: Option<usize>,
    /// modified, capped: the cut-off in σω [default: from s and the data; for capped, that of Avron et al.]
    #[arg(long, value_parser = finite, hide_short_help = true)]
    #[schemars(range(min = 1e-3, max = 1e4))]
    pub radius: Option<f64>,
    /// sparse-bound and sparse leverage scores: the number of frequencies that the bound allows for
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[schemars(range(min = 1, max = 10_000))]
    pub sparsity: Option<usize>,
    /// leverage: the frequencies in the pool [default: 10 s up to 2048, and at least 2 s]
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[schemars(range(min = 1, max = MOST_S))]
    pub pool: Option<usize>,
    /// leverage: how much wider than the spectrum the pool is drawn [default: 2^(1/d) for d inputs, which doubles its volume]
    #[arg(long, value_name = "FACTOR", value_parser = finite, hide_short_help = true)]
    #[schemars(range(min = 1, max = 100))]
    pub pool_width: Option<f64>,
    /// lattice: the kernel error to aim for [default: the least that s allows, or 1e-6]
    #[arg(long, value_parser = finite, hide_short_help = true)]
    #[schemars(range(min = 1e-14, max = 0.5))]
    pub tolerance: Option<f64>,
    /// lattice: the range of each input, which spares a streamed fit its first pass
    #[arg(long, value_name = "MIN,MAX,…", value_delimiter = ',', value_parser = finite)]
    #[arg(allow_hyphen_values = true, hide_short_help = true)]
    #[schemars(length(max = 6))]
    pub extent: Vec<f64>,
}
