//! `rff fit`: the library's fit of a table, and its report. A fit of many series may be done in
//! parts.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::files::Staged;
use crate::model::series::Parts;
use crate::observer::{Observer, Progress};
use crate::report::Outcome;
use crate::report::fit::{Comparison, report};
use crate::studies::cells::Part;
use crate::text::counted;

/// Where the parts are saved within the folder of the results, and the ending of their names.
const PARTS_FOLDER: &str = "parts";
const PART_ENDING: &str = "safetensors";

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    run_with(config, Arc::default(), observer)
}

fn run_with(config: &Config, parts: Arc<Parts>, observer: &dyn Observer) -> Result<Outcome> {
    config.single_s()?;
    let mut params = config.params()?;
    params.parts = parts;
    let fit = params.fit_table(&config.frame()?, &config.selection()?, observer)?;

    let mut outcome = Outcome::new(config);
    report(&fit, &Comparison::default(), &mut outcome, observer)?;
    Ok(outcome)
}

/// Weighs one part of the series, and saves that in `folder`.
pub fn run_part(config: &Config, part: Part, folder: &Path, observer: &dyn Observer) -> Result<()> {
    config.require_files("a part")?;
    let mut params = config.params()?;
    params.parts = Arc::new(Parts::share(part.index, part.count));
    params.fit_table(
        &config.frame()?,
        &config.selection()?,
        &ProgressOnly(observer),
    )?;

    let name = format!("{}-of-{}.{PART_ENDING}", part.index + 1, part.count);
    Staged::bytes(
        &folder.join(PARTS_FOLDER).join(name),
        &params.parts.to_bytes()?,
    )?
    .commit()
}

/// The whole fit, which takes over whatever parts are saved in `folder`.
pub fn run_after_parts(config: &Config, folder: &Path, observer: &dyn Observer) -> Result<Outcome> {
    let folder = folder.join(PARTS_FOLDER);
    let mut paths: Vec<PathBuf> = Vec::new();
    for entry in folder.read_dir().into_iter().flatten() {
        paths.push(
            entry
                .map_err(|cause| Error::reading(&folder, cause))?
                .path(),
        );
    }
    paths.retain(|path| path.extension().is_some_and(|ending| ending == PART_ENDING));

    let mut parts = Parts::default();
    for path in &paths {
        parts.read(path)?;
    }
    let parts = Arc::new(parts);
    let outcome = run_with(config, parts.clone(), observer)?;
    if !paths.is_empty() {
        let fits = counted(parts.taken(), "fit");
        observer.note(&format!(
            "{fits} of a series came from {}",
            folder.display()
        ));
    }
    Ok(outcome)
}

/// A part leaves the others' series unfitted, so its remarks would be wrong. The whole fit makes
/// them.
struct ProgressOnly<'a>(&'a dyn Observer);

impl Observer for ProgressOnly<'_> {
    fn progress(&self, tasks: &[Progress]) {
        self.0.progress(tasks);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
