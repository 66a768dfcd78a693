//! The subcommands, and which groups of options each takes.
//!
//! The options themselves are declared in `config`, once for both their flag and their key. clap
//! shows the doc comments of the variants and fields below as `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, value_parser};
use serde::Serialize;

use super::help;
use super::plot::PlotArguments;
use crate::config::*;
use crate::flags::{bytes, finite};
use crate::model::check_probability;
use crate::studies::cells::Part;

/// More threads than this are taken to be a slip of the keyboard.
const MOST_THREADS: i64 = 1024;

/// Help is wrapped at this width even on a wider terminal, since longer lines are hard to read.
const HELP_WIDTH: usize = 110;

/// Parses a command line, whose first word is the program's name.
pub fn parse(
    words: impl IntoIterator<Item = impl Into<OsString> + Clone>,
) -> Result<Cli, clap::Error> {
    let matches = command().try_get_matches_from(words)?;
    Cli::from_arg_matches(&matches)
}

/// The whole definition of the command line: [`Cli`], and what clap cannot derive from it.
pub fn command() -> clap::Command {
    help::with_grouped_subcommands(with_negative_numbers(Cli::command()))
}

/// Lets every option take a negative number, so that `--lambda -1` is told what is wrong with the
/// value, and not that -1 is an unknown flag.
fn with_negative_numbers(command: clap::Command) -> clap::Command {
    let allow = |argument: clap::Arg| {
        // A switch such as --no-center sets a value, but takes none.
        let is_switch = argument.get_num_args() == Some(0.into());
        if argument.get_action().takes_values() && !is_switch {
            argument.allow_negative_numbers(true)
        } else {
            argument
        }
    };
    command
        .mut_args(allow)
        .mut_subcommands(with_negative_numbers)
}

fn probability(text: &str) -> Result<f64, String> {
    let value = finite(text)?;
    check_probability(value).map_err(|error| error.to_string())?;
    Ok(value)
}

#[derive(Parser)]
#[command(name = "rff", version, about, max_term_width = HELP_WIDTH)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "Run")]
    #[arg(value_parser = value_parser!(u16).range(1..=MOST_THREADS))]
    pub threads: Option<u16>,
    /// Memory to plan for, as in 500MB or 8GB [default: all that the system allows]
    #[arg(long, global = true, value_name = "SIZE", help_heading = "Run")]
    #[arg(value_parser = bytes, hide_short_help = true)]
    pub memory: Option<f64>,
    /// Show no progress or notes; warnings and errors still appear
    #[arg(long, short, global = true, help_heading = "Run")]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    #[command(flatten)]
    Study(Box<Study>),
    /// Show how a fit would read a table, and what in it looks wrong
    #[command(after_help = help::INSPECT)]
    Inspect(Box<Inspect>),
    /// Apply a saved model to new rows
    #[command(after_help = help::PREDICT)]
    Predict(Predict),
    /// Write the feature matrix of new rows
    #[command(after_help = help::TRANSFORM)]
    Transform(Apply),
    /// Draw a run's charts and tables again, for a paper
    #[command(after_help = help::PLOT)]
    Plot(Box<PlotArguments>),
    /// Split one fit over many machines
    #[command(subcommand, after_help = help::SHARD)]
    Shard(Shard),
    /// Run every figure and table of the papers, into one web page
    #[command(after_help = help::REPRODUCE)]
    Reproduce(Reproduce),
    /// List the built-in configs, or print one
    #[command(after_help = help::CONFIG)]
    Config {
        /// A config's name, or schema.json for the JSON Schema of all
        name: Option<String>,
    },
    /// Print a completion script for a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
}

/// The subcommands that a config can drive. Their flags serialise to the JSON of a config.
#[derive(Subcommand, Serialize)]
#[serde(rename_all = "kebab-case", tag = "command", content = "flags")]
pub enum Study {
    /// Fit a table, tuning what is not given; score, draw and save the model
    #[command(after_help = help::FIT)]
    Fit(Fit),
    /// Compare methods over many draws
    #[command(after_help = help::COMPARE)]
    Compare(Trials),
    /// Compare methods over a range of sizes
    #[command(after_help = help::SWEEP)]
    SweepS(Trials),
    /// Show the leverage function beside the sampling densities
    #[command(after_help = help::LEVERAGE)]
    LeverageEstimate(Leverage),
    /// Solve exact regression by conjugate gradients, with each method as the preconditioner
    #[command(after_help = help::PRECONDITION)]
    Precondition(Precondition),
    /// Give the number of features that each theorem asks for, and that is really needed
    #[command(after_help = help::BOUNDS)]
    Bounds(Bounds),
    /// Follow the excess risk as the rows grow
    #[command(after_help = help::LEARNING_CURVE)]
    LearningCurve(LearningCurve),
    /// Measure the error of the kernel estimate, beside its bounds
    #[command(after_help = help::KERNEL_ERROR)]
    KernelError(KernelError),
    /// Test whether two tables come from one distribution
    #[command(after_help = help::MMD)]
    Mmd(Mmd),
    /// Choose where to measure a function
    #[command(after_help = help::ACTIVE)]
    Active(Active),
}

