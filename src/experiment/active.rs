//! `rff active`: where to measure, and what that gains (Erdélyi et al., Appendix C).

use super::Listener;
use super::kernel_error::draw;
use crate::analysis::active::{Design, Operator, Strategy};
use crate::config::{Config, Signal};
use crate::data::Dataset;
use crate::data::density::Density;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::{Embedding, Method};
use crate::kernel::{Band, Covariance};
use crate::model::{Params, Settings};
use crate::numeric::random::{self, normal_matrix, stream};
use crate::numeric::special::even_points;
use crate::numeric::statistics::Spread;
use crate::numeric::{Matrix, dense, progress};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::{counted, name_of, significant};

const STRATEGIES: [(Strategy, Color); 3] = [
    (Strategy::Density, Color::RED),
    (Strategy::Universal, Color::BLUE),
    (Strategy::Leverage, Color::PINK),
];

fn kernel_flags(covariance: &Covariance) -> String {
    let bands: Vec<String> = covariance
        .bands
        .iter()
        .map(|band| format!("{}:{}:{}", band.frequency, band.weight, band.width))
        .collect();
    let bands = if bands.is_empty() {
        String::new()
    } else {
        format!(" --bands {}", bands.join(","))
    };
    format!(
        " --kernel {} --sigma {}{bands} --no-center",
        name_of(covariance.kernel),
        covariance.sigma[0]
    )
}

struct Setting<'a> {
    config: &'a Config,
    lambda: f64,
    mean: f64,
    scale: f64,
}

impl Setting<'_> {
    /// The kernel in standard deviations of the density.
    fn standardized(&self, covariance: Covariance) -> Covariance {
        let bands = covariance
            .bands
            .iter()
            .map(|band| Band {
                frequency: band.frequency * self.scale,
                ..*band
            })
            .collect();
        Covariance {
            sigma: vec![covariance.sigma[0] / self.scale],
            bands,
            ..covariance
        }
    }

    fn design<'o>(
        &self,
        strategy: Strategy,
        density: Density,
        operator: Option<&'o Operator>,
    ) -> Result<Design<'o>> {
        match (strategy, operator) {
            (Strategy::Density, _) => Ok(Design::Density),
            (Strategy::Universal, _) => Ok(Design::universal(density, self.config.active.sparsity)),
            (Strategy::Leverage, Some(operator)) => Ok(Design::Leverage(operator)),
            (Strategy::Leverage, None) => {
                refuse!("--strategy leverage depends on the kernel. Give --sigma.")
            }
        }
    }

    fn queries(&self, density: Density, budget: usize, outcome: &mut Outcome) -> Result<()> {
        let has_kernel =
            !(self.config.kernel.sigma.is_empty() && self.config.kernel.gamma.is_empty());
        let strategy = self.config.active.strategy.unwrap_or(if has_kernel {
            Strategy::Leverage
        } else {
            Strategy::Universal
        });
        let of_kernel = || {
            Operator::new(
                density,
                &self.standardized(self.config.plain_covariance()?),
                self.lambda,
            )
        };
        let operator = (has_kernel && strategy == Strategy::Leverage)
            .then(of_kernel)
            .transpose()?;
        let design = self.design(strategy, density, operator.as_ref())?;
        let (points, mut table) = (
            design.queries(
                density,
                budget,
                &mut stream(self.config.seed(), "queries", 0),
            ),
            Table::new("queries", "x weight"),
        );
        points
            .iter()
            .for_each(|&(x, weight)| table.push(row![self.mean + self.scale * x, weight]));

        let reach = 1.1
            * points
                .iter()
                .fold(4.0f64.min(density.reach()), |reach, (x, _)| {
                    reach.max(x.abs())
                });
        let curve = |design: Design| {
            even_points(-reach, reach, 1000)
                .into_iter()
                .map(|x| {
                    (
                        self.mean + self.scale * x,
                        design.at(density, x) / self.scale,
                    )
                })
                .collect::<Vec<_>>()
        };
        let color = STRATEGIES
            .iter()
            .find(|(other, _)| *other == strategy)
            .map_or(Color::BLUE, |(_, color)| *color);
        let series = [
            Series::new(
                "data density",
                Color::GREY,
                Mark::Line,
                curve(Design::Density),
            ),
            Series::new(
                format!("query density: {}", name_of(strategy)),
                color,
                Mark::Line,
                curve(design),
            ),
            Series::new(
                "queries",
                Color::BLACK,
                Mark::Cloud,
                table
                    .numbers("x")
                    .into_iter()
                    .step_by(budget.div_ceil(1000))
                    .map(|x| (x, 0.0)),
            ),
        ];
        outcome.charts.push(Chart::new(
            "queries",
            [Panel::new(
                "",
                Axis::linear("x"),
                Axis::linear("density"),
                series,
            )],
        ));
        let dimension = operator.as_ref().map_or(String::new(), |operator| {
            format!(
                " The statistical dimension is {}.",
                significant(operator.dimension(), 3)
            )
        });
        let kernel = if has_kernel {
            kernel_flags(&self.config.plain_covariance()?)
        } else {
            String::new()
        };
        outcome.text.push(format!(
            "{} for the {} density, by the {} strategy.{dimension}\nMeasure at each x of queries.csv, add the results as a column y, and fit with:\n  \
             rff fit queries.csv --target y --weights weight --lambda {:e}{kernel}",
            counted(budget, "point"),
            name_of(density),
            name_of(strategy),
            self.lambda
        ));
        outcome.tables.push(table);
        Ok(())
    }

    /// ‖f - f̃‖² under the density, for one random signal and the weighted regression of Claim 29.
    fn error(
        &self,
        settings: &Settings,
        operator: &Operator,
        points: Vec<(f64, f64)>,
        trial: usize,
    ) -> Result<f64> {
        const SIGNAL_COLUMNS: usize = 1000;
        let waves = draw(
            &settings.covariance,
            Embedding::Pair,
            SIGNAL_COLUMNS,
            settings.seed,
            trial,
        )?;
        let rng = &mut stream(settings.seed, "signal", trial);
        let (coefficients, noise) = (
            normal_matrix(1, SIGNAL_COLUMNS, rng),
            self.config.active.noise.unwrap_or(0.0),
        );
        // A weight can underflow to zero, and such a point has no say.
        let (x, weights): (Vec<f64>, Vec<f64>) = points
            .into_iter()
            .map(|(x, weight)| (x, weight.max(1e-200)))
            .unzip();
        let x: Matrix = dense::matrix(x, 1);
        let y = waves
            .evaluate(x.view(), coefficients.view())
            .mapv(|value| value + noise * random::normal(rng));
        let model = settings.fit(
            &Dataset::new(x, y, Some(weights.into())),
            &Schema::numbered(1, 1),
        )?;
        let cells = operator.cells.block();
        let gaps = model.predict(cells.x)? - waves.evaluate(cells.x, coefficients.view());
        Ok(gaps
            .iter()
            .enumerate()
            .map(|(cell, gap)| cells.weight(cell) * gap * gap)
            .sum())
    }

    fn compare(&self, density: Density, signal: &Signal, table: &mut Table) -> Result<Panel> {
        let params = Params {
            bands: signal.bands.clone(),
            ..Params::new()
                .kernel(signal.kernel)
                .sigma(signal.sigma)
                .center(false)
                .method(Method::Exact)
                .seed(self.config.seed())
        };
        params.check(&Schema::numbered(1, 1))?;
        let covariance = self.standardized(Covariance {
            kernel: signal.kernel,
            sigma: vec![signal.sigma],
            bands: signal.bands.clone(),
        });
        let (operator, settings) = (
            Operator::new(density, &covariance, self.lambda)?,
            Settings::new(&params, covariance, self.lambda),
        );
        let mut series = Vec::new();
        for (strategy, color) in STRATEGIES {
            let (design, mut own) = (
                self.design(strategy, density, Some(&operator))?,
                table.emptied(),
            );
            for &count in &self.config.active.queries {
                let error = |trial| {
                    self.error(
                        &settings,
                        &operator,
                        design.queries(
                            density,
                            count,
                            &mut stream(settings.seed, "queries", trial),
                        ),
                        trial,
                    )
                };
                let spread = Spread::of(progress::each(
                    &format!("{} queries", count),
                    0..self.config.trials(40)?,
                    error,
                )?);
                own.push(row![
                    name_of(density),
                    &signal.name[..],
                    operator.dimension(),
                    name_of(strategy),
                    count,
                    spread.median,
                    spread.low,
                    spread.high
                ]);
            }
            series.push(Series::median(name_of(strategy), color, &own, "queries"));
            table.rows.extend(own.rows);
        }
        Ok(Panel::new(
            format!("{}, {} data", signal.name, name_of(density)),
            Axis::log("queries"),
            Axis::log("mean squared error"),
            series,
        ))
    }
}

