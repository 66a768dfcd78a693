//! Turns a study's flags and config into one checked request, runs it, and writes what it gives.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;

use super::arguments::{Command, Places, Reproduce, Study};
use super::console::Console;
use crate::config::{self, Config, Origin};
use crate::error::{Error, Result, refuse};
use crate::experiment::{self, Experiment, Listener};
use crate::files::check_output;
use crate::report::Outcome;

pub struct Request {
    command: String,
    experiment: Experiment,
    config: Config,
    folder: PathBuf,
    /// The files that the run reads, which it must not write.
    inputs: Vec<PathBuf>,
}

/// A file's name without its endings, as the name of a folder.
fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = Path::new(name.strip_suffix(".gz").unwrap_or(&name))
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    if name == "-" || name.chars().all(|c| c == '.') {
        "stdin".into()
    } else {
        name
    }
}

fn to_json(flags: impl Serialize) -> Result<Value> {
    serde_json::to_value(flags).map_err(|cause| {
        Error::input(format!(
            "the arguments cannot be used: {cause}. Rename the file."
        ))
    })
}

/// Writes an outcome and prints its text.
pub fn deliver(
    mut outcome: Outcome,
    folder: &Path,
    command: &str,
    inputs: &[PathBuf],
    console: &Console,
) -> Result<()> {
    outcome.write(folder, command, inputs)?;
    console.print(&outcome.text.join("\n\n"))?;
    console.note(&format!("the results are in {}", folder.display()));
    Ok(())
}

impl Request {
    pub fn new(
        command: &str,
        experiment: Experiment,
        flags: impl Serialize,
        places: &Places,
    ) -> Result<Self> {
        let mut flags = to_json(flags)?;
        config::prune(&mut flags);
        // The papers' set-up is the default until the user brings a problem of their own.
        let is_own = ["/data", "/active/budget"]
            .iter()
            .any(|key| flags.pointer(key).is_some());
        let default = config::default_config(command).filter(|_| !is_own);
        let origin = places.config.as_deref().map_or(
            default.as_deref().map_or(Origin::None, Origin::Builtin),
            Origin::Named,
        );
        let config = config::load(origin, flags)?;
        let name = places
            .config
            .clone()
            .or(default.map(PathBuf::from))
            .or(config.data.data.first().cloned())
            .map_or(command.to_owned(), |path| stem(&path));
        let folder = places.out.clone().unwrap_or_else(|| {
            Path::new("results")
                .join(name)
                .join(command.replace(' ', "-"))
        });
        let inputs = config
            .data
            .data
            .iter()
            .chain(&config.test.test)
            .chain(&places.config)
            .cloned()
            .collect();
        Ok(Self {
            command: command.to_owned(),
            experiment,
            config,
            folder,
            inputs,
        })
    }

    pub fn of(study: &Study) -> Result<Self> {
        let (experiment, places): (Experiment, _) = match study {
            Study::Fit(arguments) => (experiment::fit::run, &arguments.places),
            Study::Compare(arguments) => (experiment::compare::run, &arguments.places),
            Study::SweepS(arguments) => (experiment::sweep::run, &arguments.places),
            Study::LeverageEstimate(arguments) => (experiment::leverage::run, &arguments.places),
            Study::Precondition(arguments) => (experiment::precondition::run, &arguments.places),
            Study::Bounds(arguments) => (experiment::bounds::run, &arguments.places),
            Study::LearningCurve(arguments) => (experiment::learning_curve::run, &arguments.places),
            Study::KernelError(arguments) => (experiment::kernel_error::run, &arguments.places),
            Study::Mmd(arguments) => (experiment::mmd::run, &arguments.places),
            Study::Active(arguments) => (experiment::active::run, &arguments.places),
        };
        let tagged = to_json(study)?;
        Self::new(
            tagged["command"].as_str().unwrap_or_default(),
            experiment,
            &tagged["flags"],
            places,
        )
    }

    fn compute(&self, console: &Console) -> Result<Outcome> {
        check_output(&self.folder.join("run.json"), &self.inputs)?;
        (self.experiment)(&self.config, console)
    }

    pub fn run(&self, console: &Console) -> Result<()> {
        deliver(
            self.compute(console)?,
            &self.folder,
            &self.command,
            &self.inputs,
            console,
        )
    }
}

pub fn reproduce(arguments: &Reproduce, console: &Console) -> Result<()> {
    check_output(&arguments.out.join("index.html"), &[])?;
    // Each part goes through the parser, so the command on the page is the one that ran.
    let runner = |line: &[&str], folder: &Path| {
        let Ok(Command::Study(study)) =
            super::parse(["rff"].iter().chain(line)).map(|cli| cli.command)
        else {
            refuse!("`rff {}` is not a study.", line.join(" "));
        };
        let request = Request {
            folder: folder.to_owned(),
            ..Request::of(&study)?
        };
        let mut outcome = request.compute(console)?;
        outcome
            .write(folder, &request.command, &request.inputs)
            .map(|()| outcome)
    };
    let outcome = experiment::reproduce::run(
        arguments.full,
        arguments.run.seed,
        &arguments.out,
        &runner,
        console,
    )?;
    deliver(outcome, &arguments.out, "reproduce", &[], console)
}
