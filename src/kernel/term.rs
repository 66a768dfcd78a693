//! The terms of a covariance: a kernel, a cycle or a linear trend, each with a weight and columns.

use serde::{Deserialize, Serialize};

use super::{Columns, Cycle, Kernel, Stationary};
use crate::numeric::{Matrix, View};
use crate::text::name_of;

/// One term of a sum, with all its parameters settled.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightedTerm {
    /// The factor on the shape, and so the term's prior variance.
    pub weight: f64,
    /// The shape has a bandwidth for each of them.
    pub columns: Columns,
    pub shape: Shape,
}

/// A term without its weight and columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Shape {
    Kernel(Stationary),
    Cycle(Cycle),
    Trend(Trend),
}

/// The linear kernel 1 + Σᵢ (xᵢ − cᵢ)(zᵢ − cᵢ) / σᵢ², whose functions are planes.
///
/// It is the only term that depends on where two points lie, and not just on their difference.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trend {
    pub center: Vec<f64>,
    pub sigma: Vec<f64>,
}

impl Trend {
    /// The features whose inner products are the kernel. For each row they are a one, and then its
    /// `columns` measured from the centre and in units of σ.
    pub fn features(&self, columns: &Columns, x: View) -> Matrix {
        Matrix::from_shape_fn(
            (x.nrows(), columns.used.len() + 1),
            |(row, feature)| match feature.checked_sub(1) {
                None => 1.0,
                Some(axis) => (x[[row, columns.used[axis]]] - self.center[axis]) / self.sigma[axis],
            },
        )
    }
}

impl Shape {
    /// The kernel itself, or a cycle's envelope. A trend has neither.
    pub fn envelope(&self) -> Option<&Stationary> {
        match self {
            Self::Kernel(kernel) => Some(kernel),
            Self::Cycle(cycle) => Some(&cycle.envelope),
            Self::Trend(_) => None,
        }
    }

    pub fn sigma(&self) -> &[f64] {
        match self {
            Self::Kernel(kernel) => &kernel.sigma,
            Self::Cycle(cycle) => &cycle.envelope.sigma,
            Self::Trend(trend) => &trend.sigma,
        }
    }

    pub fn sigma_mut(&mut self) -> &mut Vec<f64> {
        match self {
            Self::Kernel(kernel) => &mut kernel.sigma,
            Self::Cycle(cycle) => &mut cycle.envelope.sigma,
            Self::Trend(trend) => &mut trend.sigma,
        }
    }

    /// The word for it in a flag.
    pub fn name(&self) -> String {
        match self {
            Self::Kernel(kernel) => name_of(kernel.kernel),
            Self::Cycle(_) => "cycle".to_owned(),
            Self::Trend(_) => "trend".to_owned(),
        }
    }

    /// Whether every parameter is in range for a shape on all of `width` columns. Only a file can
    /// fail this.
    pub fn is_valid(&self, width: usize) -> bool {
        let has_bandwidths =
            self.sigma().len() == width && self.sigma().iter().all(|&sigma| sigma > 0.0);
        let has_the_rest = match self {
            Self::Kernel(_) => true,
            Self::Cycle(cycle) => cycle.is_valid(),
            Self::Trend(trend) => trend.center.len() == width,
        };
        has_bandwidths && has_the_rest
    }
}

impl WeightedTerm {
    /// The term for a `shape` that has a bandwidth for every column. It leaves out the columns
    /// whose bandwidth is infinite, since nothing changes along them.
    pub fn new(weight: f64, mut shape: Shape) -> Self {
        let sigma = shape.sigma();
        let columns = Columns {
            used: (0..sigma.len())
                .filter(|&i| sigma[i] != f64::INFINITY)
                .collect(),
            width: sigma.len(),
        };

        *shape.sigma_mut() = columns.pick(sigma);
        if let Shape::Trend(trend) = &mut shape {
            trend.center = columns.pick(&trend.center);
        }
        Self {
            weight,
            columns,
            shape,
        }
    }

    /// The bandwidth along every column, which is infinite along those that it does not use.
    pub fn sigma_by_column(&self) -> Vec<f64> {
        self.columns.spread(self.shape.sigma(), f64::INFINITY)
    }

    /// The shape with those bandwidths, as [`Self::new`] takes it.
    pub fn shape_by_column(&self) -> Shape {
        let mut shape = self.shape.clone();
        *shape.sigma_mut() = self.sigma_by_column();
        if let Shape::Trend(trend) = &mut shape {
            trend.center = self.columns.spread(&trend.center, 0.0);
        }
        shape
    }

    /// The kernel itself, or a cycle's envelope, with those bandwidths. A trend has none.
    pub fn envelope_by_column(&self) -> Option<Stationary> {
        self.shape_by_column().envelope().cloned()
    }

    /// The kind of that kernel.
    pub fn kernel(&self) -> Option<Kernel> {
        Some(self.shape.envelope()?.kernel)
    }

    /// How a message names it, if it has this index: "term 2 (cycle)".
    pub fn label(&self, index: usize) -> String {
        format!("term {} ({})", index + 1, self.shape.name())
    }
}
