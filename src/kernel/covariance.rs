//! The covariance of a model: a sum of terms.

use ndarray::Array1;

use super::{Factor, Kernel, Shape, Stationary, WeightedTerm};
use crate::error::{Error, Result, refuse};
use crate::numeric::View;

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
        self.terms[0].first().columns.width
    }

    pub fn factors(&self) -> impl Iterator<Item = &Factor> {
        self.terms.iter().flat_map(|term| &term.factors)
    }

    /// Whether every term is [plain](WeightedTerm::plain).
    pub fn is_plain(&self) -> bool {
        self.terms.iter().all(|term| term.plain().is_some())
    }

    /// Refuses a term that is not plain, on behalf of a method that `takes` no other.
    pub fn require_plain(&self, takes: &str) -> Result<()> {
        if let Some(index) = self.terms.iter().position(|term| term.plain().is_none()) {
            refuse!(
                "{}: {takes} no products, levels, parts of dates, spheres or slants. Use \
                 `method: nystrom`.",
                self.terms[index].label(index)
            );
        }
        Ok(())
    }

    /// Whether it is one kernel of weight one, which the user knows by `kernel` and `sigma` and not
    /// as a `term`.
    pub fn is_one_kernel(&self) -> bool {
        let is_kernel = |factor: &Factor| matches!(factor.shape, Shape::Kernel(_));
        matches!(&self.terms[..], [only] if only.weight == 1.0 && only.plain().is_some_and(is_kernel))
    }

    /// The kernel that stands for the sum where there is room for just one, with a bandwidth for
    /// every column. It is the heaviest kernel or, without any, the envelope of the heaviest cycle,
    /// or else a Gaussian as wide as the trend. For one kernel it is that kernel.
    pub fn leading(&self) -> Stationary {
        let rank = |factor: &Factor| match factor.shape {
            Shape::Kernel(_) => 3,
            Shape::Cycle(_) => 2,
            Shape::Trend(_) => 1,
            Shape::Same => 0,
        };
        let (leader, _) = (self.terms.iter())
            .flat_map(|term| {
                term.factors
                    .iter()
                    .rev()
                    .map(|factor| (factor, term.weight))
            })
            .max_by(|a, b| rank(a.0).cmp(&rank(b.0)).then(a.1.total_cmp(&b.1)))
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
        let of_factor = |factor: &Factor| match factor.shape {
            Shape::Kernel(_) | Shape::Cycle(_) | Shape::Same => 1.0,
            Shape::Trend(_) => 2.0,
        };
        let of_term =
            |term: &WeightedTerm| term.weight * term.factors.iter().map(of_factor).product::<f64>();
        self.terms.iter().map(of_term).sum()
    }

    /// k(x, x) for each row x.
    pub fn variances(&self, x: View) -> Array1<f64> {
        let mut variances = Array1::zeros(x.nrows());
        for term in &self.terms {
            let varying = term.factors.iter().filter_map(|factor| factor.variances(x));
            match varying.reduce(|product, next| product * next) {
                Some(product) => variances.scaled_add(term.weight, &product),
                None => variances += term.weight,
            }
        }
        variances
    }

    /// For each column, the shortest distance over which any term changes, or infinity if none
    /// does. Rows are near each other if they are so in these units.
    pub fn finest_scales(&self) -> Vec<f64> {
        let mut scales = vec![f64::INFINITY; self.dimension()];
        for factor in self.factors() {
            for (&column, &sigma) in factor.columns.used.iter().zip(factor.shape.sigma()) {
                scales[column] = scales[column].min(sigma);
            }
            if let Shape::Cycle(cycle) = &factor.shape {
                scales[cycle.column] = scales[cycle.column].min(cycle.period);
            }
        }
        scales
    }
}
