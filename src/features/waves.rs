//! Turns weighted frequencies into columns of sines and cosines.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::s;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::elementary::{cos_and_sin, shifted_cos};
use crate::numeric::pairwise::{Metric, ROWS, Tiles};
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, View, dense};

/// How a frequency ω of weight a becomes columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Embedding {
    /// √a cos ωᵀx and √a sin ωᵀx
    #[default]
    Pair,
    /// √(2a) cos(ωᵀx + b) with b uniform, as in scikit-learn
    Phase,
    /// √a exp(−iωᵀx), as in Avron et al.
    Complex,
}

impl Embedding {
    pub(crate) fn columns_per_frequency(self) -> usize {
        if self == Self::Phase { 1 } else { 2 }
    }
}

/// The columns are all the cosines and then, unless there are phases, all the sines.
#[derive(Clone)]
pub struct Waves {
    pub embedding: Embedding,
    /// Subtracted from every row, so that a huge offset costs no digits of the angle.
    pub origin: Vec<f64>,
    /// A row for each wave, in cycles for each unit of the inputs.
    pub frequencies: Matrix,
    pub amplitudes: Vec<f64>,
    /// In turns. Empty unless the embedding is `Phase`.
    pub phases: Vec<f64>,
    /// A lattice repeats itself, so its waves are set to zero outside one period around the origin.
    pub period: Option<Vec<f64>>,
    tiles: Tiles,
}

impl Waves {
    pub fn new(
        embedding: Embedding,
        origin: Vec<f64>,
        frequencies: Matrix,
        amplitudes: Vec<f64>,
        phases: Vec<f64>,
    ) -> Self {
        Self {
            embedding,
            origin,
            tiles: Tiles::new(frequencies.view()),
            frequencies,
            amplitudes,
            phases,
            period: None,
        }
    }

    /// Embeds frequencies given as rows of σω, with the weights a.
    pub fn embed(
        embedding: Embedding,
        origin: Vec<f64>,
        sigma: &[f64],
        scaled: View,
        weights: &[f64],
        rng: &mut Rng,
    ) -> Self {
        let frequencies = Matrix::from_shape_fn(scaled.dim(), |(j, axis)| {
            scaled[[j, axis]] / (TAU * sigma[axis])
        });
        let power = 2.0 / embedding.columns_per_frequency() as f64;
        let phases = weights
            .iter()
            .filter(|_| embedding == Embedding::Phase)
            .map(|_| random::uniform(rng))
            .collect();
        Self::new(
            embedding,
            origin,
            frequencies,
            weights.iter().map(|a| (power * a).sqrt()).collect(),
            phases,
        )
    }

    pub fn count(&self) -> usize {
        self.amplitudes.len()
    }

    pub fn width(&self) -> usize {
        self.count() * self.embedding.columns_per_frequency()
    }

    /// The same embedding of some of the frequencies.
    pub fn part(&self, range: Range<usize>) -> Self {
        let frequencies = dense::owned(self.frequencies.slice(s![range.clone(), ..]));
        let phases = self.phases.get(range.clone()).unwrap_or_default().to_vec();
        let part = Self::new(
            self.embedding,
            self.origin.clone(),
            frequencies,
            self.amplitudes[range].to_vec(),
            phases,
        );
        Self {
            period: self.period.clone(),
            ..part
        }
    }

    /// Whether a point, given as its offset from the origin, lies where the waves are defined.
    pub fn covers(&self, offset: &[f64]) -> bool {
        self.period
            .iter()
            .flatten()
            .zip(offset)
            .all(|(period, offset)| 2.0 * offset.abs() <= *period)
    }

    /// Fills a row of `out` for each row of `x`.
    pub fn fill(&self, x: View, out: &mut [f64], scratch: &mut Vec<f64>) {
        scratch.clear();
        for row in x.rows() {
            scratch.extend(row.iter().zip(&self.origin).map(|(x, origin)| x - origin));
        }
        let (d, width) = (x.ncols(), self.width());
        for (x, out) in scratch.chunks(ROWS * d).zip(out.chunks_mut(ROWS * width)) {
            self.tiles.measure(Metric::Product, x, 0, out);
            for (x, row) in x.chunks(d).zip(out.chunks_mut(width)) {
                if !self.covers(x) {
                    row.fill(0.0);
                } else if self.embedding == Embedding::Phase {
                    shifted_cos(row, &self.phases, &self.amplitudes);
                } else {
                    let (turns, sines) = row.split_at_mut(self.count());
                    cos_and_sin(turns, sines, &self.amplitudes);
                }
            }
        }
    }
}
