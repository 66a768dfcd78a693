//! The centres of one factor of a term, whatever its shape.

use ndarray::{Array2, s};

use super::Derivatives;
use super::cycle::CycleCenters;
use super::single::SingleCenters;
use crate::kernel::{Columns, Factor, Shape, Trend};
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{Metric, ROWS, Tiles};
use crate::numeric::real::{Real, fill_in_double};
use crate::numeric::{View, dense};

#[derive(Clone)]
pub enum FactorCenters<T> {
    Single(SingleCenters<T>),
    /// Cycles and trends reach over many bandwidths, so they are computed in double precision.
    Cycle(Box<CycleCenters>),
    Trend(Trend, Columns, Tiles),
    /// With the key of each centre's level.
    Same(Columns, Vec<u64>),
}

impl<T: Real> FactorCenters<T> {
    pub fn new(factor: &Factor, points: View, origin: &[f64]) -> Self {
        let columns = &factor.columns;
        match &factor.shape {
            Shape::Kernel(kernel) => {
                Self::Single(SingleCenters::new(kernel, columns, points, origin))
            }
            Shape::Cycle(cycle) => Self::Cycle(Box::new(CycleCenters::new(cycle, columns, points))),
            Shape::Same => Self::Same(columns.clone(), columns.keys(points)),
            Shape::Trend(trend) => {
                let tiles = Tiles::new(trend.features(columns, points).view());
                Self::Trend(trend.clone(), columns.clone(), tiles)
            }
        }
    }

    /// As [`super::KernelCenters::fill`].
    pub fn fill(&self, x: View, first: usize, out: &mut [T], scratch: &mut Vec<f64>) {
        match self {
            Self::Single(centers) => centers.fill(x, first, out, scratch),
            Self::Cycle(centers) => fill_in_double(out, |out| centers.fill(x, first, out, scratch)),
            Self::Same(columns, keys) => {
                let width = out.len() / x.nrows();
                for (own, out) in columns.keys(x).into_iter().zip(out.chunks_mut(width)) {
                    for (value, &key) in out.iter_mut().zip(&keys[first..]) {
                        *value = if key == own { T::one() } else { T::zero() };
                    }
                }
            }
            Self::Trend(trend, columns, tiles) => fill_in_double(out, |out| {
                let features = trend.features(columns, x);
                let width = out.len() / x.nrows();
                let groups = dense::entries(&features).chunks(ROWS * features.ncols());
                for (x, out) in groups.zip(out.chunks_mut(ROWS * width)) {
                    tiles.measure(Metric::Product, x, first, out);
                }
            }),
        }
    }

    /// The derivatives of Σ `by_entry` K over the pairs of the centres `points`, for a weight of
    /// one.
    pub fn derivatives(&self, points: View, by_entry: &Pairs<T>) -> Derivatives {
        match self {
            Self::Single(centers) => centers.derivatives(by_entry),
            Self::Cycle(centers) => centers.derivatives(points, &by_entry.in_double()),
            // A trend's bandwidths are never tuned: its weight does the same work.
            Self::Trend(..) | Self::Same(..) => Derivatives {
                weight: self.pairs(points).dot(by_entry),
                ..Derivatives::default()
            },
        }
    }

    /// Its value for each pair of the centres `points`.
    pub fn pairs(&self, points: View) -> Pairs<T> {
        let mut scratch = Vec::new();
        Pairs::filled(points.nrows(), |rows, out| {
            self.fill(
                points.slice(s![rows.clone(), ..]),
                rows.start,
                out,
                &mut scratch,
            )
        })
    }

    /// The same as a whole matrix.
    pub fn matrix(&self, points: View) -> Array2<T> {
        let mut values = vec![T::zero(); points.nrows().pow(2)];
        self.fill(points, 0, &mut values, &mut Vec::new());
        dense::matrix(values, points.nrows())
    }
}
