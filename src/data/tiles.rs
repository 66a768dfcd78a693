//! Cuts a map into equal boxes, so that whole areas of it can be held out.

use crate::numeric::random::scramble;
use crate::numeric::{Moments, View};

/// A box holds about this many rows or more, so that it is a gap and not just a missing point.
const FEWEST_ROWS_PER_TILE: f64 = 10.0;
/// The limits on the boxes along each input. At the upper one, a gap is a tenth of the map across.
const TILES_ACROSS: (f64, f64) = (3.0, 10.0);

pub struct Tiles {
    corner: Vec<f64>,
    /// The size of a box along each input.
    pub widths: Vec<f64>,
    across: u64,
}

impl Tiles {
    pub fn new(inputs: &[Moments], rows: usize) -> Self {
        let affordable = (rows as f64 / FEWEST_ROWS_PER_TILE).powf(1.0 / inputs.len() as f64);
        let across = affordable.floor().clamp(TILES_ACROSS.0, TILES_ACROSS.1);
        Self {
            corner: inputs.iter().map(|input| input.min).collect(),
            widths: inputs.iter().map(|input| input.extent() / across).collect(),
            across: across as u64,
        }
    }

    /// A number for the box in which a point lies.
    pub fn key(&self, x: impl IntoIterator<Item = f64>) -> u64 {
        let mut key = 0;
        for ((x, corner), width) in x.into_iter().zip(&self.corner).zip(&self.widths) {
            let place = ((x - corner) / width) as u64;
            key = key * self.across + place.min(self.across - 1);
        }
        key
    }

    /// For each row, the place of its box in a random order of the boxes that hold any.
    pub fn random_ranks(&self, x: View, seed: u64) -> Vec<usize> {
        let keys = x
            .rows()
            .into_iter()
            .map(|row| self.key(row.iter().copied()));
        random_ranks(&Vec::from_iter(keys), seed)
    }
}

/// For each key, its place in a random order of the distinct keys.
pub fn random_ranks(keys: &[u64], seed: u64) -> Vec<usize> {
    let shuffled: Vec<u64> = keys
        .iter()
        .map(|key| scramble(scramble(seed) ^ key))
        .collect();
    let mut distinct = shuffled.clone();
    distinct.sort_unstable();
    distinct.dedup();
    shuffled
        .iter()
        .map(|key| distinct.partition_point(|other| other < key))
        .collect()
}
