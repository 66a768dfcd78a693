//! The warps of the inputs while they are being learned.
//!
//! A warp's knots are at quantiles of its column. It starts between a straight line and the
//! column's ranks, with slopes that are a weighted geometric mean of the two. The variables are the
//! logarithms of factors on the rise of each piece, so the warp rises whatever their values.

use std::f64::consts::PI;

use ndarray::{Array1, ArrayView1, Axis};

use crate::data::schema::Schema;
use crate::model::geometry::{StandIn, Warp};
use crate::numeric::{Matrix, Moments, View, statistics};
use crate::read::Kind;

/// The pieces of a warp. They are shorter in the tails, where a column is the most often skewed.
const PIECES: usize = 12;
/// The knots are placed among at most this many rows.
const MOST_ROWS: usize = 20_000;
/// The standard deviation of a normal prior on each variable.
const PRIOR_WIDTH: f64 = 0.5;
/// A column's missing cells get a learned value, their *stand-in*, if there are at least this many.
const FEWEST_MISSING: usize = 10;
/// The stand-in starts away from the mean if those rows' targets differ from the rest by this many
/// standard errors. It starts at most `FARTHEST_STAND_IN` standard deviations from the mean.
const CLEAR_DIFFERENCE: f64 = 3.0;
const FARTHEST_STAND_IN: f64 = 4.0;

#[derive(Clone, Default)]
pub struct LearnedWarps {
    /// The warps at which every variable is zero, each with its column's standard deviation.
    starts: Vec<(Warp, f64)>,
    /// Each warp has a variable for each piece, and then one for its stand-in if it has one.
    pub variables: Vec<f64>,
    /// Whether the variables are being learned, or held at zero.
    pub is_open: bool,
}

/// Knots among the `values`, each with the share of them that lie below it. In placing them, a
/// value that many rows share counts as one piece's worth at most, which leaves knots for the rest.
fn ranked_knots(mut values: Vec<f64>) -> Vec<(f64, f64)> {
    values.sort_by(f64::total_cmp);
    let count = values.len() as f64;
    let heaviest = (count / PIECES as f64).max(1.0);

    let mut ranked = Vec::new();
    let mut places = Vec::new();
    let mut below = 0.0;
    let mut counted_below = 0.0;
    for run in values.chunk_by(|a, b| a == b) {
        let mass = run.len() as f64;
        let counted = mass.min(heaviest);
        places.push(counted_below + 0.5 * counted);
        ranked.push((run[0], (below + 0.5 * mass) / count));
        below += mass;
        counted_below += counted;
    }
    let [first, .., last] = places[..] else {
        return Vec::new();
    };

    let knot = |piece: usize| {
        let level = 0.5 - 0.5 * (PI * piece as f64 / PIECES as f64).cos();
        let index = places.partition_point(|place| (place - first) / (last - first) < level);
        ranked[index]
    };
    let mut knots: Vec<(f64, f64)> = (0..=PIECES).map(knot).collect();
    knots.dedup();
    knots
}

/// The warp from which a column starts, and the standard deviation that it keeps. `fill` is the
/// value of its missing cells, if they are to have a place of their own.
fn start(
    column: usize,
    values: ArrayView1<f64>,
    fill: Option<f64>,
    share: f64,
) -> Option<(Warp, f64)> {
    let present = values.iter().copied().filter(|&value| Some(value) != fill);
    let present: Array1<f64> = present.take(MOST_ROWS).collect();
    let unit = Moments::of(present.view()).unit();
    let knots = ranked_knots(present.to_vec());

    let mut warp = Warp {
        column,
        knots: knots.iter().map(|&(knot, _)| knot).collect(),
        values: vec![0.0],
        missing: None,
    };
    for (piece, [low, high]) in knots.array_windows().enumerate() {
        let rise = ((high.0 - low.0) / unit).powf(1.0 - share) * (high.1 - low.1).powf(share);
        warp.values.push(warp.values[piece] + rise);
    }
    if !warp.is_valid(column + 1) {
        return None;
    }

    let stretch = unit / Moments::of(present.mapv(|value| warp.at(value)).view()).unit();
    warp.values.iter_mut().for_each(|value| *value *= stretch);
    warp.missing = fill.map(|fill| StandIn {
        fill,
        value: warp.at(fill),
    });
    let is_finite = warp.values.iter().all(|value| value.is_finite());
    is_finite.then_some((warp, unit))
}

/// Takes the targets of the rows where an input is `missing`, and of the `others`. Returns how many
/// standard errors their means differ by, and the input at which a line through the others predicts
/// the mean of the missing. The others' `inputs` have a standard deviation of one.
fn stand_in_for(inputs: &Array1<f64>, others: &Array1<f64>, missing: &Array1<f64>) -> (f64, f64) {
    let middle = Moments::of(inputs.view()).mean;
    let usual = Moments::of(others.view());
    let difference = Moments::of(missing.view()).mean - usual.mean;
    let error = usual.unit() * (1.0 / missing.len() as f64 + 1.0 / others.len() as f64).sqrt();

    let slope = (inputs - middle).dot(&(others - usual.mean)) / others.len() as f64;
    let offset = (difference / slope).clamp(-FARTHEST_STAND_IN, FARTHEST_STAND_IN);
    (difference.abs() / error, middle + offset)
}

