//! The covariance of a model: a sum of terms.

use ndarray::Array1;

use super::{Kernel, Shape, Stationary, WeightedTerm};
use crate::error::Error;
use crate::numeric::{View, dense};

/// A sum of one or more terms, in the data's own units.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariance {
    pub terms: Vec<WeightedTerm>,
}

impl From<Stationary> for Covariance {
    fn from(kernel: Stationary) -> Self {
        Self::sum(vec![WeightedTerm::new(1.0, Shape::Kernel(kernel))])
    }
}

impl Covariance {
    /// There must be at least one term.
    pub fn sum(terms: Vec<WeightedTerm>) -> Self {
        Self { terms }
    }

    /// The sum of the terms that are `wanted`, if there are any.
    pub fn part(&self, wanted: impl Fn(&WeightedTerm) -> bool) -> Option<Self> {
        let terms = Vec::from_iter(self.terms.iter().filter(|term| wanted(term)).cloned());
        (!terms.is_empty()).then_some(Self { terms })
    }

    /// The number of columns of the rows that it takes.
    pub fn dimension(&self) -> usize {
        self.terms[0].columns.width
    }

    /// Whether it is one kernel of weight one, which the user knows by `kernel` and `sigma` and not
    /// as a `term`.
    pub fn is_one_kernel(&self) -> bool {
        matches!(&self.terms[..], [only] if only.weight == 1.0 && matches!(only.shape, Shape::Kernel(_)))
    }

    /// The kernel that stands for the sum where there is room for just one, with a bandwidth for
    /// every column. It is the heaviest kernel or, without any, the envelope of the heaviest cycle,
    /// or else a Gaussian as wide as the trend. For one kernel it is that kernel.
    pub fn leading(&self) -> Stationary {
        let rank = |term: &WeightedTerm| match term.shape {
            Shape::Kernel(_) => 2,
            Shape::Cycle(_) => 1,
            Shape::Trend(_) => 0,
        };
        let leader = self
            .terms
            .iter()
            .max_by(|a, b| rank(a).cmp(&rank(b)).then(a.weight.total_cmp(&b.weight)))
            .expect("at least one term");
        leader
            .envelope_by_column()
            .unwrap_or_else(|| Stationary::new(Kernel::Gaussian, leader.sigma_by_column()))
    }

    /// Says in an `error` which term it is about, if the user knows the covariance by its terms.
    pub fn in_term(&self, index: usize, error: Error) -> Error {
        if self.is_one_kernel() {
            error
        } else {
            error.at(self.terms[index].label(index))
        }
    }

    /// k(x, x). With a trend, it is the value at one bandwidth from the centre, which by default is
    /// the mean over the rows.
    pub fn variance(&self) -> f64 {
        let of_term = |term: &WeightedTerm| match term.shape {
            Shape::Kernel(_) | Shape::Cycle(_) => term.weight,
            Shape::Trend(_) => 2.0 * term.weight,
        };
        self.terms.iter().map(of_term).sum()
    }

    /// k(x, x) for each row x.
    pub fn variances(&self, x: View) -> Array1<f64> {
        let mut variances = Array1::zeros(x.nrows());
        for term in &self.terms {
            let Shape::Trend(trend) = &term.shape else {
                variances += term.weight;
                continue;
            };
            let features = trend.features(&term.columns, x);
            variances.scaled_add(
                term.weight,
                &dense::row_dots(features.view(), features.view()),
            );
        }
        variances
    }

    /// For each column, the shortest distance over which any term changes, or infinity if none
    /// does. Rows are near each other if they are so in these units.
    pub fn finest_scales(&self) -> Vec<f64> {
        let mut scales = vec![f64::INFINITY; self.dimension()];
        for term in &self.terms {
            for (&column, &sigma) in term.columns.used.iter().zip(term.shape.sigma()) {
                scales[column] = scales[column].min(sigma);
            }
            if let Shape::Cycle(cycle) = &term.shape {
                scales[cycle.column] = scales[cycle.column].min(cycle.period);
            }
        }
        scales
    }
}
