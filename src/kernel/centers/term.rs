//! The centres of one term of a sum, whatever its shape.

use super::Derivatives;
use super::cycle::CycleCenters;
use super::single::SingleCenters;
use crate::kernel::{Shape, Trend};
use crate::numeric::pairwise::{Metric, ROWS, Tiles};
use crate::numeric::{Matrix, View, dense};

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

    /// ½ Σ `pull` ∘ K, where K is the term's matrix at its centres `points`.
    fn pulled_sum(&self, points: View, pull: &Matrix) -> f64 {
        let mut values = vec![0.0; pull.len()];
        self.fill(points, 0, &mut values, &mut Vec::new());
        0.5 * ndarray::aview1(&values).dot(&ndarray::aview1(dense::entries(pull)))
    }

    /// The derivatives of that sum for a weight of one. That by the weight is left at zero unless
    /// `has_weight`, since it costs as much as all the others.
    pub fn derivatives(&self, points: View, pull: &Matrix, has_weight: bool) -> Derivatives {
        let sigma = match self {
            Self::Cycle(centers) => return centers.derivatives(points, pull),
            Self::Single(centers) => centers.by_sigma(pull),
            // A trend's bandwidths are never tuned: its weight does the same work.
            Self::Trend(..) => vec![0.0; points.ncols()],
        };
        let weight = if has_weight {
            self.pulled_sum(points, pull)
        } else {
            0.0
        };
        Derivatives {
            weight,
            sigma,
            period: 0.0,
            smoothness: 0.0,
        }
    }
}
