//! The σ and λ that minimise the risk of exact regression, where the true function is known (Avron et al., §8).

use super::measures::{Reference, Risk, Truth};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::ridge_leverage::weighted_kernel_matrix;
use crate::kernel::Covariance;
use crate::numeric::minimize::simplex_search;
use crate::numeric::special::geometric_points;
use crate::numeric::{Matrix, dense, progress};

const LAMBDAS: (f64, f64) = (1e-6, 1e2);

/// One eigendecomposition, which gives the risk at every λ.
struct Spectral {
    values: Vec<f64>,
    /// The true function's coordinates in the eigenbasis, and those of the unit constant vector if it is centred.
    signal: Vec<f64>,
    constant: Vec<f64>,
    noise: f64,
}

impl Spectral {
    fn new(shape: &Covariance, sigma: f64, data: &Dataset, truth: &Truth) -> Result<Self> {
        let covariance = Covariance {
            sigma: vec![sigma; shape.dimension()],
            ..shape.clone()
        };
        let (values, vectors) =
            dense::eigenpairs(weighted_kernel_matrix(&covariance, data)?.view())?;
        let (n, center) = (data.len() as f64, f64::from(truth.center));
        let signal = vectors
            .dot(&(&truth.values.row(0) - center * truth.values.sum() / n))
            .to_vec();
        Ok(Self {
            values,
            signal,
            constant: (vectors.sum_axis(ndarray::Axis(1)) * center / n.sqrt()).to_vec(),
            noise: truth.noise,
        })
    }

    fn risk(&self, lambda: f64) -> f64 {
        let term = |((value, signal), constant): ((&f64, &f64), &f64)| {
            let kept = value.max(0.0) / (value.max(0.0) + lambda);
            ((1.0 - kept) * signal).powi(2)
                + self.noise.powi(2) * (kept * kept + constant * constant * (1.0 - kept * kept))
        };
        self.values
            .iter()
            .zip(&self.signal)
            .zip(&self.constant)
            .map(term)
            .sum::<f64>()
            / self.values.len() as f64
    }
}

#[derive(Clone, Copy)]
pub struct Point {
    pub sigma: f64,
    pub lambda: f64,
    pub risk: f64,
}

pub struct RiskSurface {
    pub sigmas: Vec<f64>,
    pub lambdas: Vec<f64>,
    /// A row for each λ.
    pub risks: Matrix,
    pub optimum: Point,
    /// The lowest point of the grid, if that is lower still: the search finds a local minimum.
    pub lower: Option<Point>,
}

/// Searches as the paper did, by the simplex method from σ = λ = 1, and maps the risk around.
/// `shape` gives the kernel and the dimension. A σ or λ that is given stays as it is.
pub fn risk_surface(
    shape: &Covariance,
    data: &Dataset,
    truth: &Truth,
    sigma: Option<f64>,
    lambda: Option<f64>,
) -> Result<RiskSurface> {
    let extent = data
        .summary()
        .inputs
        .iter()
        .map(|input| input.extent())
        .fold(1e-9, f64::max);
    let spacing = extent / (data.len() as f64).powf(1.0 / shape.dimension() as f64);
    let sigmas = geometric_points(
        0.5 * spacing,
        extent,
        if data.len() > 800 { 16 } else { 80 },
    );
    let lambdas = geometric_points(LAMBDAS.0, LAMBDAS.1, 81);
    let spectra = progress::each("mapping the risk", &sigmas, |&sigma| {
        Spectral::new(shape, sigma, data, truth)
    })?;
    let risks = Matrix::from_shape_fn((lambdas.len(), sigmas.len()), |(row, column)| {
        spectra[column].risk(lambdas[row])
    });

    let _task = progress::Task::open_ended("minimising the risk");
    let at = |free: &[f64]| {
        let (sigma, lambda) = (
            sigma.unwrap_or(free[0]),
            lambda.unwrap_or(free[free.len() - 1]),
        );
        let covariance = Covariance {
            sigma: vec![sigma; shape.dimension()],
            ..shape.clone()
        };
        let reference = (sigma > 0.0 && lambda >= 0.0)
            .then(|| Reference::new(&covariance, data.clone(), lambda, Some(truth.clone())));
        Point {
            sigma,
            lambda,
            risk: reference
                .and_then(|reference| reference.ok()?.exact.risk)
                .map_or(f64::INFINITY, Risk::total),
        }
    };
    let search = |from: Point| {
        let free: Vec<f64> = [(sigma, from.sigma), (lambda, from.lambda)]
            .into_iter()
            .filter(|(given, _)| given.is_none())
            .map(|(_, start)| start)
            .collect();
        at(&simplex_search(&free, |free| at(free).risk))
    };
    let grid = risks.indexed_iter().map(|((row, column), &risk)| Point {
        sigma: sigmas[column],
        lambda: lambdas[row],
        risk,
    });
    let (mut optimum, lowest) = (
        search(Point {
            sigma: 1.0,
            lambda: 1.0,
            risk: 0.0,
        }),
        grid.min_by(|a, b| a.risk.total_cmp(&b.risk)),
    );
    // From so blind a start the search can stall on a plateau.
    if let Some(again) = lowest
        .filter(|lowest| lowest.risk < 0.8 * optimum.risk)
        .map(search)
        .filter(|again| again.risk < optimum.risk)
    {
        optimum = again;
    }
    let lower = lowest.filter(|lowest| sigma.or(lambda).is_none() && lowest.risk < optimum.risk);
    Ok(RiskSurface {
        sigmas,
        lambdas,
        risks,
        optimum,
        lower,
    })
}
