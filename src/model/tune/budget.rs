//! Which methods a problem can afford, and at what size.

use crate::data::Rows;
use crate::error::Result;
use crate::features::{Context, Embedding, Method, PreparedMethod, lattice};
use crate::kernel::{Covariance, Kernel};
use crate::model::{Params, Settings};
use crate::solve::Loss;

/// About the flops of one Gram matrix that tuning can afford to make twice.
const GRAM_FLOPS: f64 = 6.5e11;

/// The kernels to try, among those that the method takes. The first also finds the broad shape.
pub fn kernels(params: &Params, width: usize) -> Result<Vec<Kernel>> {
    use Kernel::{Cauchy, Gaussian, Laplacian, Matern12, Matern32, Matern52};
    let kernels = match params.method {
        _ if params.kernel.is_some() || params.sigma.is_some() => {
            vec![params.kernel.unwrap_or(Gaussian)]
        }
        Method::Capped => vec![Gaussian],
        Method::Modified | Method::SparseBound => vec![Gaussian, Cauchy],
        Method::Lattice | Method::Orthogonal => vec![Matern32, Gaussian, Matern52, Matern12],
        _ => vec![Matern32, Gaussian, Matern52, Matern12, Laplacian],
    };
    if params.method != Method::Auto {
        // A method that does not suit is refused before the search, not after it.
        let rows = &crate::data::Dataset::unlabelled(crate::numeric::Matrix::zeros((1, width)));
        let covariance = &Covariance {
            bands: params.bands.clone(),
            ..Covariance::new(kernels[0], vec![1.0; width])
        };
        PreparedMethod::new(
            params.method,
            Context {
                rows,
                covariance,
                lambda: 1.0,
                options: &params.options,
            },
        )?;
    }
    Ok(kernels)
}

pub fn is_exact(params: &Params, rows: usize) -> bool {
    let most = match params.loss {
        Loss::Squared if params.solving.wants_std() => 10_000,
        Loss::Squared => 20_000,
        _ => 2_500,
    };
    let is_open = params.method == Method::Auto && !params.shardable && !wants_sampler(params);
    params.method == Method::Exact || (is_open && rows <= params.s.map_or(most, |s| s.min(most)))
}

/// An embedding or a projection only means something with sampled frequencies.
pub fn wants_sampler(params: &Params) -> bool {
    params.options.embedding != Embedding::default() || params.options.projection.is_some()
}

/// The size of a method that solves with a dense Gram matrix.
pub fn dense_s(params: &Params, method: Method, rows: &dyn Rows) -> usize {
    let (inputs, rows) = (rows.summary().inputs.len(), rows.len());
    let columns = match params.loss {
        Loss::Squared => (GRAM_FLOPS / rows as f64).sqrt().clamp(2048.0, 6000.0) as usize / 64 * 64,
        // A classifier makes its features many times over.
        _ => (4e9 / (rows as f64 * (inputs + 20) as f64)).clamp(1024.0, 2048.0) as usize / 64 * 64,
    };
    let per_s = if method == Method::Nystrom {
        1
    } else {
        params.options.embedding.columns_per_frequency()
    };
    params.s.unwrap_or(
        columns.min(if method == Method::Nystrom {
            rows
        } else {
            4 * rows.max(256)
        }) / per_s,
    )
}

/// The size of a lattice: enough for a kernel error of 1e-7, if that can be afforded.
pub fn lattice_s(params: &Params, settings: &Settings, rows: &dyn Rows) -> Option<usize> {
    let most = if params.solving.wants_std() || params.loss != Loss::Squared {
        3_000.0
    } else {
        20_000.0 / (settings.covariance.dimension() as f64 - 1.0).max(1.0)
    };
    let is_given = params.s.is_some() || params.options.tolerance.is_some();
    if is_given {
        params.s
    } else {
        Some(
            lattice::nodes_needed(settings.context(rows), 1e-7)
                .max(1.0)
                .ceil()
                .min(most) as usize,
        )
    }
}

pub fn may_use_lattice(params: &Params, settings: &Settings) -> bool {
    params.loss == Loss::Squared
        && !wants_sampler(params)
        && lattice::check(&settings.covariance).is_ok()
}

/// Settles the method and s by rule, where there are no rows to validate on or nothing else to tune.
pub fn without_validation(params: &Params, settings: Settings, rows: &dyn Rows) -> Settings {
    if is_exact(params, rows.len()) {
        return settings.with_method(Method::Exact, None);
    }
    if params.method != Method::Auto {
        return settings;
    }
    if may_use_lattice(params, &settings) {
        let s = lattice_s(params, &settings, rows);
        if s.is_none_or(|s| lattice::nodes_needed(settings.context(rows), 1e-3) <= s as f64) {
            return settings.with_method(Method::Lattice, s);
        }
    }
    let method = if wants_sampler(params) {
        Method::Classical
    } else {
        Method::Nystrom
    };
    settings.with_method(method, Some(dense_s(params, method, rows)))
}
