//! The rectangle that two inputs span, as the panels of a map show it.

use super::parts::InputScale;
use crate::api::Problem;
use crate::data::Dataset;
use crate::data::schema::Column;
use crate::numeric::nearest::Nearest;
use crate::numeric::statistics::median;
use crate::numeric::{Matrix, Moments, dense};
use crate::read::Kind;
use crate::report::chart::{Axis, Chart, Color, Map, Mark, Panel, Series};

/// The side of a square panel, in pixels. A panel of another shape has the same area.
const PANEL_SIDE: f64 = 290.0;

/// The cells along each side of a square map. Each costs a prediction, and is two or three pixels
/// wide.
const GRID_SIDE: f64 = 120.0;

/// A map keeps its proportions up to this ratio of its sides. Inputs that differ by more are
/// probably in different units, and get a square.
const LONGEST_SHAPE: f64 = 4.0;

/// Panels that are this much wider than high stand one above another.
const STACKED_SHAPE: f64 = 1.6;

/// A cell is outside the data if no row is within this many median distances between neighbours.
/// Of the cells among evenly scattered rows, one in 60,000 is that far from all of them.
const REACH_IN_SPACINGS: f64 = 4.0;
/// Even a row that stands alone covers this many cells around it, so that it can be seen.
const LEAST_REACH_IN_CELLS: f64 = 1.5;

/// The rows that a cell of the data's map holds on average. Of evenly spread rows, one cell in 400
/// is then empty.
const ROWS_PER_BIN: usize = 6;

/// The limits on the cells along each side of the data's map. Fewer show no shape, and more are
/// under two pixels wide.
const LEAST_BINS: usize = 8;
const MOST_BINS: usize = 160;

/// The names of an input that is drawn upwards even if it comes first.
const LATITUDE_NAMES: [&str; 3] = ["lat", "latitude", "northing"];

pub struct Plane {
    across: Side,
    up: Side,
    /// A panel's width over its height.
    shape: f64,
}

impl Plane {
    /// Whether a problem has two inputs, and neither is text.
    pub fn suits(problem: &Problem) -> bool {
        let inputs = &problem.schema.inputs;
        problem.schema.width() == 2
            && inputs.len() == 2
            && inputs.iter().all(|input| input.kind != Kind::Text)
    }

    pub fn of(problem: &Problem) -> Self {
        let inputs = &problem.schema.inputs;
        let moments = &problem.rows().summary().inputs;
        let side = |index: usize| Side::new(index, &inputs[index], moments[index]);
        // North is up, whichever way round the table has its coordinates.
        let first = inputs[0].name.to_lowercase();
        let (across, up) = if LATITUDE_NAMES.contains(&first.as_str()) {
            (side(1), side(0))
        } else {
            (side(0), side(1))
        };

        let mut shape = across.extent() / up.extent();
        if problem.schema.roles.is_on_globe {
            // A degree of longitude shrinks towards the poles.
            shape *= up.low.midpoint(up.high).to_radians().cos();
        }
        let has_date = inputs.iter().any(|input| input.kind == Kind::Date);
        if has_date || !(1.0 / LONGEST_SHAPE..=LONGEST_SHAPE).contains(&shape) {
            shape = 1.0;
        }
        Self { across, up, shape }
    }

    /// The rows and the columns of a grid of square cells, about `side` by `side` of them.
    fn grid(&self, side: f64) -> (usize, usize) {
        let stretch = self.shape.sqrt();
        let (rows, columns) = (side / stretch, side * stretch);
        (rows.round() as usize, columns.round() as usize)
    }

    /// A row of two inputs for each cell of a map, with the one across running fastest.
    pub fn cell_middles(&self) -> Matrix {
        let (rows, columns) = self.grid(GRID_SIDE);
        let mut inputs = Vec::new();
        for row in 0..rows {
            for column in 0..columns {
                let mut point = [0.0; 2];
                point[self.across.input] = self.across.middle(column, columns);
                point[self.up.input] = self.up.middle(row, rows);
                inputs.extend(point);
            }
        }
        dense::matrix(inputs, 2)
    }

    /// The map of a value for each of the [`Self::cell_middles`].
    pub fn laid_out(&self, values: impl IntoIterator<Item = f64>) -> Matrix {
        dense::matrix(values.into_iter().collect(), self.grid(GRID_SIDE).1)
    }

