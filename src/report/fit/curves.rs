//! Draws the fits of one input as curves over the data, and tabulates those curves.

use ndarray::Array2;

use super::Shown;
use super::parts::{InputScale, MOST_DOTS, MOST_TARGETS, dot_mark, sample};
use crate::api::Problem;
use crate::data::Dataset;
use crate::error::Result;
use crate::features::Method;
use crate::model::bars::Predictive;
use crate::model::score::LEVEL;
use crate::numeric::special::even_points;
use crate::numeric::statistics::range;
use crate::numeric::{Matrix, dense};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series, Style};
use crate::report::{Table, row};

/// The points of a curve: more than a panel has pixels across, so that no corners show.
const GRID_POINTS: usize = 1200;

/// The size of a panel, in pixels. Panels are wide, to show detail along the input, and lower when
/// they are stacked.
const PANEL_WIDTH: f64 = 760.0;
const SINGLE_PANEL_HEIGHT: f64 = 360.0;
const STACKED_PANEL_HEIGHT: f64 = 210.0;

/// One model on the grid. The matrices have a row for each point and a column for each target.
struct Curve<'a> {
    method: Method,
    style: Style,
    values: Matrix,
    beliefs: Option<Array2<Predictive<'a>>>,
}

impl<'a> Curve<'a> {
    fn of(Shown { style, model }: &Shown<'a>, grid: &Matrix) -> Result<Self> {
        let values = model.predict(grid.view())?;
        let beliefs = model
            .has_bars()
            .then(|| model.checked_predictives(grid.view()));
        Ok(Self {
            method: model.method,
            style: style.clone(),
            values,
            beliefs: beliefs.transpose()?,
        })
    }
}

/// Everything that the chart and the table show.
struct Drawing<'a> {
    problem: &'a Problem,
    scale: InputScale,
    data: Dataset,
    /// The values of the input at which the curves are computed, as a column.
    grid: Matrix,
    /// The true function on the grid, for synthetic data.
    truth: Option<Matrix>,
    curves: Vec<Curve<'a>>,
}

/// The chart and the table, both named `fit`.
pub(super) fn curves(problem: &Problem, models: &[Shown]) -> Result<(Chart, Table)> {
    let drawing = Drawing::new(problem, models)?;

    let mut table = Table::new("fit", "method target x prediction std truth");
    let mut panels = Vec::new();
    for target in 0..problem.schema.targets.len().min(MOST_TARGETS) {
        drawing.tabulate(target, &mut table);
        panels.extend(drawing.panels(target));
    }

    let height = if panels.len() == 1 {
        SINGLE_PANEL_HEIGHT
    } else {
        STACKED_PANEL_HEIGHT
    };
    let chart = Chart::new("fit", panels).arranged(1, PANEL_WIDTH, height);
    Ok((chart, table))
}

impl<'a> Drawing<'a> {
    fn new(problem: &'a Problem, models: &[Shown<'a>]) -> Result<Self> {
        let moments = problem.rows().summary().inputs[0];
        let data = sample(problem.rows(), MOST_DOTS)?;

        // The grid covers the test rows too, which may lie beyond the training rows.
        let test_inputs = problem.test.iter().flat_map(|test| &test.x).copied();
        let (low, high) = range(test_inputs.chain([moments.min, moments.max]));
        let grid = dense::matrix(even_points(low, high, GRID_POINTS), 1);

        let synthetic = problem.synthetic.as_ref();
        let truth = synthetic.map(|synthetic| synthetic.truth(grid.view()));
        let curves = models
            .iter()
            .map(|model| Curve::of(model, &grid))
            .collect::<Result<_>>()?;

        Ok(Self {
            problem,
            scale: InputScale::of(&problem.schema.inputs[0], moments),
            data,
            grid,
            truth,
            curves,
        })
    }

    fn tabulate(&self, target: usize, table: &mut Table) {
        let name = self.problem.schema.targets[target].name.as_str();
        for curve in &self.curves {
            for (point, &x) in self.grid.iter().enumerate() {
                let prediction = curve.values[[point, target]];
                let std = curve.beliefs.as_ref().map(|all| all[[point, target]].std());
                let truth = self.truth.as_ref().map(|truth| truth[[point, 0]]);
                table.push(row![
                    curve.style.name.as_str(),
                    name,
                    x,
                    prediction,
                    std,
                    truth
                ]);
            }
        }
    }

    /// The panels of one target. An exact fit has the data to itself, and the approximations follow
    /// in a second panel, as in Avron et al.'s Figure 4. With no exact fit, all share the panel of
    /// the data.
    fn panels(&self, target: usize) -> Vec<Panel> {
        let data_points = self.points(&self.data.x, &self.data.y, target);
        // Grey dots would be lost in the grey band of an exact fit.
        let dot_color = match &self.curves[..] {
            [only] if only.method == Method::Exact && only.beliefs.is_some() => Color::BLUE,
            _ => Color::GREY,
        };
        let dots = Series::new("data", dot_color, dot_mark(&self.data), data_points);
        let true_curve = self.truth.as_ref().map(|truth| {
            let points = self.points(&self.grid, truth, 0);
            Series::new("true function", Color::GREY, Mark::Thin, points)
        });

        let has_exact = self
            .curves
            .iter()
            .any(|curve| curve.method == Method::Exact);
        let mut with_data = vec![dots];
        with_data.extend(true_curve.clone());
        let mut approximations = Vec::new();
        for (index, curve) in self.curves.iter().enumerate() {
            // Many bands would blur into one, so only the first model, which is the one saved, has
            // its own drawn.
            let series = self.series(curve, target, index == 0);
            if has_exact && curve.method != Method::Exact {
                approximations.push(series);
            } else {
                with_data.push(series);
            }
        }

        let mut panels = vec![self.panel(target, with_data)];
        if !approximations.is_empty() {
            panels.push(self.panel(target, true_curve.into_iter().chain(approximations)));
        }
        panels
    }

    fn panel(&self, target: usize, series: impl IntoIterator<Item = Series>) -> Panel {
        let schema = &self.problem.schema;
        let across = self.scale.axis(&schema.inputs[0]);
        let up = Axis::linear(&schema.targets[target].name);
        Panel::new("", across, up, series)
    }

    /// The line of one model, within its 95% interval if it has standard deviations and
    /// `shows_band`.
    fn series(&self, curve: &Curve, target: usize, shows_band: bool) -> Series {
        let points = self.points(&self.grid, &curve.values, target);
        let name = &curve.style.name;

        // A line that need not be told from any other is thin and solid, so that it hides little of
        // the data.
        let is_only_line = self.curves.len() == 1 && self.truth.is_none();
        let line = if is_only_line {
            curve.style.series(Mark::Thin, points).without_markers()
        } else {
            curve.style.series(Mark::Line, points)
        };

        match &curve.beliefs {
            Some(beliefs) if shows_band => {
                let band = beliefs
                    .column(target)
                    .into_iter()
                    .map(|belief| belief.interval(LEVEL));
                line.labelled(format!("{name}, with 95% interval"))
                    .with_band(band, "")
            }
            _ => line,
        }
    }

    /// One column of `y` against the input `x`, in the units of the axes.
    fn points(&self, x: &Matrix, y: &Matrix, column: usize) -> Vec<(f64, f64)> {
        x.iter()
            .zip(y.column(column))
            .map(|(&x, &y)| (self.scale.position(x), y))
            .collect()
    }
}
