//! The command line: it parses the arguments, runs one subcommand, and sets the exit status.
//!
//! `arguments` and `help` define the subcommands. `study` runs those that a config can drive,
//! such as `fit`. `plot` draws a run again, `predict` applies a saved model, `inspect` reports on a table, and `shard` has
//! the steps of a distributed fit. Whatever they tell the user goes through `console`.

mod arguments;
mod bars;
mod console;
mod fit;
mod help;
mod inspect;
mod log;
mod piped;
mod plot;
mod predict;
mod shard;
mod spelling;
mod study;

use std::process::ExitCode;

use self::arguments::{Cli, Command, Inspect};
use self::console::Console;
use crate::config::{self, Config};
use crate::error::{Error, ErrorKind, Result};
use crate::files;
use crate::numeric::{limit_arenas, memory};
use crate::observer::observed;

/// The exit status for input that cannot be used. It is also clap's status for a bad flag.
const EXIT_BAD_INPUT: u8 = 2;

/// The exit status for valid input whose result could not be computed or written.
const EXIT_FAILED: u8 = 1;

/// The name under which `rff config` offers the JSON Schema, beside the built-in configs.
const SCHEMA_NAME: &str = "schema.json";

/// Runs the `rff` command on the process's arguments. This is all that the binary does.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let cli = arguments::parse(std::env::args_os()).unwrap_or_else(|error| error.exit());
    let console = Console::new(cli.quiet);
    files::remove_on_signal();

    let Err(error) = observed(&console, || run(cli, &console)) else {
        return ExitCode::SUCCESS;
    };
    console.error(&error);
    match error.kind() {
        ErrorKind::Input => ExitCode::from(EXIT_BAD_INPUT),
        ErrorKind::Failed | ErrorKind::Cancelled => ExitCode::from(EXIT_FAILED),
    }
}

fn run(cli: Cli, console: &Console) -> Result<()> {
    start_threads(cli.threads)?;
    limit_arenas();
    if let Some(bytes) = cli.memory {
        memory::limit(bytes);
    }
    match cli.command {
        Command::Study(study) => study::Request::of(&study)?.run(console),
        Command::Inspect(arguments) => inspect(*arguments, console),
        Command::Predict(arguments) => predict::predict(&arguments, console),
        Command::Transform(arguments) => predict::transform(&arguments, console),
        Command::Plot(arguments) => plot::run(&arguments, console),
        Command::Shard(step) => shard::run(step, console),
        Command::Reproduce(arguments) => study::reproduce(&arguments, console),
        Command::Config { name } => print_config(name.as_deref(), console),
        Command::Completions { shell } => print_completions(shell, console),
    }
}

/// rayon would start them when they are first needed, and panic if it could not.
fn start_threads(threads: Option<u16>) -> Result<()> {
    // For zero, rayon counts the cores.
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
    // As one of the pool, this thread need not be woken after each short piece of parallel work.
    builder
        .use_current_thread()
        .build_global()
        .map_err(|cause| {
            Error::failed(format!(
                "cannot start the threads: {cause}. Lower --threads."
            ))
        })
}

fn inspect(arguments: Inspect, console: &Console) -> Result<()> {
    let config = Config {
        data: arguments.data,
        target: arguments.target,
        roles: arguments.roles,
        format: arguments.format,
        ..Config::default()
    };
    inspect::run(&config.frame()?, &config.selection()?, &|text| {
        console.print(&spelling::with_flags(text))
    })
}

/// Prints the built-in config of that name or, with no name, the list of them.
fn print_config(name: Option<&str>, console: &Console) -> Result<()> {
    match name {
        None => {
            let names: Vec<&str> = config::builtin_names().chain([SCHEMA_NAME]).collect();
            console.print(&names.join("\n"))
        }
        Some(SCHEMA_NAME) => console.print(&format!("{:#}", config::published_schema())),
        Some(name) => console.print(config::builtin(name)?.trim_end()),
    }
}

fn print_completions(shell: clap_complete::Shell, console: &Console) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut arguments::command(), "rff", &mut script);
    console.print(&String::from_utf8_lossy(&script))
}
