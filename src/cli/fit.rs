//! `rff fit`: the library's fit of a table, and its report.

use crate::config::Config;
use crate::error::Result;
use crate::observer::Observer;
use crate::report::Outcome;
use crate::report::fit::{Comparison, report};

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    config.single_s()?;
    let params = config.params()?;
    let fit = params.fit_table(&config.frame()?, &config.selection()?, observer)?;

    let mut outcome = Outcome::new(config);
    report(&fit, &Comparison::default(), &mut outcome, observer)?;
    Ok(outcome)
}
