//! Compares methods over trials, for `compare` and `sweep-s`, and for `learning-curve` and
//! `kernel-error` on a table.
//!
//! | module | its job |
//! |---|---|
//! | `kind` | says what sets those studies apart |
//! | `split` | settles the kernel on one set of training rows, and does its missing cells |
//! | `defaults` | chooses the methods and sizes that a config leaves open |
//! | `bench` | draws, fits, times and measures one cell, after any `tuning` for its method |
//! | `tables` | lays the cells out, a row for each |
//! | `summary` | reduces the trials to medians, means and paired differences |
//! | `figures`, `panels`, `paper_table` | draw and typeset those tables, under the names in `columns` |
//! | `output` | adds all of that to an outcome |

mod bench;
pub mod columns;
mod defaults;
mod figures;
mod kind;
mod output;
mod panels;
mod paper_table;
mod split;
mod summary;
mod tables;
mod tuning;

pub use bench::{Bench, Job, Measuring};
pub use figures::Figures;
pub use kind::Kind;
pub use output::{present, qualities};
pub use paper_table::paper_files;

pub use summary::summary;
pub use tables::tabulate;

use self::split::Split;
use super::cells::{Cells, Part};
use crate::config::Config;
use crate::data::split::HoldoutBy;
use crate::error::{Result, refuse};
use crate::observer::Observer;
use crate::report::Outcome;

/// The tables of one point of a grid, with a row for each trial. Those of a `part` are incomplete.
pub fn run(
    kind: Kind,
    config: &Config,
    cells: &Cells,
    part: Part,
    observer: &dyn Observer,
) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let mut config = config.clone();
    if kind != Kind::KernelError {
        super::problem::hold_out_by_default(&mut config, observer)?;
        outcome.config = config.clone();
    } else if config.data.data.is_empty() {
        outcome = super::kernel_error::run(&config, observer)?;
        config = super::kernel_error::on_the_line(&config)?;
    }

    let trials = config.trials(kind.default_trials())?;
    let mut splits = vec![0..trials; 1];
    if config.comparison.redraw_split == Some(true) {
        check_redraw(&config)?;
        splits = (0..trials).map(|trial| trial..trial + 1).collect();
    }

    let count = splits.len();
    for (place, trials) in splits.into_iter().enumerate() {
        if let Some(part) = part.share_of(place, count) {
            let split = Split {
                kind,
                config: &config,
                trials,
                cells,
                part,
                observer,
            };
            split.run(&mut outcome)?;
        }
    }
    Ok(outcome)
}

fn check_redraw(config: &Config) -> Result<()> {
    config.require_files("--redraw-split")?;
    let is_last = config.test.holdout_by == Some(HoldoutBy::Last) && config.test.group.is_none();
    let has_random_test_rows = config.holdout_fraction()?.is_some() && !is_last;
    if config.synthetic.is_none() && config.test.rows.is_none() && !has_random_test_rows {
        refuse!(
            "--redraw-split has nothing to draw, since the rows are fixed. Drop it, or use --holdout or --rows."
        );
    }
    Ok(())
}
