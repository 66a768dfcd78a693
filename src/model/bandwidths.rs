//! Bandwidths as files, configs and the public methods list them: one for every column.
//!
//! A term names the columns that it uses, and along the others its bandwidth is infinite. JSON has
//! no infinity, so in a list a huge number stands for it.

use crate::kernel::Factor;
use crate::kernel::{Shape, Stationary, WeightedTerm};

/// What is listed for a column that a term does not use.
pub const UNUSED: f64 = 1e30;

/// The term for a `shape` with a listed bandwidth for every column.
pub fn term_of(weight: f64, mut shape: Shape) -> WeightedTerm {
    // A band oscillates along every column, however long its bandwidth there.
    let has_bands = shape.envelope().is_some_and(|own| own.kernel.takes_bands());
    for sigma in shape.sigma_mut() {
        if *sigma == UNUSED && !has_bands {
            *sigma = f64::INFINITY;
        }
    }
    WeightedTerm::new(weight, shape)
}

/// A bandwidth as it is listed.
pub fn as_listed(sigma: f64) -> f64 {
    if sigma.is_infinite() { UNUSED } else { sigma }
}

/// The inverse of [`term_of`].
pub fn listed_shape(factor: &Factor) -> Shape {
    let listed = factor.columns.spread(factor.shape.sigma(), UNUSED);
    factor.shape_by_column().with_sigma(listed)
}

/// A kernel on every column, with its bandwidths as they are listed.
pub fn listed_kernel(kernel: Stationary) -> Stationary {
    Stationary {
        sigma: kernel.sigma.into_iter().map(as_listed).collect(),
        ..kernel
    }
}