fn variable_count(warp: &Warp) -> usize {
    warp.knots.len() - 1 + usize::from(warp.missing.is_some())
}

impl LearnedWarps {
    /// A warp for each column of `x` that varies. That of an indicator only scales it. `share`
    /// says how far a column's warp starts on the way from a line to the ranks, if it is to have one.
    pub fn new(x: View, schema: &Schema, share: impl Fn(usize) -> Option<f64>) -> Self {
        let mut starts = Vec::new();
        for (input, span) in schema.inputs.iter().zip(schema.spans()) {
            let has_missing = input.kind != Kind::Text && input.gaps >= FEWEST_MISSING;
            let fill = has_missing.then_some(input.fill);
            starts.extend(
                span.filter_map(|column| start(column, x.column(column), fill, share(column)?)),
            );
        }
        let count = starts.iter().map(|(warp, _)| variable_count(warp)).sum();
        Self {
            starts,
            is_open: false,
            variables: vec![0.0; count],
        }
    }

    /// Moves each stand-in to where a line through the other rows gives the missing rows' mean
    /// target, if that mean clearly differs from theirs. A descent might not get there, since the
    /// stand-in would have to pass other rows on the way.
    pub fn with_stand_ins(mut self, x: View, y: View) -> Self {
        for (warp, unit) in &mut self.starts {
            let Some(fill) = warp.missing.map(|missing| missing.fill) else {
                continue;
            };
            let column = x.column(warp.column);
            let (missing, others): (Vec<usize>, Vec<usize>) =
                (0..column.len()).partition(|&row| column[row] == fill);
            let warped = Array1::from_iter(others.iter().map(|&row| warp.at(column[row]) / *unit));

            let places = y.columns().into_iter().map(|target| {
                let of = |rows: &[usize]| target.select(Axis(0), rows);
                stand_in_for(&warped, &of(&others), &of(&missing))
            });
            let (clearness, place) = places.fold((0.0, 0.0), |a, b| if b.0 > a.0 { b } else { a });
            if clearness > CLEAR_DIFFERENCE {
                let value = place * *unit;
                warp.missing = Some(StandIn { fill, value });
            }
        }
        self
    }

    /// The warps at the variables as they stand.
    pub fn current(&self) -> Vec<Warp> {
        if self.variables.iter().all(|&variable| variable == 0.0) {
            return self.starts.iter().map(|(warp, _)| warp.clone()).collect();
        }

        let mut variables = self.variables.iter();
        let mut warps = Vec::new();
        for (start, unit) in &self.starts {
            let mut warp = start.clone();
            let pieces = start.values.array_windows().enumerate();
            for ((piece, [low, high]), variable) in pieces.zip(&mut variables) {
                warp.values[piece + 1] = warp.values[piece] + (high - low) * variable.exp();
            }
            if let Some(missing) = &mut warp.missing {
                missing.value += unit * variables.next().expect("a stand-in has a variable");
            }
            warps.push(warp);
        }
        warps
    }

    /// Backpropagates through the `warps`. `by_warped` has the derivatives by each warped cell of
    /// `x`, and the result has those by the variables.
    pub fn gradient(&self, warps: &[Warp], x: View, by_warped: &Matrix) -> Vec<f64> {
        let mut gradient = Vec::with_capacity(self.variables.len());
        for (warp, (_, unit)) in warps.iter().zip(&self.starts) {
            let mut by_value = vec![0.0; warp.values.len()];
            let mut by_stand_in = 0.0;
            for (&value, slope) in x
                .column(warp.column)
                .iter()
                .zip(by_warped.column(warp.column))
            {
                if warp.missing.is_some_and(|missing| missing.fill == value) {
                    by_stand_in += slope;
                    continue;
                }
                let (piece, fraction) = statistics::locate(&warp.knots, value);
                by_value[piece] += (1.0 - fraction) * slope;
                by_value[piece + 1] += fraction * slope;
            }

            // The rise of a piece lifts every later value.
            for (piece, [low, high]) in warp.values.array_windows().enumerate() {
                gradient.push((high - low) * by_value[piece + 1..].iter().sum::<f64>());
            }
            gradient.extend(warp.missing.map(|_| unit * by_stand_in));
        }
        gradient
    }

    /// The derivatives of minus the logarithm of the prior.
    pub fn prior_gradient(&self) -> impl Iterator<Item = f64> {
        let precision = PRIOR_WIDTH.powi(-2);
        self.variables.iter().map(move |value| precision * value)
    }
}
