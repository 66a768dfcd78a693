//! The kernel operator of a density, and its ridge leverage function (Erdélyi et al., Definitions 7
//! and 8).
//!
//! On a grid of equal cells with masses W, the operator is the matrix A = √W K √W, and the diagonal
//! of A(A + λI)⁻¹ is the integral of the leverage function over each cell. No such score can pass
//! one, so a grid alone falls far short for a rough kernel or a small λ. [`Aliasing`] adds what it
//! misses. The grid is then doubled until the scores settle.
//!
//! The densities are even, so only the cells to the right of zero are computed.

use std::f64::consts::SQRT_2;

use ndarray::{Array1, array};

use super::aliasing::Aliasing;
use crate::data::Dataset;
use crate::data::density::{Density, UNIFORM_REACH};
use crate::error::{Result, refuse};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::normal_quantile;
use crate::numeric::{Matrix, dense};
use crate::text::{grouped, significant};

/// The cells on each side of zero in the first grid and in the last. The last holds two matrices of
/// 82 MB at a time, and each further doubling would take four times the memory and eight times as
/// long.
const LEAST_CELLS: usize = 100;
const MOST_CELLS: usize = 3200;

/// The scores have settled when a doubling changes them by this share of their sum. The dimension
/// is printed to three digits, and the error left is smaller than the last change.
const TOLERANCE: f64 = 3e-3;

/// A cell that scores more than this before the correction holds nearly all that one cell can.
const FULL_SCORE: f64 = 0.9;

/// A grid that samples a band's wave less often than this may mistake it for another band, or for
/// its own mirror.
const CELLS_PER_WAVE: f64 = 3.0;

/// The share of the dimension that may be lost beyond the grid's ends, and again above its highest
/// frequency.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// The eigenvalues are at most one, with rounding errors near 1e-16. A smaller λ would count those
/// errors.
const LEAST_LAMBDA: f64 = 1e-13;

/// The range of σ, in standard deviations, within which neither frequencies nor squared distances
/// overflow.
const SIGMA_LIMIT: f64 = 1e100;

/// How much of the density, or of the spectrum, can be left out. A mass m carries a leverage of at
/// most m / λ, and the dimension is at least 1 / (1 + λ).
fn negligible_mass(lambda: f64) -> f64 {
    NEGLIGIBLE_SHARE * (lambda / (1.0 + lambda))
}

/// The half-width of the interval that leaves out `mass` of the density.
fn reach_leaving(density: Density, mass: f64) -> f64 {
    match density {
        Density::Gaussian => -normal_quantile(0.5 * mass),
        Density::Laplace => -mass.ln() / SQRT_2,
        Density::Uniform => UNIFORM_REACH,
    }
}

/// Equal cells from -`reach` to `reach`.
#[derive(Clone, Copy)]
struct Grid {
    density: Density,
    reach: f64,
    /// On each side of zero.
    cells: usize,
}

impl Grid {
    fn step(self) -> f64 {
        self.reach / self.cells as f64
    }

    /// The density's mass in each cell, from zero outwards.
    fn masses(self) -> Array1<f64> {
        let middles = (0..self.cells).map(|cell| (cell as f64 + 0.5) * self.step());
        middles.map(|x| self.density.at(x) * self.step()).collect()
    }