// Where a study's config comes from and its results go. Neither is itself part of a config.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Run")]
pub struct Places {
    /// A JSON config: a path, or a name that `rff config` lists. Flags override it
    #[arg(long, value_name = "NAME")]
    pub config: Option<PathBuf>,
    /// The folder for the results [default: results/<config or data name>/<subcommand>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Do only this share of the cells of a grid or of trials, or of the --series of a fit. The same command without it then merges them
    #[arg(long, value_name = "K/N")]
    pub part: Option<Part>,
}

/// Defines a study's arguments as a struct of groups of options, in the order of their help.
///
/// The keys of the shared groups are at the top level of a config. A group after the semicolon is
/// the study's own, and its keys are in a section of that name.
macro_rules! arguments {
    ($name:ident { $($group:ident: $options:ty),* $(; $section:ident: $own:ty)? }) => {
        #[derive(Args, Serialize)]
        pub struct $name {
            $(
                #[command(flatten)]
                $section: $own,
            )?
            $(
                #[command(flatten)]
                #[serde(flatten)]
                $group: $options,
            )*
            #[command(flatten)]
            #[serde(flatten)]
            run: RunOptions,
            #[command(flatten)]
            #[serde(skip)]
            pub places: Places,
        }
    };
}

arguments!(Fit {
    data: DataOptions,
    target: TargetOptions,
    roles: RoleOptions,
    test: TestOptions,
    folds: FoldOptions,
    kernel: KernelOptions,
    structure: StructureOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    fit: FitOptions,
    format: FormatOptions,
    trials: TrialOptions
});

arguments!(Trials {
    data: DataOptions,
    target: TargetOptions,
    test: TestOptions,
    kernel: KernelOptions,
    structure: StructureOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    fit: FitOptions,
    format: FormatOptions,
    trials: TrialOptions,
    comparison: ComparisonOptions
});

arguments!(Leverage {
    data: DataOptions,
    target: TargetOptions,
    test: TestOptions,
    kernel: KernelOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    format: FormatOptions,
    trials: TrialOptions;
    sparse_leverage: SparseLeverageOptions
});

arguments!(Precondition {
    data: DataOptions,
    target: TargetOptions,
    test: TestOptions,
    kernel: KernelOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    format: FormatOptions;
    precondition: PreconditionOptions
});

arguments!(Bounds {
    data: DataOptions,
    target: TargetOptions,
    test: TestOptions,
    kernel: KernelOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    format: FormatOptions,
    trials: TrialOptions;
    bounds: BoundsOptions
});

arguments!(LearningCurve {
    data: DataOptions,
    target: TargetOptions,
    test: TestOptions,
    kernel: KernelOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    format: FormatOptions,
    trials: TrialOptions,
    comparison: ComparisonOptions;
    learning_curve: LearningCurveOptions
});

arguments!(KernelError {
    data: DataOptions,
    target: TargetOptions,
    test: TestOptions,
    kernel: KernelOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    format: FormatOptions,
    trials: TrialOptions;
    kernel_error: KernelErrorOptions
});

arguments!(Mmd {
    data: DataOptions,
    kernel: KernelOptions,
    size: SizeOptions,
    features: FeatureOptions,
    format: FormatOptions,
    trials: TrialOptions;
    mmd: MmdOptions
});

arguments!(Active {
    kernel: KernelOptions,
    ridge: RidgeOptions,
    trials: TrialOptions;
    active: ActiveOptions
});

arguments!(Plan {
    data: DataOptions,
    target: TargetOptions,
    kernel: KernelOptions,
    structure: StructureOptions,
    ridge: RidgeOptions,
    size: SizeOptions,
    features: FeatureOptions,
    fit: FitOptions,
    format: FormatOptions
});

