//! Compares the strategies by the error of a fit to random signals, as the number of queries grows.

use ndarray::Array1;

use super::setting::{Setting, color_of};
use crate::config::{Config, Signal, Strategy};
use crate::data::Dataset;
use crate::data::density::Density;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::features::Method;
use crate::kernel::Stationary;
use crate::model::{Params, Settings};
use crate::numeric::random::{self, normal_matrix, stream};
use crate::numeric::statistics::Spread;
use crate::numeric::{dense, progress};
use crate::report::chart::{Axis, Chart, Mark, Panel, RANGE_OF_TRIALS, Series};
use crate::report::{Outcome, Table, row};
use crate::studies::analysis::active::{Design, Query};
use crate::studies::analysis::kernel_operator::Operator;
use crate::studies::analysis::random_signal::SignalWaves;
use crate::text::name_of;

const COLUMNS: &str = "density signal statistical_dimension strategy queries median q05 q95";

/// Enough that two trials lie beyond each end of the 5-95% band.
const DEFAULT_TRIALS: usize = 40;

/// A fit takes only positive weights, and one far in the tails can underflow to zero. It gets this
/// instead.
const LEAST_WEIGHT: f64 = 1e-200;

/// Writes a panel for each density and signal, and prints the errors at `most_queries`.
pub fn report(
    setting: &Setting,
    densities: &[Density],
    most_queries: usize,
    outcome: &mut Outcome,
) -> Result<()> {
    let mut table = Table::new("active", COLUMNS);
    let mut panels = Vec::new();
    for &density in densities {
        for signal in &setting.config.active.signals {
            panels.push(Case::new(setting, density, signal)?.compare(&mut table)?);
        }
    }

    let last_rows = table.select(&[("queries", most_queries.into())]);
    outcome.charts.push(Chart::new("active", panels));
    outcome.text.push(last_rows.text(COLUMNS));
    outcome.tables.push(table);
    Ok(())
}

/// One kind of signal under one density, in standard deviations.
struct Case<'a> {
    config: &'a Config,
    density: Density,
    name: &'a str,
    title: String,
    /// Exact regression with the signal's own kernel.
    regression: Settings,
    operator: Operator,
    waves: SignalWaves,
}

impl<'a> Case<'a> {
    fn new(setting: &Setting<'a>, density: Density, signal: &'a Signal) -> Result<Self> {
        let params = Params {
            bands: signal.bands.clone(),
            ..Params::new()
                .kernel(signal.kernel)
                .sigma(signal.sigma)
                .center(false)
                .method(Method::Exact)
                .seed(setting.config.seed())
        };
        params.check(&Schema::numbered(1, 1))?;

        let kernel = Stationary::new(signal.kernel, vec![signal.sigma]);
        let covariance = setting.standardized(&kernel.with_bands(signal.bands.clone()).into());
        let title = format!("{}, {} data", signal.name, name_of(density));
        Ok(Self {
            config: setting.config,
            density,
            name: &signal.name,
            operator: setting.operator(density, &covariance, &title)?,
            title,
            waves: SignalWaves::new(&covariance),
            regression: Settings::new(&params, covariance, setting.lambda),
        })
    }

    /// Adds a row to `table` for each strategy and number of queries, and draws those rows.
    fn compare(&self, table: &mut Table) -> Result<Panel> {
        let mut series = Vec::new();
        for strategy in [Strategy::Density, Strategy::Universal, Strategy::Leverage] {
            let mut curve = table.emptied();
            for &count in &self.config.active.queries {
                let errors = self.errors(strategy, count)?;
                curve.push(row![
                    name_of(self.density),
                    self.name,
                    self.operator.dimension(),
                    name_of(strategy),
                    count,
                    errors.median,
                    errors.low,
                    errors.high
                ]);
            }
            let color = color_of(strategy);
            let medians = Series::new(
                name_of(strategy),
                color,
                Mark::Joined,
                curve.points("queries", "median"),
            );
            series.push(medians.with_band(curve.points("q05", "q95"), RANGE_OF_TRIALS));
            table.rows.extend(curve.rows);
        }

        Ok(Panel::new(
            self.title.as_str(),
            Axis::log("queries"),
            Axis::log("mean squared error"),
            series,
        ))
    }

    /// The spread of the error over the trials. Every strategy meets the same signals.
    fn errors(&self, strategy: Strategy, count: usize) -> Result<Spread> {
        let design = match strategy {
            Strategy::Density => Design::Density,
            Strategy::Universal => Design::universal(self.density, self.config.active.sparsity),
            Strategy::Leverage => Design::Leverage(&self.operator),
        };
        let quadrature = self.operator.quadrature(count);

        let trials = 0..self.config.trials(DEFAULT_TRIALS)?;
        let errors = progress::each(&format!("{count} queries"), trials, |trial| {
            let rng = &mut stream(self.regression.seed, "queries", trial);
            self.error(
                &design.queries(self.density, count, rng),
                &quadrature,
                trial,
            )
        })?;
        Ok(Spread::of(errors))
    }

    /// ‖f - f̃‖² under the density, for one random signal f and the weighted regression f̃ of
    /// Claim 29.
    fn error(&self, queries: &[Query], quadrature: &Dataset, trial: usize) -> Result<f64> {
        let rng = &mut stream(self.regression.seed, "signal", trial);
        let waves = self.waves.draw(rng);
        let coefficients = normal_matrix(1, waves.width(), rng);

        let noise = self.config.active.noise.unwrap_or(0.0);
        let x = dense::matrix(queries.iter().map(|query| query.x).collect(), 1);
        let y = waves
            .evaluate(x.view(), coefficients.view())
            .mapv(|value| value + noise * random::normal(rng));
        let weights: Array1<f64> = queries
            .iter()
            .map(|query| query.weight.max(LEAST_WEIGHT))
            .collect();
        let measured = Dataset::new(x, y, Some(weights));
        let model = self.regression.fit(&measured, &Schema::numbered(1, 1))?;

        let cells = quadrature.block();
        let gaps = model.predict(cells.x)? - waves.evaluate(cells.x, coefficients.view());
        Ok(gaps
            .iter()
            .enumerate()
            .map(|(cell, gap)| cells.weight(cell) * gap * gap)
            .sum())
    }
}
