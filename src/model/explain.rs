//! Splits each prediction among the inputs, and again among the terms, in parts that add up.
//!
//! The parts are Shapley values. Start from one of a few fitted rows, the *background*, and change
//! its inputs to those of the new row one at a time. An input's part is the mean change that it makes,
//! over those rows and over random orders. The baseline is the background's mean prediction.

use std::ops::Range;

use ndarray::{Axis, s};

use super::class_scores::{best_classes, class_probabilities};
use super::deviance::ln_exposures;
use super::fitted::Model;
use super::settings::Settings;
use crate::data::Rows;
use crate::data::schema::{Column, NEW_LEVEL};
use crate::error::Result;
use crate::features::{Basis, Features};
use crate::kernel::{Covariance, FastSums, KernelCenters, WeightedTerm};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::{self, stream};
use crate::numeric::{Matrix, View, dense};
use crate::observer::is_cancelled;

/// The rows of the background. Each costs a prediction for each input of each new row.
const BACKGROUND_ROWS: usize = 32;

/// They are spread evenly over the targets of a sample of so many, so that the baseline is near the
/// target's mean.
const SAMPLED_ROWS: usize = 4096;

/// Evaluates a function for each target at some rows.
type Functions<'a> = Box<dyn Fn(View) -> Matrix + 'a>;

/// What a part of the split among the terms stands for.
#[derive(Clone, Copy)]
pub enum Part {
    /// The leading member's term with this index.
    Term(usize),
    Exposure,
    /// The cycles of the fixed set of kernels.
    Cycles,
    /// What the other members of an average change.
    Rest,
}

/// Each matrix has a row for each row, and a column for each target.
pub struct Explanation {
    pub baseline: Matrix,
    pub by_input: Vec<Matrix>,
    pub by_term: Vec<Matrix>,
}

impl Settings {
    /// The background of some `rows`. Those on disk are not read again for it.
    pub(super) fn background(&self, rows: &dyn Rows) -> Result<Option<Matrix>> {
        if self.is_trial || !rows.is_in_memory() {
            return Ok(None);
        }
        let sample = rows.sample(SAMPLED_ROWS, &mut stream(self.seed, "background", 0))?;
        let mut order = Vec::from_iter(0..sample.len());
        sort_by_number(&mut order, |&row| sample.y[[row, 0]]);

        let count = BACKGROUND_ROWS.min(order.len());
        let chosen = (0..count).map(|place| order[(2 * place + 1) * order.len() / (2 * count)]);
        Ok(Some(sample.take(&Vec::from_iter(chosen)).x))
    }
}

/// The Shapley value of each of some `spans` of columns for the rows `x`. They add up to the `value`
/// there less its mean over the `background`.
fn shapley(
    x: View,
    background: View,
    spans: &[Range<usize>],
    value: &dyn Fn(View) -> Matrix,
) -> Vec<Matrix> {
    let (starts, end) = (value(background), value(x));
    let mut parts = vec![Matrix::zeros(end.dim()); spans.len()];

    for (index, start) in background
        .rows()
        .into_iter()
        .enumerate()
        .take_while(|_| !is_cancelled())
    {
        // Each order comes forwards and backwards, which splits any interaction of two evenly.
        let mut order = random::distinct(
            spans.len(),
            spans.len(),
            &mut stream(0, "orders", index / 2),
        );
        if index % 2 == 1 {
            order.reverse();
        }

        let mut rows = Matrix::zeros(x.dim()) + start;
        let mut before = Matrix::zeros(end.dim()) + starts.row(index);
        for (step, &player) in order.iter().enumerate() {
            let columns = s![.., spans[player].clone()];
            rows.slice_mut(columns).assign(&x.slice(columns));
            let after = if step + 1 == order.len() {
                end.clone()
            } else {
                value(rows.view())
            };
            parts[player].scaled_add(1.0 / background.nrows() as f64, &(&after - &before));
            before = after;
        }
    }
    parts
}

