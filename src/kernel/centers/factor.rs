//! The centres of one factor of a term, whatever its shape.

use ndarray::s;

use super::Derivatives;
use super::cycle::CycleCenters;
use super::single::SingleCenters;
use crate::kernel::{Columns, Factor, Shape, Trend};
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{Metric, ROWS, Tiles};
use crate::numeric::{Matrix, View, dense};

#[derive(Clone)]
pub enum FactorCenters {
    Single(SingleCenters),
    Cycle(Box<CycleCenters>),
    Trend(Trend, Columns, Tiles),
    /// With the key of each centre's level.
    Same(Columns, Vec<u64>),
}

impl FactorCenters {
    pub fn new(factor: &Factor, points: View) -> Self {
        let columns = &factor.columns;
        match &factor.shape {
            Shape::Kernel(kernel) => Self::Single(SingleCenters::new(kernel, columns, points)),
            Shape::Cycle(cycle) => Self::Cycle(Box::new(CycleCenters::new(cycle, columns, points))),
            Shape::Same => Self::Same(columns.clone(), columns.keys(points)),
            Shape::Trend(trend) => {
                let tiles = Tiles::new(trend.features(columns, points).view());
                Self::Trend(trend.clone(), columns.clone(), tiles)
            }
        }
    }

    /// As [`super::KernelCenters::fill`].
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        match self {
            Self::Single(centers) => centers.fill(x, first, out, scratch),
            Self::Cycle(centers) => centers.fill(x, first, out, scratch),
            Self::Same(columns, keys) => {
                let width = out.len() / x.nrows();
                for (own, out) in columns.keys(x).into_iter().zip(out.chunks_mut(width)) {
                    for (value, &key) in out.iter_mut().zip(&keys[first..]) {
                        *value = f64::from(key == own);
                    }
                }
            }
            Self::Trend(trend, columns, tiles) => {
                let features = trend.features(columns, x);
                let width = out.len() / x.nrows();
                let groups = dense::entries(&features).chunks(ROWS * features.ncols());
                for (x, out) in groups.zip(out.chunks_mut(ROWS * width)) {
                    tiles.measure(Metric::Product, x, first, out);
                }
            }
        }
    }

    /// The derivatives of Σ `by_entry` K over the pairs of the centres `points`, for a weight of
    /// one. That by the weight may be left at zero unless `wants_weight`, since it costs as much as
    /// all the others.
    pub fn derivatives(&self, points: View, by_entry: &Pairs, wants_weight: bool) -> Derivatives {
        match self {
            Self::Single(centers) => centers.derivatives(by_entry, wants_weight),
            Self::Cycle(centers) => centers.derivatives(points, by_entry),
            // A trend's bandwidths are never tuned: its weight does the same work.
            Self::Trend(..) | Self::Same(..) => Derivatives {
                weight: self.pairs(points).dot(by_entry),
                ..Derivatives::default()
            },
        }
    }

    /// Its value for each pair of the centres `points`.
    pub fn pairs(&self, points: View) -> Pairs {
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
    pub fn matrix(&self, points: View) -> Matrix {
        let mut values = vec![0.0; points.nrows().pow(2)];
        self.fill(points, 0, &mut values, &mut Vec::new());
        dense::matrix(values, points.nrows())
    }
}
