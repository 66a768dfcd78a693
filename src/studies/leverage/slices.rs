//! The leverage function and the sampling densities along each axis through zero (Avron et al.,
//! Figure 1).

use super::Densities;
use crate::features::Method;
use crate::numeric::special::even_points;
use crate::numeric::{Matrix, dense};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series, Style};
use crate::report::{Cell, Table, row};

/// The points along a single input. Their number is odd, so that zero is one of them.
const POINTS: usize = 601;
/// The points along each of several inputs. Their number is even, to avoid zero, where a density
/// may have a pole.
const SLICE_POINTS: usize = 200;

/// The range leaves out at most this much leverage. By Proposition 4 the function is at most n/λ
/// times the density.
const NEGLECTED: f64 = 1e-3;
/// For a heavy tail that range would make the body a mere spike. So it also stops at twice the
/// frequency that leaves this mass of the spectrum outside.
const MASS_BEYOND_BODY: f64 = 0.02;
/// The range is rounded up to a multiple of this, which puts the `POINTS` at round values of u.
const REACH_STEP: f64 = 6.0;

impl Densities<'_> {
    /// A slice for each of the inputs with these `names`.
    pub fn slices(&self, names: &[String]) -> Table {
        let mut table = Table::new("leverage", "eta leverage classical modified input");
        for (axis, name) in names.iter().enumerate() {
            table.rows.extend(self.along(axis, name));
        }
        table
    }

    /// How far along one axis there is anything to see.
    pub fn reach(&self, axis: usize) -> f64 {
        let marginal = self.context.spectrum().marginal(axis);
        let holding_leverage = marginal.radius_leaving(NEGLECTED / self.context.rows_per_lambda());
        let showing_body = 2.0 * marginal.radius_leaving(MASS_BEYOND_BODY);
        REACH_STEP * (holding_leverage.min(showing_body) / REACH_STEP).ceil()
    }

    /// Even points along one axis, a row each.
    pub fn points(&self, axis: usize) -> Matrix {
        let reach = self.reach(axis);
        let d = self.context.covariance.dimension();
        let count = if d == 1 { POINTS } else { SLICE_POINTS };
        let mut points = Matrix::zeros((count, d));
        for (point, u) in dense::rows_mut(&mut points).zip(even_points(-reach, reach, count)) {
            point[axis] = u;
        }
        points
    }

    /// The table's rows for the input on `axis`.
    fn along(&self, axis: usize, name: &str) -> Vec<Vec<Cell>> {
        let spectrum = self.context.spectrum();
        let jacobian = self.jacobian();

        let points = self.points(axis);
        let modified = self.modified_at(&points, axis);
        let leverage = self.leverage.at(&points);

        let mut rows = Vec::new();
        for (i, u) in dense::rows(&points).enumerate() {
            rows.push(row![
                self.eta(u, axis),
                leverage[i] * jacobian,
                spectrum.ln_density(u).exp() * jacobian,
                modified.as_ref().map(|densities| densities[i] * jacobian),
                name
            ]);
        }
        rows
    }

    /// The modified sampler's density at points that lie on `axis`.
    fn modified_at(&self, points: &Matrix, axis: usize) -> Option<Vec<f64>> {
        let modified = self.modified.as_ref()?;
        let radius = modified.radius(self.s);
        let density = |u: &f64| {
            if u.abs() <= radius {
                modified.ln_density(u.abs(), radius).exp()
            } else {
                0.0
            }
        };
        Some(points.column(axis).iter().map(density).collect())
    }
}

/// For one input. The leverage function integrates to the statistical `dimension`, so dividing by
/// that makes it a density too.
pub fn chart(rows: &Table, dimension: f64) -> Chart {
    let leverage = rows.points("eta", "leverage").into_iter();
    let mut series = vec![Series::new(
        "ridge leverage function over its integral",
        Color::BLACK,
        Mark::Line,
        leverage.map(|(eta, leverage)| (eta, leverage / dimension)),
    )];

    for (method, column) in [
        (Method::Classical, "classical"),
        (Method::Modified, "modified"),
    ] {
        let is_filled = rows.numbers(column)[0].is_finite();
        if is_filled {
            series.push(Style::of(method).series(Mark::Line, rows.points("eta", column)));
        }
    }
    let (x, y) = (Axis::linear("frequency η"), Axis::linear("density"));
    Chart::new("leverage", [Panel::new("", x, y, series)])
}
