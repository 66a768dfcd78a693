//! `rff sweep-s`: the methods over a range of sizes (Avron et al., Figure 5).

use super::metrics::{self, Bench, Measure};
use crate::api::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::numeric::statistics::range;
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Mark, Panel, Series, Style};
use crate::report::{Cell, Outcome, Table};
use crate::text::{counted, printable};

/// Doublings, which lie evenly on a log axis, up to the s of a plain fit.
const DEFAULT_SIZES: [usize; 7] = [16, 32, 64, 128, 256, 512, 1024];
/// Fewer than `compare` makes, since every size repeats them.
const DEFAULT_TRIALS: usize = 5;
/// The most characters of the target's name that a heading shows.
const LONGEST_NAME: usize = 40;

/// Random frequencies get a panel of their own if another method's Frobenius error is this many
/// times below all of theirs. They differ among themselves by factors of about two, which each
/// further decade makes harder to see.
const FAR_BELOW: f64 = 10.0;
/// A panel of Frobenius errors reaches down to this share of the greatest, and no further. A
/// lattice's error falls to the level of rounding, which would flatten every other curve.
const LEAST_SHOWN: f64 = 1e-8;
/// A panel whose range is set reaches this factor above the greatest value.
const HEADROOM: f64 = 1.5;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let sizes = sizes(config);
    let trials = config.trials(DEFAULT_TRIALS)?;
    let problem = super::problem::with_test(&mut outcome.config, observer)?;
    let settings = problem.settings(&mut outcome)?;
    let methods = config.methods(&metrics::usual_methods(&problem, &settings));

    let reference = problem.reference(&settings, problem.subsample(config), observer)?;
    let bench = Bench {
        problem: &problem,
        reference: &reference,
        observer,
    };
    let mut table = bench.run(&settings, &methods, &sizes, trials)?;
    table.name = "sweep";
    let summary = metrics::summary(&table);

    let sweep = Sweep {
        problem: &problem,
        methods: &methods,
        sizes: &sizes,
        summary: &summary,
    };
    outcome.charts.push(sweep.chart());
    outcome.text.extend(problem.subsample(config).caveat());
    outcome.text.push(sweep.describe(trials));
    outcome.tables.extend([table, summary]);
    outcome.config.record_study(methods, sizes, trials);
    Ok(outcome)
}

/// The values of s, in order and without repeats.
fn sizes(config: &Config) -> Vec<usize> {
    if config.size.s.is_empty() {
        return DEFAULT_SIZES.to_vec();
    }

    let mut sizes = config.size.s.clone();
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

/// Whether a method's error falls slowly with s, as that of a random average does. The error of a
/// lattice or of landmarks can fall exponentially.
fn samples_frequencies(method: Method) -> bool {
    method.is_random() && !method.has_landmarks()
}

/// A finished sweep, ready to be shown.
struct Sweep<'a> {
    problem: &'a Problem,
    methods: &'a [Method],
    sizes: &'a [usize],
    summary: &'a Table,
}

impl Sweep<'_> {
    fn measures(&self) -> [Measure; 3] {
        [
            Measure::of_quality(self.problem),
            Measure::FrobeniusError,
            Measure::ConditionNumber,
        ]
    }

    /// The medians for the terminal, with a row for each method and s.
    fn describe(&self, trials: usize) -> String {
        let mut columns = vec!["method", "s"];
        columns.extend(self.measures().map(Measure::name));

        let mut medians = Table::with_columns("medians", columns);
        for key in self.summary.distinct(&["method", "s"]) {
            let group = self.summary.select(&key);
            let mut row: Vec<Cell> = key.into_iter().map(|(_, cell)| cell).collect();
            for measure in self.measures() {
                let of_each_target = measure.rows(&group).numbers("median");
                row.push(of_each_target.first().copied().into());
            }
            medians.push(row);
        }

        format!(
            "Medians over {}, for {}:\n{}",
            counted(trials, "trial"),
            printable(&self.problem.schema.targets[0].name, LONGEST_NAME),
            medians.text(&medians.columns().join(" "))
        )
    }

    fn chart(&self) -> Chart {
        let [quality, frobenius, condition] = self.measures();
        let quality = self.panel("", quality, self.methods);
        let condition = self.panel("", condition, self.methods);

        let mut sampled = self.methods.to_vec();
        sampled.retain(|&method| samples_frequencies(method));
        let (least_of_all, _) = self.value_range(frobenius, self.methods);
        let (least_sampled, _) = self.value_range(frobenius, &sampled);

        if !sampled.is_empty() && FAR_BELOW * least_of_all < least_sampled {
            let close = self.panel("random frequencies alone", frobenius, &sampled);
            let whole = self.panel("every approximation", frobenius, self.methods);
            Chart::new("sweep", [quality, condition, close, whole])
        } else {
            let whole = self.panel("", frobenius, self.methods);
            Chart::new("sweep", [quality, whole, condition])
        }
    }

    /// The least and the greatest value in the bands of `methods`.
    fn value_range(&self, measure: Measure, methods: &[Method]) -> (f64, f64) {
        let mut values = Vec::new();
        for &method in methods {
            let rows = measure.charted_rows(self.summary, self.problem, method);
            values.extend(rows.numbers("q05"));
            values.extend(rows.numbers("q95"));
        }
        range(values)
    }

    fn panel(&self, title: &str, measure: Measure, methods: &[Method]) -> Panel {
        let (least, greatest) = self.value_range(measure, methods);
        let mut y = measure.axis();
        if measure == Measure::FrobeniusError && least < LEAST_SHOWN * greatest {
            y = y.within(LEAST_SHOWN * greatest, HEADROOM * greatest);
        }

        let curves = methods.iter().map(|&method| self.curve(method, measure));
        Panel::new(title, self.size_axis(), y, curves)
    }

    /// Its title gives n if the sweep gets that far, since features that outnumber the rows save
    /// nothing.
    fn size_axis(&self) -> Axis {
        let n = self.problem.rows().len();
        if self.sizes.iter().any(|&s| s >= n) {
            Axis::log(format!("frequencies or landmarks s (n = {n})"))
        } else {
            Axis::log("frequencies or landmarks s")
        }
    }

    fn curve(&self, method: Method, measure: Measure) -> Series {
        let rows = measure.charted_rows(self.summary, self.problem, method);
        if method != Method::Exact {
            return Style::of(method).medians(&rows, "s");
        }

        // Exact regression has no s, so it is a level line.
        let (first, last) = range(self.sizes.iter().map(|&s| s as f64));
        let levels = rows.numbers("median").into_iter();
        let ends = levels.flat_map(|level| [(first, level), (last, level)]);
        Style::of(method).series(Mark::Line, ends)
    }
}
