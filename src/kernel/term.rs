//! The terms of a sum of kernels: a kernel, a cycle or a linear trend, each with a weight.

use ndarray::Array1;
use serde::{Deserialize, Serialize};

use super::cycle::Cycle;
use super::{Covariance, Kernel};
use crate::numeric::{Matrix, View, dense};
use crate::text::name_of;

/// The bandwidth of an input that a term does not use. It stands for infinity, which JSON cannot
/// hold, and any distance divided by it is lost in rounding.
pub const UNUSED: f64 = 1e30;

/// One term of a sum, with all its parameters settled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WeightedTerm {
    /// The factor on the shape, and so the term's prior variance.
    pub weight: f64,
    #[serde(flatten)]
    pub shape: Shape,
}

/// A term without its weight.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Shape {
    /// A single kernel, never another sum.
    Kernel(Covariance),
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
    /// The features whose inner products are the kernel. For each row they are a one, and then the
    /// row measured from the centre and in units of σ.
    pub fn features(&self, x: View) -> Matrix {
        Matrix::from_shape_fn((x.nrows(), x.ncols() + 1), |(row, feature)| {
            match feature.checked_sub(1) {
                None => 1.0,
                Some(column) => (x[[row, column]] - self.center[column]) / self.sigma[column],
            }
        })
    }
}

impl Shape {
    /// The kernel itself, or a cycle's envelope. A trend has neither.
    pub fn envelope(&self) -> Option<&Covariance> {
        match self {
            Self::Kernel(covariance) => Some(covariance),
            Self::Cycle(cycle) => Some(&cycle.envelope),
            Self::Trend(_) => None,
        }
    }

    /// The bandwidth of each column.
    pub fn sigma(&self) -> &[f64] {
        match self {
            Self::Kernel(covariance) => &covariance.sigma,
            Self::Cycle(cycle) => &cycle.envelope.sigma,
            Self::Trend(trend) => &trend.sigma,
        }
    }

    pub fn sigma_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Kernel(covariance) => &mut covariance.sigma,
            Self::Cycle(cycle) => &mut cycle.envelope.sigma,
            Self::Trend(trend) => &mut trend.sigma,
        }
    }

    /// The columns whose bandwidth is not [`UNUSED`].
    pub fn used_columns(&self) -> Vec<usize> {
        let sigma = self.sigma();
        (0..sigma.len()).filter(|&i| sigma[i] < UNUSED).collect()
    }

    /// The word for it in a flag.
    pub fn name(&self) -> String {
        match self {
            Self::Kernel(covariance) => name_of(covariance.kernel),
            Self::Cycle(_) => "cycle".to_owned(),
            Self::Trend(_) => "trend".to_owned(),
        }
    }

    /// Whether every parameter is in range for `dimension` columns. Only a file can fail this.
    fn is_valid(&self, dimension: usize) -> bool {
        let is_single = self.envelope().is_none_or(|kernel| !kernel.is_sum());
        let has_bandwidths =
            self.sigma().len() == dimension && self.sigma().iter().all(|&sigma| sigma > 0.0);
        let has_the_rest = match self {
            Self::Kernel(_) => true,
            Self::Cycle(cycle) => cycle.is_valid(),
            Self::Trend(trend) => trend.center.len() == dimension,
        };
        is_single && has_bandwidths && has_the_rest
    }
}

impl Covariance {
    /// The sum of `terms`, of which there must be at least one. A lone kernel of weight one gives
    /// just that kernel.
    pub fn sum(terms: Vec<WeightedTerm>) -> Self {
        if let [term] = &terms[..]
            && let Shape::Kernel(kernel) = &term.shape
            && term.weight == 1.0
        {
            return kernel.clone();
        }

        let leading = leading_shape(&terms);
        let leader = match leading.envelope() {
            Some(kernel) => kernel.clone(),
            None => Self::new(Kernel::Gaussian, leading.sigma().to_vec()),
        };
        Self { terms, ..leader }
    }

    pub fn is_sum(&self) -> bool {
        !self.terms.is_empty()
    }

    /// The terms, where a single kernel counts as one of weight one.
    pub fn as_terms(&self) -> Vec<WeightedTerm> {
        if self.is_sum() {
            return self.terms.clone();
        }
        vec![WeightedTerm {
            weight: 1.0,
            shape: Shape::Kernel(self.clone()),
        }]
    }

    pub fn has_valid_terms(&self) -> bool {
        let is_valid =
            |term: &WeightedTerm| term.weight > 0.0 && term.shape.is_valid(self.dimension());
        self.terms.iter().all(is_valid)
    }

    /// k(x, x). With a trend, it is the value at one bandwidth from the centre, which by default is
    /// the mean over the rows.
    pub fn variance(&self) -> f64 {
        let of_term = |term: &WeightedTerm| match term.shape {
            Shape::Kernel(_) | Shape::Cycle(_) => term.weight,
            Shape::Trend(_) => 2.0 * term.weight,
        };
        if self.is_sum() {
            self.terms.iter().map(of_term).sum()
        } else {
            1.0
        }
    }

    /// k(x, x) for each row x.
    pub fn variances(&self, x: View) -> Array1<f64> {
        let mut variances = Array1::zeros(x.nrows());
        for term in self.as_terms() {
            let Shape::Trend(trend) = &term.shape else {
                variances += term.weight;
                continue;
            };
            let features = trend.features(x);
            variances.scaled_add(
                term.weight,
                &dense::row_dots(features.view(), features.view()),
            );
        }
        variances
    }

    /// For each column, the shortest distance over which any term changes. Rows are near each other
    /// if they are so in these units.
    pub fn finest_scales(&self) -> Vec<f64> {
        if !self.is_sum() {
            return self.sigma.clone();
        }

        let mut scales = vec![UNUSED; self.dimension()];
        for term in &self.terms {
            for (scale, sigma) in scales.iter_mut().zip(term.shape.sigma()) {
                *scale = scale.min(*sigma);
            }
            if let Shape::Cycle(cycle) = &term.shape {
                scales[cycle.column] = scales[cycle.column].min(cycle.period);
            }
        }
        scales
    }
}

/// The heaviest kernel or, if there is none, the heaviest cycle or else trend.
fn leading_shape(terms: &[WeightedTerm]) -> &Shape {
    let rank = |term: &WeightedTerm| match term.shape {
        Shape::Kernel(_) => 2,
        Shape::Cycle(_) => 1,
        Shape::Trend(_) => 0,
    };
    let leader = terms
        .iter()
        .max_by(|a, b| rank(a).cmp(&rank(b)).then(a.weight.total_cmp(&b.weight)));
    &leader.expect("at least one term").shape
}

/// How a message names the term with this index: "term 2 (cycle)".
pub fn term_label(index: usize, term: &WeightedTerm) -> String {
    format!("term {} ({})", index + 1, term.shape.name())
}
