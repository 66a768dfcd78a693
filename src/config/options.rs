//! The options that several subcommands share.

use std::path::PathBuf;

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::data::table::{DateOrder, Decimal, Delimiter};
use crate::features::{Embedding, Landmarks, Method};
pub(super) use crate::flags::{choice, finite};
use crate::kernel::{Band, Kernel};
use crate::model::MOST_S;
use crate::solve::{Loss, SolverOptions};

pub(super) fn positive_items(schema: &mut schemars::Schema) {
    if let Some(items) = schema.get_mut("items") {
        items["exclusiveMinimum"] = 0.into();
    }
}

fn band(text: &str) -> Result<Band, &'static str> {
    match text
        .split(':')
        .map(finite)
        .collect::<Result<Vec<f64>, _>>()?[..]
    {
        [frequency] => Ok(Band {
            frequency,
            weight: 1.0,
            width: 1.0,
        }),
        [frequency, weight] => Ok(Band {
            frequency,
            weight,
            width: 1.0,
        }),
        [frequency, weight, width] => Ok(Band {
            frequency,
            weight,
            width,
        }),
        _ => Err("a band is FREQUENCY[:WEIGHT[:WIDTH]]"),
    }
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Data")]
pub struct DataOptions {
    /// Tables to read: CSV or other delimited text, LIBSVM or .npy, plain or gzipped; - is standard input
    #[arg(value_name = "DATA")]
    pub data: Vec<PathBuf>,
    /// The input columns, by name or number [default: all that have no other use]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub inputs: Vec<String>,
    /// Columns to read as categories, though they hold numbers
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub categorical: Vec<String>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Data")]
pub struct TargetOptions {
    /// The column to predict, or several [default: the last]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    pub target: Vec<String>,
    /// A column of weights for the rows' losses
    #[arg(long, value_name = "COL")]
    pub weights: Option<String>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Data")]
pub struct TestOptions {
    /// A table to score on
    #[arg(long, value_name = "FILE")]
    pub test: Option<PathBuf>,
    /// The share of the rows to keep from the fit and score on
    #[arg(long, value_name = "FRACTION", value_parser = finite)]
    #[schemars(range(min = 1e-9), extend("exclusiveMaximum" = 1))]
    pub holdout: Option<f64>,
    /// Use a random sample of this many rows
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1))]
    pub rows: Option<usize>,
    /// Read the table from disk on each pass, as is done anyway past 128 MB
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    pub stream: Option<bool>,
    /// The most rows for measures that need n × n matrices [default: 1000 of a table, 4000 of synthetic data]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 100_000))]
    pub subsample: Option<usize>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "File format (worked out unless given)")]
pub struct FormatOptions {
    /// What separates the fields
    #[arg(long, value_parser = choice::<Delimiter>())]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark
    #[arg(long, value_parser = choice::<Decimal>())]
    pub decimal: Option<Decimal>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder>())]
    pub date_order: Option<DateOrder>,
    /// Whether the first row names the columns
    #[arg(long, value_name = "BOOL")]
    pub header: Option<bool>,
    /// Lines to pass over at the top of the file
    #[arg(long, value_name = "N")]
    pub skip_lines: Option<usize>,
    /// The code page of a file that is not Unicode, such as windows-1251
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Words or numbers that mean "missing", besides an empty cell, NA, NaN, N/A, null and ?
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub na: Vec<String>,
}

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
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    pub standardize: Option<bool>,
    /// The peaks of a sinc or spectral-mixture kernel's spectrum
    #[arg(long, value_name = "FREQUENCY[:WEIGHT[:WIDTH]],…", value_delimiter = ',', value_parser = band)]
    #[schemars(length(max = 100))]
    pub bands: Vec<Band>,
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
    /// How the kernel is represented; a list compares several
    #[arg(long, value_delimiter = ',', value_parser = choice::<Method>())]
    #[schemars(length(max = 20))]
    pub method: Vec<Method>,
    /// Compress Fourier features to this many columns with a random ±1 matrix
    #[arg(long, value_name = "COLUMNS")]
    #[schemars(range(min = 1, max = MOST_S))]
    pub projection: Option<usize>,
    /// modified, capped: the cut-off in σω [default: from s and the data; for capped, the paper's]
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
    /// leverage: how much wider than the spectrum the pool is drawn [default: twice the volume]
    #[arg(long, value_name = "FACTOR", value_parser = finite, hide_short_help = true)]
    #[schemars(range(min = 1, max = 100))]
    pub pool_width: Option<f64>,
    /// nystrom: how landmarks are chosen [default: uniform]
    #[arg(long, value_parser = choice::<Landmarks>(), hide_short_help = true)]
    pub landmarks: Option<Landmarks>,
    /// lattice: the kernel error to aim for [default: the least that s allows, or 1e-6]
    #[arg(long, value_parser = finite, hide_short_help = true)]
    #[schemars(range(min = 1e-14, max = 0.5))]
    pub tolerance: Option<f64>,
    /// lattice: the range of each input, which spares a streamed fit its first pass
    #[arg(long, value_name = "MIN,MAX,…", value_delimiter = ',', value_parser = finite, allow_hyphen_values = true, hide_short_help = true)]
    #[schemars(length(max = 6))]
    pub extent: Vec<f64>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Fit")]
pub struct FitOptions {
    /// The loss [default: logistic for a target of text, 0/1 or ±1; otherwise squared]
    #[arg(long, value_parser = choice::<Loss>())]
    pub loss: Option<Loss>,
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
