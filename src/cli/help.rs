//! The parts of `--help` that belong to no one option: examples, and the groups of subcommands.

/// The text that ends a subcommand's help, from its example command lines.
macro_rules! examples {
    ($($line:literal),+ $(,)?) => {
        concat!("Examples:" $(, "\n  ", $line)+)
    };
}

const MAIN: &str = examples![
    "rff fit houses.csv --target price",
    "rff predict results/houses/fit new.csv",
    "rff fit --config wiggly.json",
    "rff reproduce",
];

pub const FIT: &str = examples![
    "rff fit houses.csv --target price --std",
    "rff fit sales.csv --std --holdout-by last",
    "rff fit sales.csv --term trend --term cycle:period=7 --term matern12",
    "rff fit train.csv --sigma 1.7 --standardize --lambda 0.01 --method classical -s 1024 --test test.csv",
    "rff fit --config wiggly.json",
];

pub const INSPECT: &str = examples![
    "rff inspect houses.csv --target price",
    "rff inspect survey.xlsx --sheet 2024 --na=-999",
];

pub const PREDICT: &str = examples![
    "rff predict results/houses/fit new.csv --std > predictions.csv",
    "rff predict results/sales/fit --ahead 12 --interval 0.9",
    "rff predict results/sales/fit --ahead 12 --total --quantile 0.1,0.9",
    "rff predict results/houses/fit new.csv --keep id --explain",
    "rff predict results/rainfall/fit --grid 200 --output map.csv",
];

pub const TRANSFORM: &str =
    examples!["rff transform results/houses/fit new.csv --output features.npy",];

pub const COMPARE: &str = examples![
    "rff compare",
    "rff compare houses.csv --target price --method classical,leverage,nystrom -s 200",
    "rff compare houses.csv --method nystrom,randomly-pivoted-cholesky --tune lambda --redraw-split",
];

pub const SWEEP: &str = examples![
    "rff sweep-s",
    "rff sweep-s houses.csv --target price -s 50,100,200,400",
    "rff sweep-s --config grid.json --part 2/8",
];

pub const LEVERAGE: &str = examples![
    "rff leverage-estimate",
    "rff leverage-estimate houses.csv --target price",
    "rff leverage-estimate --config sparse-leverage.json",
];

pub const PRECONDITION: &str = examples![
    "rff precondition",
    "rff precondition houses.csv --target price --method classical,nystrom -s 200",
];

pub const BOUNDS: &str = examples![
    "rff bounds",
    "rff bounds houses.csv --target price --delta 0.25 --failure 0.01",
    "rff bounds --config lower-bound.json",
];

pub const LEARNING_CURVE: &str = examples![
    "rff learning-curve",
    "rff learning-curve --sizes 250,500,1000 --method classical,modified",
    "rff learning-curve houses.csv --target price --method exact,classical,nystrom --redraw-split",
];

pub const KERNEL_ERROR: &str = examples![
    "rff kernel-error",
    "rff kernel-error --kernel matern32 --columns 50,200,800",
    "rff kernel-error houses.csv --target price --method classical,orthogonal,sorf,nystrom",
];

pub const MMD: &str = examples!["rff mmd before.csv after.csv --standardize", "rff mmd",];

pub const ACTIVE: &str = examples![
    "rff active --budget 50 --density laplace --kernel sinc --sigma 0.2",
    "rff active",
];

pub const REPRODUCE: &str = examples!["rff reproduce", "rff reproduce --full --out papers",];

pub const PLOT: &str = examples![
    "rff plot results/sweep/sweep-s",
    "rff plot results/sweep/sweep-s --x rank --y risk --method classical,modified --width 8.5cm",
    "rff plot results/wiggly/fit --label modified=ours --format svg,png",
];

pub const SHARD: &str = examples![
    "rff shard plan a.csv b.csv --target y --out job",
    "rff shard accumulate job/plan.safetensors a.csv --output job/a.safetensors",
    "rff shard merge job/plan.safetensors job/a.safetensors job/b.safetensors",
];

pub const CONFIG: &str = examples!["rff config", "rff config wiggly.json > mine.json",];

pub const COMPLETIONS: &str =
    examples!["rff completions bash > ~/.local/share/bash-completion/completions/rff",];

/// Some subcommands, and the heading that `rff --help` lists them under.
pub struct Group {
    title: &'static str,
    pub subcommands: &'static [&'static str],
}

pub const GROUPS: [Group; 3] = [
    Group {
        title: "Your data",
        subcommands: &["inspect", "fit", "predict", "transform", "mmd", "shard"],
    },
    Group {
        title: "Studies",
        subcommands: &[
            "compare",
            "sweep-s",
            "leverage-estimate",
            "precondition",
            "bounds",
            "learning-curve",
            "kernel-error",
            "active",
            "reproduce",
            "plot",
        ],
    },
    Group {
        title: "Set-up",
        subcommands: &["config", "completions"],
    },
];

/// The width of the column of names: that of the longest, `leverage-estimate`, and two spaces.
const NAME_WIDTH: usize = 19;

/// Lists the subcommands under headings, which clap does not do by itself.
pub fn with_grouped_subcommands(command: clap::Command) -> clap::Command {
    // Formatting a style starts it, and formatting it with `#` ends it.
    let style = command.get_styles().get_header();
    let heading = |title: &str| format!("{style}{title}:{style:#}\n");

    let mut template = String::from("{about}\n\n{usage-heading} {usage}\n\n");
    for group in &GROUPS {
        template += &heading(group.title);
        for name in group.subcommands {
            if let Some(subcommand) = command.find_subcommand(name)
                && let Some(about) = subcommand.get_about()
            {
                template += &format!("  {name:<NAME_WIDTH$}{about}\n");
            }
        }
        template += "\n";
    }
    template += &heading("Options");
    template += &format!("{{options}}\n\n{MAIN}\n");

    command.help_template(template)
}
