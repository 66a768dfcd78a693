//! The options of `rff leverage-estimate --density`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::options::{choice, finite};
use crate::data::density::Density;

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Fourier-sparse scores")]
pub struct SparseLeverageOptions {
    /// Estimate the scores of Fourier-sparse functions under these densities, not the ridge leverage function
    #[arg(long, value_delimiter = ',', value_parser = choice::<Density>())]
    #[schemars(length(max = 3))]
    pub density: Vec<Density>,
    /// The spacing of the grid [default: 0.01, or finer if the sparsity needs it]
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 1e-3, max = 0.1))]
    pub step: Option<f64>,
    /// Also estimate Gaussian scores for frequencies at least this far apart, beside Theorem 17
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 0.5, max = 20))]
    pub gap: Option<f64>,
}