    /// For each of the [`Self::cell_middles`], the nearest row of `x`, unless the cell lies outside
    /// the region that the rows cover.
    pub fn nearest_rows(&self, x: &Matrix) -> Vec<Option<usize>> {
        let (rows, columns) = self.grid(GRID_SIDE);
        let mut cell = [1.0; 2];
        for (side, count) in [(&self.across, columns), (&self.up, rows)] {
            if side.extent() > 0.0 {
                cell[side.input] = side.extent() / count as f64;
            }
        }
        let cells_apart = |point: &[f64], row: usize| {
            let along = |input: usize| (point[input] - x[[row, input]]) / cell[input];
            along(0).hypot(along(1))
        };

        let search = Nearest::new(x.view(), &cell);
        // One of the two nearest rows is the row itself.
        let spacings = dense::rows(x).zip(search.find_each(x.view(), 2));
        let spacings = spacings.map(|(point, near)| {
            let distances = near.into_iter().map(|row| cells_apart(point, row));
            distances.fold(0.0, f64::max)
        });
        let reach = (REACH_IN_SPACINGS * median(spacings)).max(LEAST_REACH_IN_CELLS);

        let middles = self.cell_middles();
        dense::rows(&middles)
            .zip(search.find_each(middles.view(), 1))
            .map(|(point, near)| {
                near.into_iter()
                    .find(|&row| cells_apart(point, row) <= reach)
            })
            .collect()
    }

    /// The mean target of the rows in each of some coarser cells, and NaN where there are none.
    pub fn binned(&self, data: &Dataset, target: usize) -> Matrix {
        let cells = data.x.nrows() / ROWS_PER_BIN;
        let (rows, columns) = self.grid(cells.isqrt().clamp(LEAST_BINS, MOST_BINS) as f64);

        let mut sums = Matrix::zeros((rows, columns));
        let mut counts = Matrix::zeros((rows, columns));
        for (x, y) in dense::rows(&data.x).zip(data.y.column(target)) {
            let cell = [self.up.bin(x, rows), self.across.bin(x, columns)];
            sums[cell] += y;
            counts[cell] += 1.0;
        }
        sums / counts
    }

    /// A speck at each row of `x`.
    pub fn specks(&self, label: &str, x: &Matrix) -> Series {
        let places = dense::rows(x).map(|x| (self.across.position(x), self.up.position(x)));
        Series::new(label, Color::BLACK, Mark::Specks, places)
    }

    pub fn panel(&self, title: &str, map: Map, series: Option<Series>) -> Panel {
        let (x, y) = (self.across.axis.clone(), self.up.axis.clone());
        Panel::new(title, x, y, series).with_map(map)
    }

    /// The panels in true proportions, with this many `columns` unless they are wide.
    pub fn chart(&self, name: &str, panels: Vec<Panel>, columns: usize) -> Chart {
        let stretch = self.shape.sqrt();
        let is_wide = self.shape >= STACKED_SHAPE;
        let columns = if is_wide { 1 } else { columns };
        Chart::new(name, panels).arranged(columns, PANEL_SIDE * stretch, PANEL_SIDE / stretch)
    }
}

/// One side of a map: the range of an input, and its axis.
struct Side {
    input: usize,
    low: f64,
    high: f64,
    scale: InputScale,
    axis: Axis,
}

impl Side {
    fn new(input: usize, column: &Column, moments: Moments) -> Self {
        let scale = InputScale::of(column, moments);
        let axis = scale
            .axis(column)
            .within(scale.position(moments.min), scale.position(moments.max));
        Self {
            input,
            low: moments.min,
            high: moments.max,
            scale,
            axis,
        }
    }

    fn extent(&self) -> f64 {
        self.high - self.low
    }

    /// Where the row `x` lies on the axis.
    fn position(&self, x: &[f64]) -> f64 {
        self.scale.position(x[self.input])
    }

    /// The middle of one of `count` equal cells.
    fn middle(&self, cell: usize, count: usize) -> f64 {
        self.low + (cell as f64 + 0.5) / count as f64 * self.extent()
    }

    /// Which of `bins` equal cells holds the row `x`.
    fn bin(&self, x: &[f64], bins: usize) -> usize {
        // An axis is centred on a constant input.
        if self.high == self.low {
            return bins / 2;
        }

        let fraction = (x[self.input] - self.low) / self.extent();
        ((fraction * bins as f64) as usize).min(bins - 1)
    }
}
