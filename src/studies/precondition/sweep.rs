//! The spectral error and the condition number against s, over repeated draws (Erdélyi et al.,
//! Figure 5).

use super::exact::Exact;
use super::preconditioner::Preconditioner;
use crate::data::Dataset;
use crate::error::Result;
use crate::features::{Method, PreparedMethod};
use crate::model::Settings;
use crate::numeric::progress;
use crate::numeric::statistics::Spread;
use crate::report::chart::{Axis, Panel, Style};
use crate::report::{Table, row};
use crate::text::name_of;

/// Each draw costs three runs of Lanczos's method on the subsample's matrices, which soon outweighs
/// the solves. This many give a coarse band, and `--spectral-trials` buys a better one.
pub const DEFAULT_TRIALS: usize = 5;

/// The curves start this many halvings below the largest s. Smaller draws are the cheaper way to
/// lengthen them.
const HALVINGS: u32 = 3;

/// The names of the two measures in the table.
const SPECTRAL_ERROR: &str = "spectral_error";
const CONDITION_NUMBER: &str = "condition_number";

/// The sizes of the preconditioners and the halvings of the largest, in rising order.
fn sizes(method: Method, all: &[Preconditioner]) -> Vec<usize> {
    let mut sizes: Vec<usize> = all.iter().map(|draw| draw.s).collect();
    // The exact method ignores s, and factors the whole kernel matrix each time.
    if method != Method::Exact {
        sizes.extend((1..=HALVINGS).map(|halvings| (all[0].s >> halvings).max(1)));
    }
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

/// The median and the 5-95% range of both measures, for each method and size. The first trial
/// repeats the draws that the solves used.
pub fn measure(
    exact: &Exact,
    settings: &Settings,
    rows: &Dataset,
    all: &[Preconditioner],
    trials: usize,
) -> Result<Table> {
    let mut table = Table::new("spectral_sweep", "measure method s trials median q05 q95");
    for method in methods(all) {
        let prepared = PreparedMethod::new(method, settings.context(rows))?;
        let trials = if method.is_random() { trials } else { 1 };

        for s in sizes(method, all) {
            let label = format!("spectra of {}, s = {s}", name_of(method));
            let errors = progress::each(&label, 0..trials, |trial| {
                let features = prepared.features(Some(s), &mut settings.stream(method, trial))?;
                exact.error_of(&exact.reference.approximate(&features)?)
            })?;

            let spectral = Spread::of(errors.iter().map(|error| error.spectral));
            let condition = Spread::of(errors.iter().map(|error| error.condition_number));
            for (measure, spread) in [(SPECTRAL_ERROR, spectral), (CONDITION_NUMBER, condition)] {
                let Spread { median, low, high } = spread;
                table.push(row![measure, name_of(method), s, trials, median, low, high]);
            }
        }
    }
    Ok(table)
}

/// Each method once, in the order of the preconditioners.
fn methods(all: &[Preconditioner]) -> Vec<Method> {
    let mut methods: Vec<Method> = all.iter().map(|draw| draw.method).collect();
    methods.dedup();
    methods
}

/// A panel for each measure in the table.
pub fn panels(table: &Table, all: &[Preconditioner]) -> [Panel; 2] {
    let panel = |measure: &str, title: &str| {
        let curves = methods(all).into_iter().map(|method| {
            let rows = table.select(&[
                ("measure", measure.into()),
                ("method", name_of(method).into()),
            ]);
            let label = format!("{}, each s", name_of(method));
            Style::of(method).medians(&rows, "s").labelled(label)
        });
        Panel::new("", Axis::log("s"), Axis::log(title), curves)
    };
    [
        panel(SPECTRAL_ERROR, "‖K − ZZ*‖₂ / ‖K‖₂"),
        panel(CONDITION_NUMBER, "condition number"),
    ]
}
