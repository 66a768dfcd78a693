//! `rff fit` as a study: several methods side by side, or a fit of a known function.
//!
//! The first method is the one that is tuned in full and saved. Any others share its kernel and λ,
//! so that their scores compare the methods alone.

use super::metrics::Bench;
use crate::api::Fit;
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::model::{Model, Params, Settings};
use crate::observer::Observer;
use crate::report::Outcome;
use crate::report::fit::{Comparison, report};
use crate::tune;

/// Whether the config asks for measures against the exact kernel. They need n × n matrices, so a
/// plain fit of one method to a table goes without.
pub fn is_asked_for(config: &Config) -> bool {
    config.synthetic.is_some() || config.methods(&[]).len() > 1 || config.test.subsample.is_some()
}

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    config.single_s()?;
    let mut outcome = Outcome::new(config);
    let problem = config.problem(observer)?;
    outcome.lap("read");
    let fit = problem
        .params(&mut outcome)?
        .fit_problem(problem, observer)?;

    let others = other_methods(&fit, &config.methods(&[Method::Auto])[1..])?;
    let bench = Bench {
        problem: &fit.problem,
        reference: &fit.problem.reference(
            &fit.choice.settings,
            fit.problem.subsample(config),
            observer,
        )?,
        observer,
    };
    let mut theory = vec![bench.theory(&fit.model)?];
    for (_, model) in &others {
        theory.push(bench.theory(model)?);
    }

    let comparison = Comparison {
        others,
        theory,
        remark: fit.problem.subsample(config).caveat(),
    };
    report(&fit, &comparison, &mut outcome, observer)?;
    Ok(outcome)
}

/// A fit by each of `methods` with the kernel and λ of `fit`. Unless s was given, they take its s
/// too.
fn other_methods(fit: &Fit, methods: &[Method]) -> Result<Vec<(Settings, Model)>> {
    let first = &fit.choice.settings;
    let rows = fit.problem.rows();
    let schema = &fit.problem.schema;
    let params = fit.params.clone();

    let mut shared = Params {
        s: params.s.or(first.s),
        calibration: Vec::new(),
        odds: first.odds,
        huber_threshold: first.huber_threshold,
        ..params.with_kernel_of(first, schema).loss(first.loss)
    };
    if shared.solving.solver().is_only_exact() {
        shared.solving.solver = None;
    }

    let mut others = Vec::new();
    for &method in methods {
        let settings = tune::choose(&shared.clone().method(method), rows, schema)?.settings;
        let model = settings.fit(rows, schema)?;
        others.push((settings, model));
    }
    Ok(others)
}
