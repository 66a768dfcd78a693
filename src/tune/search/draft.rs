//! A covariance and λ while they are being tuned, and their open parameters as a vector.

use std::ops::Range;

use crate::kernel::{Covariance, Derivatives, Kernel, Shape, WeightedTerm};
use crate::model::Term;

/// The limits on the logarithm of a bandwidth, in standard deviations of its input. They run from
/// far below the spacing of any table's rows to where the input no longer matters.
const LN_SIGMA_RANGE: (f64, f64) = (-10.0, 7.0);
/// A term of a sum may be finer still, as a series can have a million rows along one input.
const LEAST_LN_SIGMA_IN_SUM: f64 = -15.0;

/// The limits on ln λ, for a prior variance of one. Below them a likelihood is lost in rounding,
/// and above them the fit is the mean.
const LN_LAMBDA_RANGE: (f64, f64) = (-20.0, 7.0);
/// Among the rows of a table, a rough kernel's own variance swamps a λ below this. A smaller one,
/// or one that goes with ever longer bandwidths, would fit the same and rule out single precision.
const LEAST_ROUGH_LAMBDA: f64 = 5e-4;
/// The limits on the logarithm of a weight, for the same reasons.
const LN_WEIGHT_RANGE: (f64, f64) = (-20.0, 10.0);

/// A tuned cycle has from one harmonic to a few dozen.
const SMOOTHNESS_RANGE: (f64, f64) = (0.15, 8.0);
/// A pattern that changes within fewer periods than this is not a cycle.
const FEWEST_PERIODS: f64 = 2.0;
/// One search moves a period until its phase has drifted this many radians over all the rows.
const MOST_DRIFT: f64 = 6.0;

/// Which parameters of a term are left to tuning.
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

    pub fn of(term: &Term) -> Self {
        Self {
            weight: term.weight.is_none(),
            sigma: term.sigma.is_empty(),
            period: term.period.is_none(),
            smoothness: term.smoothness.is_none(),
        }
    }
}

#[derive(Clone)]
pub struct Draft {
    pub terms: Vec<(WeightedTerm, Open)>,
    /// For rows whose mean weight is one.
    pub lambda: f64,
    pub is_lambda_open: bool,
    pub is_for_table: bool,
    /// A lower limit on λ in place of the usual one.
    pub least_lambda: Option<f64>,
}

impl Draft {
    pub fn covariance(&self) -> Covariance {
        Covariance::sum(self.terms.iter().map(|(term, _)| term.clone()).collect())
    }

    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.terms.iter().map(|(term, _)| &term.shape)
    }

    /// The kernel of a term, or of its envelope. A trend has none.
    pub fn kernel(&self, term: usize) -> Option<Kernel> {
        self.terms[term].0.kernel()
    }

    fn least_ln_lambda(&self) -> f64 {
        let is_rough = |term| {
            matches!(
                self.kernel(term),
                Some(Kernel::Matern12 | Kernel::Laplacian)
            )
        };
        if self.is_for_table && (0..self.terms.len()).any(is_rough) {
            return LEAST_ROUGH_LAMBDA.ln();
        }
        self.least_lambda.map_or(LN_LAMBDA_RANGE.0, f64::ln)
    }

    pub fn with_term(&self, term: WeightedTerm) -> Self {
        let mut draft = self.clone();
        draft.terms.push((term, Open::ALL));
        draft
    }

    /// The same with the open bandwidths and an open λ multiplied by these factors.
    pub fn moved(&self, sigma_factor: f64, lambda_factor: f64) -> Self {
        let mut draft = self.clone();
        for (term, open) in &mut draft.terms {
            if open.sigma && term.shape.envelope().is_some() {
                widen(&mut term.shape, sigma_factor);
            }
        }
        if draft.is_lambda_open {
            draft.lambda *= lambda_factor;
        }
        draft
    }

    /// The amplitude is fitted, so a common factor on the weights and λ changes nothing. Where the
    /// weights are all open, this takes it out: they then add up to one.
    pub fn normalized(mut self) -> Self {
        if self.terms.iter().all(|(_, open)| open.weight) {
            let total: f64 = self.terms.iter().map(|(term, _)| term.weight).sum();
            for (term, _) in &mut self.terms {
                term.weight /= total;
            }
            if self.is_lambda_open {
                self.lambda /= total;
            }
        }
        self
    }
}

/// Multiplies the bandwidths of a shape.
pub fn widen(shape: &mut Shape, factor: f64) {
    for sigma in shape.sigma_mut() {
        *sigma *= factor;
    }
}

/// An input of the table, as the search sees it.
pub struct Input {
    pub columns: Range<usize>,
    /// Its standard deviation. That of a constant input counts as infinite. The rows say nothing
    /// of its effect, and a bandwidth in that unit leaves it out of a term.
    pub unit: f64,
    pub extent: f64,
}

#[derive(Clone)]
enum Quantity {
    Sigma(usize, Range<usize>),
    Weight(usize),
    Period(usize),
    Smoothness(usize),
    Lambda,
}

