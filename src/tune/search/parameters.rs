//! The open parameters of a draft, as the entries of a vector.

use std::ops::Range;

use super::draft::{Draft, Input};
use crate::kernel::{Curve, Derivatives, Factor, Kernel, Shape};
use crate::numeric::statistics::mean;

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

/// The standard deviation of a weak prior that draws a factor's ln σ towards their mean. It matters
/// when there are few rows.
const PRIOR_WIDTH: f64 = 2.0;

#[derive(Clone)]
enum Quantity {
    /// Along these axes. A text input has one for each of its columns.
    Sigma(Range<usize>),
    Slant,
    Period,
    Smoothness,
    Weight,
    Lambda,
}

/// One entry of the vector: `scale` times the logarithm of a quantity over its `unit`, or for a
/// slant its inverse hyperbolic sine. Each is scaled so that a change of one is large but not absurd.
pub struct Parameter {
    quantity: Quantity,
    /// The indices of its term, and of its factor in that.
    place: (usize, usize),
    unit: f64,
    scale: f64,
    pub limits: (f64, f64),
}

fn input_of(inputs: &[Input], column: usize) -> &Input {
    &inputs[inputs.partition_point(|input| input.columns.end <= column)]
}

impl Parameter {
    fn new(quantity: Quantity, place: (usize, usize), unit: f64, limits: (f64, f64)) -> Self {
        Self {
            quantity,
            place,
            unit,
            scale: 1.0,
            limits,
        }
    }

    /// The open parameters of a draft.
    pub fn all_of(draft: &Draft, inputs: &[Input]) -> Vec<Self> {
        let is_sum = draft.terms.len() > 1;
        let usual = if is_sum {
            LEAST_LN_SIGMA_IN_SUM
        } else {
            LN_SIGMA_RANGE.0
        };
        let least_ln_sigma = draft.least_sigma.map_or(usual, f64::ln);
        let mut all = Vec::new();

        for (index, term) in draft.terms.iter().enumerate() {
            for (own, (factor, open)) in term.factors.iter().enumerate() {
                let place = (index, own);
                if open.sigma && factor.kernel().is_some() {
                    all.extend(Self::bandwidths(place, factor, inputs, least_ln_sigma));
                }
                if own == 0 && is_sum && term.is_weight_open() {
                    all.push(Self::new(Quantity::Weight, place, 1.0, LN_WEIGHT_RANGE));
                }

                let Shape::Cycle(cycle) = &factor.shape else {
                    continue;
                };
                if open.smoothness {
                    let limits = (SMOOTHNESS_RANGE.0.ln(), SMOOTHNESS_RANGE.1.ln());
                    all.push(Self::new(Quantity::Smoothness, place, 1.0, limits));
                }
                if open.period {
                    let radians = std::f64::consts::TAU * input_of(inputs, cycle.column).extent
                        / cycle.period;
                    all.push(Self {
                        scale: radians.max(MOST_DRIFT),
                        ..Self::new(
                            Quantity::Period,
                            place,
                            cycle.period,
                            (-MOST_DRIFT, MOST_DRIFT),
                        )
                    });
                }
            }
        }

        if draft.is_lambda_open {
            let is_rough = draft
                .factors()
                .filter_map(Factor::kernel)
                .any(Kernel::is_rough);
            let least = (draft.is_for_table && is_rough)
                .then_some(LEAST_ROUGH_LAMBDA)
                .or(draft.least_lambda);
            let limits = (least.map_or(LN_LAMBDA_RANGE.0, f64::ln), LN_LAMBDA_RANGE.1);
            all.push(Self::new(
                Quantity::Lambda,
                (0, 0),
                draft.covariance().variance(),
                limits,
            ));
        }
        all
    }

    /// One for each input of a factor, and one for any slant.
    fn bandwidths(
        place: (usize, usize),
        factor: &Factor,
        inputs: &[Input],
        least_ln_sigma: f64,
    ) -> Vec<Self> {
        let mut all = Vec::new();
        for (axis, (column, curve)) in factor.columns.axes().enumerate() {
            let input = input_of(inputs, column);
            let unit = match curve {
                Curve::Calendar(part) => part.radius(),
                Curve::Line | Curve::Longitude { .. } | Curve::Latitude => input.unit,
            };
            let least = match &factor.shape {
                Shape::Cycle(cycle) if column == cycle.column => {
                    (FEWEST_PERIODS * cycle.period / unit).ln()
                }
                _ => least_ln_sigma,
            };

            if column == input.columns.start && unit.is_finite() {
                let quantity = Quantity::Sigma(axis..axis + input.columns.len());
                all.push(Self::new(
                    quantity,
                    place,
                    unit,
                    (least, LN_SIGMA_RANGE.1.max(least)),
                ));
            }
        }

        let limits = (-LN_SIGMA_RANGE.1, LN_SIGMA_RANGE.1);
        all.extend(
            factor
                .columns
                .slant
                .map(|_| Self::new(Quantity::Slant, place, 1.0, limits)),
        );
        all
    }

