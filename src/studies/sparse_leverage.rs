//! `rff leverage-estimate --density …`: Fourier-sparse scores beside their bounds (Erdélyi et al.,
//! Figure 1).
//!
//! Each density is a [`Case`], and so is the Gaussian density with a gap between the frequencies. A
//! case gives rows of each table and a panel of each chart.

use super::analysis::sparse_leverage::{Class, Estimate, Study, gap_bound};
use crate::config::Config;
use crate::data::density::Density;
use crate::error::{Result, refuse};
use crate::features::samplers::Envelope;
use crate::numeric::memory;
use crate::numeric::statistics::range;
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::{counted, name_of, significant};

/// The sparsity of the paper's figure.
const DEFAULT_SPARSITY: usize = 5;

/// A trial costs the square of the sparsity for each point of the grid.
const MOST_SPARSITY: usize = 100;

/// A hundredth of the paper's trials, which takes seconds at the default sparsity.
const DEFAULT_TRIALS: usize = 100_000;

/// The spacing of the grid, in standard deviations, unless the sparsity needs a finer one.
const DEFAULT_STEP: f64 = 0.01;

/// Where the logarithmic axis ends. The tails fall without limit, and would squash the rest.
const LEAST_SCORE_SHOWN: f64 = 1e-3;
/// The chart is this much wider than the part of the estimate that is above that.
const SHOWN_MARGIN: f64 = 1.15;

/// The chart of the spikes ends here, three standard deviations past the furthest peak.
const SPIKES_REACH: f64 = 7.0;

/// The legend for each of a study's peaks.
const SPIKE_LABELS: [&str; 3] = ["spiking in the middle", "further out", "furthest out"];

const SUMMARY_COLUMNS: &str = "density at_zero integral bound_integral largest_share_of_bound";

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let sparsity = config.features.options.sparsity.unwrap_or(DEFAULT_SPARSITY);
    let trials = config.trials.trials.unwrap_or(DEFAULT_TRIALS);
    if sparsity > MOST_SPARSITY {
        refuse!("--sparsity is limited to {MOST_SPARSITY} here.");
    }

    let options = &config.sparse_leverage;
    let plain = options.density.iter().map(|&density| (density, None));
    let gapped = options.gap.map(|gap| (Density::Gaussian, Some(gap)));
    let mut cases = Vec::new();
    for (density, gap) in plain.chain(gapped) {
        let class = Class {
            density,
            sparsity,
            gap,
        };
        let step = choose_step(class, options.step, observer);
        let basis_entries = 2.0 * sparsity as f64 * class.reach() / step;
        memory::require(
            basis_entries,
            "the grid",
            "Raise --step, or lower --sparsity.",
        )?;

        let study = Study::new(class, step);
        let estimate = study.estimate(trials, config.seed());
        let case = Case::new(study, estimate);
        outcome.lap(&case.name);
        cases.push(case);
    }

    outcome.text.push(format!(
        "Sparsity {sparsity}, {} for each density.",
        counted(trials, "trial")
    ));
    report(&cases, &mut outcome);
    Ok(outcome)
}

fn name_of_class(class: Class) -> String {
    let suffix = if class.gap.is_some() { "-gap" } else { "" };
    name_of(class.density) + suffix
}

/// The step that the user gave, with a warning if it is too coarse. Without one, the default is
/// halved until it is fine enough, so that its points stay on the grid.
fn choose_step(class: Class, given: Option<f64>, observer: &dyn Observer) -> f64 {
    let coarsest = class.coarsest_step();
    let subject = format!(
        "the {} scores at sparsity {}",
        name_of_class(class),
        class.sparsity
    );

    if let Some(step) = given {
        if step > coarsest {
            observer.warn(&format!(
                "--step {step} is too coarse for {subject}, which may be wrong. They need about {} \
                 or less. Leave --step out to have it chosen.",
                significant(coarsest, 2)
            ));
        }
        return step;
    }

    let mut step = DEFAULT_STEP;
    while step > coarsest {
        step /= 2.0;
    }
    if step < DEFAULT_STEP {
        observer.note(&format!("using a step of {step} for {subject}"));
    }
    step
}

fn report(cases: &[Case], outcome: &mut Outcome) {
    let mut summary = Table::new("integral", SUMMARY_COLUMNS);
    let mut scores = Table::new("leverage", "density x estimate bound");
    let mut spikes = Table::new("spikes", "density peak x value");
    let mut score_panels = Vec::new();
    let mut spike_panels = Vec::new();

    for case in cases {
        case.push_summary(&mut summary);
        case.push_scores(&mut scores);
        score_panels.push(case.score_panel());
        if case.study.class.gap.is_none() {
            spike_panels.push(case.spike_panel(&mut spikes));
        }
    }

    outcome.show(summary, SUMMARY_COLUMNS);
    outcome.tables.extend([scores, spikes]);
    outcome.charts.push(Chart::new("leverage", score_panels));
    outcome.charts.push(Chart::new("spikes", spike_panels));
}

