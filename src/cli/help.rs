//! The parts of `--help` that are not an option's own: groups of subcommands, and examples.

macro_rules! examples {
    ($($name:ident: $($line:literal),+;)*) => { $(pub const $name: &str = concat!("Examples:" $(, "\n  ", $line)+);)* };
}

examples! {
    MAIN: "rff fit houses.csv --target price", "rff predict results/houses/fit new.csv", "rff fit --config wiggly.json", "rff reproduce";
    FIT: "rff fit houses.csv --target price --std",
        "rff fit train.csv --sigma 1.7 --standardize --lambda 0.01 --method classical -s 1024 --test test.csv",
        "rff fit --config wiggly.json";
    PREDICT: "rff predict results/houses/fit new.csv --std > predictions.csv";
    TRANSFORM: "rff transform results/houses/fit new.csv --output features.npy";
    COMPARE: "rff compare", "rff compare houses.csv --target price --method classical,leverage,nystrom -s 200";
    SWEEP: "rff sweep-s", "rff sweep-s houses.csv --target price -s 50,100,200,400";
    LEVERAGE: "rff leverage-estimate", "rff leverage-estimate houses.csv --target price", "rff leverage-estimate --config sparse-leverage.json";
    PRECONDITION: "rff precondition", "rff precondition houses.csv --target price --method classical,nystrom -s 200";
    BOUNDS: "rff bounds", "rff bounds houses.csv --target price --delta 0.25 --failure 0.01", "rff bounds --config lower-bound.json";
    LEARNING_CURVE: "rff learning-curve", "rff learning-curve --sizes 250,500,1000 --method classical,modified";
    KERNEL_ERROR: "rff kernel-error", "rff kernel-error --kernel matern32 --columns 50,200,800";
    MMD: "rff mmd before.csv after.csv --standardize", "rff mmd";
    ACTIVE: "rff active --budget 50 --density laplace --kernel sinc --sigma 0.2", "rff active";
    REPRODUCE: "rff reproduce", "rff reproduce --full --out papers";
    SHARD: "rff shard plan a.csv b.csv --target y --out job",
        "rff shard accumulate job/plan.safetensors a.csv --output job/a.safetensors",
        "rff shard merge job/plan.safetensors job/a.safetensors job/b.safetensors";
    CONFIG: "rff config", "rff config wiggly.json > mine.json";
    COMPLETIONS: "rff completions bash > ~/.local/share/bash-completion/completions/rff";
}

const GROUPS: [(&str, &[&str]); 3] = [
    (
        "Your data",
        &["fit", "predict", "transform", "mmd", "shard"],
    ),
    (
        "Studies",
        &[
            "compare",
            "sweep-s",
            "leverage-estimate",
            "precondition",
            "bounds",
            "learning-curve",
            "kernel-error",
            "active",
            "reproduce",
        ],
    ),
    ("Set-up", &["config", "completions"]),
];

/// Lists the subcommands under headings, which clap does not do by itself.
pub fn grouped(command: clap::Command) -> clap::Command {
    let heading = command.get_styles().get_header();
    let line = |name: &&str| {
        Some(format!(
            "  {name:<19}{}\n",
            command.find_subcommand(name)?.get_about()?
        ))
    };
    let list: String = GROUPS
        .iter()
        .map(|(title, names)| {
            format!(
                "{heading}{title}:{heading:#}\n{}\n",
                names.iter().filter_map(line).collect::<String>()
            )
        })
        .collect();
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}{heading}Options:{heading:#}\n{{options}}\n\n{MAIN}\n"
    );
    command.help_template(template)
}

#[test]
fn every_subcommand_is_in_a_group() {
    for subcommand in super::command().get_subcommands() {
        assert!(
            GROUPS
                .iter()
                .any(|(_, names)| names.contains(&subcommand.get_name())),
            "{}",
            subcommand.get_name()
        );
    }
}
