//! `rff mmd`: the maximum mean discrepancy.
//!
//! Given two tables, `two_sample` tests whether their rows come from one distribution. Given none,
//! `simulation` repeats Sutherland and Schneider's experiment on the error that features bring, and
//! `study` reports it, beside any `methods` that are named.

mod methods;
mod simulation;
mod study;
mod two_sample;

use crate::config::Config;
use crate::error::{Result, refuse};
use crate::observer::Observer;
use crate::report::Outcome;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    match config.data.data.len() {
        0 => study::run(config, observer),
        2 => two_sample::run(config, observer),
        count => refuse!("`rff mmd` compares two tables, and was given {count}."),
    }
}
