//! `rff active`: where to measure, and what that gains (Erdélyi et al., Appendix C).
//!
//! With a budget, [`queries`] writes the points for the user to measure. With signals,
//! [`comparison`] tries each strategy on random functions. Both read their options through a
//! [`Setting`].

mod comparison;
mod queries;
mod setting;

use setting::Setting;

use crate::config::Config;
use crate::data::density::Density;
use crate::error::{Result, refuse};
use crate::observer::Observer;
use crate::report::Outcome;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let options = &config.active;
    let setting = Setting::new(config, observer);

    let has_signals = !options.signals.is_empty();
    let has_counts = !options.queries.is_empty();
    let has_work = options.budget.is_some() || has_signals;
    if setting.lambda == 0.0 || !has_work || has_signals != has_counts {
        refuse!(
            "`rff active` needs --lambda above zero, and --budget or a config with both signals \
             and queries."
        );
    }

    let densities = if options.density.is_empty() {
        &[Density::Gaussian][..]
    } else {
        &options.density
    };
    if let Some(budget) = options.budget {
        queries::report(&setting, densities[0], budget, &mut outcome)?;
    }
    if let Some(&most_queries) = options.queries.iter().max() {
        comparison::report(&setting, densities, most_queries, &mut outcome)?;
    }
    Ok(outcome)
}