/// The estimated scores of one class of functions, and the bound that the paper proves for them.
struct Case {
    name: String,
    study: Study,
    estimate: Estimate,
    /// At each point of the study's grid.
    bounds: Vec<f64>,
    bound_integral: f64,
}

impl Case {
    fn new(study: Study, estimate: Estimate) -> Self {
        let Class {
            density,
            sparsity,
            gap,
        } = study.class;
        let envelope = Envelope::new(density, sparsity);
        let bound_at = |&x: &f64| match gap {
            Some(gap) => gap_bound(sparsity, gap, x),
            None => envelope.at(x),
        };
        let bounds: Vec<f64> = study.grid.x.iter().map(bound_at).collect();

        // Theorem 17's bound vanishes within the grid. The others reach far past it, and have
        // closed integrals.
        let bound_integral = match gap {
            Some(_) => study.integral(&bounds),
            None => envelope.mass(),
        };
        Self {
            name: name_of_class(study.class),
            study,
            estimate,
            bounds,
            bound_integral,
        }
    }

    fn push_summary(&self, table: &mut Table) {
        let scores = &self.estimate.scores;
        let pairs = scores.iter().zip(&self.bounds);
        let (_, largest_share) = range(pairs.map(|(score, bound)| score / bound));
        table.push(row![
            self.name.as_str(),
            scores[0],
            self.study.integral(scores),
            self.bound_integral,
            largest_share
        ]);
    }

    fn push_scores(&self, table: &mut Table) {
        for (x, index) in self.study.both_sides() {
            let score = self.estimate.scores[index];
            table.push(row![self.name.as_str(), x, score, self.bounds[index]]);
        }
    }

    /// The curve of an even function with these values on the grid.
    fn mirrored(&self, values: &[f64]) -> Vec<(f64, f64)> {
        let points = self.study.both_sides();
        points.map(|(x, index)| (x, values[index])).collect()
    }

    fn score_series(&self) -> Series {
        let points = self.mirrored(&self.estimate.scores);
        Series::new("estimated leverage score", Color::BLUE, Mark::Line, points)
    }

    fn score_panel(&self) -> Panel {
        let class = self.study.class;
        let title = match (class.density, class.gap) {
            (_, Some(gap)) => format!("Gaussian, gap {gap}: Theorem 17"),
            (Density::Gaussian, None) => "Gaussian: Theorem 1".into(),
            (Density::Laplace, None) => "Laplace: Theorem 2".into(),
            (Density::Uniform, None) => "uniform: Corollary 7".into(),
        };

        let points = self.study.both_sides();
        let data_density = points.map(|(x, _)| (x, class.density.at(x)));
        let bound = self.mirrored(&self.bounds);
        let series = [
            Series::new("data density", Color::GREY, Mark::Line, data_density),
            self.score_series(),
            Series::new("proven bound", Color::BLACK, Mark::Dashed, bound),
        ];

        let (_, highest) = range(self.bounds.iter().copied());
        let y = Axis::log("leverage score").within(LEAST_SCORE_SHOWN, 2.0 * highest);
        let reach = self.shown_reach();
        Panel::new(title, Axis::linear("x").within(-reach, reach), y, series)
    }

    /// The grid may run far past where the estimate leaves the chart, and is then not all shown.
    fn shown_reach(&self) -> f64 {
        let x = &self.study.grid.x;
        let scores = &self.estimate.scores;
        let last_shown = scores.iter().rposition(|&score| score >= LEAST_SCORE_SHOWN);
        let reach = last_shown.map_or(f64::INFINITY, |index| SHOWN_MARGIN * x[index]);
        reach.min(x[x.len() - 1])
    }

    /// Draws the function that reaches the estimate at each peak, and adds its values to `table`.
    fn spike_panel(&self, table: &mut Table) -> Panel {
        let mut series = vec![self.score_series()];
        for (which, label) in SPIKE_LABELS.into_iter().enumerate() {
            let peak = self.study.grid.x[self.study.peaks[which]];
            let positions = self.study.both_sides().map(|(x, _)| x);
            let values = self.study.spike(&self.estimate, which);
            let points: Vec<(f64, f64)> = positions.zip(values).collect();

            for &(x, value) in &points {
                table.push(row![self.name.as_str(), peak, x, value]);
            }
            series.push(Series::new(
                label,
                Color::nth(which + 1),
                Mark::Thin,
                points,
            ));
        }

        let reach = self.study.class.reach().min(SPIKES_REACH);
        Panel::new(
            self.name.as_str(),
            Axis::linear("x").within(-reach, reach),
            Axis::linear("p(x) |f(x)|² / ‖f‖²"),
            series,
        )
    }
}
