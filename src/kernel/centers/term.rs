//! The centres of one term of a sum, whatever its shape.

use super::Derivatives;
use super::cycle::CycleCenters;
use super::single::SingleCenters;
use crate::kernel::{Shape, Trend};
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{Metric, ROWS, Tiles};
use crate::numeric::{View, dense};

#[derive(Clone)]
pub enum TermCenters {
    Single(SingleCenters),
    Cycle(Box<CycleCenters>),
    Trend(Trend, Tiles),
}

impl TermCenters {
    pub fn new(shape: &Shape, points: View) -> Self {
        match shape {
            Shape::Kernel(kernel) => Self::Single(SingleCenters::new(kernel, points)),
            Shape::Cycle(cycle) => Self::Cycle(Box::new(CycleCenters::new(cycle, points))),
            Shape::Trend(trend) => {
                Self::Trend(trend.clone(), Tiles::new(trend.features(points).view()))
            }
        }
    }

    /// As [`super::KernelCenters::fill`], without the term's weight.
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        match self {
            Self::Single(centers) => centers.fill(x, first, out, scratch),
            Self::Cycle(centers) => centers.fill(x, first, out, scratch),
            Self::Trend(trend, tiles) => {
                let features = trend.features(x);
                let width = out.len() / x.nrows();
                let groups = dense::entries(&features).chunks(ROWS * features.ncols());
                for (x, out) in groups.zip(out.chunks_mut(ROWS * width)) {
                    tiles.measure(Metric::Product, x, first, out);
                }
            }
        }
    }

    /// The derivatives of Σ `pull` K over the pairs of the centres `points`, for a weight of one.
    /// That by the weight may be left at zero unless `has_weight`, since it costs as much as all
    /// the others.
    pub fn derivatives(&self, points: View, pull: &Pairs, has_weight: bool) -> Derivatives {
        match self {
            Self::Single(centers) => centers.derivatives(pull, has_weight),
            Self::Cycle(centers) => centers.derivatives(points, pull),
            Self::Trend(trend, tiles) => Derivatives {
                weight: Pairs::products(&trend.features(points), tiles).dot(pull),
                // A trend's bandwidths are never tuned: its weight does the same work.
                sigma: vec![0.0; points.ncols()],
                period: 0.0,
                smoothness: 0.0,
            },
        }
    }
}
