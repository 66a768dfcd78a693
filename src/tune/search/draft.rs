//! A covariance and λ while they are being tuned.

use std::ops::Range;

use crate::kernel::{Covariance, Factor, Kernel, Shape, WeightedTerm};
use crate::model::Term;

/// Which parameters of a factor are left to tuning. The weight is that of its term.
#[derive(Clone, Copy)]
pub struct Open {
    pub weight: bool,
    pub sigma: bool,
    pub period: bool,
    pub smoothness: bool,
}

impl Open {
    pub const ALL: Self = Self {
        weight: true,
        sigma: true,
        period: true,
        smoothness: true,
    };

    pub fn of(factor: &Term) -> Self {
        Self {
            weight: factor.weight.is_none(),
            sigma: factor.sigma.is_empty(),
            period: factor.period.is_none(),
            smoothness: factor.smoothness.is_none(),
        }
    }
}

#[derive(Clone)]
pub struct DraftTerm {
    pub weight: f64,
    pub factors: Vec<(Factor, Open)>,
}

impl DraftTerm {
    /// A product with everything open.
    pub fn new(weight: f64, factors: impl IntoIterator<Item = Factor>) -> Self {
        let factors = factors.into_iter().map(|own| (own, Open::ALL)).collect();
        Self { weight, factors }
    }

    /// Its last factor. That is its only one, or the one along the time.
    pub fn factor(&self) -> &Factor {
        &self.factors[self.factors.len() - 1].0
    }

    pub fn open(&self) -> Open {
        self.factors[self.factors.len() - 1].1
    }

    pub fn last_mut(&mut self) -> &mut (Factor, Open) {
        self.factors.last_mut().expect("at least one factor")
    }

    pub fn is_weight_open(&self) -> bool {
        self.factors.iter().all(|(_, open)| open.weight)
    }

    /// Multiplies its open bandwidths.
    pub fn widen(&mut self, by: f64) {
        for (factor, _) in self.factors.iter_mut().filter(|(_, open)| open.sigma) {
            factor.widen(by);
        }
    }

    /// Changes the kernel of its last factor, if that is one.
    pub fn with_kernel(mut self, kernel: Kernel) -> Self {
        if let Shape::Kernel(own) = &mut self.last_mut().0.shape {
            own.kernel = kernel;
        }
        self
    }
}

#[derive(Clone)]
pub struct Draft {
    pub terms: Vec<DraftTerm>,
    /// For rows whose mean weight is one.
    pub lambda: f64,
    pub is_lambda_open: bool,
    pub is_for_table: bool,
    /// A lower limit on λ in place of the usual one.
    pub least_lambda: Option<f64>,
    /// The same for each bandwidth, in standard deviations of its input.
    pub least_sigma: Option<f64>,
}

impl Draft {
    pub fn covariance(&self) -> Covariance {
        let settled = |term: &DraftTerm| WeightedTerm {
            weight: term.weight,
            factors: term.factors.iter().map(|own| own.0.clone()).collect(),
        };
        Covariance::sum(self.terms.iter().map(settled).collect())
    }

    pub fn factors(&self) -> impl Iterator<Item = &Factor> {
        self.terms
            .iter()
            .flat_map(|term| &term.factors)
            .map(|own| &own.0)
    }

    /// The kernel of a term's last factor, or of its envelope.
    pub fn kernel(&self, term: usize) -> Option<Kernel> {
        self.terms[term].factor().kernel()
    }

    pub fn with_kernel(mut self, term: usize, kernel: Kernel) -> Self {
        self.terms[term] = self.terms[term].clone().with_kernel(kernel);
        self
    }

    pub fn with_term(&self, term: DraftTerm) -> Self {
        let mut draft = self.clone();
        draft.terms.push(term);
        draft
    }

    /// The same with the open bandwidths and an open λ multiplied by these factors.
    pub fn moved(&self, sigma_factor: f64, lambda_factor: f64) -> Self {
        let mut draft = self.clone();
        draft
            .terms
            .iter_mut()
            .for_each(|term| term.widen(sigma_factor));
        if draft.is_lambda_open {
            draft.lambda *= lambda_factor;
        }
        draft
    }

    /// The amplitude is fitted, so a common factor on the weights and λ changes nothing. Where the
    /// weights are all open, this takes it out: they then add up to one.
    pub fn normalized(mut self) -> Self {
        if self.terms.iter().all(DraftTerm::is_weight_open) {
            let total: f64 = self.terms.iter().map(|term| term.weight).sum();
            self.terms.iter_mut().for_each(|term| term.weight /= total);
            if self.is_lambda_open {
                self.lambda /= total;
            }
        }
        self
    }
}

/// An input of the table, as the search sees it.
pub struct Input {
    pub columns: Range<usize>,
    /// Its standard deviation. That of a constant input or an index counts as infinite. The rows say
    /// nothing of distances along it, and a bandwidth in that unit leaves it out of a term.
    pub unit: f64,
    pub extent: f64,
}
