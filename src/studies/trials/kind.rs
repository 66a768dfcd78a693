//! The studies that are made of trials, and what sets them apart.

use crate::config::Config;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// The methods at one size (Avron et al., Table 1).
    Compare,
    /// The methods over a range of sizes (their Figure 5).
    Sweep,
    /// The test error against the number of a table's rows.
    LearningCurve,
    /// The error in the entries of the kernel matrix.
    KernelError,
}

impl Kind {
    /// The one that a subcommand can be.
    pub fn named(command: &str) -> Option<Self> {
        match command {
            "compare" => Some(Self::Compare),
            "sweep-s" => Some(Self::Sweep),
            "learning-curve" => Some(Self::LearningCurve),
            "kernel-error" => Some(Self::KernelError),
            _ => None,
        }
    }

    /// The one that a subcommand is with this `config`. Without a table, the last two are their
    /// papers' simulations, to which `kernel-error` adds any methods that are named.
    pub fn of(command: &str, config: &Config) -> Option<Self> {
        let has_table = !config.data.data.is_empty();
        Self::named(command).filter(|kind| match kind {
            Self::Compare | Self::Sweep => true,
            Self::LearningCurve => has_table,
            Self::KernelError => has_table || !config.features.method.is_empty(),
        })
    }

    /// The name of the table with a row for each trial.
    pub fn table(self) -> &'static str {
        match self {
            Self::Compare | Self::LearningCurve => "metrics",
            Self::Sweep => "sweep",
            Self::KernelError => "kernel_error",
        }
    }

    pub fn summary(self) -> &'static str {
        match self {
            Self::Compare | Self::Sweep | Self::LearningCurve => "summary",
            Self::KernelError => "kernel_error_summary",
        }
    }

    pub fn chart(self) -> &'static str {
        match self {
            Self::Compare => "summary",
            Self::Sweep => "sweep",
            Self::LearningCurve => "learning_curve",
            Self::KernelError => "kernel_error",
        }
    }

    /// Ten are enough for a median and a coarse range. A study that repeats them at every size makes
    /// fewer.
    pub(super) fn default_trials(self) -> usize {
        match self {
            Self::Compare | Self::KernelError => 10,
            Self::Sweep | Self::LearningCurve => 5,
        }
    }

    /// One size is small enough for the methods to differ. A sweep has doublings, which lie evenly on
    /// a log axis, up to the s of a plain fit.
    pub(super) fn default_sizes(self) -> &'static [usize] {
        match self {
            Self::Compare | Self::LearningCurve => &[256],
            Self::Sweep | Self::KernelError => &[16, 32, 64, 128, 256, 512, 1024],
        }
    }
}
