//! The spectral error and the condition number against s, over repeated draws (Erdélyi et al.,
//! Figure 5).

use super::exact::Exact;
use super::preconditioner::Preconditioner;
use crate::data::{Dataset, Rows};
use crate::error::{ErrorKind, Result};
use crate::features::Method;
use crate::numeric::progress;
use crate::numeric::statistics::Spread;
use crate::observer::Observer;
use crate::report::chart::{Axis, Panel};
use crate::report::{Table, row};
use crate::studies::variant::Variant;

/// Each draw costs three runs of Lanczos's method on the subsample's matrices, which soon outweighs
/// the solves. This many give a coarse band, and `--spectral-trials` buys a better one.
pub const DEFAULT_TRIALS: usize = 5;

/// The curves start this many halvings below the largest s. Smaller draws are the cheaper way to
/// lengthen them.
const HALVINGS: u32 = 3;

/// The names of the two measures in the table.
const SPECTRAL_ERROR: &str = "spectral_error";
const CONDITION_NUMBER: &str = "condition_number";

/// The sizes of one method's `draws` and the halvings of the largest, in rising order.
fn sizes(draws: &[Preconditioner]) -> Vec<usize> {
    let mut sizes: Vec<usize> = draws.iter().map(|draw| draw.s).collect();
    if draws[0].variant.has_size() {
        sizes.extend((1..=HALVINGS).map(|halvings| (draws[0].s >> halvings).max(1)));
    }
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

/// The median and the 5-95% range of both measures, for each method and size. The first trial
/// repeats the draws that the solves used.
pub fn measure(
    exact: &Exact,
    rows: &Dataset,
    all: &[Preconditioner],
    trials: usize,
    observer: &dyn Observer,
) -> Result<Table> {
    let mut table = Table::new(
        "spectral_sweep",
        "measure method s trials median q05 q95 subsample",
    );
    for draws in all.chunk_by(|a, b| a.name() == b.name()) {
        let variant = draws[0].variant;
        let name = variant.name();
        let prepared = variant.prepare(rows)?;
        let trials = if variant.method().is_random() {
            trials
        } else {
            1
        };

        for s in sizes(draws) {
            let errors =
                progress::each(&format!("spectra of {name}, s = {s}"), 0..trials, |trial| {
                    let features = prepared.draw(Some(s), variant.settings.seed, trial)?;
                    exact.error_of(&exact.reference.approximate(&features)?)
                });
            // The user's files need not have these further sizes and trials.
            let errors = match errors {
                Err(cause)
                    if variant.method() == Method::Own && cause.kind() == ErrorKind::Input =>
                {
                    observer.note(&format!(
                        "the spectra of {name} are skipped at s = {s}: {cause}"
                    ));
                    continue;
                }
                errors => errors?,
            };

            let spectral = Spread::of(errors.iter().map(|error| error.spectral));
            let condition = Spread::of(errors.iter().map(|error| error.condition_number));
            for (measure, spread) in [(SPECTRAL_ERROR, spectral), (CONDITION_NUMBER, condition)] {
                let Spread { median, low, high } = spread;
                table.push(row![
                    measure,
                    name,
                    s,
                    trials,
                    median,
                    low,
                    high,
                    exact.reference.data.len()
                ]);
            }
        }
    }
    Ok(table)
}

/// A panel for each measure in the table.
pub fn panels(table: &Table, variants: &[Variant]) -> [Panel; 2] {
    let panel = |measure: &str, title: &str| {
        let curves = variants.iter().map(|variant| {
            let rows = table.select(&[
                ("measure", measure.into()),
                ("method", variant.name().into()),
            ]);
            variant.style.medians(&rows, "s")
        });
        Panel::new(
            "",
            Axis::log("frequencies or landmarks s"),
            Axis::log(title),
            curves,
        )
    };
    [
        panel(SPECTRAL_ERROR, "‖K − ZZ*‖₂ / ‖K‖₂"),
        panel(CONDITION_NUMBER, "condition number"),
    ]
}
