//! The options that give the kernel and the penalty.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lists::positive_items;
use crate::flags::{choice, finite};
use crate::kernel::{Band, Kernel};
use crate::model::{Link, Term};

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Kernel")]
pub struct KernelOptions {
    /// The kernel [default: gaussian, or tuned by `fit` along with σ]
    #[arg(long, value_parser = choice::<Kernel>())]
    pub kernel: Option<Kernel>,
    /// The bandwidth σ in the data's own units: one value, or one for each input
    #[arg(long, value_name = "σ", value_delimiter = ',', value_parser = finite)]
    #[schemars(transform = positive_items)]
    pub sigma: Vec<f64>,
    /// σ as scikit-learn spells it: 1/(2σ²) for gaussian, 1/σ for laplacian
    #[arg(long, value_name = "γ", value_delimiter = ',', value_parser = finite)]
    #[schemars(transform = positive_items)]
    pub gamma: Vec<f64>,
    /// Measure σ in standard deviations of each input
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub standardize: Option<bool>,
    /// The peaks of a sinc or spectral-mixture kernel's spectrum
    #[arg(long, value_name = "FREQUENCY[:WEIGHT[:WIDTH]],…", value_delimiter = ',', value_parser = band)]
    #[schemars(length(max = 100))]
    pub bands: Vec<Band>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Kernel")]
pub struct StructureOptions {
    /// One term of a sum of kernels; repeat the flag for each. It is a kernel's name, cycle, trend or same, and then any of :weight= :inputs= :sigma= :period= :smoothness= :center= :bands= :slant= :sphere=. A * joins the factors of a product. What is left out is tuned
    #[arg(long, value_name = "TERM")]
    pub term: Vec<Term>,
    /// Whether a regression fits the target, its logarithm or its logit [default: identity or the loss's own, or tuned by `fit` along with the kernel]
    #[arg(long, value_parser = choice::<Link>())]
    pub link: Option<Link>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Kernel")]
pub struct RidgeOptions {
    /// The ridge λ in K + λI: scikit-learn's alpha, or 1/C for a classifier
    #[arg(long, value_name = "λ", value_parser = finite)]
    #[schemars(range(min = 0))]
    pub lambda: Option<f64>,
    /// Whether the target's mean is subtracted before fitting [default: true]
    #[arg(
        long = "no-center",
        num_args = 0,
        default_missing_value = "false",
        help = "Do not subtract the target's mean"
    )]
    pub center: Option<bool>,
}

/// Parses FREQUENCY, FREQUENCY:WEIGHT or FREQUENCY:WEIGHT:WIDTH. A weight or width that is left out
/// is one.
fn band(text: &str) -> Result<Band, &'static str> {
    let numbers: Vec<f64> = text.split(':').map(finite).collect::<Result<_, _>>()?;
    Band::from_numbers(&numbers).ok_or("a band is FREQUENCY[:WEIGHT[:WIDTH]]")
}
