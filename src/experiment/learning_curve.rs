//! `rff learning-curve`: excess risk against n, with λ and s scaled as in Li et al.'s Theorems 1 and 2.

use super::Listener;
use crate::analysis::dimension::dimension_bounds;
use crate::config::Config;
use crate::data::schema::Schema;
use crate::data::synthetic::{Design, Synthetic};
use crate::error::{Result, refuse};
use crate::features::{Method, PreparedMethod};
use crate::kernel::Kernel;
use crate::model::{MOST_S, Settings, tune};
use crate::numeric::progress;
use crate::numeric::random::stream;
use crate::numeric::statistics::{Slope, Spread, mean};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::name_of;

struct Theorem {
    name: &'static str,
    /// The order of the excess risk, and of the papers' λ, which is ours over n.
    rate: fn(f64) -> f64,
    words: &'static str,
}

const THEOREMS: [Theorem; 2] = [
    Theorem {
        name: "Theorem 1",
        rate: |n| n.powf(-0.5),
        words: "1/√n",
    },
    Theorem {
        name: "Theorem 2",
        rate: |n| n.ln() / n,
        words: "ln(n)/n",
    },
];

/// Theorem 5's s up to a constant: n/λ for plain features and the dimension for weighted ones, times a logarithm.
fn features_needed(method: Method, n: f64, lambda: f64, dimension: f64) -> f64 {
    let is_plain = matches!(
        method,
        Method::Classical | Method::Orthogonal | Method::Quasi
    );
    (if is_plain { n / lambda } else { dimension }) * (160.0 * dimension).ln().max(1.0)
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let (Some(synthetic), sizes @ [first, ..]) =
        (&config.synthetic, &config.learning_curve.sizes[..])
    else {
        refuse!(
            "a learning curve needs a known function and --sizes. Start from `rff config learning-curve.json`."
        );
    };
    let (schema, seed, trials) = (
        Schema::numbered(synthetic.dimension(), 1),
        config.seed(),
        config.trials(20)?,
    );
    let draw = |n: usize, trial: usize| {
        Synthetic {
            n,
            design: Design::Random,
            ..synthetic.clone()
        }
        .generate(&mut stream(seed, "learning curve", trial))
    };
    let base = tune::kernel_and_lambda(&config.params(&schema)?, &draw(*first, 0)?, &schema)?;
    if base.lambda == 0.0 {
        refuse!("a learning curve needs --lambda above zero.");
    }
    if base.covariance.kernel.matern_freedom().is_some()
        || base.covariance.kernel == Kernel::Laplacian
    {
        listener.warn(
            "Theorem 2's rate needs eigenvalues that decay exponentially, and this kernel's do not",
        );
    }
    let (methods, first_s) = (
        config.methods(&[Method::Classical, Method::Leverage]),
        config.single_s()?.unwrap_or(40),
    );
    let test = synthetic
        .test_rows(4000, &mut stream(seed, "test rows", 0))?
        .x;
    let truth = synthetic.truth(test.view());

    let mut table = Table::new(
        "learning_curve",
        "theorem method n lambda statistical_dimension s median q05 q95",
    );
    let (mut slopes, mut panels) = (
        Table::new("slopes", "theorem method slope low high"),
        [Vec::new(), Vec::new()],
    );
    for Theorem { name, rate, words } in THEOREMS {
        let mut start = None;
        for &n in sizes {
            let lambda =
                base.lambda * (n as f64 * rate(n as f64)) / (*first as f64 * rate(*first as f64));
            let settings = Settings {
                lambda,
                ..base.clone()
            };
            let dimension = dimension_bounds(settings.context(&draw(n, 0)?), seed)?.1;
            let (first_lambda, first_dimension) = *start.get_or_insert((lambda, dimension));
            for &method in &methods {
                let growth = features_needed(method, n as f64, lambda, dimension)
                    / features_needed(method, *first as f64, first_lambda, first_dimension);
                let settings = settings.with_method(
                    method,
                    Some(((first_s as f64 * growth).round() as usize).clamp(1, MOST_S)),
                );
                let excess = |trial: usize| -> Result<f64> {
                    let rows = draw(n, trial)?;
                    let features = match method {
                        Method::Exact => settings.features(&rows)?,
                        _ => PreparedMethod::new(method, settings.context(&rows))?
                            .features(settings.s, &mut settings.stream(method, trial))?,
                    };
                    Ok(mean(
                        (settings
                            .fit_features(features, &rows, &schema)?
                            .predict(test.view())?
                            - &truth)
                            .powi(2),
                    ))
                };
                let spread = Spread::of(progress::each(
                    &format!("{name}, n = {n}"),
                    0..trials,
                    excess,
                )?);
                table.push(row![
                    name,
                    name_of(method),
                    n,
                    lambda,
                    dimension,
                    settings.s.filter(|_| method != Method::Exact),
                    spread.median,
                    spread.low,
                    spread.high
                ]);
            }
        }
        let of = |method: Method| {
            table.select(&[("theorem", name.into()), ("method", name_of(method).into())])
        };
        for &method in &methods {
            slopes.push(
                [
                    row![name, name_of(method)],
                    Table::slope_cells(Slope::log_log(of(method).points("n", "median"))),
                ]
                .concat(),
            );
        }
        let top = methods
            .iter()
            .map(|&method| of(method).numbers("median")[0])
            .fold(0.0, f64::max)
            / rate(*first as f64);
        let guide = Series::new(
            "the theorem's rate",
            Color::GREY,
            Mark::Dotted,
            sizes.iter().map(|&n| (n as f64, top * rate(n as f64))),
        );
        let risks = methods
            .iter()
            .map(|&method| Series::median(name_of(method), Color::of(method), &of(method), "n"))
            .chain([guide]);
        panels[0].push(Panel::new(
            format!("{name}: rate {words}"),
            Axis::log("rows n"),
            Axis::log("excess risk"),
            risks,
        ));
        let counts = methods
            .iter()
            .map(|&method| Series::of(method, Mark::Joined, of(method).points("n", "s")));
        panels[1].push(Panel::new(
            "",
            Axis::log("rows n"),
            Axis::log("frequencies s"),
            counts,
        ));
    }
    outcome.config.record_kernel(&base, &schema);
    outcome
        .charts
        .push(Chart::new("learning_curve", panels.concat()).arranged(2, 370.0, 220.0));
    outcome.show(
        table,
        "theorem method n lambda statistical_dimension s median q05 q95",
    );
    outcome.show(slopes, "theorem method slope low high");
    Ok(outcome)
}
