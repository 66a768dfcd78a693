//! Seeded streams that give the same draws on every platform.

use std::collections::HashMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Matrix;

pub type Rng = ChaCha8Rng;

/// The stream for one `purpose` in one trial. No stream depends on how much another was used.
pub fn stream(seed: u64, purpose: &str, trial: usize) -> Rng {
    let purpose = purpose
        .bytes()
        .fold(0, |hash, byte| scramble(hash ^ u64::from(byte)));
    let mut key = [0; 32];
    for (bytes, word) in key.chunks_mut(8).zip([seed, purpose, trial as u64]) {
        bytes.copy_from_slice(&word.to_le_bytes());
    }
    Rng::from_seed(key)
}

/// The SplitMix64 finaliser: a well-mixed word for each counter value.
pub fn scramble(counter: u64) -> u64 {
    let z = counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Uniform on the open interval (0, 1), so that logarithms and quantiles stay finite.
pub fn uniform(rng: &mut Rng) -> f64 {
    rng.sample(rand::distr::Open01)
}

pub fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

pub fn sign(rng: &mut Rng) -> f64 {
    if rng.random() { 1.0 } else { -1.0 }
}

pub fn normal_matrix(rows: usize, columns: usize, rng: &mut Rng) -> Matrix {
    Matrix::from_shape_simple_fn((rows, columns), || normal(rng))
}

/// Fills `out` with a point uniform on the sphere of the given radius.
pub fn on_sphere(radius: f64, out: &mut [f64], rng: &mut Rng) {
    out.fill_with(|| normal(rng));
    let scale = radius / out.iter().map(|v| v * v).sum::<f64>().sqrt();
    out.iter_mut().for_each(|v| *v *= scale);
}

/// The first `count` entries of a random permutation of `0..n`, in O(count) memory.
pub fn distinct(n: usize, count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut moved = HashMap::new();
    (0..count.min(n))
        .map(|i| {
            let j = rng.random_range(i as u64..n as u64) as usize;
            let displaced = moved.remove(&i).unwrap_or(i);
            if i == j {
                displaced
            } else {
                moved.insert(j, displaced).unwrap_or(j)
            }
        })
        .collect()
}

/// A distribution on `0..n` in proportion to non-negative masses.
#[derive(Clone)]
pub struct Categorical {
    cumulative: Vec<f64>,
}

impl Categorical {
    pub fn new(masses: impl IntoIterator<Item = f64>) -> Self {
        let running = |sum: &mut f64, mass: f64| {
            *sum += mass;
            Some(*sum)
        };
        Self {
            cumulative: masses.into_iter().scan(0.0, running).collect(),
        }
    }

    pub fn total(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    pub fn quantile(&self, p: f64) -> usize {
        let level = p * self.total();
        self.cumulative
            .partition_point(|&sum| sum < level)
            .min(self.cumulative.len() - 1)
    }

    pub fn draw(&self, rng: &mut Rng) -> usize {
        self.quantile(uniform(rng))
    }

    /// `count` draws at evenly spaced quantiles: the same expected counts as independent ones, with less noise.
    pub fn draw_systematic(&self, count: usize, rng: &mut Rng) -> Vec<usize> {
        let start = uniform(rng);
        (0..count)
            .map(|i| self.quantile((i as f64 + start) / count as f64))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distinct_gives_prefixes_of_one_permutation() {
        let mut all = distinct(500, 900, &mut stream(1, "test", 0));
        assert_eq!(distinct(500, 40, &mut stream(1, "test", 0)), all[..40]);
        all.sort_unstable();
        assert_eq!(all, (0..500).collect::<Vec<_>>());
    }

    #[test]
    fn systematic_counts_are_within_one_of_their_expectation() {
        let draws =
            Categorical::new([0.0, 1.0, 0.0, 3.0]).draw_systematic(100, &mut stream(2, "test", 0));
        let counts: Vec<usize> = (0..4)
            .map(|i| draws.iter().filter(|&&draw| draw == i).count())
            .collect();
        assert_eq!(counts, [0, 25, 0, 75]);
    }
}