    /// The diagonal of A(A + λI)⁻¹, from zero outwards.
    ///
    /// A maps even functions to even ones and odd to odd, with the kernels k(x - z) ± k(x + z) on
    /// the right half. Those two matrices take a quarter of the time of the whole, and a cell's
    /// score is the mean of its two.
    fn plain_scores(self, covariance: &Covariance, lambda: f64) -> Result<Array1<f64>> {
        let lags = Matrix::from_shape_fn((2 * self.cells, 1), |(lag, _)| lag as f64 * self.step());
        let kernel = KernelCenters::new(covariance, array![[0.0]].view()).against(lags.view());
        let at_lag = dense::entries(&kernel);
        let roots = self.masses().sqrt();

        let mut scores = Array1::ones(self.cells);
        for parity in [1.0, -1.0] {
            let half = Matrix::from_shape_fn((self.cells, self.cells), |(i, j)| {
                roots[i] * roots[j] * (at_lag[i.abs_diff(j)] + parity * at_lag[i + j + 1])
            });
            let Ok(factor) = Cholesky::new(half, lambda) else {
                refuse!(
                    "rounding errors in this kernel outweigh λ. Raise --lambda, or lower the \
                     frequencies of any --bands."
                );
            };
            scores.scaled_add(-0.5 * lambda, &factor.inverse().diag());
        }
        Ok(scores)
    }

    fn can_follow_bands(self, covariance: &Covariance) -> bool {
        let bands = covariance.leading().bands;
        let mut frequencies = bands.iter().map(|band| band.frequency);
        frequencies.all(|frequency| frequency * self.step() * CELLS_PER_WAVE <= 1.0)
    }
}

/// The leverage function as one grid finds it.
struct Scores {
    grid: Grid,
    /// The integral over each cell, from zero outwards.
    values: Vec<f64>,
    /// Whether some cell owes its score more to the correction for aliasing than the grid can
    /// check.
    has_full_cells: bool,
}

impl Scores {
    fn new(grid: Grid, covariance: &Covariance, lambda: f64) -> Result<Self> {
        let plain = grid.plain_scores(covariance, lambda)?;
        let aliasing = Aliasing::new(covariance, grid.step(), negligible_mass(lambda));

        // The true score lies within these limits, which hide what rounding does to the least
        // scores.
        let corrected = |(score, mass): (&f64, f64)| {
            let score = score + aliasing.missed_leverage(mass, lambda);
            score.clamp(mass / (1.0 + lambda), mass / lambda)
        };
        Ok(Self {
            grid,
            values: plain.iter().zip(grid.masses()).map(corrected).collect(),
            has_full_cells: plain.iter().any(|&score| score > FULL_SCORE),
        })
    }

    fn dimension(&self) -> f64 {
        2.0 * self.values.iter().sum::<f64>()
    }

    /// The absolute changes since the grid of half as many cells, summed, as a share of the
    /// dimension.
    fn change_since(&self, coarse: &Self) -> f64 {
        let pairs = self.values.chunks(2).zip(&coarse.values);
        let changes = pairs.map(|(halves, whole)| (halves[0] + halves[1] - whole).abs());
        2.0 * changes.sum::<f64>() / self.dimension()
    }

    /// Whether a finer grid could find something new, even though the last two agree.
    ///
    /// Grids with full cells agree because both lean on the correction. That overlooks the few
    /// dimensions which come from the edges of a band or of the density. They stop mattering once
    /// the dimension passes the number of cells in the finest grid.
    fn may_hide_detail(&self, covariance: &Covariance) -> bool {
        let is_within_reach = self.dimension() < (2 * MOST_CELLS) as f64;
        (self.has_full_cells && is_within_reach) || !self.grid.can_follow_bands(covariance)
    }
}

/// Doubles the grid until the scores settle or it is the finest. Gives the last scores and their
/// last change.
fn refine(density: Density, covariance: &Covariance, lambda: f64) -> Result<(Scores, f64)> {
    let task = Task::open_ended("refining the leverage function");
    let mut grid = Grid {
        density,
        reach: reach_leaving(density, negligible_mass(lambda)),
        cells: LEAST_CELLS,
    };
    let mut coarse = Scores::new(grid, covariance, lambda)?;

    loop {
        grid.cells *= 2;
        let fine = Scores::new(grid, covariance, lambda)?;
        task.advance(1);

        let change = fine.change_since(&coarse);
        let has_settled = change <= TOLERANCE && !fine.may_hide_detail(covariance);
        if has_settled || grid.cells >= MOST_CELLS {
            return Ok((fine, change));
        }
        coarse = fine;
    }
}

