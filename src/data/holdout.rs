//! Sets rows aside for testing without knowing how many there are.

use crate::numeric::random::scramble;

/// Cuts the rows into runs of about 1 / fraction and holds out one of each, at random.
/// The share is then exact, and even across a sorted file.
#[derive(Clone, Copy)]
pub struct Holdout {
    pub fraction: f64,
    pub seed: u64,
}

impl Holdout {
    pub fn holds(&self, row: usize) -> bool {
        let start = |run: u64| (run as f64 / self.fraction).ceil() as u64;
        let (row, guess) = (row as u64, (row as f64 * self.fraction) as u64);
        let run = (guess.saturating_sub(1)..=guess + 1)
            .rfind(|&run| start(run) <= row)
            .unwrap_or(0);
        row == start(run)
            + scramble(scramble(self.seed) ^ run) % (start(run + 1) - start(run)).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_out_the_fraction_asked_to_within_a_row() {
        for fraction in [0.01, 0.2, 0.37, 0.9] {
            let held = (0..10_000)
                .filter(|&row| Holdout { fraction, seed: 3 }.holds(row))
                .count();
            assert!(
                (held as f64 - 10_000.0 * fraction).abs() <= 1.0,
                "{held} at {fraction}"
            );
        }
    }
}
