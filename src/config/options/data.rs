//! The options that say which tables to read, how to read them, and which of their rows and columns
//! to use.

use std::path::PathBuf;

use clap::{Args, value_parser};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::data::split::HoldoutBy;
use crate::flags::{choice, finite};
use crate::read::{DateOrder, Decimal, Delimiter};

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Data")]
pub struct DataOptions {
    /// Tables to read: CSV or other delimited text, Parquet, workbooks, JSON Lines, ARFF, LIBSVM or .npy; - is standard input
    #[arg(value_name = "DATA")]
    pub data: Vec<PathBuf>,
    /// The input columns, by name or number [default: all that have no other use]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub inputs: Vec<String>,
    /// Columns to read as categories, though they hold numbers
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub categorical: Vec<String>,
    /// Columns to read as numbers, though they look like dates, as 20210110 does
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub numeric: Vec<String>,
    /// Keep apart categories that differ only in letter case, spaces or Unicode form
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub exact_categories: Option<bool>,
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
    /// Which rows --holdout takes, a fifth of them unless it says otherwise [default: random]. Tuning and --folds then validate in the same way
    #[arg(long, value_name = "HOW", value_parser = choice::<HoldoutBy>())]
    pub holdout_by: Option<HoldoutBy>,
    /// Make a model for new groups, and hold out whole ones: the rows that share a value of this column
    #[arg(long, value_name = "COL")]
    pub group: Option<String>,
    /// Use a random sample of this many rows
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1))]
    pub rows: Option<usize>,
    /// Read the table from disk on each pass, as is done anyway past 128 MB
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub stream: Option<bool>,
    /// Compare kernel matrices on a sample of this many rows, which is quicker and can be far off [default: all the rows, or 4000 of more than 50,000]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 100_000))]
    pub subsample: Option<usize>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Data")]
pub struct RoleOptions {
    /// The input that is the time: a date or a number [default: worked out]
    #[arg(long, value_name = "COL")]
    pub time: Option<String>,

    /// The columns that tell many series apart, each of which is then forecast by itself [default: worked out]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub series: Vec<String>,

    /// The two inputs that are the place [default: worked out]
    #[arg(long, value_name = "LON,LAT", value_delimiter = ',')]
    pub place: Vec<String>,

    /// A column that a count or an amount is in proportion to, such as time at risk
    #[arg(long, value_name = "COL")]
    pub exposure: Option<String>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Data")]
pub struct FoldOptions {
    /// Also score by cross-validation, with each of this many folds tuned afresh. For a table that steps through time it is a rolling backtest
    #[arg(long, value_name = "K")]
    #[schemars(range(min = 2, max = 1000))]
    pub folds: Option<usize>,
}

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "File format (worked out unless given)")]
pub struct FormatOptions {
    /// The sheet of a workbook, by name or number [default: the first that holds a table]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// What separates the fields
    #[arg(long, value_parser = choice::<Delimiter>())]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark
    #[arg(long, value_parser = choice::<Decimal>())]
    pub decimal: Option<Decimal>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder>())]
    pub date_order: Option<DateOrder>,
    /// The first of the hundred years that a year of two digits stands for
    #[arg(long, value_name = "YEAR", value_parser = value_parser!(i16).range(1..=9900))]
    #[schemars(range(min = 1, max = 9900))]
    pub earliest_year: Option<i16>,
    /// Whether the first row names the columns
    #[arg(long, value_name = "BOOL")]
    pub header: Option<bool>,
    /// Lines to pass over at the top of the file
    #[arg(long, value_name = "N")]
    pub skip_lines: Option<usize>,
    /// Read rows of totals like any others, and do not pass over them
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub keep_totals: Option<bool>,
    /// Take rows and columns as they stand: keep periods that run across or overlap, and do not fill labels down
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub keep_layout: Option<bool>,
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
