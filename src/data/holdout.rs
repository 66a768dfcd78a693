//! Sets rows aside for testing without knowing how many there are.

use std::sync::Arc;

use crate::numeric::random::scramble;

/// Cuts the rows into runs of about 1 / `fraction` and holds out one row of each, at random.
///
/// The share is then exact to within a row, and even across a sorted file. The choice depends only
/// on the seed and the row's index, so every pass over a streamed file makes the same one.
#[derive(Clone, Debug)]
pub struct Holdout {
    pub fraction: f64,
    pub seed: u64,
    /// Marks for the rows that `split` has chosen in place of random ones.
    pub chosen: Option<Arc<[bool]>>,
}

impl Holdout {
    pub fn random(fraction: f64, seed: u64) -> Self {
        Self {
            fraction,
            seed,
            chosen: None,
        }
    }

    /// Whether the row with this index is held out.
    pub fn holds(&self, row: usize) -> bool {
        if let Some(chosen) = &self.chosen {
            return chosen.get(row) == Some(&true);
        }

        let row = row as u64;
        let run = self.run_of(row);
        let start = self.start_of(run);
        let length = (self.start_of(run + 1) - start).max(1);

        let random = scramble(scramble(self.seed) ^ run);
        row == start + random % length
    }

    fn start_of(&self, run: u64) -> u64 {
        (run as f64 / self.fraction).ceil() as u64
    }

    fn run_of(&self, row: u64) -> u64 {
        // Rounding can put this guess one run out, so its neighbours are tried too.
        let guess = (row as f64 * self.fraction) as u64;
        (guess.saturating_sub(1)..=guess + 1)
            .rfind(|&run| self.start_of(run) <= row)
            .unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_out_the_fraction_asked_to_within_a_row() {
        const ROWS: usize = 10_000;
        for fraction in [0.01, 0.2, 0.37, 0.9] {
            let holdout = Holdout::random(fraction, 3);
            let held = (0..ROWS).filter(|&row| holdout.holds(row)).count();

            let expected = ROWS as f64 * fraction;
            assert!(
                (held as f64 - expected).abs() <= 1.0,
                "{held} at {fraction}"
            );
        }
    }
}
