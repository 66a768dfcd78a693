//! Which inputs a model relies on.

use std::ops::Range;

use ndarray::{Axis, aview1, s};

use crate::data::reading::{Part, Reading};
use crate::data::{Frame, Rows};
use crate::error::{Result, refuse};
use crate::model::Model;
use crate::model::bandwidths::as_listed;
use crate::numeric::order::sort_by_number;
use crate::numeric::progress::Task;
use crate::numeric::random::{self, stream};
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, Moments, dense};

/// The predictions to spend on the inputs' importances. Each input takes one for every sampled row.
const IMPORTANCE_PREDICTIONS: usize = 6000;

/// The limits on those rows. A shuffle of very few says little, and a ranking needs no great
/// precision.
const LEAST_IMPORTANCE_ROWS: usize = 20;
const MOST_IMPORTANCE_ROWS: usize = 1000;

/// At most this many inputs are shuffled one at a time, since each costs a prediction that reads them
/// all. The rest, which the kernel sees the least, are shuffled together.
const MOST_SHUFFLED_ALONE: usize = IMPORTANCE_PREDICTIONS / LEAST_IMPORTANCE_ROWS;

/// How much one input matters to a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Importance {
    /// The name of the input.
    pub input: String,
    /// Its share of the mean squared change in the predictions, when the inputs are shuffled among
    /// the rows one at a time. The shares add up to one, unless no input matters. Past 300
    /// inputs, those that the kernel sees the least are shuffled together, and divide their share
    /// by their spread in bandwidths.
    pub share: f64,
    /// Its place among the inputs.
    pub(crate) index: usize,
    /// The shortest distance along it over which any term changes.
    pub(crate) sigma: f64,
}

impl Model {
    /// Every input, the most important first, judged on a sample of the rows of `frame`.
    ///
    /// # Errors
    /// As [`Self::predict_table`], and if the frame has fewer than two rows.
    pub fn importances(&self, frame: &Frame) -> Result<Vec<Importance>> {
        let reading = Reading::open(frame, self.schema.inputs_only())?;
        let rows = reading.load(Part::All)?.rows;
        if rows.len() < 2 {
            refuse!("{} has no two rows to shuffle. Give more.", reading.label());
        }
        ranked(self, &rows, 0)
    }
}

/// Every input, the most important first.
pub fn ranked(model: &Model, rows: &dyn Rows, seed: u64) -> Result<Vec<Importance>> {
    let inputs = model.schema.needed_inputs();
    let count =
        (IMPORTANCE_PREDICTIONS / inputs.len()).clamp(LEAST_IMPORTANCE_ROWS, MOST_IMPORTANCE_ROWS);
    let sample = rows.sample(count, &mut stream(seed, "importance", 0))?;
    let shares = shares(model, &sample.x)?;

    let sigmas = model.covariance.finest_scales();
    let mut ranked = Vec::new();
    for (index, span) in model
        .schema
        .spans()
        .into_iter()
        .enumerate()
        .take(inputs.len())
    {
        ranked.push(Importance {
            input: inputs[index].name.clone(),
            share: shares[index],
            index,
            sigma: as_listed(sigmas[span.start]),
        });
    }
    sort_by_number(&mut ranked, |importance| -importance.share);
    Ok(ranked)
}

/// How far each input's shuffle moves the rows `x`, as a sum of squares in its finest bandwidth.
fn squared_moves(model: &Model, x: &Matrix, shuffled: &Matrix, spans: &[Range<usize>]) -> Vec<f64> {
    let gaps = model.shaped(shuffled.view()).into_owned() - model.shaped(x.view());
    let by_column = (gaps / aview1(&model.covariance.finest_scales()))
        .pow2()
        .sum_axis(Axis(0));
    let of_input = |span: &Range<usize>| by_column.slice(s![span.clone()]).sum();
    spans.iter().map(of_input).collect()
}

/// The [`Importance::share`] of each input among the rows `x`. Each target or score is measured in
/// its own standard deviations.
fn shares(model: &Model, x: &Matrix) -> Result<Vec<f64>> {
    let scorer = model.scorer();
    let scores = scorer(x.view())?;
    let units = scores.map_axis(Axis(0), |column| Moments::of(column).unit());

    let mut rng = stream(0, "importance", 0);
    let order = random::distinct(x.nrows(), x.nrows(), &mut rng);
    let shuffled = dense::take_rows(x.view(), &order);

    // A text input spans several columns, which are shuffled together.
    let mut spans = model.schema.spans();
    spans.truncate(model.schema.needed_inputs().len());
    let change = |inputs: &[usize]| -> Result<f64> {
        let mut altered = x.clone();
        for &input in inputs {
            let columns = s![.., spans[input].clone()];
            altered.slice_mut(columns).assign(&shuffled.slice(columns));
        }
        Ok(root_mean_square(&((scorer(altered.view())? - &scores) / &units)).powi(2))
    };

    let moves = squared_moves(model, x, &shuffled, &spans);
    let mut inputs = Vec::from_iter(0..spans.len());
    sort_by_number(&mut inputs, |&input| -moves[input]);
    let (alone, together) = inputs.split_at(inputs.len().min(MOST_SHUFFLED_ALONE));

    let task = Task::new("ranking the inputs", alone.len());
    let mut changes = vec![0.0; spans.len()];
    for &input in alone {
        task.advance(1);
        changes[input] = change(&[input])?;
    }
    let moved: f64 = together.iter().map(|&input| moves[input]).sum();
    if moved > 0.0 {
        let of_all = change(together)?;
        for &input in together {
            changes[input] = of_all * moves[input] / moved;
        }
    }

    let total = changes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    Ok(changes.iter().map(|change| change / total).collect())
}
