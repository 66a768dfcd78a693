//! The leverage function of a Gaussian kernel between the bounds of Avron et al., along the first
//! axis.
//!
//! Theorems 16 and 17 are stated for σ = 1/2π, where η is u. So the rows' radius R is taken in units
//! of 2πσ, and both bounds are densities in u.

use std::f64::consts::TAU;

use super::Densities;
use crate::kernel::Kernel;
use crate::numeric::dense;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};

/// With more inputs, the bounds are twenty orders of magnitude apart or more.
const MOST_INPUTS: usize = 2;

/// The chart reaches this far below the peak of the lowest curve, and above that of the highest.
const DEPTH: f64 = 1e-4;
const HEADROOM: f64 = 10.0;

const COLUMNS: &str = "eta leverage theorem_16 theorem_17 proposition_4_upper proposition_4_lower";

const CAVEAT: &str =
    "Theorem 17 is proved only for a far larger grid of rows. Here it shows a shape.";

/// What the theorems depend on.
struct Setting {
    /// n/λ.
    rows_per_lambda: f64,
    /// Half the side of a cube that holds the rows.
    radius: f64,
    inputs: i32,
}

impl Setting {
    /// Theorem 16, where it applies.
    fn upper(&self, u: f64) -> Option<f64> {
        let log = self.rows_per_lambda.ln();
        let applies =
            4.0 * f64::from(self.inputs) <= self.rows_per_lambda && u.abs() <= 10.0 * log.sqrt();
        let side = 12.4 * self.radius.max(2000.0 * log.powf(1.5));
        applies.then(|| side.powi(self.inputs) + 1.0)
    }

    /// Theorem 17, at a frequency of this spectral `density`.
    fn lower(&self, density: f64) -> f64 {
        let knee = (4.0 * self.radius / 3.0).powi(self.inputs) / self.rows_per_lambda;
        (self.radius / 3.0).powi(self.inputs) / 128.0 * density / (density + knee)
    }
}

/// `slices` start with the leverage function along the first axis.
pub fn report(densities: &Densities, slices: &Table, outcome: &mut Outcome) {
    let context = densities.context;
    let spectrum = context.spectrum();
    if spectrum.kernel != Kernel::Gaussian || spectrum.dimension() > MOST_INPUTS {
        return;
    }

    let inputs = context.rows.summary().inputs.iter().zip(&densities.sigma);
    let radii = inputs.map(|(input, sigma)| 0.5 * input.extent() / (TAU * sigma));
    let setting = Setting {
        rows_per_lambda: context.rows_per_lambda(),
        radius: range(radii).1,
        inputs: spectrum.dimension() as i32,
    };

    let points = densities.points(0);
    let jacobian = densities.jacobian();
    let mut table = Table::new("leverage_bounds", COLUMNS);
    for (u, leverage) in dense::rows(&points).zip(slices.numbers("leverage")) {
        let density = spectrum.ln_density(u).exp();
        let most = density * setting.rows_per_lambda;
        table.push(row![
            densities.eta(u, 0),
            leverage,
            setting.upper(u[0]).map(|bound| bound * jacobian),
            setting.lower(density) * jacobian,
            most * jacobian,
            most / (setting.rows_per_lambda + 1.0) * jacobian
        ]);
    }
    outcome.charts.push(chart(&table));
    outcome.tables.push(table);
}

fn chart(table: &Table) -> Chart {
    let curves = [
        (
            "leverage",
            "ridge leverage function",
            Color::BLACK,
            Mark::Line,
        ),
        ("theorem_16", "Theorem 16, upper", Color::BLUE, Mark::Dashed),
        (
            "theorem_17",
            "Theorem 17, lower",
            Color::GREEN,
            Mark::Dashed,
        ),
        (
            "proposition_4_upper",
            "Proposition 4, both",
            Color::RED,
            Mark::Dotted,
        ),
        ("proposition_4_lower", "", Color::RED, Mark::Dotted),
    ];
    let peaks = curves.map(|(column, ..)| range(table.numbers(column)).1);
    let (lowest, highest) = range(peaks.into_iter().filter(|&peak| peak > 0.0));

    let series = curves.map(|(column, label, color, mark)| {
        Series::new(label, color, mark, table.points("eta", column))
    });
    let y = Axis::log("leverage").within(DEPTH * lowest, HEADROOM * highest);
    let panel = Panel::new("", Axis::linear("frequency η"), y, series);
    Chart::new("leverage_bounds", [panel]).with_notes([CAVEAT.to_owned()])
}