/// Why the scores of the last grid cannot be trusted, if they cannot.
fn doubt(grid: Grid, change: f64, covariance: &Covariance) -> Option<String> {
    let cells = grouped(2 * grid.cells);
    let reason = if !grid.can_follow_bands(covariance) {
        format!("{cells} cells are too few for the frequency of the highest band")
    } else if change > TOLERANCE {
        let percent = significant(100.0 * change, 2);
        format!("the last refinement, to {cells} cells, changed it by {percent}%")
    } else {
        return None;
    };
    Some(format!(
        "the leverage function has not converged: {reason}. The statistical dimension may be \
         wrong, and the queries less efficient than they could be, though their weights are right"
    ))
}

/// The ridge leverage function of a kernel under a density of unit variance.
pub struct Operator {
    grid: Grid,
    /// The integral of the leverage function over each cell, from left to right.
    scores: Vec<f64>,
    odds: Categorical,
    /// What the user must be told, if the function is not the one asked for or has not converged.
    pub warnings: Vec<String>,
}

impl Operator {
    pub fn new(density: Density, covariance: &Covariance, lambda: f64) -> Result<Self> {
        if !(1.0 / SIGMA_LIMIT..=SIGMA_LIMIT).contains(&covariance.leading().sigma[0]) {
            refuse!(
                "--sigma and --scale are too far apart to compute the leverage. Use --strategy \
                 universal."
            );
        }

        let mut warnings = Vec::new();
        if lambda < LEAST_LAMBDA {
            warnings.push(format!(
                "rounding hides the leverage at λ = {lambda:e}, so the queries and the statistical \
                 dimension are those of λ = {LEAST_LAMBDA:e}. The true dimension is larger"
            ));
        }
        let (found, change) = refine(density, covariance, lambda.max(LEAST_LAMBDA))?;
        warnings.extend(doubt(found.grid, change, covariance));

        let left = found.values.iter().rev();
        let scores: Vec<f64> = left.chain(&found.values).copied().collect();
        Ok(Self {
            grid: found.grid,
            odds: Categorical::new(scores.iter().copied()),
            scores,
            warnings,
        })
    }

    /// The statistical dimension, which is the integral of the leverage function.
    pub fn dimension(&self) -> f64 {
        self.odds.total()
    }

    /// The leverage function over the dimension. It is constant within a cell.
    pub fn query_density(&self, x: f64) -> f64 {
        if x.abs() > self.grid.reach {
            return 0.0;
        }
        let step = self.grid.step();
        let cell = (((x + self.grid.reach) / step) as usize).min(self.scores.len() - 1);
        self.scores[cell] / (self.dimension() * step)
    }

    /// A draw from [`Self::query_density`].
    pub fn draw(&self, rng: &mut Rng) -> f64 {
        let cell = self.odds.draw(rng);
        (cell as f64 + random::uniform(rng)) * self.grid.step() - self.grid.reach
    }

    /// Points and weights with which to integrate, under the density, the error of a fit to
    /// `queries` points.
    ///
    /// That error varies as fast as the kernel does, and from one query to the next. So the cells
    /// are those on which the leverage function settled, or one for each query if that is more.
    pub fn quadrature(&self, queries: usize) -> Dataset {
        let grid = Grid {
            cells: self.grid.cells.max(queries.div_ceil(2)),
            ..self.grid
        };
        let x: Vec<f64> = (0..2 * grid.cells)
            .map(|cell| (cell as f64 + 0.5) * grid.step() - grid.reach)
            .collect();
        let masses = x
            .iter()
            .map(|&x| grid.density.at(x) * grid.step())
            .collect();

        let mut points = Dataset::unlabelled(dense::matrix(x, 1));
        points.weights = Some(masses);
        points
    }
}
