//! Where the methods that a config names put their frequencies, to set beside the leverage function.

use std::f64::consts::TAU;

use crate::api::Problem;
use crate::config::Config;
use crate::error::{Error, Result};

use crate::model::Settings;
use crate::numeric::dense;
use crate::observer::Observer;
use crate::report::{Table, row};
use crate::studies::variant::Variant;

/// A method's curve has at most this many points.
const MOST_POINTS: usize = 100;

/// The share of each method's draws within each radius ‖σω‖. `sigma` has one entry for each input.
pub fn shares_by_radius(
    problem: &Problem,
    settings: &Settings,
    sigma: &[f64],
    config: &Config,
    observer: &dyn Observer,
) -> Result<Table> {
    let entries = config.approximations();

    let mut table = Table::new("frequencies_by_radius", "method radius share_within");
    for variant in Variant::all_of(entries, config, settings, Some(&problem.schema))? {
        let radii = match sorted_radii(&variant, problem, sigma, config) {
            Ok(radii) => radii,
            Err(cause) if cause.is_unsuitable() => {
                observer.note(&format!("{} is skipped: {cause}", variant.name()));
                continue;
            }
            Err(cause) => return Err(variant.named(cause)),
        };

        let mut within = 0;
        for shell in radii.chunks(radii.len().div_ceil(MOST_POINTS)) {
            within += shell.len();
            let share = within as f64 / radii.len() as f64;
            table.push(row![variant.name(), radii[within - 1], share]);
        }
    }
    Ok(table)
}

/// Those of the frequencies of all the trials.
fn sorted_radii(
    variant: &Variant,
    problem: &Problem,
    sigma: &[f64],
    config: &Config,
) -> Result<Vec<f64>> {
    let radius = |eta: &[f64]| {
        let u = eta.iter().zip(sigma).map(|(eta, sigma)| TAU * sigma * eta);
        u.map(|u| u * u).sum::<f64>().sqrt()
    };

    let prepared = variant.prepare(problem.rows())?;
    let mut radii = Vec::new();
    for trial in 0..config.trials(1)? {
        let features = prepared.draw(config.single_s()?, config.seed(), trial)?;
        let Some(waves) = features.waves() else {
            return Err(Error::unsuitable("it draws no frequencies."));
        };
        radii.extend(dense::rows(&waves.frequencies).map(radius));
    }
    radii.sort_by(f64::total_cmp);
    Ok(radii)
}
