//! The σ and λ that minimise the risk of exact regression, where the true function is known (Avron
//! et al., §8).
//!
//! The search is the paper's: the simplex method from σ = λ = 1. It finds a local minimum, so the
//! risk is also mapped on a grid, which gives the chart and shows whether a lower point lies
//! elsewhere.

use ndarray::Axis;

use super::measures::{Reference, Risk, Truth};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::ridge_leverage::weighted_kernel_matrix;
use crate::kernel::Covariance;
use crate::numeric::minimize::simplex_search;
use crate::numeric::special::geometric_points;
use crate::numeric::{Matrix, dense, progress};

/// The grid's λ runs over eight decades, with the paper's optimum near their middle.
const LEAST_LAMBDA: f64 = 1e-6;
const GREATEST_LAMBDA: f64 = 1e2;
/// Ten to a decade. They cost next to nothing, since one eigendecomposition serves them all.
const LAMBDAS: usize = 81;

/// Each σ of the grid costs an eigendecomposition, so past `MANY_ROWS` the map is coarser.
const SIGMAS: usize = 80;
const SIGMAS_FOR_MANY_ROWS: usize = 16;
const MANY_ROWS: usize = 800;
/// Keeps the grid's σ positive where all the rows coincide.
const LEAST_EXTENT: f64 = 1e-9;

/// The search is taken to have stalled if the grid has a risk below this share of what it found. A
/// smaller gain is only reported, so that the paper's own minimum, a few percent above the grid's,
/// is kept.
const STALLED: f64 = 0.8;

#[derive(Clone, Copy)]
pub struct Point {
    pub sigma: f64,
    pub lambda: f64,
    pub risk: f64,
}

pub struct RiskSurface {
    pub sigmas: Vec<f64>,
    pub lambdas: Vec<f64>,
    /// A row for each λ, and a column for each σ.
    pub risks: Matrix,
    /// The local minimum that the search found.
    pub optimum: Point,
    /// The lowest point of the grid, if that is lower still.
    pub lower: Option<Point>,
}

/// The problem at one σ, in the eigenbasis of K, where the risk at any λ is a sum of n terms.
struct Diagonalised {
    eigenvalues: Vec<f64>,
    /// The coordinates of the true function, less its mean if the fit is centred.
    signal: Vec<f64>,
    /// The coordinates of the unit constant vector if the fit is centred, or else zeros.
    constant: Vec<f64>,
    noise: f64,
}

impl Diagonalised {
    fn new(covariance: &Covariance, data: &Dataset, truth: &Truth) -> Result<Self> {
        let k = weighted_kernel_matrix(covariance, data)?;
        let (eigenvalues, vectors) = dense::eigenpairs(k.view())?;

        let n = data.len() as f64;
        let mut function = truth.values.row(0).to_owned();
        let mut constant = vec![0.0; data.len()];
        if truth.center {
            function -= truth.values.sum() / n;
            constant = (vectors.sum_axis(Axis(1)) / n.sqrt()).to_vec();
        }

        Ok(Self {
            eigenvalues,
            signal: vectors.dot(&function).to_vec(),
            constant,
            noise: truth.noise,
        })
    }

    fn risk(&self, lambda: f64) -> f64 {
        let n = self.eigenvalues.len();
        let mut total = 0.0;
        for i in 0..n {
            let eigenvalue = self.eigenvalues[i].max(0.0);
            let kept = eigenvalue / (eigenvalue + lambda);
            let bias = ((1.0 - kept) * self.signal[i]).powi(2);

            // A centred fit passes on all of the noise's constant part, and not just the share that
            // it would keep.
            let from_centring = self.constant[i] * self.constant[i] * (1.0 - kept * kept);
            total += bias + self.noise.powi(2) * (kept * kept + from_centring);
        }
        total / n as f64
    }
}

/// The risk as a function of σ and λ.
struct Objective<'a> {
    shape: &'a Covariance,
    data: &'a Dataset,
    truth: &'a Truth,
    given_sigma: Option<f64>,
    given_lambda: Option<f64>,
}

