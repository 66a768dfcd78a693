//! Where the rows cannot choose one model, the fit is an average of several.
//!
//! | module | rows | members | weights |
//! |---|---|---|---|
//! | `series` | short series | the fixed set of kernels, beside what the search finds | their evidence |
//! | `grid` | too few to search | a grid of bandwidths and noises, beside the tuned kernel | their evidence |
//! | `stacking` | a small table | a few `rivals`, beside what the search finds | their left-out errors |

pub mod grid;
pub mod rivals;
pub mod series;
pub mod stacking;

use ndarray::{Array1, Axis, concatenate, s};

use crate::data::{Dataset, Rows};
use crate::kernel::{Factor, Shape};
use crate::model::geometry::shaped;
use crate::model::{Link, Settings};
use crate::numeric::{Matrix, dense};
use crate::solve::neighbors::{Conditional, safe_lambda};

/// What a tuned parameter gains in log likelihood by fitting the noise, and by having been chosen
/// among others.
const PRICE_OF_PARAMETER: f64 = 1.5;

/// How likely some rows are under some settings, with their level and their scale integrated out.
struct Evidence {
    /// In the targets' own units. It lacks a constant that depends on the number of rows alone.
    log_likelihood: f64,
    /// For each target, the whitened sum of squares about the level.
    squares: Array1<f64>,
}

impl Evidence {
    /// There is none if the covariance cannot be factored, or a target never changes.
    fn of(settings: &Settings, rows: &Dataset) -> Option<Self> {
        let rows = settings
            .link
            .of_dataset(&shaped(settings.geometry.as_ref(), rows));
        let lambda = safe_lambda(&settings.covariance, settings.lambda, &rows);
        let factor = Conditional::new(&settings.covariance, lambda, &rows)?.factor;

        let ones = Matrix::ones((rows.len(), 1));
        let units = Array1::from_iter(rows.summary().targets.iter().map(|own| own.unit()));
        let centered = (&rows.y - &rows.target_means()) / &units;
        let mut whitened = dense::owned(concatenate![Axis(1), ones, centered].t());
        factor.whiten(whitened.view_mut());

        let (level, targets) = (whitened.row(0), whitened.slice(s![1.., ..]));
        let precision = level.dot(&level);
        let squares = dense::row_dots(targets, targets) - targets.dot(&level).pow2() / precision;

        let freedom = (rows.len() - 1) as f64;
        let ln_root = factor.ln_leading_roots()[rows.len() - 1] + 0.5 * precision.ln();
        let mut of_scales = 0.5 * squares.ln().sum() + units.ln().sum();
        if settings.link == Link::Log {
            of_scales += rows.y.sum() / rows.len() as f64;
        }
        let log_likelihood = -(ln_root * squares.len() as f64 + freedom * of_scales);
        log_likelihood.is_finite().then(|| Self {
            log_likelihood,
            squares: squares * units.pow2(),
        })
    }
}

/// About how much a kernel of variance one varies among the rows, if its `bandwidth` is so many
/// typical distances between them. A broad one is mostly a constant.
fn variance_among_rows(bandwidth: f64) -> f64 {
    1.0 / (1.0 + bandwidth * bandwidth)
}

/// The number of values that a search has tuned in some `settings`. Each term's weight counts,
/// since λ stands in for the one that a common factor takes away.
fn parameter_count(settings: &Settings) -> usize {
    let of_factor = |factor: &Factor| match factor.shape {
        Shape::Kernel(_) => factor.shape.sigma().len(),
        Shape::Cycle(_) => factor.shape.sigma().len() + 2,
        Shape::Trend(_) | Shape::Same => 0,
    };
    let covariance = &settings.covariance;
    covariance.terms.len() + covariance.factors().map(of_factor).sum::<usize>()
}

/// What tuned `settings` must give up of their log likelihood on so many `rows`, to be weighed
/// against fixed ones. It grows without bound as their parameters near the rows, as in Hurvich and
/// Tsai's (1989) correction of Akaike's criterion.
fn price_of_tuning(settings: &Settings, rows: usize) -> f64 {
    let parameters = parameter_count(settings);
    let spare = rows.saturating_sub(parameters + 2);
    PRICE_OF_PARAMETER * (parameters * rows) as f64 / spare as f64
}