impl Model {
    /// The background, where any groups are new ones. A model that has none starts from the mean of
    /// each number, and from no known level.
    pub(crate) fn background_rows(&self) -> Matrix {
        let schema = &self.schema;
        let cells = |input: &Column| {
            if input.levels.is_empty() {
                vec![input.fill]
            } else {
                input.cells_of(None)
            }
        };
        let means = || {
            dense::matrix(
                schema.inputs.iter().flat_map(cells).collect(),
                schema.width(),
            )
        };

        let mut rows = self.background.clone().unwrap_or_else(means);
        if let Some(group) = schema.new_group() {
            rows.column_mut(schema.spans()[group].start).fill(NEW_LEVEL);
        }
        rows
    }

    /// Evaluates what the leading member's term with this `index` adds to its functions, at shaped rows.
    /// Waves do not belong to any one term.
    pub(crate) fn term_functions(&self, index: usize) -> Option<Functions<'_>> {
        let Basis::Kernels(centers) = &self.features.basis else {
            return None;
        };
        Some(self.functions_of(index, &self.covariance.terms[index], centers.points.view()))
    }

    /// The same for a `term` and `centers` that stand in for the model's own.
    pub(crate) fn functions_of(
        &self,
        index: usize,
        term: &WeightedTerm,
        centers: View,
    ) -> Functions<'_> {
        let alone = Covariance::sum(vec![term.clone()]);
        let coefficients = self.coefficients.view();
        match &self.fast_sums {
            Some(on_landmarks) => {
                let own: &[usize] = if on_landmarks.contains(&index) {
                    &[0]
                } else {
                    &[]
                };
                Box::new(FastSums::new(&alone, centers, own).evaluator(coefficients))
            }
            None => {
                let features =
                    Features::unmixed(Basis::Kernels(KernelCenters::new(&alone, centers)));
                Box::new(move |x| features.evaluate(x, coefficients))
            }
        }
    }

    /// The number of the leading member's terms that can be told apart.
    fn separate_terms(&self) -> usize {
        match self.features.basis {
            _ if self.average.fixed_set_alone().is_some() => 0,
            Basis::Kernels(_) => self.covariance.terms.len(),
            Basis::Waves(_) | Basis::Listed(_) => 1,
        }
    }

    /// The parts of the split among the terms.
    pub(crate) fn parts(&self) -> Vec<Part> {
        let set = self.average.fixed_set.as_ref();
        let mut parts = Vec::from_iter((0..self.separate_terms()).map(Part::Term));
        parts.extend(self.schema.exposure().map(|_| Part::Exposure));
        parts.extend(
            set.filter(|own| own.targets.iter().any(|own| !own.periods().is_empty()))
                .map(|_| Part::Cycles),
        );
        parts.extend((!self.average.is_empty()).then_some(Part::Rest));
        parts
    }

    /// The scores of the leading member for the sum of its `terms`, times the weight that any fixed set
    /// leaves. Its rivals fit much the same function, so it stands for them too.
    fn of_leader(&self, terms: Matrix) -> Matrix {
        let fixed_set = self.average.fixed_set.as_ref();
        match (1.0 - fixed_set.map_or(0.0, |own| own.weight)).max(0.0) {
            0.0 => Matrix::zeros(terms.dim()),
            weight => self.unlinked_or_overflowed(terms + &self.offsets) * weight,
        }
    }

    /// Evaluates each of the [parts](Self::parts) at encoded rows, side by side. Those of the leading
    /// member are in the units of its fit, and the others in those of the scores.
    fn part_functions(&self) -> impl Fn(View) -> Matrix {
        let (fitted, predict) = (self.fitted_functions(), self.predictor());
        let count = self.separate_terms();
        let others = Vec::from_iter((1..count).filter_map(|index| self.term_functions(index)));

        move |x| {
            let shaped = self.shaped(x);
            let whole = fitted(x) - &self.offsets;
            let mut parts = Vec::from_iter(others.iter().map(|own| own(shaped.view())));
            parts.extend(
                self.schema
                    .exposure()
                    .map(|_| ln_exposures(&self.schema, x)),
            );
            if count > 0 {
                // The first term is what the others leave, so that no rounding is lost.
                parts.insert(0, parts.iter().fold(whole.clone(), |rest, own| rest - own));
            }

            if !self.average.is_empty() {
                let mut rest = predict(x, None).scores - self.of_leader(whole);
                if let Some(cycles) = self
                    .average
                    .fixed_set
                    .as_ref()
                    .and_then(|set| set.cycles(x))
                {
                    rest -= &cycles;
                    parts.push(cycles);
                }
                parts.push(rest);
            }
            dense::side_by_side(parts)
        }
    }

    /// The scores, for such `parts`.
    fn scores_of_parts(&self, parts: View) -> Matrix {
        let zeros = || Matrix::zeros((parts.nrows(), self.offsets.len()));
        let (mut terms, mut others) = (zeros(), zeros());
        for (part, values) in self
            .parts()
            .into_iter()
            .zip(parts.axis_chunks_iter(Axis(1), self.offsets.len()))
        {
            match part {
                Part::Term(_) | Part::Exposure => terms += &values,
                Part::Cycles | Part::Rest => others += &values,
            }
        }
        self.of_leader(terms) + others
    }

    /// Explains any number of blocks of encoded rows. For a classifier it is the probability, or else
    /// the score, of the second of two classes or of the predicted one of more.
    pub(crate) fn explainer(&self) -> impl Fn(View) -> Explanation {
        let (predict, parts_at) = (self.predictor(), self.part_functions());
        let background = self.background_rows();
        let mut inputs = self.schema.spans();
        inputs.truncate(self.schema.needed_inputs().len());
        let outputs = self.offsets.len();
        let terms = Vec::from_iter(
            (0..self.parts().len()).map(|part| part * outputs..(part + 1) * outputs),
        );

        let shown = |scores: Matrix| match self.loss.gives_probabilities() {
            true => dense::owned(
                class_probabilities(&scores).slice(s![.., -(scores.ncols() as isize)..]),
            ),
            false => scores,
        };
        move |x| {
            let value = |x: View| shown(predict(x, None).scores);
            let of_parts = |parts: View| shown(self.scores_of_parts(parts));
            let (parts, of_background) = (parts_at(x), parts_at(background.view()));
            let mean = value(background.view()).sum_axis(Axis(0)) / background.nrows() as f64;

            let classes =
                (self.classes().len() > 2).then(|| best_classes(&predict(x, None).scores));
            let picked = |all: Matrix| match &classes {
                Some(own) => {
                    Matrix::from_shape_fn(own.dim(), |(row, _)| all[[row, own[[row, 0]] as usize]])
                }
                None => all,
            };
            let all_picked = |parts: Vec<Matrix>| parts.into_iter().map(picked).collect();
            Explanation {
                baseline: picked(Matrix::zeros((x.nrows(), outputs)) + mean),
                by_input: all_picked(shapley(x, background.view(), &inputs, &value)),
                by_term: all_picked(shapley(
                    parts.view(),
                    of_background.view(),
                    &terms,
                    &of_parts,
                )),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_sum_gives_each_its_own_and_a_product_is_split_evenly() {
        let value = |x: View| {
            x.map_axis(Axis(1), |row| 3.0 * row[0] + row[1] * row[2])
                .insert_axis(Axis(1))
        };
        let background = array![[1.0, 0.0, 0.0], [3.0, 0.0, 0.0]];
        let parts = shapley(
            array![[5.0, 2.0, 4.0]].view(),
            background.view(),
            &[0..1, 1..2, 2..3],
            &value,
        );
        assert_close(&dense::side_by_side(parts), &array![[9.0, 4.0, 4.0]], 1e-12);
    }
}
