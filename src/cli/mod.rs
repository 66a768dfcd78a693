//! The command line: parse, check, run, write, and the exit status.

mod apply;
mod arguments;
mod console;
mod help;
mod shard;
mod study;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use self::arguments::{Cli, Command};
use self::console::Console;
use crate::config;
use crate::error::{Error, ErrorKind, Result};

fn command() -> clap::Command {
    fn signed(command: clap::Command) -> clap::Command {
        // So that `--lambda -1` is told what is wrong with it, and not that -1 is an unknown flag.
        command
            .mut_args(|argument| {
                if argument.get_action().takes_values() {
                    argument.allow_negative_numbers(true)
                } else {
                    argument
                }
            })
            .mut_subcommands(signed)
    }
    help::grouped(signed(Cli::command()))
}

fn parse(
    arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
) -> std::result::Result<Cli, clap::Error> {
    Cli::from_arg_matches(&command().try_get_matches_from(arguments)?)
}

fn dispatch(cli: Cli, console: &Console) -> Result<()> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .build_global();
        pool.map_err(|cause| {
            Error::failed(format!(
                "cannot start {threads} threads: {cause}. Lower --threads."
            ))
        })?;
    }
    match cli.command {
        Command::Predict(arguments) => apply::predict(&arguments, console),
        Command::Transform(arguments) => apply::transform(&arguments, console),
        Command::Shard(command) => shard::run(command, console),
        Command::Reproduce(arguments) => study::reproduce(&arguments, console),
        Command::Config { name: None } => console.print(
            &config::builtin_names()
                .chain(["schema.json"])
                .collect::<Vec<_>>()
                .join("\n"),
        ),
        Command::Config { name: Some(name) } if name == "schema.json" => {
            console.print(&format!("{:#}", config::published_schema()))
        }
        Command::Config { name: Some(name) } => console.print(config::builtin(&name)?.trim_end()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command(), "rff", &mut script);
            console.print(&String::from_utf8_lossy(&script))
        }
        Command::Study(study) => study::Request::of(&study)?.run(console),
    }
}

/// Runs the `rff` command on the process's arguments. This is all that the binary does.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let cli = parse(std::env::args_os()).unwrap_or_else(|error| error.exit());
    let console = Console::new(cli.quiet);
    match dispatch(cli, &console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.error(&error);
            ExitCode::from(if error.kind() == ErrorKind::Input {
                2
            } else {
                1
            })
        }
    }
}

#[test]
fn the_definitions_are_consistent() {
    command().debug_assert();
}
