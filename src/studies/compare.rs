//! `rff compare`: the methods at one size, over many draws of their features (Avron et al., Table
//! 1).
//!
//! Every trial fits the same observations. For synthetic data, the summary also has the in-sample
//! error with the noise drawn anew in each trial, which is the range that someone else's single run
//! should be compared with.

use super::analysis::low_rank::LowRankInverse;
use super::analysis::measures::Reference;
use super::metrics::{self, Bench, Measure};
use crate::api::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::{Method, PreparedMethod};
use crate::model::Settings;
use crate::numeric::progress;
use crate::numeric::random::stream;
use crate::numeric::statistics::Spread;
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series, Style};
use crate::report::{Cell, Outcome, Table, row};
use crate::text::name_of;

/// Few enough frequencies for the methods to differ, and for a trial to be quick.
const DEFAULT_S: usize = 256;
/// Enough for a median and a coarse range.
const DEFAULT_TRIALS: usize = 10;

/// The size of a panel, in pixels. Its height grows with the number of methods.
const PANEL_WIDTH: f64 = 330.0;
const HEIGHT_PER_METHOD: f64 = 30.0;
const SPARE_HEIGHT: f64 = 20.0;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let s = config.single_s()?.unwrap_or(DEFAULT_S);
    let trials = config.trials(DEFAULT_TRIALS)?;
    let problem = super::problem::with_test(&mut outcome.config, observer)?;
    let settings = problem.settings(&mut outcome)?;
    let methods = config.methods(&metrics::usual_methods(&problem, &settings));

    let reference = problem.reference(&settings, problem.subsample(config), observer)?;
    let bench = Bench {
        problem: &problem,
        reference: &reference,
        observer,
    };
    let table = bench.run(&settings, &methods, &[s], trials)?;

    let mut summary = metrics::summary(&table);
    if problem.synthetic.is_some() {
        let fresh_noise = FreshNoise {
            problem: &problem,
            settings: &settings,
            reference: &reference,
            s,
            trials,
        };
        for &method in &methods {
            summary.push(fresh_noise.summary_row(method)?);
        }
    }

    let measures = [
        Measure::of_quality(&problem),
        Measure::StatisticalDimension,
        Measure::FrobeniusError,
        Measure::ConditionNumber,
    ];
    let panels = measures.map(|measure| panel(&summary, &problem, &methods, measure));
    let height = HEIGHT_PER_METHOD * methods.len() as f64 + SPARE_HEIGHT;
    let chart = Chart::new("summary", panels).arranged(2, PANEL_WIDTH, height);

    outcome.charts.push(chart);
    outcome.text.extend(problem.subsample(config).caveat());
    outcome.text.push(describe(&summary, &problem, &measures));
    outcome.tables.extend([table, summary]);
    outcome.config.record_study(methods, vec![s], trials);
    Ok(outcome)
}

/// The trials over again, each with the features that it had and with noise of its own. All the
/// methods see the same noise in a trial.
struct FreshNoise<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    reference: &'a Reference,
    s: usize,
    trials: usize,
}

impl FreshNoise<'_> {
    fn summary_row(&self, method: Method) -> Result<Vec<Cell>> {
        let spread = Spread::of(self.errors(method)?.into_iter().flatten());
        Ok(row![
            name_of(method),
            (method != Method::Exact).then_some(self.s),
            "in_sample_error_fresh_noise",
            spread.median,
            spread.low,
            spread.high,
            self.problem.schema.targets[0].name.as_str(),
        ])
    }

    /// The in-sample error of each trial.
    fn errors(&self, method: Method) -> Result<Vec<Option<f64>>> {
        let trials = 0..self.trials;
        if method == Method::Exact {
            return trials.map(|trial| self.error(None, trial)).collect();
        }

        let prepared = PreparedMethod::new(method, self.settings.context(self.problem.rows()))?;
        if !method.is_random() {
            let approximation = self.approximation(&prepared, 0)?;
            return trials
                .map(|trial| self.error(Some(&approximation), trial))
                .collect();
        }

        progress::each("trials with fresh noise", trials, |trial| {
            let approximation = self.approximation(&prepared, trial)?;
            self.error(Some(&approximation), trial)
        })
    }

    fn approximation(&self, prepared: &PreparedMethod, trial: usize) -> Result<LowRankInverse> {
        let rng = &mut self.settings.stream(prepared.method, trial);
        self.reference
            .approximate(&prepared.features(Some(self.s), rng)?)
    }

    fn error(&self, approximation: Option<&LowRankInverse>, trial: usize) -> Result<Option<f64>> {
        let rng = &mut stream(self.settings.seed, "fresh noise", trial);
        self.reference.draw_in_sample_error(approximation, rng)
    }
}

/// The summary for the terminal, measure by measure.
fn describe(summary: &Table, problem: &Problem, measures: &[Measure]) -> String {
    let mut shown = summary.emptied();
    for measure in measures {
        shown.rows.extend(measure.rows(summary).rows);
    }

    if problem.schema.targets.len() > 1 {
        shown.text("measure target method s median q05 q95")
    } else {
        shown.text("measure method s median q05 q95")
    }
}

/// A line for each method's 5-95% range, with a dot at its median.
fn panel(summary: &Table, problem: &Problem, methods: &[Method], measure: Measure) -> Panel {
    // The axis runs upwards, and the first method belongs at the top.
    let upwards = methods.iter().rev();

    let mut series = Vec::new();
    for (place, &method) in upwards.clone().enumerate() {
        let y = place as f64;
        let color = Style::of(method).color;
        let rows = measure.charted_rows(summary, problem, method);
        let medians = rows.numbers("median");
        for (median, (low, high)) in medians.into_iter().zip(rows.points("q05", "q95")) {
            series.push(Series::new("", color, Mark::Line, [(low, y), (high, y)]));
            series.push(Series::new("", color, Mark::Dots, [(median, y)]));
        }
    }

    // These have no points, and are there for the legend.
    series.push(Series::new("median", Color::GREY, Mark::Dots, []));
    series.push(Series::new("5–95% of trials", Color::GREY, Mark::Line, []));

    let names = Axis::categories("", upwards.map(name_of).collect());
    Panel::new("", measure.axis(), names, series)
}