impl Objective<'_> {
    fn covariance(&self, sigma: f64) -> Covariance {
        let sigmas = vec![sigma; self.shape.dimension()];
        self.shape.leading().with_sigma(sigmas).into()
    }

    /// The grid's σ: from half the spacing that the rows would have on a grid, up to their whole
    /// extent.
    fn sigmas(&self) -> Vec<f64> {
        let n = self.data.len();
        let inputs = self.data.summary().inputs.iter();
        let extent = inputs
            .map(|input| input.extent())
            .fold(LEAST_EXTENT, f64::max);
        let spacing = extent / (n as f64).powf(1.0 / self.shape.dimension() as f64);

        let count = if n > MANY_ROWS {
            SIGMAS_FOR_MANY_ROWS
        } else {
            SIGMAS
        };
        geometric_points(0.5 * spacing, extent, count)
    }

    /// The risk on a grid, with a row for each λ.
    fn map(&self, sigmas: &[f64], lambdas: &[f64]) -> Result<Matrix> {
        let columns = progress::each("mapping the risk", sigmas, |&sigma| {
            Diagonalised::new(&self.covariance(sigma), self.data, self.truth)
        })?;
        let risk = |(row, column): (usize, usize)| columns[column].risk(lambdas[row]);
        Ok(Matrix::from_shape_fn((lambdas.len(), sigmas.len()), risk))
    }

    /// `free` holds whichever of σ and λ are not given, in that order. Where they are out of range
    /// the risk is infinite, which turns the search back.
    fn at(&self, free: &[f64]) -> Point {
        let mut point = Point {
            sigma: self.given_sigma.unwrap_or(free[0]),
            lambda: self.given_lambda.unwrap_or(free[free.len() - 1]),
            risk: f64::INFINITY,
        };

        if point.sigma > 0.0 && point.lambda >= 0.0 {
            let covariance = self.covariance(point.sigma);
            let truth = Some(self.truth.clone());
            if let Ok(reference) =
                Reference::new(&covariance, self.data.clone(), point.lambda, truth)
            {
                point.risk = reference.exact.risk.map_or(f64::INFINITY, Risk::total);
                // The risk is that of the reference's λ, which has a floor. A λ that was given is
                // not ours to change.
                point.lambda = self.given_lambda.unwrap_or(reference.lambda);
            }
        }
        point
    }

    fn search_from(&self, sigma: f64, lambda: f64) -> Point {
        let mut start = Vec::new();
        if self.given_sigma.is_none() {
            start.push(sigma);
        }
        if self.given_lambda.is_none() {
            start.push(lambda);
        }
        // This is the first simplex of MATLAB's `fminsearch`.
        let stretched = |own| 1.05 * own;
        self.at(&simplex_search(&start, stretched, |free| {
            self.at(free).risk
        }))
    }
}

/// Minimises the risk, and maps it. `shape` gives the kernel and the number of inputs.
///
/// A σ or λ that is given stays as it is. At least one of them must be left open.
pub fn risk_surface(
    shape: &Covariance,
    data: &Dataset,
    truth: &Truth,
    sigma: Option<f64>,
    lambda: Option<f64>,
) -> Result<RiskSurface> {
    let objective = Objective {
        shape,
        data,
        truth,
        given_sigma: sigma,
        given_lambda: lambda,
    };
    let sigmas = objective.sigmas();
    let lambdas = geometric_points(LEAST_LAMBDA, GREATEST_LAMBDA, LAMBDAS);
    let risks = objective.map(&sigmas, &lambdas)?;
    let grid = risks.indexed_iter().map(|((row, column), &risk)| Point {
        sigma: sigmas[column],
        lambda: lambdas[row],
        risk,
    });
    let lowest = grid.min_by(|a, b| a.risk.total_cmp(&b.risk));

    let _task = progress::Task::open_ended("minimising the risk");
    let mut optimum = objective.search_from(1.0, 1.0);
    // That start knows nothing of the data's scale, so the search can stall on a plateau.
    if let Some(lowest) = lowest
        && lowest.risk < STALLED * optimum.risk
    {
        let again = objective.search_from(lowest.sigma, lowest.lambda);
        if again.risk < optimum.risk {
            optimum = again;
        }
    }

    // The grid varies both σ and λ, so it is no rival to a search that had to keep one of them.
    let are_both_free = sigma.is_none() && lambda.is_none();
    let lower = lowest.filter(|lowest| are_both_free && lowest.risk < optimum.risk);
    Ok(RiskSurface {
        sigmas,
        lambdas,
        risks,
        optimum,
        lower,
    })
}
