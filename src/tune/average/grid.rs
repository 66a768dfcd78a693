//! A table of a few rows, averaged over a grid of bandwidths and noises.
//!
//! Tuned on so few, a kernel often passes through every row and claims to have no error. Held-out
//! rows are too few to correct that. So each member has the bars of its own process, widened as
//! Student's t is for a scale that is estimated.

use super::{Evidence, parameter_count, price_of_tuning, variance_among_rows};
use crate::data::{Dataset, Rows};
use crate::features::Method;
use crate::kernel::Kernel;
use crate::model::bars::Calibration;
use crate::model::score::{LEVEL, Z_95};
use crate::model::{Member, Settings};
use crate::numeric::order::sort_by_number;
use crate::numeric::special::student_quantile;
use crate::tune::job::Job;
use crate::tune::moves::FEWEST_ROWS;
use crate::tune::search::{even_covariance, inputs_of};

/// The bandwidths, in typical distances between rows. The longest is nearly a plane.
const BANDWIDTHS: [f64; 3] = [0.5, 1.5, 5.0];

/// The variance of the noise, over that of the kernel's part among the rows.
const NOISES: [f64; 4] = [0.01, 0.1, 1.0, 10.0];

/// A member with less of the weight than this is left out.
const LEAST_WEIGHT: f64 = 0.03;

/// Whether the job is a regression on too few rows for the search to make any move.
pub fn suits(job: Job) -> bool {
    job.params.is_average_open() && job.schema.classes().is_empty() && job.rows.len() < FEWEST_ROWS
}

struct Weighed {
    ln_weight: f64,
    settings: Settings,
}

/// The `settings` with bars of their own. They have tuned so many `parameters`, and their prior
/// probability has this logarithm.
fn weighed(
    mut settings: Settings,
    rows: &Dataset,
    parameters: usize,
    ln_prior: f64,
) -> Option<Weighed> {
    let evidence = Evidence::of(&settings, rows)?;
    let freedom = Some(rows.len().checked_sub(1 + parameters)? as f64).filter(|&own| own > 0.0)?;
    let widening = student_quantile(freedom, 0.5 + 0.5 * LEVEL) / Z_95;
    // The level is estimated too.
    let of_level = 1.0 + 1.0 / rows.len() as f64;

    settings.calibration.clear();
    if settings.solving.wants_std() {
        let unit = |squares: &f64| widening * (of_level * squares / freedom).sqrt();
        let units = evidence.squares.iter().map(unit);
        settings.calibration = units.map(Calibration::of_process).collect();
    }
    let ln_weight = evidence.log_likelihood + ln_prior;
    ln_weight.is_finite().then_some(Weighed {
        ln_weight,
        settings,
    })
}

/// The average of the grid and the `tuned` settings, unless the targets never change.
pub fn average(job: Job, tuned: &Settings, rows: &Dataset) -> Option<Settings> {
    let inputs = inputs_of(job, rows);
    let mean_weight = rows.summary().weight / rows.len() as f64;
    let ln_prior = -((BANDWIDTHS.len() * NOISES.len()) as f64).ln();

    let mut all = Vec::new();
    for (bandwidth, noise) in BANDWIDTHS
        .into_iter()
        .flat_map(|own| NOISES.map(|noise| (own, noise)))
    {
        let settings = Settings {
            covariance: even_covariance(&[(Kernel::Matern52, 1.0)], bandwidth, job.schema, &inputs),
            lambda: noise * variance_among_rows(bandwidth) * mean_weight,
            ..tuned.with_method(Method::Exact, None)
        };
        all.extend(weighed(settings, rows, 0, ln_prior));
    }
    let price = price_of_tuning(tuned, rows.len());
    all.extend(weighed(tuned.clone(), rows, parameter_count(tuned), -price));

    sort_by_number(&mut all, |own| -own.ln_weight);
    let greatest = all.first()?.ln_weight;
    let mut weights = Vec::from_iter(all.iter().map(|own| (own.ln_weight - greatest).exp()));
    let least = LEAST_WEIGHT * weights.iter().sum::<f64>();
    weights.retain(|&weight| weight >= least);

    let total: f64 = weights.iter().sum();
    let others = weights.iter().zip(&all).skip(1);
    let member =
        |(weight, own): (&f64, &Weighed)| Member::of(weight / total, &own.settings, job.schema);
    Some(Settings {
        members: others.map(member).collect(),
        ..all[0].settings.clone()
    })
}
