//! The centres of one term of a sum: a product of factors.
//!
//! By the product rule, the derivatives of each factor are those that it would have alone, once
//! each entry's weight is multiplied by the other factors.

use std::borrow::Cow;

use ndarray::Array2;

use super::Derivatives;
use super::factor::FactorCenters;
use crate::kernel::WeightedTerm;
use crate::numeric::pairs::Pairs;
use crate::numeric::real::Real;
use crate::numeric::{Matrix, View};

#[derive(Clone)]
pub struct TermCenters<T> {
    pub factors: Vec<FactorCenters<T>>,
}

impl<T: Real> TermCenters<T> {
    pub fn new(term: &WeightedTerm, points: View, origin: &[f64]) -> Self {
        let factors = term.factors.iter();
        Self {
            factors: factors
                .map(|own| FactorCenters::new(own, points, origin))
                .collect(),
        }
    }

    /// As [`super::KernelCenters::fill`], without the term's weight.
    pub fn fill(&self, x: View, first: usize, out: &mut [T], scratch: &mut Vec<f64>) {
        self.factors[0].fill(x, first, out, scratch);

        for factor in &self.factors[1..] {
            let mut values = vec![T::zero(); out.len()];
            factor.fill(x, first, &mut values, scratch);
            for (product, value) in out.iter_mut().zip(values) {
                *product *= value;
            }
        }
    }

    /// For each factor, `by_entry` times the `values` of all the others.
    fn weights<'a, W: Clone>(
        &self,
        by_entry: &'a W,
        values: impl Fn(&FactorCenters<T>) -> W,
        times: impl Fn(W, &W) -> W,
    ) -> Vec<Cow<'a, W>> {
        let mut weights = vec![Cow::Borrowed(by_entry); self.factors.len()];
        if self.factors.len() == 1 {
            return weights;
        }

        for (index, factor) in self.factors.iter().enumerate() {
            let values = values(factor);
            for (_, weight) in weights.iter_mut().enumerate().filter(|own| own.0 != index) {
                *weight = Cow::Owned(times(values.clone(), weight));
            }
        }
        weights
    }

    /// For each factor, the derivatives of Σ `by_entry` K over the pairs of the centres `points`,
    /// for a weight of one.
    pub fn derivatives(&self, points: View, by_entry: &Pairs<T>) -> Vec<Derivatives> {
        let weights = self.weights(by_entry, |own| own.pairs(points), Pairs::times);
        let factors = self.factors.iter().zip(weights);
        factors
            .map(|(own, weights)| own.derivatives(points, &weights))
            .collect()
    }

    /// The same for ½ Σ `by_entry` ∘ K, with the derivatives by each cell of each centre. Only a
    /// kernel along a line counts towards those.
    pub fn by_points(&self, points: View, by_entry: &Array2<T>) -> (Vec<Derivatives>, Matrix) {
        let weights = self.weights(by_entry, |own| own.matrix(points), |own, other| own * other);
        let mut by_factor = Vec::new();
        let mut by_cells = Matrix::zeros(points.dim());

        for (factor, weights) in self.factors.iter().zip(weights) {
            if let FactorCenters::Single(single) = factor {
                let (derivatives, own) = single.by_points(&weights);
                by_factor.push(derivatives);
                by_cells += &own;
            } else {
                by_factor.push(factor.derivatives(points, &Pairs::half_of(&weights)));
            }
        }
        (by_factor, by_cells)
    }
}
