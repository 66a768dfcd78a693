//! Samples from the ridge leverage function itself: the ideal that the other samplers approach.
//!
//! The function is tabulated on a grid of cells, and q is constant within each. The weights use
//! that q, so a coarse table adds variance and no bias.

use super::{Draw, KernelContext, Sampler};
use crate::error::{Result, refuse};
use crate::features::ridge_leverage::{RidgeLeverage, sample_lambda};
use crate::kernel::Spectrum;
use crate::numeric::dense;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::even_points;

/// The function is computed on a sample of at most this many rows, since each cell costs their
/// square.
const MOST_ROWS: usize = 2000;

/// The cells along each axis, for one input and for two. More follow the function more closely, and
/// take longer. Both are even, so that the table is symmetric about zero with no cell on it.
const CELLS_FOR_ONE_INPUT: usize = 2000;
const CELLS_FOR_TWO_INPUTS: usize = 80;

/// The table reaches far enough to leave out at most this much of the leverage function's integral,
/// which is the statistical dimension.
const MOST_CUT_LEVERAGE: f64 = 0.01;

/// It also leaves out at most this much of p, which bounds the bias when λ is large.
const MOST_CUT_MASS: f64 = 1e-4;

/// But it stops here, as a very heavy tail would otherwise take most of the cells.
const FARTHEST_REACH: f64 = 1e6;

/// Cells are of about equal width out to the radius that leaves this much of p. Beyond it they
/// widen in proportion to their distance, to reach into heavy tails.
const MASS_IN_WIDE_CELLS: f64 = 0.05;

/// For a banded spectrum, this much mass is spread evenly over the table. A narrow band may fall
/// between the points at which p is looked at, and its cell must still be able to be drawn.
const EVEN_MASS_FOR_BANDS: f64 = 1e-3;

pub struct Tabulated {
    spectrum: Spectrum,
    cells: Cells,
    /// The leverage function in each cell.
    heights: Vec<f64>,
    /// Draws a cell in proportion to its height times its volume.
    odds: Categorical,
    cut_mass: f64,
}

impl Tabulated {
    pub fn new(context: &KernelContext) -> Result<Self> {
        let d = context.covariance.dimension();
        if d > 2 {
            refuse!(
                "`method: exact-leverage` takes up to two inputs, and there are {d}. Use `method: \
                 leverage`."
            );
        }

        let rng = &mut random::stream(0, "exact-leverage", 0);
        let sample = context.rows.at_most(MOST_ROWS, rng)?;
        let lambda = sample_lambda(context.lambda, &sample, context.rows);
        let leverage = RidgeLeverage::new(&context.covariance.clone().into(), sample, lambda)?;

        let spectrum = context.spectrum();
        let cells = Cells::new(&spectrum, context.rows_per_lambda());
        let gains = cells.gains(&leverage);
        let heights: Vec<f64> = (0..cells.count())
            .map(|cell| cells.density(cell, &spectrum) * gains[cell])
            .collect();
        let masses = (0..cells.count()).map(|cell| heights[cell] * cells.volume(cell));
        Ok(Self {
            odds: Categorical::new(masses),
            cut_mass: spectrum.tail(cells.reach),
            spectrum,
            cells,
            heights,
        })
    }
}

impl Sampler for Tabulated {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let mut draw = Draw::of(s, self.spectrum.dimension(), |u| {
            let cell = self.odds.draw(rng);
            for (coordinate, (from, to)) in u.iter_mut().zip(self.cells.sides(cell)) {
                *coordinate = from + random::uniform(rng) * (to - from);
            }
            self.spectrum.ln_density(u).exp() * self.odds.total() / self.heights[cell]
        });
        draw.cut_mass = self.cut_mass;
        Ok(draw)
    }
}

/// A cube around zero, cut into cells. They are numbered with the last axis running fastest.
struct Cells {
    dimension: usize,
    /// The half-width of the cube.
    reach: f64,
    /// The boundaries of the cells, which are the same along every axis.
    edges: Vec<f64>,
}

impl Cells {
    fn new(spectrum: &Spectrum, rows_per_lambda: f64) -> Self {
        // The leverage function is at most p n/λ (Avron et al., Proposition 4).
        let cut_mass = (MOST_CUT_LEVERAGE / rows_per_lambda).min(MOST_CUT_MASS);
        let reach = spectrum.radius_leaving(cut_mass).min(FARTHEST_REACH);

        let dimension = spectrum.dimension();
        let per_axis = if dimension == 1 {
            CELLS_FOR_ONE_INPUT
        } else {
            CELLS_FOR_TWO_INPUTS
        };
        let scale = spectrum.radius_leaving(MASS_IN_WIDE_CELLS);
        let limit = (reach / scale).asinh();
        let edges = even_points(-limit, limit, per_axis + 1)
            .iter()
            .map(|t| scale * t.sinh())
            .collect();
        Self {
            dimension,
            reach,
            edges,
        }
    }

    fn per_axis(&self) -> usize {
        self.edges.len() - 1
    }

    fn count(&self) -> usize {
        self.per_axis().pow(self.dimension as u32)
    }

    /// The interval that a cell covers along each axis.
    fn sides(&self, cell: usize) -> impl Iterator<Item = (f64, f64)> {
        let per_axis = self.per_axis();
        (0..self.dimension as u32).rev().map(move |later_axes| {
            let index = cell / per_axis.pow(later_axes) % per_axis;
            (self.edges[index], self.edges[index + 1])
        })
    }

    fn volume(&self, cell: usize) -> f64 {
        self.sides(cell).map(|(from, to)| to - from).product()
    }

    /// The point that lies the given fraction of the way along a cell's diagonal.
    fn point(&self, cell: usize, fraction: f64) -> Vec<f64> {
        self.sides(cell)
            .map(|(from, to)| from + fraction * (to - from))
            .collect()
    }

    /// The value of p that stands for a whole cell.
    fn density(&self, cell: usize, spectrum: &Spectrum) -> f64 {
        let at = |fraction: f64| spectrum.ln_density(&self.point(cell, fraction)).exp();
        if !spectrum.kernel.takes_bands() {
            return at(0.5);
        }

        // A band may miss a cell's centre and still reach into the cell.
        let mean = (at(0.0) + at(0.5) + at(1.0)) / 3.0;
        let cube_volume = (2.0 * self.reach).powi(self.dimension as i32);
        mean + EVEN_MASS_FOR_BANDS / cube_volume
    }

    /// The leverage function over p, at the centre of each cell.
    fn gains(&self, leverage: &RidgeLeverage) -> Vec<f64> {
        // The function is even, so the second half of the cells mirrors the first.
        let centres = (0..self.count() / 2).flat_map(|cell| self.point(cell, 0.5));
        let centres = dense::matrix(centres.collect(), self.dimension);

        let first_half = leverage.gains(centres.view());
        let second_half = first_half.iter().rev();
        first_half.iter().chain(second_half).copied().collect()
    }
}
