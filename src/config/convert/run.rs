//! What a config says of a run as a whole: its seed, its trials, its methods and their size.

use crate::config::Config;
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::text::grouped;

/// The most trials of a study that keeps a row for each, which bounds the size of its table.
const MOST_TRIALS: usize = 100_000;

/// The flags that shape the features of `method`.
fn flags_of(method: Method) -> &'static [&'static str] {
    match method {
        Method::Exact
        | Method::RandomlyPivotedCholesky
        | Method::GreedyCholesky
        | Method::KMeans
        | Method::RecursiveLeverage => &[],
        Method::Nystrom => &["--landmarks"],
        Method::Lattice => &["--projection", "--tolerance", "--extent"],
        Method::Modified | Method::Capped => &["--embedding", "--projection", "--radius"],
        Method::SparseBound => &["--embedding", "--projection", "--sparsity"],
        Method::Leverage => &["--embedding", "--projection", "--pool", "--pool-width"],
        Method::Auto
        | Method::Classical
        | Method::ExactLeverage
        | Method::Orthogonal
        | Method::Sorf
        | Method::Own
        | Method::Quasi => &["--embedding", "--projection"],
    }
}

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

    /// The methods that are named, or else `default`, in order and without repeats.
    pub fn methods(&self, default: &[Method]) -> Vec<Method> {
        let named = &self.features.method;
        let wanted = if named.is_empty() { default } else { named };

        let mut distinct = Vec::new();
        for &method in wanted {
            if !distinct.contains(&method) {
                distinct.push(method);
            }
        }
        distinct
    }

    /// The value of s, if one is given, for a subcommand that takes no list.
    pub fn single_s(&self) -> Result<Option<usize>> {
        match self.size.s[..] {
            [] => Ok(None),
            [s] => Ok(Some(s)),
            _ => refuse!("-s takes one value here. `rff sweep-s` takes a list."),
        }
    }

    /// The flags of the options that are given, but mean nothing to any of `methods`.
    pub fn idle_options(&self, methods: &[Method]) -> Vec<&'static str> {
        let features = &self.features;
        let options = [
            ("--embedding", self.size.embedding.is_some()),
            ("--projection", features.projection.is_some()),
            ("--radius", features.radius.is_some()),
            ("--sparsity", features.sparsity.is_some()),
            ("--pool", features.pool.is_some()),
            ("--pool-width", features.pool_width.is_some()),
            ("--landmarks", features.landmarks.is_some()),
            ("--tolerance", features.tolerance.is_some()),
            ("--extent", !features.extent.is_empty()),
        ];

        let mut idle = Vec::new();
        for (flag, is_given) in options {
            let is_used = methods
                .iter()
                .any(|&method| flags_of(method).contains(&flag));
            if is_given && !is_used {
                idle.push(flag);
            }
        }
        idle
    }
}
