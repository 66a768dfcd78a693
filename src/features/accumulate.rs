//! Streams rows into ZᵀWZ and ZᵀWy, without storing Z.
//!
//! A lattice hands its rows to a [`Spreader`], which uses fast transforms. Any other features are
//! multiplied out by [`DenseSums`]. This file chooses between the two, and decides when the dense
//! route may trade accuracy for speed.

use std::ops::Range;

use super::dense_sums::DenseSums;
use super::gram::Products;
use super::lattice::Spreader;
use super::whitening::{MATRICES_IN_A_FIT, late_whitening_error};
use super::{Features, Mixing, Sketch};
use crate::data::Block;
use crate::error::Result;
use crate::numeric::memory;
use crate::text::counted;

/// With fewer landmarks than this, whitening each row is cheap enough to keep its accuracy.
const LATE_WHITENING_LEAST_LANDMARKS: usize = 512;

/// Whitening the sums costs about as much as whitening this many rows for each landmark, so it
/// saves time only where there are more.
const LATE_WHITENING_ROWS_PER_LANDMARK: usize = 2;

/// Late whitening still whitens one column in this many row by row. More would shrink its rounding
/// error, and save less time.
const COLUMNS_PER_EARLY_COLUMN: usize = 16;

/// The error that late whitening may add to the Gram matrix, as a share of λ. The solution then
/// changes by no more than about that share.
const LATE_WHITENING_TOLERANCE: f64 = 1e-4;

/// A preconditioner may be this much less accurate, with an error of λ / 10, because its error
/// changes only the number of iterations and not the solution.
const PRECONDITIONER_SLACK: f64 = 1e3;

/// The error that we allow for in a Gram matrix of single precision, as a share of its trace, which
/// is about the rows' total weight. It is below the worst case, as rounding errors mostly cancel.
const SINGLE_PRECISION_ERROR: f64 = 0.25 * f32::EPSILON as f64;

/// The total weights at which the sums are far from overflow in single precision, and far above the
/// values that are dropped as negligible.
const SINGLE_PRECISION_WEIGHTS: Range<f64> = 1e-6..1e12;

/// Sums [`Products`] over blocks of rows.
pub struct Accumulator<'a> {
    features: &'a Features,
    route: Route<'a>,
    /// Whether to finish with the Gram matrix of complex features, and not of their real columns.
    is_complex: bool,
}

enum Route<'a> {
    Dense(DenseSums),
    Lattice(Box<Spreader<'a>>),
}

impl<'a> Accumulator<'a> {
    /// Takes the fast transforms for a lattice, and the dense product otherwise.
    pub fn new(features: &'a Features, targets: usize) -> Result<Self> {
        let Some(lattice) = features.lattice() else {
            return Self::dense(features, targets);
        };
        let spreader = Spreader::new(lattice, targets)?;
        Ok(Self {
            features,
            route: Route::Lattice(Box::new(spreader)),
            is_complex: false,
        })
    }

    /// Takes the dense product, whatever the features.
    pub fn dense(features: &'a Features, targets: usize) -> Result<Self> {
        require_room_for_gram(features)?;
        Ok(Self {
            features,
            route: Route::Dense(DenseSums::new(features.width(), targets)),
            is_complex: features.is_complex(),
        })
    }

    /// For the Gram matrix of a preconditioner, whose rounding error need only stay below its ridge
    /// `lambda`. Where single precision does that, it is used, since a vector then holds twice as
    /// many values. `rows` and `weight` are the number and the total weight of the rows to come.
    pub fn for_preconditioner(
        features: &'a Features,
        targets: usize,
        rows: usize,
        weight: f64,
        lambda: f64,
    ) -> Result<Self> {
        let mut accumulator = Self::dense(features, targets)?;
        accumulator =
            accumulator.whitening_late_if_safe(rows, weight, PRECONDITIONER_SLACK * lambda);

        // Late whitening would magnify the error of single precision, so the two never go together.
        if let Route::Dense(sums) = &mut accumulator.route
            && sums.early_columns.is_none()
            && Self::is_single_enough(weight, lambda)
        {
            sums.use_single_precision();
        }
        Ok(accumulator)
    }

    /// Whether single precision will do for a preconditioner of rows of this total `weight`.
    pub fn is_single_enough(weight: f64, lambda: f64) -> bool {
        SINGLE_PRECISION_ERROR * weight < lambda && SINGLE_PRECISION_WEIGHTS.contains(&weight)
    }

    /// Takes complex features as their plain real columns.
    pub fn real(self) -> Self {
        Self {
            is_complex: false,
            ..self
        }
    }

    /// Moves most of the whitening of Nyström features from each row to the finished sums.
    ///
    /// That nearly halves the work, but it magnifies rounding error, so it is done only if the
    /// error stays far below `lambda`. `rows` and `weight` are the number and the total weight of
    /// the rows to come.
    pub fn whitening_late_if_safe(mut self, rows: usize, weight: f64, lambda: f64) -> Self {
        let Mixing::Whiten(factor) = &self.features.mixing else {
            return self;
        };
        let Route::Dense(sums) = &mut self.route else {
            return self;
        };

        let landmarks = factor.size();
        let early_columns = landmarks / COLUMNS_PER_EARLY_COLUMN;
        let is_worthwhile = landmarks >= LATE_WHITENING_LEAST_LANDMARKS
            && rows > LATE_WHITENING_ROWS_PER_LANDMARK * landmarks;
        if is_worthwhile {
            let error = weight * late_whitening_error(factor, early_columns);
            if error < LATE_WHITENING_TOLERANCE * lambda {
                sums.early_columns = Some(early_columns);
            }
        }
        self
    }

    /// Fails only if a row lies outside a lattice's period.
    pub fn add(&mut self, block: Block) -> Result<()> {
        match &mut self.route {
            Route::Dense(sums) => {
                sums.add(self.features, block);
                Ok(())
            }
            Route::Lattice(spreader) => spreader.add(block),
        }
    }

    /// Adds the sums of a sketch in the place of its rows.
    pub fn add_sketch(&mut self, sketch: &Sketch) {
        match &mut self.route {
            Route::Dense(sums) => sums.add_sketch(self.features, sketch),
            Route::Lattice(_) => unreachable!("a preconditioner takes the dense route"),
        }
    }

    pub fn finish(self) -> Products {
        match self.route {
            Route::Dense(sums) => sums.finish(self.features, self.is_complex),
            Route::Lattice(spreader) => spreader.finish(),
        }
    }
}

fn require_room_for_gram(features: &Features) -> Result<()> {
    let copies = match features.mixing {
        // The Gram matrix and its Cholesky factor.
        Mixing::None | Mixing::Project(_) => 2.0,
        Mixing::Whiten(_) => MATRICES_IN_A_FIT,
    };
    let width = features.width();
    let what = format!("the Gram matrix of {}", counted(width, "column"));
    let way_out = format!(
        "Lower `s`, to give at most {}.",
        counted(memory::largest_side(copies), "column")
    );
    memory::require(copies * (width as f64).powi(2), &what, &way_out)
}
