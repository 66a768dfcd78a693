//! The points for the user to measure: their table, their chart, and the command that fits the
//! measurements.

use super::setting::{Setting, color_of};
use crate::config::Strategy;
use crate::data::density::Density;
use crate::error::{Result, refuse};
use crate::kernel::Covariance;
use crate::numeric::random::stream;
use crate::numeric::special::even_points;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::studies::analysis::active::{Design, Query};
use crate::text::{counted, name_of, significant};

/// The chart shows at least this many standard deviations, by which the data density has all but
/// vanished.
const LEAST_REACH_SHOWN: f64 = 4.0;

/// The chart is this much wider than the queries, so that none lies on its frame.
const MARGIN: f64 = 1.1;

/// The points of a curve, and the most queries that are drawn: more than a panel has pixels across.
const POINTS_SHOWN: usize = 1000;

pub fn report(
    setting: &Setting,
    density: Density,
    budget: usize,
    outcome: &mut Outcome,
) -> Result<()> {
    let config = setting.config;
    let has_kernel = !config.kernel.sigma.is_empty() || !config.kernel.gamma.is_empty();
    let kernel = has_kernel.then(|| config.plain_covariance()).transpose()?;
    let strategy = match config.active.strategy {
        Some(strategy) => strategy,
        None if has_kernel => Strategy::Leverage,
        None => Strategy::Universal,
    };

    let operator;
    let design = match (strategy, &kernel) {
        (Strategy::Density, _) => Design::Density,
        (Strategy::Universal, _) => Design::universal(density, config.active.sparsity),
        (Strategy::Leverage, Some(kernel)) => {
            operator = setting.operator(density, &setting.standardized(kernel), "queries.csv")?;
            Design::Leverage(&operator)
        }
        (Strategy::Leverage, None) => {
            refuse!("--strategy leverage depends on the kernel. Give --sigma.")
        }
    };
    let plan = Plan {
        setting,
        density,
        strategy,
        design,
        queries: design.queries(density, budget, &mut stream(config.seed(), "queries", 0)),
    };

    outcome.charts.push(plan.chart());
    outcome.text.push(plan.instructions(kernel.as_ref()));
    outcome.tables.push(plan.table());
    Ok(())
}

/// The queries, in standard deviations, and how they were drawn.
struct Plan<'a> {
    setting: &'a Setting<'a>,
    density: Density,
    strategy: Strategy,
    design: Design<'a>,
    queries: Vec<Query>,
}

impl Plan<'_> {
    fn table(&self) -> Table {
        let mut table = Table::new("queries", "x weight");
        for query in &self.queries {
            table.push(row![self.setting.in_own_units(query.x), query.weight]);
        }
        table
    }

    /// The density of a design in the input's own units, over a range that takes in every query.
    fn curve(&self, design: Design) -> Vec<(f64, f64)> {
        let least_reach = LEAST_REACH_SHOWN.min(self.density.reach());
        let distances = self.queries.iter().map(|query| query.x.abs());
        let reach = MARGIN * distances.fold(least_reach, f64::max);

        let point = |x| {
            let height = design.at(self.density, x) / self.setting.scale;
            (self.setting.in_own_units(x), height)
        };
        even_points(-reach, reach, POINTS_SHOWN)
            .into_iter()
            .map(point)
            .collect()
    }

    fn chart(&self) -> Chart {
        let data_density = self.curve(Design::Density);
        let stride = self.queries.len().div_ceil(POINTS_SHOWN);
        let shown = self.queries.iter().step_by(stride);
        let dots = shown.map(|query| (self.setting.in_own_units(query.x), 0.0));

        let series = [
            Series::new("data density", Color::GREY, Mark::Line, data_density),
            Series::new(
                format!("query density: {}", name_of(self.strategy)),
                color_of(self.strategy),
                Mark::Line,
                self.curve(self.design),
            ),
            Series::new("queries", Color::BLACK, Mark::Cloud, dots),
        ];
        let panel = Panel::new("", Axis::linear("x"), Axis::linear("density"), series);
        Chart::new("queries", [panel])
    }

    fn instructions(&self, kernel: Option<&Covariance>) -> String {
        let dimension = match self.design {
            Design::Leverage(operator) => format!(
                " The statistical dimension is {}.",
                significant(operator.dimension(), 3)
            ),
            Design::Density | Design::Universal(_) => String::new(),
        };
        format!(
            "{} for the {} density, by the {} strategy.{dimension}\n\
             Measure at each x of queries.csv, add the results as a column y, and fit with:\n  \
             rff fit queries.csv --target y --weights weight --lambda {:e}{}",
            counted(self.queries.len(), "point"),
            name_of(self.density),
            name_of(self.strategy),
            self.setting.lambda,
            kernel.map(kernel_flags).unwrap_or_default()
        )
    }
}

/// The flags that give `rff fit` the same kernel, each after a space.
fn kernel_flags(covariance: &Covariance) -> String {
    let only = covariance.leading();
    let kernel = name_of(only.kernel);
    let mut flags = format!(" --kernel {kernel} --sigma {}", only.sigma[0]);

    if !only.bands.is_empty() {
        let bands: Vec<String> = only
            .bands
            .iter()
            .map(|band| format!("{}:{}:{}", band.frequency, band.weight, band.width))
            .collect();
        flags += &format!(" --bands {}", bands.join(","));
    }
    flags + " --no-center"
}