    /// The values in `draft` that it stands for.
    fn values<'a>(&self, draft: &'a mut Draft) -> &'a mut [f64] {
        let term = &mut draft.terms[self.place.0];
        let Factor { columns, shape } = &mut term.factors[self.place.1].0;

        std::slice::from_mut(match (self.quantity.clone(), shape) {
            (Quantity::Sigma(axes), shape) => return &mut shape.sigma_mut()[axes],
            (Quantity::Slant, _) => columns.slant.get_or_insert(0.0),
            (Quantity::Weight, _) => &mut term.weight,
            (Quantity::Lambda, _) => &mut draft.lambda,
            (Quantity::Period, Shape::Cycle(cycle)) => &mut cycle.period,
            (Quantity::Smoothness, Shape::Cycle(cycle)) => &mut cycle.smoothness,
            (Quantity::Period | Quantity::Smoothness, _) => {
                unreachable!("only a cycle is given these parameters")
            }
        })
    }

    /// Its entry for `draft`, held within its limits.
    pub fn get(&self, draft: &mut Draft) -> f64 {
        let value = self.values(draft)[0];
        let entry = match self.quantity {
            Quantity::Slant => value.asinh(),
            _ => self.scale * (value / self.unit).ln(),
        };
        entry.clamp(self.limits.0, self.limits.1)
    }

    pub fn set(&self, draft: &mut Draft, entry: f64) {
        self.values(draft).fill(match self.quantity {
            Quantity::Slant => entry.sinh(),
            _ => self.unit * (entry / self.scale).exp(),
        });
    }

    /// The derivative by this parameter at its `entry`, from those by all the quantities.
    pub fn slope(&self, entry: f64, by_term: &[Vec<Derivatives>], by_lambda: f64) -> f64 {
        let own = &by_term[self.place.0][self.place.1];
        let by_unscaled = match self.quantity.clone() {
            Quantity::Sigma(axes) => own.sigma[axes].iter().sum(),
            Quantity::Slant => own.slant * entry.cosh(),
            Quantity::Weight => own.weight,
            Quantity::Period => own.period,
            Quantity::Smoothness => own.smoothness,
            Quantity::Lambda => by_lambda,
        };
        by_unscaled / self.scale
    }
}

/// Minus the logarithm of the prior on the bandwidths, whose derivatives are added to `gradient`.
pub fn add_prior(parameters: &[Parameter], entries: &[f64], gradient: &mut [f64]) -> f64 {
    let is_bandwidth = |&index: &usize| matches!(parameters[index].quantity, Quantity::Sigma(_));
    let bandwidths = Vec::from_iter((0..parameters.len()).filter(is_bandwidth));

    let mut value = 0.0;
    for own in bandwidths.chunk_by(|&a, &b| parameters[a].place == parameters[b].place) {
        let middle = mean(own.iter().map(|&index| entries[index]));
        for &index in own {
            let distance = (entries[index] - middle) / PRIOR_WIDTH;
            value += 0.5 * distance * distance;
            gradient[index] += distance / PRIOR_WIDTH;
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Dataset;
    use crate::kernel::examples::{every_kernel, mixed_rows, sum_of_every_shape, sum_of_products};
    use crate::numeric::random::{normal_matrix, stream};
    use crate::solve::likelihood::{Block, Likelihood};
    use crate::testing::assert_relative;
    use crate::tune::search::draft::DraftTerm;

    const ROWS: usize = 41;

    fn block(trial: usize, given: usize) -> Block {
        let rng = &mut stream(0, "test", trial);
        let x = normal_matrix(ROWS, 3, rng);
        let y = normal_matrix(ROWS, 2, rng);
        let rows = Dataset::new(x, y, Some(normal_matrix(ROWS, 1, rng).column(0).exp()));
        Block { rows, given }
    }

    #[test]
    fn the_gradient_matches_finite_differences() {
        let input = |column: usize| Input {
            columns: column..column + 1,
            unit: 1.0,
            extent: 4.0,
        };
        let inputs = [0, 1, 2, 3].map(input);
        let mut covariances = every_kernel(3);
        covariances.retain(|covariance| !covariance.leading().kernel.takes_bands());
        covariances.extend([sum_of_every_shape(3), sum_of_products()]);

        for covariance in covariances {
            let mut blocks = [block(0, 0), block(1, 17)];
            if !covariance.is_plain() {
                for (trial, own) in blocks.iter_mut().enumerate() {
                    own.rows.x = mixed_rows(ROWS, 8, 20, trial);
                }
            }

            let mut draft = Draft {
                terms: covariance
                    .terms
                    .clone()
                    .into_iter()
                    .map(|term| DraftTerm::new(term.weight, term.factors))
                    .collect(),
                lambda: 0.3,
                is_lambda_open: true,
                is_for_table: false,
                least_lambda: None,
                least_sigma: None,
            };
            let gradients = Likelihood::new(&blocks, &covariance, 0.3)
                .unwrap()
                .gradients();
            let parameters = Parameter::all_of(&draft, &inputs);
            assert_eq!(
                parameters.len(),
                [4, 14, 20][covariance.terms.len().saturating_sub(3)]
            );

            for parameter in parameters {
                let entry = parameter.get(&mut draft);
                let value = |step: f64| {
                    let mut moved = draft.clone();
                    parameter.set(&mut moved, entry + step);
                    Likelihood::new(&blocks, &moved.covariance(), moved.lambda)
                        .unwrap()
                        .value()
                };
                let slopes = gradients
                    .iter()
                    .map(|(terms, lambda)| parameter.slope(entry, terms, *lambda));
                // Richardson's rule allows steps so long that rounding leaves a small slope alone.
                let central = |step: f64| (value(step) - value(-step)) / (2.0 * step);
                let expected = (4.0 * central(1e-3) - central(2e-3)) / 3.0;
                assert_relative(slopes.sum(), expected, 1e-6);
            }
        }
    }
}