/// One entry of the vector: `scale` times the logarithm of a quantity over its `unit`. Each is
/// scaled so that a change of one is large but not absurd.
pub struct Parameter {
    quantity: Quantity,
    unit: f64,
    scale: f64,
    pub limits: (f64, f64),
}

impl Parameter {
    fn logarithm(quantity: Quantity, unit: f64, limits: (f64, f64)) -> Self {
        Self {
            quantity,
            unit,
            scale: 1.0,
            limits,
        }
    }

    /// The open parameters of a draft.
    pub fn all_of(draft: &Draft, inputs: &[Input]) -> Vec<Self> {
        let is_sum = draft.terms.len() > 1;
        let mut all = Vec::new();

        for (index, (term, open)) in draft.terms.iter().enumerate() {
            if open.sigma && term.shape.envelope().is_some() {
                all.extend(Self::bandwidths(index, term, inputs, is_sum));
            }
            if open.weight && is_sum {
                all.push(Self::logarithm(
                    Quantity::Weight(index),
                    1.0,
                    LN_WEIGHT_RANGE,
                ));
            }

            let Shape::Cycle(cycle) = &term.shape else {
                continue;
            };
            if open.smoothness {
                let limits = (SMOOTHNESS_RANGE.0.ln(), SMOOTHNESS_RANGE.1.ln());
                all.push(Self::logarithm(Quantity::Smoothness(index), 1.0, limits));
            }
            let along = inputs
                .iter()
                .find(|input| input.columns.contains(&cycle.column));
            if let Some(along) = along.filter(|_| open.period) {
                let radians = std::f64::consts::TAU * along.extent / cycle.period;
                all.push(Self {
                    quantity: Quantity::Period(index),
                    unit: cycle.period,
                    scale: radians.max(MOST_DRIFT),
                    limits: (-MOST_DRIFT, MOST_DRIFT),
                });
            }
        }

        if draft.is_lambda_open {
            let variance = draft.covariance().variance();
            let limits = (draft.least_ln_lambda(), LN_LAMBDA_RANGE.1);
            all.push(Self::logarithm(Quantity::Lambda, variance, limits));
        }
        all
    }

    fn bandwidths(index: usize, term: &WeightedTerm, inputs: &[Input], is_sum: bool) -> Vec<Self> {
        let is_used = |input: &&Input| term.columns.axis_of(input.columns.start).is_some();
        let bandwidth = |input: &Input| {
            let least = match &term.shape {
                Shape::Cycle(cycle) if input.columns.contains(&cycle.column) => {
                    (FEWEST_PERIODS * cycle.period / input.unit).ln()
                }
                _ if is_sum => LEAST_LN_SIGMA_IN_SUM,
                _ => LN_SIGMA_RANGE.0,
            };
            let quantity = Quantity::Sigma(index, input.columns.clone());
            Self::logarithm(quantity, input.unit, (least, LN_SIGMA_RANGE.1.max(least)))
        };
        inputs.iter().filter(is_used).map(bandwidth).collect()
    }

    /// The term of which it is a bandwidth, if it is one.
    pub fn term_of_bandwidth(&self) -> Option<usize> {
        match self.quantity {
            Quantity::Sigma(term, _) => Some(term),
            _ => None,
        }
    }

    /// The values in `draft` that it stands for. A text input has one for each of its columns.
    fn values<'a>(&self, draft: &'a mut Draft) -> &'a mut [f64] {
        let value = match self.quantity.clone() {
            Quantity::Sigma(term, columns) => {
                let term = &mut draft.terms[term].0;
                let first = term
                    .columns
                    .axis_of(columns.start)
                    .expect("a column in use");
                return &mut term.shape.sigma_mut()[first..first + columns.len()];
            }
            Quantity::Weight(term) => &mut draft.terms[term].0.weight,
            Quantity::Lambda => &mut draft.lambda,
            Quantity::Period(term) | Quantity::Smoothness(term) => {
                let Shape::Cycle(cycle) = &mut draft.terms[term].0.shape else {
                    unreachable!("only a cycle is given these parameters");
                };
                match self.quantity {
                    Quantity::Period(_) => &mut cycle.period,
                    _ => &mut cycle.smoothness,
                }
            }
        };
        std::slice::from_mut(value)
    }

    /// Its entry for `draft`, held within its limits.
    pub fn get(&self, draft: &mut Draft) -> f64 {
        let entry = self.scale * (self.values(draft)[0] / self.unit).ln();
        entry.clamp(self.limits.0, self.limits.1)
    }

    pub fn set(&self, draft: &mut Draft, entry: f64) {
        self.values(draft)
            .fill(self.unit * (entry / self.scale).exp());
    }

    /// The derivative by this parameter's entry, from those by the logarithms of all the
    /// quantities.
    pub fn slope(&self, by_term: &[Derivatives], by_lambda: f64) -> f64 {
        let by_logarithm = match self.quantity.clone() {
            Quantity::Sigma(term, columns) => by_term[term].sigma[columns].iter().sum(),
            Quantity::Weight(term) => by_term[term].weight,
            Quantity::Period(term) => by_term[term].period,
            Quantity::Smoothness(term) => by_term[term].smoothness,
            Quantity::Lambda => by_lambda,
        };
        by_logarithm / self.scale
    }
}
