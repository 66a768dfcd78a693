//! Seeded random streams that are the same on every platform, and the draws made from them.
//!
//! Each random choice takes a [`stream`] of its own, named by its purpose and its trial. Adding a
//! choice, or running trials in parallel, therefore changes none of the others.

use std::collections::HashMap;

use rand::rngs::ChaCha8Rng;
use rand::{Rng as _, RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Matrix;

pub type Rng = ChaCha8Rng;

/// The stream for one `purpose` in one trial. No stream depends on how much another was used.
pub fn stream(seed: u64, purpose: &str, trial: usize) -> Rng {
    let words = [seed, stable_hash(purpose), trial as u64];

    let mut key = [0; 32];
    for (bytes, word) in key.chunks_mut(size_of::<u64>()).zip(words) {
        bytes.copy_from_slice(&word.to_le_bytes());
    }
    Rng::from_seed(key)
}

/// A hash that, unlike the standard library's, is the same in every release.
fn stable_hash(text: &str) -> u64 {
    let mut hash = 0;
    for byte in text.bytes() {
        hash = scramble(hash ^ u64::from(byte));
    }
    hash
}

/// A well-mixed word for each counter value. The shifts and multipliers are those of SplitMix64.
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

/// A standard normal draw.
pub fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// 1 or −1, with equal chances.
pub fn sign(rng: &mut Rng) -> f64 {
    if rng.random() { 1.0 } else { -1.0 }
}

/// Independent standard normal draws, made row by row.
pub fn normal_matrix(rows: usize, columns: usize, rng: &mut Rng) -> Matrix {
    Matrix::from_shape_simple_fn((rows, columns), || normal(rng))
}

/// Fills `out` with a point uniform on the sphere of the given radius.
pub fn on_sphere(radius: f64, out: &mut [f64], rng: &mut Rng) {
    out.fill_with(|| normal(rng));

    let length = out.iter().map(|x| x * x).sum::<f64>().sqrt();
    let scale = radius / length;
    for x in out {
        *x *= scale;
    }
}

/// Uniform on `0..n`, to within n/2⁶⁴.
fn below(n: usize, rng: &mut Rng) -> usize {
    ((u128::from(rng.next_u64()) * n as u128) >> u64::BITS) as usize
}

/// The first `count` entries of a random permutation of `0..n`, in O(count) memory.
///
/// A saved model's error bars use this, so it takes only the cipher's own words. `rand` is free to
/// change how it turns those into a range.
pub fn distinct(n: usize, count: usize, rng: &mut Rng) -> Vec<usize> {
    let count = count.min(n);
    let mut chosen = Vec::with_capacity(count);

    // This is a Fisher-Yates shuffle of an array that is never stored. Place i holds i, unless the
    // map says that a swap has put something else there.
    let mut swapped = HashMap::new();
    for i in 0..count {
        let j = i + below(n - i, rng);
        let at_i = swapped.get(&i).copied().unwrap_or(i);
        let at_j = swapped.insert(j, at_i).unwrap_or(j);
        chosen.push(at_j);

        // Place i is never looked at again.
        swapped.remove(&i);
    }
    chosen
}

/// A distribution on `0..n`, in proportion to n masses that are not negative.
#[derive(Clone)]
pub struct Categorical {
    cumulative: Vec<f64>,
}

impl Categorical {
    pub fn new(masses: impl IntoIterator<Item = f64>) -> Self {
        let mut cumulative: Vec<f64> = masses.into_iter().collect();
        let mut sum = 0.0;
        for entry in &mut cumulative {
            sum += *entry;
            *entry = sum;
        }
        Self { cumulative }
    }

    /// The sum of the masses.
    pub fn total(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    /// The first index at which the cumulative probability reaches `p`.
    pub fn quantile(&self, p: f64) -> usize {
        let level = p * self.total();
        let index = self.cumulative.partition_point(|&sum| sum < level);
        index.min(self.cumulative.len() - 1)
    }

    pub fn draw(&self, rng: &mut Rng) -> usize {
        self.quantile(uniform(rng))
    }

    /// `count` draws at evenly spaced quantiles. Each index is expected as often as among
    /// independent draws, but its count varies less.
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

    /// A change of generator would change the results of every seed.
    #[test]
    fn the_generator_gives_chacha8s_published_output() {
        // These arguments make the key zero, which is the cipher's first test vector.
        let first_word: u64 = stream(0, "", 0).random();
        let expected = [0x3e, 0x00, 0xef, 0x2f, 0x89, 0x5f, 0x40, 0xd6];
        assert_eq!(first_word.to_le_bytes(), expected);
    }

    #[test]
    fn distinct_gives_prefixes_of_one_permutation() {
        let mut all = distinct(500, 900, &mut stream(1, "test", 0));
        let few = distinct(500, 40, &mut stream(1, "test", 0));
        assert_eq!(few, all[..40]);

        all.sort_unstable();
        assert_eq!(all, (0..500).collect::<Vec<_>>());
    }

    #[test]
    fn systematic_counts_are_within_one_of_their_expectation() {
        let rng = &mut stream(2, "test", 0);
        let distribution = Categorical::new([0.0, 1.0, 0.0, 3.0]);

        let mut counts = [0; 4];
        for draw in distribution.draw_systematic(100, rng) {
            counts[draw] += 1;
        }

        assert_eq!(counts, [0, 25, 0, 75]);
    }
}
