//! `rff leverage-estimate --density …`: Fourier-sparse scores beside their bounds (Erdélyi et al., Figure 1).

use crate::analysis::sparse_leverage::{Study, gap_bound};
use crate::config::Config;
use crate::data::density::Density;
use crate::error::{Result, refuse};
use crate::features::samplers::Envelope;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::{counted, name_of};

const MOST_SPARSITY: usize = 100;

pub fn run(config: &Config) -> Result<Outcome> {
    let (mut outcome, options) = (Outcome::new(config), &config.sparse_leverage);
    let (sparsity, trials) = (
        config.features.sparsity.unwrap_or(5),
        config.trials.trials.unwrap_or(100_000),
    );
    if sparsity > MOST_SPARSITY {
        refuse!("--sparsity is limited to {MOST_SPARSITY} here.");
    }
    let mut scores = Table::new("leverage", "density x estimate bound");
    let mut spikes = Table::new("spikes", "density peak x value");
    let mut summary = Table::new(
        "integral",
        "density at_zero integral bound_integral largest_share_of_bound",
    );
    let (mut panels, mut spike_panels) = (Vec::new(), Vec::new());
    for (density, gap) in options
        .density
        .iter()
        .map(|&density| (density, None))
        .chain(options.gap.map(|gap| (Density::Gaussian, Some(gap))))
    {
        let study = Study::new(density, sparsity, options.step.unwrap_or(0.01), gap);
        let estimate = study.estimate(trials, config.seed());
        let name = name_of(density) + if gap.is_some() { "-gap" } else { "" };
        outcome.lap(&name);
        let envelope = Envelope::new(density, sparsity);
        let bounds: Vec<f64> = study
            .x
            .iter()
            .map(|&x| gap.map_or(envelope.at(x), |gap| gap_bound(sparsity, gap, x)))
            .collect();
        study.both_sides().for_each(|(x, index)| {
            scores.push(row![&name[..], x, estimate.scores[index], bounds[index]])
        });
        let share = range(
            estimate
                .scores
                .iter()
                .zip(&bounds)
                .map(|(score, bound)| score / bound),
        )
        .1;
        let mass = if gap.is_some() {
            study.integral(&bounds)
        } else {
            envelope.mass()
        };
        summary.push(row![
            &name[..],
            estimate.scores[0],
            study.integral(&estimate.scores),
            mass,
            share
        ]);

        let both = |values: &[f64]| {
            study
                .both_sides()
                .map(|(x, index)| (x, values[index]))
                .collect::<Vec<_>>()
        };
        let data = Series::new(
            "data density",
            Color::GREY,
            Mark::Line,
            study.both_sides().map(|(x, _)| (x, density.at(x))),
        );
        let found = Series::new(
            "estimated leverage score",
            Color::BLUE,
            Mark::Line,
            both(&estimate.scores),
        );
        let theorem = match (density, gap) {
            (_, Some(gap)) => format!("Gaussian, gap {gap}: Theorem 17"),
            (Density::Gaussian, _) => "Gaussian: Theorem 1".into(),
            (Density::Laplace, _) => "Laplace: Theorem 2".into(),
            (Density::Uniform, _) => "uniform: Corollary 7".into(),
        };
        let y = Axis::log("leverage score").within(1e-3, 2.0 * range(bounds.iter().copied()).1);
        panels.push(Panel::new(
            theorem,
            Axis::linear("x"),
            y,
            [
                data,
                found.clone(),
                Series::new("proven bound", Color::BLACK, Mark::Dashed, both(&bounds)),
            ],
        ));
        let mut series = vec![found];
        for (probe, peak) in study
            .probes()
            .into_iter()
            .enumerate()
            .filter(|_| gap.is_none())
        {
            let points: Vec<(f64, f64)> = study
                .both_sides()
                .map(|(x, _)| x)
                .zip(study.spike(&estimate, probe))
                .collect();
            points
                .iter()
                .for_each(|&(x, value)| spikes.push(row![&name[..], study.x[peak], x, value]));
            series.push(Series::new(
                ["spiking in the middle", "further out", "furthest out"][probe],
                Color::nth(probe + 1),
                Mark::Thin,
                points,
            ));
        }
        let reach = density.reach().min(7.0);
        spike_panels.extend(gap.is_none().then(|| {
            Panel::new(
                name,
                Axis::linear("x").within(-reach, reach),
                Axis::linear("p(x) |f(x)|² / ‖f‖²"),
                series,
            )
        }));
    }
    outcome.text.push(format!(
        "Sparsity {sparsity}, {} for each density.",
        counted(trials, "trial")
    ));
    outcome.show(
        summary,
        "density at_zero integral bound_integral largest_share_of_bound",
    );
    outcome.tables.extend([scores, spikes]);
    outcome.charts.extend([
        Chart::new("leverage", panels),
        Chart::new("spikes", spike_panels),
    ]);
    Ok(outcome)
}
