//! Runs a study, which is any subcommand that a config can drive.
//!
//! Its flags are serialised to JSON and laid over the config, so that a flag and a key pass through
//! the same checks. The result is a [`Request`], which runs the experiment and writes its outcome.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;

use super::arguments::{self, Command, Places, Reproduce, Study};
use super::console::Console;
use crate::config::{self, Config, Origin};
use crate::error::{Error, Result, refuse};
use crate::files::pattern;
use crate::observer::Observer;
use crate::report::Outcome;
use crate::report::fit::MODEL_FILE;
use crate::studies;
use crate::studies::Experiment;
use crate::studies::cells::{self, Cells, Part};
use crate::studies::runner::Runner;
use crate::text::counted;

/// The flags, as JSON pointers, by which users bring a problem of their own: a table, or a budget
/// of measurements. Without one, a study runs on its paper's problem.
const OWN_PROBLEM_FLAGS: [&str; 2] = ["/data", "/active/budget"];

/// The studies that take a sum of kernels or a link. The others measure the papers' theorems, which
/// are about one kernel.
const TAKE_STRUCTURE: [&str; 4] = ["fit", "compare", "sweep-s", "shard plan"];

/// A study with its config loaded and checked.
pub struct Request {
    /// The subcommand as it is typed, such as `sweep-s` or `shard plan`.
    command: String,
    /// None for a study that is always one of trials.
    experiment: Option<Experiment>,
    config: Config,
    /// Where the results go.
    folder: PathBuf,
    /// The files that the run reads, and so must not write.
    inputs: Vec<PathBuf>,
    part: Option<Part>,
}

impl Request {
    pub fn of(study: &Study) -> Result<Self> {
        let (experiment, places): (Option<Experiment>, _) = match study {
            Study::Fit(arguments) => (Some(any_fit), &arguments.places),
            Study::Compare(arguments) => (None, &arguments.places),
            Study::SweepS(arguments) => (None, &arguments.places),
            Study::LeverageEstimate(arguments) => (Some(studies::leverage::run), &arguments.places),
            Study::Precondition(arguments) => (Some(studies::precondition::run), &arguments.places),
            Study::Bounds(arguments) => (Some(studies::bounds::run), &arguments.places),
            Study::LearningCurve(arguments) => {
                (Some(studies::learning_curve::run), &arguments.places)
            }
            Study::KernelError(arguments) => (Some(studies::kernel_error::run), &arguments.places),
            Study::Mmd(arguments) => (Some(studies::mmd::run), &arguments.places),
            Study::Active(arguments) => (Some(studies::active::run), &arguments.places),
        };

        // A study serialises as {"command": its name, "flags": its arguments}.
        let tagged = to_json(study)?;
        let command = tagged["command"].as_str().unwrap_or_default();
        Self::new(command, experiment, &tagged["flags"], places)
    }

    pub fn new(
        command: &str,
        experiment: Option<Experiment>,
        flags: impl Serialize,
        places: &Places,
    ) -> Result<Self> {
        let mut flags = to_json(flags)?;
        config::prune(&mut flags);

        let default_config = default_config(command, &flags);
        let origin = match (&places.config, &default_config) {
            (Some(path), _) => Origin::Named(path),
            (None, Some(name)) => Origin::Builtin(name),
            (None, None) => Origin::None,
        };
        let config_name = match origin {
            Origin::Named(path) => Some(path),
            Origin::Builtin(name) => Some(Path::new(name)),
            Origin::None => None,
        };
        let config = config::load(origin, flags)?;
        for point in config.points()? {
            check_structure(command, &point.config)?;
        }
        if command == "shard plan" && !config.grid.is_empty() {
            refuse!("a plan is for one fit. Take \"grid\" out of the config.");
        }

        let folder = match &places.out {
            Some(folder) => folder.clone(),
            None => default_folder(command, config_name, &config),
        };
        let mut inputs = Vec::from_iter(places.config.clone());
        config::for_each_path(&mut config.to_json()?, &mut |path| {
            inputs.extend(pattern::matching(path));
            path.to_owned()
        });

        Ok(Self {
            command: command.to_owned(),
            experiment,
            config,
            folder,
            inputs,
            part: places.part,
        })
    }

    /// Runs the experiment, writes its files and prints its text. A part only saves its cells.
    pub fn run(&self, console: &Console) -> Result<()> {
        let Some(part) = self.part else {
            let outcome = self.compute(console)?;
            return deliver(outcome, &self.folder, &self.command, &self.inputs, console);
        };

        let done = if self.is_fit_of_series() {
            super::fit::run_part(&self.config, part, &self.folder, console)?;
            "its series are weighed".to_owned()
        } else {
            let cells = self.open_cells()?;
            self.runner(&cells, console).run_part(&self.config, part)?;
            let (found, computed) = cells.counts();
            format!(
                "{}, of which {found} saved before",
                counted(found + computed, "cell")
            )
        };
        console.print(&format!(
            "Part {} of {} is done: {done}.",
            part.index + 1,
            part.count,
        ))?;
        console.note("once every part is done, the same command without --part merges them");
        Ok(())
    }

