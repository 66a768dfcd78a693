//! Samples from the ridge leverage function itself, tabulated on cells: the ideal that the other samplers approach.

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::features::ridge_leverage::{RidgeLeverage, sample_lambda};
use crate::kernel::Spectrum;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::even_points;
use crate::numeric::{Matrix, dense};

/// The function is computed on a sample of at most this many rows.
const MOST_ROWS: usize = 2000;

pub struct Tabulated {
    spectrum: Spectrum,
    /// The cell boundaries along every axis. They widen away from zero, to reach into heavy tails.
    edges: Vec<f64>,
    /// The function's value in each cell, with the last axis running fastest.
    heights: Vec<f64>,
    cells: Categorical,
    cut_mass: f64,
}

/// The interval that a cell covers along each axis.
fn sides(edges: &[f64], cell: usize, dimension: usize) -> impl Iterator<Item = (f64, f64)> {
    let count = edges.len() - 1;
    (0..dimension as u32)
        .rev()
        .map(move |power| cell / count.pow(power) % count)
        .map(|index| (edges[index], edges[index + 1]))
}

impl Tabulated {
    pub fn new(context: Context) -> Result<Self> {
        let (spectrum, d) = (context.spectrum(), context.covariance.dimension());
        if d > 2 {
            refuse!(
                "--method exact-leverage takes up to two inputs, and there are {d}. Use --method leverage."
            );
        }
        let sample = context
            .rows
            .at_most(MOST_ROWS, &mut random::stream(0, "exact-leverage", 0))?;
        let lambda = sample_lambda(context.lambda, &sample, context.rows);
        let leverage = RidgeLeverage::new(context.covariance, sample, lambda)?;

        // By Proposition 4, no more than 0.01 of the leverage lies beyond the reach.
        let reach = spectrum
            .radius_leaving((0.01 / context.rows_per_lambda()).min(1e-4))
            .min(1e6);
        let (knee, count) = (
            spectrum.radius_leaving(0.05),
            if d == 1 { 2000 } else { 80 },
        );
        let limit = (reach / knee).asinh();
        let edges: Vec<f64> = even_points(-limit, limit, count + 1)
            .iter()
            .map(|t| knee * t.sinh())
            .collect();
        let total = count.pow(d as u32);
        let within = |cell: usize, fraction: f64| {
            sides(&edges, cell, d).map(move |(from, to)| from + fraction * (to - from))
        };
        let centres: Matrix =
            dense::matrix((0..total).flat_map(|cell| within(cell, 0.5)).collect(), d);
        // The function is even, so the second half of the cells mirrors the first.
        let mut gains = leverage.gains(centres.slice(ndarray::s![..total / 2, ..]));
        gains.extend(gains.clone().into_iter().rev());
        // A spectrum with edges may miss a cell's centre and still reach into the cell.
        let density = |cell: usize| {
            let at = |fraction: f64| {
                spectrum
                    .ln_density(&within(cell, fraction).collect::<Vec<_>>())
                    .exp()
            };
            if spectrum.kernel.takes_bands() {
                (at(0.0) + at(0.5) + at(1.0)) / 3.0 + 1e-3 / (2.0 * reach).powi(d as i32)
            } else {
                at(0.5)
            }
        };
        let heights: Vec<f64> = (0..total).map(|cell| density(cell) * gains[cell]).collect();
        let volume = |cell: usize| {
            sides(&edges, cell, d)
                .map(|(from, to)| to - from)
                .product::<f64>()
        };
        let cells = Categorical::new((0..total).map(|cell| heights[cell] * volume(cell)));
        Ok(Self {
            cut_mass: spectrum.tail(reach),
            spectrum,
            edges,
            heights,
            cells,
        })
    }
}

impl Sampler for Tabulated {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let d = self.spectrum.dimension();
        let draw = Draw::of(s, d, |u| {
            let cell = self.cells.draw(rng);
            u.iter_mut()
                .zip(sides(&self.edges, cell, d))
                .for_each(|(u, (from, to))| *u = from + random::uniform(rng) * (to - from));
            self.spectrum.ln_density(u).exp() * self.cells.total() / self.heights[cell]
        });
        Ok(Draw {
            cut_mass: self.cut_mass,
            ..draw
        })
    }
}