#[derive(Args)]
#[command(mut_arg("data", |data| data.required(true)))]
pub struct Inspect {
    #[command(flatten)]
    pub data: DataOptions,
    #[command(flatten)]
    pub target: TargetOptions,
    #[command(flatten)]
    pub roles: RoleOptions,
    #[command(flatten)]
    pub format: FormatOptions,
}

#[derive(Args)]
pub struct Apply {
    /// The model.safetensors of a fit, or the folder that holds it
    pub model: PathBuf,
    /// Tables with the model's inputs, matched by name; - is standard input
    #[arg(required = true)]
    pub data: Vec<PathBuf>,
    /// Write to this file and not to standard output. It is CSV, unless the name ends in .tsv, .jsonl, .parquet or .npy
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub format: FormatOptions,
}

#[derive(Args)]
#[command(mut_arg("data", |data| data.required(false).required_unless_present_any(["grid", "ahead"])))]
pub struct Predict {
    /// Add the standard deviation of a new observation. The fit needs --std too
    #[arg(long)]
    pub std: bool,
    /// Add the lower and upper limits within which a new observation lies with this probability. The fit needs --std too
    #[arg(long, value_name = "PROBABILITY", value_parser = probability)]
    pub interval: Option<f64>,
    /// Add the quantiles of a new observation at these probabilities. The fit needs --std too
    #[arg(long, value_name = "P,Q", value_delimiter = ',', value_parser = finite)]
    pub quantile: Vec<f64>,

    /// Add this many joint draws of new observations. The fit needs --std too
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub samples: Option<u32>,

    /// The seed of the draws [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// Leave the noise out of the bars, the quantiles and the draws, so that they are of the underlying function
    #[arg(long)]
    pub no_noise: bool,

    /// Give the total of all the rows, or of each series' forecast, with any bars from joint draws
    #[arg(long)]
    pub total: bool,

    /// Give a total for each value of these columns
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub total_by: Vec<String>,

    /// Copy these columns of the table, such as ids and dates, to the output
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub keep: Vec<String>,

    /// Split each prediction among the inputs, and again among the terms, in parts that add up
    #[arg(long)]
    pub explain: bool,

    /// In place of a table, predict on a grid with this many points along the fitted range of each input
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..), conflicts_with_all = ["data", "ahead"])]
    pub grid: Option<u32>,
    /// Hold an input of the grid at a value; repeat the flag for each
    #[arg(long, value_name = "COL=VALUE", value_parser = name_and_value, requires = "grid")]
    pub at: Vec<(String, String)>,
    /// Predict this many steps past the end of each series. Any table then has the other inputs' future values, a row for each step
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub ahead: Option<u32>,
    #[command(flatten)]
    pub apply: Apply,
}

#[derive(Args)]
pub struct Reproduce {
    /// Use the papers' numbers of trials
    #[arg(long)]
    pub full: bool,
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "results/reproduce")]
    pub out: PathBuf,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Subcommand)]
pub enum Shard {
    /// Fix the features, the encodings and the hyperparameters for some files
    Plan(Box<Plan>),
    /// Turn one file into a partial result
    Accumulate {
        /// The plan.safetensors of `rff shard plan`
        plan: PathBuf,
        /// One table, of the plan or new
        data: PathBuf,
        /// The partial to write. One that is up to date is left as it is
        #[arg(long, short, value_name = "FILE")]
        output: PathBuf,
    },
    /// Add partials and solve
    Merge {
        /// The plan.safetensors of `rff shard plan`
        plan: PathBuf,
        /// Partials, in any order
        #[arg(required = true)]
        partials: Vec<PathBuf>,
        /// The folder for the model and for total.safetensors, the sum [default: merged, beside the
        /// plan]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Only add the partials into this one, as a step of a tree
        #[arg(long, short, value_name = "FILE", conflicts_with = "out")]
        output: Option<PathBuf>,
    },
}

fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text
        .split_once('=')
        .ok_or("it is COL=VALUE, as in date=2024-06-01")?;
    Ok((name.to_owned(), value.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definitions_are_consistent() {
        command().debug_assert();
    }

    #[test]
    fn every_subcommand_is_in_a_group() {
        for subcommand in command().get_subcommands() {
            let name = subcommand.get_name();
            let is_listed = |group: &help::Group| group.subcommands.contains(&name);
            assert!(help::GROUPS.iter().any(is_listed), "{name}");
        }
    }
}