    fn compute(&self, console: &Console) -> Result<Outcome> {
        let cells = self.open_cells()?;
        if self.is_fit_of_series() {
            return super::fit::run_after_parts(&self.config, &self.folder, console);
        }
        let outcome = self.runner(&cells, console).run(&self.config)?;
        let (found, computed) = cells.counts();
        if found > 0 {
            let folder = self.folder.join(cells::FOLDER_NAME);
            console.note(&format!(
                "{found} of {} came from {}",
                counted(found + computed, "cell"),
                folder.display()
            ));
        }
        Ok(outcome)
    }

    /// Whether it is one fit of many series, whose parts are shares of those.
    fn is_fit_of_series(&self) -> bool {
        let config = &self.config;
        let is_one_fit = config.grid.is_empty() && !studies::fit::is_asked_for(config);
        self.command == "fit" && is_one_fit && !config.roles.series.is_empty()
    }

    /// It first makes sure that the results can be written.
    fn open_cells(&self) -> Result<Cells> {
        let is_fit = self.command == "fit";
        let has_grid = !self.config.grid.is_empty();
        let certain: &[&str] = if is_fit && !has_grid {
            &[MODEL_FILE, "metrics.csv"]
        } else {
            &[]
        };
        Outcome::check_folder(&self.folder, certain, &self.inputs)?;

        let model = self.folder.join(MODEL_FILE);
        if is_fit && has_grid && model.exists() {
            refuse!(
                "a grid saves no model, and would remove {}. Give another --out.",
                model.display()
            );
        }
        Cells::open(&self.folder, self.part)
    }

    fn runner<'a>(&'a self, cells: &'a Cells, console: &'a Console) -> Runner<'a> {
        Runner {
            command: &self.command,
            experiment: self.experiment,
            cells,
            observer: console,
        }
    }
}

/// A fit is a study only if it is measured against the exact kernel.
fn any_fit(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    if studies::fit::is_asked_for(config) {
        studies::fit::run(config, observer)
    } else {
        super::fit::run(config, observer)
    }
}

/// Writes an outcome's files into `folder`, and prints its text.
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

/// Runs every study of the papers, and writes the page that shows them.
pub fn reproduce(arguments: &Reproduce, console: &Console) -> Result<()> {
    Outcome::check_folder(&arguments.out, &["index.html"], &[])?;

    let outcome = studies::reproduce::run(
        arguments.full,
        arguments.run.seed,
        &arguments.out,
        &|words, folder| run_part(words, folder, console),
        console,
    )?;
    deliver(outcome, &arguments.out, "reproduce", &[], console)
}

/// Runs one part of `reproduce` into `folder`, and prints none of its text. The part is given as a
/// command line and goes through the parser, so the command on the page is the one that ran.
fn run_part(words: &[&str], folder: &Path, console: &Console) -> Result<Outcome> {
    let parsed = arguments::parse(["rff"].iter().chain(words));
    let Ok(Command::Study(study)) = parsed.map(|cli| cli.command) else {
        refuse!("`rff {}` is not a study.", words.join(" "));
    };
    let mut request = Request::of(&study)?;
    request.folder = folder.to_owned();

    let mut outcome = request.compute(console)?;
    outcome.write(folder, &request.command, &request.inputs)?;
    Ok(outcome)
}

/// The other studies have no such flags, but a config could still hold the keys.
fn check_structure(command: &str, config: &Config) -> Result<()> {
    let structure = &config.structure;
    let has_structure = !structure.term.is_empty() || structure.link.is_some();
    if has_structure && !TAKE_STRUCTURE.contains(&command) {
        refuse!(
            "`rff {command}` takes one kernel and no link. Take \"term\" and \"link\" out of the \
             config."
        );
    }
    Ok(())
}

/// Fails only for a path that is not Unicode, which JSON cannot hold.
fn to_json(flags: impl Serialize) -> Result<Value> {
    serde_json::to_value(flags).map_err(|cause| {
        Error::input(format!(
            "the arguments cannot be used: {cause}. Rename the file."
        ))
    })
}

/// The built-in config to use if the user names none.
fn default_config(command: &str, flags: &Value) -> Option<String> {
    let is_own_problem = OWN_PROBLEM_FLAGS
        .iter()
        .any(|pointer| flags.pointer(pointer).is_some());
    if is_own_problem {
        None
    } else {
        config::default_config(command)
    }
}

/// `results/NAME/COMMAND`, where the name is the config's, the first table's or else the command's.
fn default_folder(command: &str, config_name: Option<&Path>, config: &Config) -> PathBuf {
    let first_table = config.data.data.first().map(PathBuf::as_path);
    let name = match config_name.or(first_table) {
        Some(path) => config::short_name(path),
        None => command.to_owned(),
    };
    Path::new("results")
        .join(name)
        .join(command.replace(' ', "-"))
}
