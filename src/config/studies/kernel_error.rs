//! The options of `rff kernel-error`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::options::finite;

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
