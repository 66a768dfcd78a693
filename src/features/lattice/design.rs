//! Chooses the grid: its spacing from how far the kernel reaches, and its radius from the spectrum's tail.

use std::f64::consts::TAU;

use crate::data::Moments;
use crate::error::{Result, refuse};
use crate::features::{Basis, Context, Embedding, Features, Waves};
use crate::kernel::{Covariance, Kernel};
use crate::numeric::minimize::crossing;
use crate::numeric::special::ln_ball_volume;
use crate::numeric::{Matrix, dense};
use crate::text::{grouped, name_of, significant};

const DEFAULT_TOLERANCE: f64 = 1e-6;
/// With neither a tolerance nor s, the default tolerance is pursued up to this many nodes.
const DEFAULT_BUDGET: usize = 20_000;
const MOST_NODES: usize = 1_000_000;

pub fn check(covariance: &Covariance) -> Result<()> {
    if covariance.kernel != Kernel::Gaussian && covariance.kernel.matern_freedom().is_none() {
        refuse!(
            "--method lattice needs the Gaussian or a Matérn kernel, not {}. Use --method nystrom.",
            name_of(covariance.kernel)
        );
    }
    if covariance.dimension() > 3 {
        refuse!(
            "--method lattice takes up to three inputs, and there are {}. Use --method nystrom.",
            covariance.dimension()
        );
    }
    Ok(())
}

/// A grid in u = σω.
struct Grid {
    /// In bandwidths.
    periods: Vec<f64>,
    radius: f64,
}

impl Grid {
    /// The kernel falls to `tolerance` within c bandwidths, and the period leaves c free on both sides of the data.
    /// So beside the data, too, the fit is the kernel's own, and beyond that it is rightly zero.
    fn new(context: Context, tolerance: f64) -> Self {
        let margin = crossing(0.1, 100.0, |r| context.covariance.kernel.at(r) < tolerance);
        let lengths = bounds(context)
            .into_iter()
            .zip(&context.covariance.sigma)
            .map(|((low, high), sigma)| (high - low) / sigma);
        Self {
            periods: lengths.map(|length| length + 2.0 * margin).collect(),
            radius: context.spectrum().radius_leaving(tolerance),
        }
    }

    fn cell(&self) -> f64 {
        self.periods.iter().map(|period| TAU / period).product()
    }

    /// About how many nodes lie within the radius, counting ±ω once.
    fn count(&self) -> f64 {
        let d = self.periods.len();
        let longest = self.periods.iter().copied().fold(0.0, f64::max);
        (0.5 * ln_ball_volume(d).exp() * self.radius.powi(d as i32) / self.cell())
            .max(self.radius * longest / TAU)
    }

    /// The nodes within the radius, nearest first, with one of each ±ω.
    fn nodes(&self) -> Vec<Vec<f64>> {
        let mut nodes = vec![Vec::new()];
        for period in &self.periods {
            let extend = |node: Vec<f64>| {
                let reach = ((self.radius.powi(2) - squared_length(&node))
                    .max(0.0)
                    .sqrt()
                    * period
                    / TAU) as i32;
                let from = if node.iter().all(|&u| u == 0.0) {
                    0
                } else {
                    -reach
                };
                (from..=reach).map(move |k| [&node[..], &[f64::from(k) * TAU / period]].concat())
            };
            nodes = nodes.into_iter().flat_map(extend).collect();
        }
        nodes.sort_by(|a, b| squared_length(a).total_cmp(&squared_length(b)));
        nodes
    }
}

fn squared_length(u: &[f64]) -> f64 {
    u.iter().map(|u| u * u).sum()
}

fn bounds(context: Context) -> Vec<(f64, f64)> {
    let seen = || {
        context
            .rows
            .summary()
            .inputs
            .iter()
            .map(|input| (input.min, input.max))
            .collect()
    };
    context.options.extent.clone().unwrap_or_else(seen)
}

/// About how many nodes a kernel error of `tolerance` takes.
pub fn nodes_needed(context: Context, tolerance: f64) -> f64 {
    Grid::new(context, tolerance).count()
}

/// The lattice for the tolerance, or the best one of at most `s` nodes. Given both, it stops at either.
pub fn design(context: Context, s: Option<usize>) -> Result<Features> {
    let asked = context.options.tolerance;
    let wanted = asked.unwrap_or(if s.is_some() {
        1e-14
    } else {
        DEFAULT_TOLERANCE
    });
    let needed = nodes_needed(context, wanted);
    let budget = s.unwrap_or(if asked.is_some() {
        MOST_NODES
    } else {
        DEFAULT_BUDGET
    });
    if s.is_none() && asked.is_some() && needed > budget as f64 {
        refuse!(
            "--tolerance {wanted} takes {} nodes, and the limit is {}. Raise it, or give -s.",
            significant(needed, 2),
            grouped(budget)
        );
    }
    let tolerance = crossing(wanted, wanted.max(0.9), |tolerance| {
        nodes_needed(context, tolerance) <= budget as f64
    });
    let mut grid = Grid::new(context, tolerance);
    // Data that span very many bandwidths exceed the budget at any tolerance.
    while grid.count() > 2.0 * budget as f64 {
        grid.radius *= 0.8;
    }
    let mut nodes = grid.nodes();
    nodes.truncate(budget);

    let (spectrum, sigma) = (context.spectrum(), &context.covariance.sigma);
    let weight = |u: &Vec<f64>| {
        spectrum.ln_density(u).exp() * grid.cell() * if squared_length(u) > 0.0 { 2.0 } else { 1.0 }
    };
    let amplitudes = nodes.iter().map(|u| weight(u).sqrt()).collect();
    let scaled = dense::matrix(nodes.concat(), sigma.len());
    let frequencies = Matrix::from_shape_fn(scaled.dim(), |(j, axis)| {
        scaled[[j, axis]] / (TAU * sigma[axis])
    });
    let origin = bounds(context)
        .iter()
        .map(|(low, high)| 0.5 * low + 0.5 * high)
        .collect();
    let mut waves = Waves::new(Embedding::Pair, origin, frequencies, amplitudes, Vec::new());
    waves.period = Some(
        grid.periods
            .iter()
            .zip(sigma)
            .map(|(period, sigma)| period * sigma)
            .collect(),
    );
    let inputs = &context.rows.summary().inputs;
    let offsets = |end: fn(&Moments) -> f64| {
        inputs
            .iter()
            .zip(&waves.origin)
            .map(|(input, origin)| end(input) - origin)
            .collect::<Vec<_>>()
    };
    if !waves.covers(&offsets(|input| input.min)) || !waves.covers(&offsets(|input| input.max)) {
        refuse!("some rows lie outside the lattice. Give an --extent that takes in every row.");
    }
    let cut_mass = spectrum.tail(grid.radius);
    let warning = (cut_mass > 0.05).then(|| {
        format!(
            "the lattice leaves out {:.0}% of the kernel's spectrum; raise -s or --sigma",
            100.0 * cut_mass
        )
    });
    Ok(Features {
        cut_mass,
        warning,
        ..Features::unmixed(Basis::Waves(waves))
    })
}
