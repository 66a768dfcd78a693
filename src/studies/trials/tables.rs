//! Lays the results of cells out as tables.

use super::bench::{Job, Measured};
use super::kind::Kind;
use crate::config::MethodEntry;
use crate::observer::Observer;
use crate::report::{Table, row};

/// The table of trials, that of their times, and any of errors with fresh noise. The cells' warnings
/// are passed on.
///
/// A method that needs no more than some s gives the same fit at every larger one. Those are left out.
pub fn tabulate(kind: Kind, done: &[(Job, &Measured)], observer: &dyn Observer) -> Vec<Table> {
    let mut trials = Measured::table(kind);
    let mut timings = Table::new(
        "timings",
        "method s trial draw_seconds fit_seconds predict_seconds seconds tune_seconds",
    );
    let mut fresh_noise = Table::new(
        "fresh_noise",
        "method s trial in_sample_error_fresh_noise target",
    );

    let mut smaller: &[(Job, &Measured)] = &[];
    for of_size in
        done.chunk_by(|(a, _), (b, _)| a.variant.name() == b.variant.name() && a.s == b.s)
    {
        let is_repeat = smaller.len() == of_size.len()
            && smaller
                .iter()
                .zip(of_size)
                .all(|((_, a), (_, b))| a.has_same_results(b, &trials));
        if is_repeat {
            let Job { variant, s, .. } = smaller[0].0;
            observer.note(&format!(
                "{} needs no more than s = {}, so its larger sizes are left out",
                variant.name(),
                s.unwrap_or_default()
            ));
            continue;
        }
        smaller = of_size;

        for &(Job { variant, s, trial }, cell) in of_size {
            for warning in &cell.warnings {
                match variant.entry {
                    MethodEntry::BuiltIn(_) => observer.warn(warning),
                    MethodEntry::Described(_) => {
                        observer.warn(&format!("{}: {warning}", variant.name()))
                    }
                }
            }
            trials.rows.extend(cell.rows.iter().cloned());

            let times = &cell.seconds;
            let total = times.draw + times.fit.unwrap_or(0.0) + times.predict;
            timings.push(row![
                variant.name(),
                s,
                trial,
                times.draw,
                times.fit,
                times.predict,
                total,
                times.tune
            ]);
            for (trial, &error) in (trial..).zip(&cell.fresh_noise) {
                fresh_noise.push(row![
                    variant.name(),
                    s,
                    trial,
                    error,
                    trials.first("target")
                ]);
            }
        }
    }

    let fresh_noise = (!fresh_noise.rows.is_empty()).then_some(fresh_noise);
    [trials, timings].into_iter().chain(fresh_noise).collect()
}
