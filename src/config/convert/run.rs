//! What a config says of a run as a whole: its seed, its trials and its size.

use crate::config::Config;
use crate::error::{Result, refuse};

use crate::text::grouped;

/// The most trials of a study that keeps a row for each, which bounds the size of its table.
const MOST_TRIALS: usize = 100_000;

impl Config {
    pub fn seed(&self) -> u64 {
        self.run.seed.unwrap_or(0)
    }

    /// The number of trials, for a study that keeps a row for each.
    pub fn trials(&self, default: usize) -> Result<usize> {
        let trials = self.trials.trials.unwrap_or(default);
        if trials > MOST_TRIALS {
            refuse!("--trials is limited to {} here.", grouped(MOST_TRIALS));
        }
        Ok(trials)
    }

    /// The value of s, if one is given, for a subcommand that takes no list.
    pub fn single_s(&self) -> Result<Option<usize>> {
        match self.size.s[..] {
            [] => Ok(None),
            [s] => Ok(Some(s)),
            _ => refuse!("-s takes one value here. `rff sweep-s` takes a list."),
        }
    }
}
