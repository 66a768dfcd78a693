//! Turns weighted frequencies into columns of sines and cosines.
//!
//! Angles are kept in turns and not in radians, because taking off whole turns is exact.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::s;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::elementary::{cos_and_sin, shifted_cos};
use crate::numeric::hadamard::HadamardBlocks;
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
    /// A complex column counts as two real ones.
    pub(crate) fn columns_per_frequency(self) -> usize {
        match self {
            Self::Pair | Self::Complex => 2,
            Self::Phase => 1,
        }
    }

    /// The amplitude of the waves of a frequency with the given weight.
    fn amplitude(self, weight: f64) -> f64 {
        match self {
            Self::Pair | Self::Complex => weight.sqrt(),
            Self::Phase => (2.0 * weight).sqrt(),
        }
    }
}

/// A basis of sinusoids. Its columns are all the cosines and then, unless there are phases, all the
/// sines.
#[derive(Clone)]
pub struct Waves {
    pub embedding: Embedding,
    /// Subtracted from every row, so that a huge offset costs no digits of the angle.
    pub origin: Vec<f64>,
    /// A row for each frequency, in cycles for each unit of the inputs.
    pub frequencies: Matrix,
    pub amplitudes: Vec<f64>,
    /// In turns. Empty unless the embedding is `Phase`.
    pub phases: Vec<f64>,
    /// For a lattice, its period along each input. The kernel does not repeat as a lattice does, so
    /// the waves are set to zero outside the one period that is centred on the origin.
    pub period: Option<Vec<f64>>,
    /// The frequencies again, if they have a structure that is faster to multiply by than they are.
    pub blocks: Option<HadamardBlocks>,
    /// The frequencies again, laid out for fast products with rows.
    tiles: Tiles,
}

/// Converts rows of u = σω into cycles for each unit of the inputs, ω / 2π.
pub fn in_cycles(scaled: View, sigma: &[f64]) -> Matrix {
    Matrix::from_shape_fn(scaled.dim(), |(j, axis)| {
        scaled[[j, axis]] / (TAU * sigma[axis])
    })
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
            blocks: None,
        }
    }

    /// The waves of frequencies that are given as rows in cycles, with the weights a. Only the
    /// phase embedding draws from `rng`.
    pub fn embed(
        embedding: Embedding,
        origin: Vec<f64>,
        frequencies: Matrix,
        weights: &[f64],
        rng: &mut Rng,
    ) -> Self {
        let amplitudes = weights.iter().map(|&a| embedding.amplitude(a)).collect();
        let phases = match embedding {
            Embedding::Pair | Embedding::Complex => Vec::new(),
            Embedding::Phase => weights.iter().map(|_| random::uniform(rng)).collect(),
        };
        Self::new(embedding, origin, frequencies, amplitudes, phases)
    }

    /// The number of frequencies.
    pub fn count(&self) -> usize {
        self.amplitudes.len()
    }

    /// The number of real columns.
    pub fn width(&self) -> usize {
        self.count() * self.embedding.columns_per_frequency()
    }

    /// The same embedding of some of the frequencies.
    pub fn part(&self, range: Range<usize>) -> Self {
        let frequencies = dense::owned(self.frequencies.slice(s![range.clone(), ..]));
        let amplitudes = self.amplitudes[range.clone()].to_vec();
        let phases = match self.embedding {
            Embedding::Pair | Embedding::Complex => Vec::new(),
            Embedding::Phase => self.phases[range].to_vec(),
        };

        let origin = self.origin.clone();
        Self {
            period: self.period.clone(),
            ..Self::new(self.embedding, origin, frequencies, amplitudes, phases)
        }
    }

    /// Whether a point, given as its offset from the origin, lies where the waves are defined.
    pub fn covers(&self, offset: &[f64]) -> bool {
        let Some(periods) = &self.period else {
            return true;
        };
        periods
            .iter()
            .zip(offset)
            .all(|(period, offset)| 2.0 * offset.abs() <= *period)
    }

    /// Fills a row of `out`, which is row-major, for each row of `x`. `scratch` is working memory.
    pub fn fill(&self, x: View, out: &mut [f64], scratch: &mut Vec<f64>) {
        scratch.clear();
        for row in x.rows() {
            scratch.extend(row.iter().zip(&self.origin).map(|(x, origin)| x - origin));
        }

        let d = x.ncols();
        let width = self.width();
        let mut transformed = Vec::new();
        for (offsets, out) in scratch.chunks(ROWS * d).zip(out.chunks_mut(ROWS * width)) {
            // This puts the angles at the start of each row, where the cosines will be.
            match &self.blocks {
                Some(blocks) => blocks.apply(offsets, self.count(), out, &mut transformed),
                None => self.tiles.measure(Metric::Product, offsets, 0, out),
            }
            for (offset, row) in offsets.chunks(d).zip(out.chunks_mut(width)) {
                if self.covers(offset) {
                    self.replace_angles(row);
                } else {
                    row.fill(0.0);
                }
            }
        }
    }

    /// Turns a row that starts with an angle for each frequency into the values of the waves.
    fn replace_angles(&self, row: &mut [f64]) {
        match self.embedding {
            Embedding::Pair | Embedding::Complex => {
                let (angles, sines) = row.split_at_mut(self.count());
                cos_and_sin(angles, sines, &self.amplitudes);
            }
            Embedding::Phase => shifted_cos(row, &self.phases, &self.amplitudes),
        }
    }
}