pub fn run(config: &Config, _: &dyn Listener) -> Result<Outcome> {
    let (mut outcome, options) = (Outcome::new(config), &config.active);
    let setting = Setting {
        config,
        lambda: config.ridge.lambda.unwrap_or(1e-6),
        mean: options.mean.unwrap_or(0.0),
        scale: options.scale.unwrap_or(1.0),
    };
    if setting.lambda == 0.0
        || (options.budget.is_none() && options.signals.is_empty())
        || options.signals.is_empty() != options.queries.is_empty()
    {
        refuse!(
            "`rff active` needs --lambda above zero, and --budget or a config with both signals and queries."
        );
    }
    let densities = if options.density.is_empty() {
        &[Density::Gaussian][..]
    } else {
        &options.density
    };
    if let Some(budget) = options.budget {
        setting.queries(densities[0], budget, &mut outcome)?;
    }
    let mut table = Table::new(
        "active",
        "density signal statistical_dimension strategy queries median q05 q95",
    );
    let pairs = densities
        .iter()
        .flat_map(|&density| options.signals.iter().map(move |signal| (density, signal)));
    let panels: Vec<Panel> = pairs
        .map(|(density, signal)| setting.compare(density, signal, &mut table))
        .collect::<Result<_>>()?;
    if let Some(&most) = options.queries.iter().max() {
        outcome.charts.push(Chart::new("active", panels));
        outcome.text.push(
            table
                .select(&[("queries", most.into())])
                .text("density signal statistical_dimension strategy queries median q05 q95"),
        );
        outcome.tables.push(table);
    }
    Ok(outcome)
}
