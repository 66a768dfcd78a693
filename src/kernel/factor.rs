//! The factors of a term: a kernel, a cycle, a linear trend or "the same level", each on columns of
//! its own.

use ndarray::Array1;
use serde::{Deserialize, Serialize};

use super::{Columns, Curve, Cycle, Kernel, Stationary};
use crate::numeric::{Matrix, View, dense};
use crate::text::name_of;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Factor {
    /// The shape has a bandwidth for each of them, unless it is [`Shape::Same`].
    pub columns: Columns,
    pub shape: Shape,
}

/// A factor without its columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Shape {
    Kernel(Stationary),
    Cycle(Cycle),
    Trend(Trend),
    /// One between rows that are equal in all its columns, and zero between any others.
    Same,
}

/// The linear kernel 1 + Σᵢ (xᵢ − cᵢ)(zᵢ − cᵢ) / σᵢ², whose functions are planes.
///
/// It is the only shape that depends on where two points lie, and not just on their difference.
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
    /// The kernel itself, or a cycle's envelope. The other shapes have neither.
    pub fn envelope(&self) -> Option<&Stationary> {
        match self {
            Self::Kernel(kernel) => Some(kernel),
            Self::Cycle(cycle) => Some(&cycle.envelope),
            Self::Trend(_) | Self::Same => None,
        }
    }

    pub fn sigma(&self) -> &[f64] {
        match self {
            Self::Kernel(kernel) => &kernel.sigma,
            Self::Cycle(cycle) => &cycle.envelope.sigma,
            Self::Trend(trend) => &trend.sigma,
            Self::Same => &[],
        }
    }

    pub fn sigma_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Kernel(kernel) => &mut kernel.sigma,
            Self::Cycle(cycle) => &mut cycle.envelope.sigma,
            Self::Trend(trend) => &mut trend.sigma,
            Self::Same => &mut [],
        }
    }

    /// The same shape with other bandwidths, of any number.
    pub fn with_sigma(mut self, sigma: Vec<f64>) -> Self {
        match &mut self {
            Self::Kernel(kernel) => kernel.sigma = sigma,
            Self::Cycle(cycle) => cycle.envelope.sigma = sigma,
            Self::Trend(trend) => trend.sigma = sigma,
            Self::Same => {}
        }
        self
    }

    /// The word for it in a flag.
    pub fn name(&self) -> String {
        match self {
            Self::Kernel(kernel) => name_of(kernel.kernel),
            Self::Cycle(_) => "cycle".to_owned(),
            Self::Trend(_) => "trend".to_owned(),
            Self::Same => "same".to_owned(),
        }
    }

    /// Whether every parameter is in range for a shape with so many `axes`, in a table of this
    /// `width`. Only a file can fail this.
    pub fn is_valid(&self, axes: usize, width: usize) -> bool {
        let has_bandwidths =
            self.sigma().len() == axes && self.sigma().iter().all(|&sigma| sigma > 0.0);
        match self {
            Self::Kernel(_) => has_bandwidths,
            Self::Cycle(cycle) => has_bandwidths && cycle.is_valid(width),
            Self::Trend(trend) => has_bandwidths && trend.center.len() == axes,
            Self::Same => true,
        }
    }
}

impl Factor {
    /// Multiplies the bandwidths of a kernel or a cycle.
    pub fn widen(&mut self, by: f64) {
        if self.kernel().is_some() {
            self.shape
                .sigma_mut()
                .iter_mut()
                .for_each(|sigma| *sigma *= by);
        }
    }
    /// The factor for a `shape` that has a bandwidth for every column. It leaves out the columns
    /// whose bandwidth is infinite, since nothing changes along them.
    pub fn new(shape: Shape) -> Self {
        let sigma = shape.sigma();
        let used = (0..sigma.len()).filter(|&column| sigma[column] != f64::INFINITY);
        let columns = Columns::lines(used, sigma.len());

        let picked = columns.pick(sigma);
        let mut shape = shape.with_sigma(picked);
        if let Shape::Trend(trend) = &mut shape {
            trend.center = columns.pick(&trend.center);
        }
        Self { columns, shape }
    }

    /// A kernel on some axes, each of which is a column, its curve and its bandwidth.
    pub fn on_axes(kernel: Kernel, axes: &[(usize, Curve, f64)], width: usize) -> Self {
        let sigma = axes.iter().map(|axis| axis.2).collect();
        Self {
            columns: Columns::new(axes.iter().map(|axis| (axis.0, axis.1)), width),
            shape: Shape::Kernel(Stationary::new(kernel, sigma)),
        }
    }

    pub fn same(columns: impl IntoIterator<Item = usize>, width: usize) -> Self {
        Self {
            columns: Columns::lines(columns, width),
            shape: Shape::Same,
        }
    }

    pub fn is_same(&self) -> bool {
        self.shape == Shape::Same
    }

    /// Whether it is sound for a table of this `width`. Only a file can fail this.
    pub fn is_valid(&self, width: usize) -> bool {
        let may_curve = matches!(&self.shape, Shape::Kernel(own) if !own.kernel.takes_bands());
        self.columns.is_valid(width)
            && self.shape.is_valid(self.columns.used.len(), width)
            && (may_curve || self.columns.is_plain())
    }

    /// The bandwidth along every column, which is infinite along those that it does not use.
    pub fn sigma_by_column(&self) -> Vec<f64> {
        self.columns.spread(self.shape.sigma(), f64::INFINITY)
    }

    /// The shape with those bandwidths, as [`Self::new`] takes it.
    pub fn shape_by_column(&self) -> Shape {
        let mut shape = self.shape.clone().with_sigma(self.sigma_by_column());
        if let Shape::Trend(trend) = &mut shape {
            trend.center = self.columns.spread(&trend.center, 0.0);
        }
        shape
    }

    /// Its [envelope](Shape::envelope), with those bandwidths.
    pub fn envelope_by_column(&self) -> Option<Stationary> {
        self.shape_by_column().envelope().cloned()
    }

    /// The kind of that envelope.
    pub fn kernel(&self) -> Option<Kernel> {
        Some(self.shape.envelope()?.kernel)
    }

    /// Its value between each row of `x` and itself, where that is not one.
    pub(super) fn variances(&self, x: View) -> Option<Array1<f64>> {
        let Shape::Trend(trend) = &self.shape else {
            return None;
        };
        let features = trend.features(&self.columns, x);
        Some(dense::row_dots(features.view(), features.view()))
    }

    /// Every axis on which its value depends. A cycle need not fade along its own column.
    pub fn axes(&self) -> impl Iterator<Item = (usize, Curve)> {
        let along = match &self.shape {
            Shape::Cycle(cycle) => Some((cycle.column, Curve::Line)),
            Shape::Kernel(_) | Shape::Trend(_) | Shape::Same => None,
        };
        self.columns.axes().chain(along)
    }
}
