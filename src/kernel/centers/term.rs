//! The centres of one term of a sum, whatever its shape.

use super::Derivatives;
use super::cycle::CycleCenters;
use super::single::SingleCenters;
use crate::kernel::{Columns, Shape, Trend, WeightedTerm};
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{Metric, ROWS, Tiles};
use crate::numeric::{View, dense};

#[derive(Clone)]
pub enum TermCenters {
    Single(SingleCenters),
    Cycle(Box<CycleCenters>),
    Trend(Trend, Columns, Tiles),
}

impl TermCenters {
    pub fn new(term: &WeightedTerm, points: View) -> Self {
        let columns = &term.columns;
        match &term.shape {
            Shape::Kernel(kernel) => Self::Single(SingleCenters::new(kernel, columns, points)),
            Shape::Cycle(cycle) => Self::Cycle(Box::new(CycleCenters::new(cycle, columns, points))),
            Shape::Trend(trend) => {
                let tiles = Tiles::new(trend.features(columns, points).view());
                Self::Trend(trend.clone(), columns.clone(), tiles)
            }
        }
    }

    /// As [`super::KernelCenters::fill`], without the term's weight.
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        match self {
            Self::Single(centers) => centers.fill(x, first, out, scratch),
            Self::Cycle(centers) => centers.fill(x, first, out, scratch),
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
            Self::Trend(trend, columns, tiles) => Derivatives {
                weight: Pairs::products(&trend.features(columns, points), tiles).dot(by_entry),
                // A trend's bandwidths are never tuned: its weight does the same work.
                sigma: vec![0.0; points.ncols()],
                period: 0.0,
                smoothness: 0.0,
            },
        }
    }
}
