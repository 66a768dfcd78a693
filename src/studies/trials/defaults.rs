//! The methods, sizes and numbers of rows of a study, where its config leaves them open.

use super::kind::Kind;
use crate::api::Problem;
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::features::{Method, PreparedMethod};
use crate::model::Settings;
use crate::observer::Observer;
use crate::studies::variant::Variant;
use crate::text::{counted, grouped};

/// The methods that are compared where none are named, as far as they suit the problem.
const USUAL_METHODS: [Method; 5] = [
    Method::Exact,
    Method::Classical,
    Method::Modified,
    Method::Nystrom,
    Method::Lattice,
];
/// Past this many rows exact regression is left out unless it is named, since its cost would dwarf
/// the others'.
const MOST_EXACT_ROWS: usize = 20_000;
/// The same for a classifier, which solves a system at every step and not just once.
const MOST_EXACT_CLASSIFIER_ROWS: usize = 2_500;
/// Past this many inputs `modified` is left out unless it is named: most of its ball then carries
/// little weight.
const MOST_MODIFIED_INPUTS: usize = 3;

/// Without `--sizes`, a learning curve has this many points, at round numbers of rows.
const CURVE_POINTS: usize = 6;

pub fn usual_methods(
    kind: Kind,
    config: &Config,
    problem: &Problem,
    settings: &Settings,
) -> Vec<Method> {
    if !config.features.method.is_empty() {
        return Vec::new();
    }
    let rows = problem.rows();
    let most_exact_rows = if settings.loss.is_least_squares() {
        MOST_EXACT_ROWS
    } else {
        MOST_EXACT_CLASSIFIER_ROWS
    };

    let mut methods = USUAL_METHODS.to_vec();
    if rows.len() > most_exact_rows || kind == Kind::KernelError {
        methods.retain(|&method| method != Method::Exact);
    }
    if settings.covariance.dimension() > MOST_MODIFIED_INPUTS {
        methods.retain(|&method| method != Method::Modified);
    }
    methods.retain(|&method| PreparedMethod::new(method, settings.context(rows)).is_ok());
    methods
}

/// The values of s for a `variant`, in order and without repeats.
pub fn sizes(kind: Kind, config: &Config, variant: &Variant) -> Vec<usize> {
    let mut sizes = config.size.s.clone();
    if sizes.is_empty() && kind == Kind::KernelError {
        let widths = config.kernel_error.columns.iter();
        sizes = widths
            .map(|columns| (columns / variant.columns_per_s()).max(1))
            .collect();
    }
    if sizes.is_empty() {
        sizes = kind.default_sizes().to_vec();
    }
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

/// The numbers of rows of a learning curve, in order.
pub fn row_counts(
    config: &Config,
    available: usize,
    observer: &dyn Observer,
) -> Result<Vec<usize>> {
    let mut counts = config.learning_curve.sizes();
    if counts.is_empty() {
        let decades = (1..=available.max(1).ilog10()).map(|power| 10usize.pow(power));
        counts = decades
            .flat_map(|decade| [decade, 2 * decade, 5 * decade])
            .filter(|&count| count <= available)
            .collect();
        counts.drain(..counts.len().saturating_sub(CURVE_POINTS));
    }
    counts.sort_unstable();

    let fitting = counts.partition_point(|&count| count <= available);
    if fitting == 0 {
        refuse!(
            "there are only {} to train on. Give smaller --sizes.",
            counted(available, "row")
        );
    }
    if fitting < counts.len() {
        observer.note(&format!(
            "sizes past {} are skipped, as there are no more rows to train on",
            grouped(counts[fitting - 1])
        ));
    }
    counts.truncate(fitting);
    Ok(counts)
}
