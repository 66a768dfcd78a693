//! What earlier format versions of a config meant. Nothing else in rff knows of them.
//!
//! Versions 2 and 3 only added keys, so an earlier config is read as it is. But the *record* of a run
//! must repeat that run, and earlier versions had other defaults, which their records get back. The
//! first two are those of version 1, and the rest are those of both.
//!
//! | setting | its effect |
//! |---|---|
//! | `Format::is_literal` | cells are taken at face value, so that the columns are the same |
//! | `Params::is_textbook` | the error bars and the jitter are the plain ones |
//! | `Format::is_in_utc` | dates with offsets are turned into UTC |
//! | `Format::guesses_types` | declared levels and durations are plain text and numbers, and marked numbers are text |
//! | `Format::keeps_layout` | rows and columns are taken as they stand |

use super::{Config, FORMAT_VERSION, MethodEntry};
use crate::model::Family;
use crate::model::Term;
use crate::read::DateOrder;
use crate::solve::Loss;

impl Config {
    /// Whether this is the record of a run of version 1, and no flag has added anything newer.
    pub(super) fn repeats_version_1(&self) -> bool {
        self.repeats_version_1_or_2()
            && self.format_version.unwrap_or(1) == 1
            && !self.has_version_2_keys()
    }

    /// The same for either of the first two versions.
    pub(super) fn repeats_version_1_or_2(&self) -> bool {
        self.record.is_some() && self.format_version.unwrap_or(1) <= 2 && !self.has_version_3_keys()
    }

    fn has_version_3_keys(&self) -> bool {
        let is_of_version_2 =
            |entry: &MethodEntry| entry.described().is_none() && entry.method().is_of_version_2();
        self.roles.time.is_some()
            || !self.roles.place.is_empty()
            || !self.roles.series.is_empty()
            || self.roles.exposure.is_some()
            || self.fit.loss.and_then(Family::of).is_some()
            || !self.members.is_empty()
            || self.calibration.iter().any(|own| own.tails.is_some())
            || self.fit.average.is_some()
            || self.folds.folds.is_some()
            || self.format.keep_layout.is_some()
            || !self.indexed.is_empty()
            || !self.features.method.iter().all(is_of_version_2)
            || !self.grid.is_empty()
            || self.comparison.baseline.is_some()
            || !self.comparison.tune.is_empty()
            || self.comparison.redraw_split.is_some()
            || !self.structure.term.iter().all(Term::is_of_version_2)
    }

    fn has_version_2_keys(&self) -> bool {
        !self.structure.term.is_empty()
            || self.structure.link.is_some()
            || !self.calibration.is_empty()
            || self.test.holdout_by.is_some()
            || self.test.group.is_some()
            || self.data.exact_categories.is_some()
            || !self.data.numeric.is_empty()
            || self.format.earliest_year.is_some()
            || self.format.date_order == Some(DateOrder::Ymd)
            || self.format.keep_totals.is_some()
            || self.format.sheet.is_some()
            || self.geometry.is_some()
            || self.fit.learn_geometry.is_some()
            || matches!(self.fit.loss, Some(Loss::Brier | Loss::Huber))
            || self.fit.solving.solver().is_only_exact()
    }

    /// The version to write in the record of this config's run, so that the record repeats it.
    pub fn version_of_record(&self) -> u32 {
        if self.repeats_version_1() {
            1
        } else if self.repeats_version_1_or_2() {
            2
        } else {
            FORMAT_VERSION
        }
    }
}
