//! The terms of a covariance: each is a weight times a product of factors.

use super::{Columns, Curve, Factor, Kernel, Shape};

/// One term of a sum, with all its parameters settled.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightedTerm {
    /// The term's prior variance.
    pub weight: f64,
    /// There is at least one.
    pub factors: Vec<Factor>,
}

impl WeightedTerm {
    /// A term of one factor, as [`Factor::new`] makes it.
    pub fn new(weight: f64, shape: Shape) -> Self {
        Self {
            weight,
            factors: vec![Factor::new(shape)],
        }
    }

    pub fn first(&self) -> &Factor {
        &self.factors[0]
    }

    /// Its factor, if the term is *plain*: one kernel, cycle or trend, on columns as they are.
    pub fn plain(&self) -> Option<&Factor> {
        match &self.factors[..] {
            [only] if only.columns.is_plain() && !only.is_same() => Some(only),
            _ => None,
        }
    }

    /// Whether a factor's kernel has a corner at zero.
    pub fn is_rough(&self) -> bool {
        let mut kernels = self.factors.iter().filter_map(Factor::kernel);
        kernels.any(Kernel::is_rough)
    }

    /// The axes on which its value depends.
    pub fn axes(&self) -> impl Iterator<Item = (usize, Curve)> {
        self.factors.iter().flat_map(Factor::axes)
    }

    /// The columns in which two rows must be equal for the term to tie them together.
    pub fn levels(&self) -> Columns {
        let same = self.factors.iter().filter(|factor| factor.is_same());
        Columns::new(same.flat_map(Factor::axes), self.first().columns.width)
    }

    /// How a message names it, if it has this index: "term 2 (same*cycle)".
    pub fn label(&self, index: usize) -> String {
        let names = Vec::from_iter(self.factors.iter().map(|factor| factor.shape.name()));
        format!("term {} ({})", index + 1, names.join("*"))
    }
}
