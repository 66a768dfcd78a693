//! The trials that share one set of training rows, and so one kernel and λ.

use std::ops::Range;

use rand::RngExt;
use serde_json::json;

use super::bench::{Bench, Measured, Measuring};
use super::kind::Kind;
use crate::api::Problem;
use crate::config::{Config, MethodEntry};

use crate::error::{Result, refuse};
use crate::features::{Method, PreparedMethod};
use crate::model::Settings;
use crate::numeric::random::stream;
use crate::numeric::{parallel, progress};
use crate::observer::Observer;
use crate::report::{Cell, Outcome, Table, row};
use crate::studies::cells::{Cells, Key, Part};
use crate::studies::variant::{Variant, note_idle_options};
use crate::text::{counted, grouped, name_of};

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

/// One cell.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub variant: &'a Variant,
    pub s: Option<usize>,
    pub trial: usize,
}

pub struct Split<'a> {
    pub kind: Kind,
    pub config: &'a Config,
    pub trials: Range<usize>,
    pub cells: &'a Cells,
    pub part: Part,
    pub observer: &'a dyn Observer,
}

impl Split<'_> {
    /// Adds the rows of its trials to the tables of `outcome`.
    pub fn run(&self, outcome: &mut Outcome) -> Result<()> {
        let problem = self.problem()?;
        let (config, settings) = self.settle_kernel(&problem, outcome)?;

        let entries = self
            .config
            .methods(&self.usual_methods(&problem, &settings));
        let variants = Variant::all_of(
            entries.clone(),
            self.config,
            &settings,
            Some(&problem.schema),
        )?;
        note_idle_options(&variants, self.config, self.observer);
        if self.is_only_split() && self.kind != Kind::KernelError {
            outcome.config.copy_kernel(&config);
            outcome.config.features.method = entries;
            outcome.config.size.s = self.sizes(&variants[0]);
            outcome.config.trials.trials = Some(self.trials.len());
        }

        let bench = self.bench(&problem, &settings);
        if self.kind != Kind::LearningCurve {
            let tables = self.measure(&bench, &variants, &config)?;
            tables.into_iter().for_each(|table| outcome.add_rows(table));
            return Ok(());
        }

        // Each set of rows is the start of the next, which makes a curve smoother.
        let sizes = self.row_counts(problem.rows().len())?;
        let rng = &mut stream(config.seed(), "learning curve", self.trials.start);
        let shuffled = problem.rows().sample(sizes[sizes.len() - 1], rng)?;
        for count in sizes {
            let rows = shuffled.first(count);
            for table in self.measure(&bench.on(&rows), &variants, &config)? {
                outcome.add_rows(table.led_by("rows", &count.into()));
            }
        }
        Ok(())
    }

    fn is_only_split(&self) -> bool {
        self.config.comparison.redraw_split != Some(true)
    }

    /// The first split has the rows that a plain fit would have.
    fn problem(&self) -> Result<Problem> {
        let mut config = self.config.clone();
        if self.trials.start > 0 {
            config.run.seed = Some(stream(config.seed(), "split", self.trials.start).random());
        }
        config.problem(self.observer)
    }

    /// The kernel and λ that the methods share, and a config of all that every cell depends on.
    ///
    /// Tuning is a cell too. The settings are always made from its record, so that they are the same
    /// to the last bit whether or not it was saved.
    fn settle_kernel(
        &self,
        problem: &Problem,
        outcome: &mut Outcome,
    ) -> Result<(Config, Settings)> {
        let mut config = self.config.clone();
        config.features.method.clear();
        config.size.s.clear();
        config.trials = Default::default();
        config.comparison = Default::default();
        config.learning_curve = Default::default();
        config.kernel_error = Default::default();

        let key = self
            .cells
            .key(&config)?
            .with(json!(["kernel", self.trials.start]));
        let tuned = self.cells.get_or(&key, || {
            let mut tuned = Outcome::new(&config);
            problem.settings(&mut tuned)?;
            Ok(tuned)
        })?;
        config.copy_kernel(&tuned.config);
        let settings = problem.settings(&mut Outcome::new(&config))?;

        let sigma = match &settings.sigma_by_input(&problem.schema)[..] {
            &[only] => Cell::from(only),
            several => Vec::from_iter(several.iter().map(f64::to_string))
                .join(" ")
                .into(),
        };
        let mut kernels = Table::new("kernels", "split kernel sigma lambda");

        kernels.push(row![
            self.trials.start,
            name_of(settings.covariance.leading().kernel),
            sigma,
            settings.lambda
        ]);
        outcome.add_rows(kernels);

        if self.trials.start == 0 {
            outcome.text.extend(tuned.text);
            outcome.tables.extend(tuned.tables);
            outcome.charts.extend(tuned.charts);
            if !self.is_only_split() {
                outcome.text.push(
                    "That is the first split. Each has its own rows, and tunes on those.".into(),
                );
            }
        }
        Ok((config, settings))
    }

    fn usual_methods(&self, problem: &Problem, settings: &Settings) -> Vec<Method> {
        if !self.config.features.method.is_empty() {
            return Vec::new();
        }
        let rows = problem.rows();
        let most_exact_rows = if settings.loss.is_least_squares() {
            MOST_EXACT_ROWS
        } else {
            MOST_EXACT_CLASSIFIER_ROWS
        };

        let mut methods = USUAL_METHODS.to_vec();
        if rows.len() > most_exact_rows || self.kind == Kind::KernelError {
            methods.retain(|&method| method != Method::Exact);
        }
        if settings.covariance.dimension() > MOST_MODIFIED_INPUTS {
            methods.retain(|&method| method != Method::Modified);
        }
        methods.retain(|&method| PreparedMethod::new(method, settings.context(rows)).is_ok());
        methods
    }

    /// The values of s for a `variant`, in order and without repeats.
    fn sizes(&self, variant: &Variant) -> Vec<usize> {
        let mut sizes = self.config.size.s.clone();
        if sizes.is_empty() && self.kind == Kind::KernelError {
            let widths = self.config.kernel_error.columns.iter();
            sizes = widths
                .map(|columns| (columns / variant.columns_per_s()).max(1))
                .collect();
        }
        if sizes.is_empty() {
            sizes = self.kind.default_sizes().to_vec();
        }
        sizes.sort_unstable();
        sizes.dedup();
        sizes
    }

    /// The numbers of rows of a learning curve, in order.
    fn row_counts(&self, available: usize) -> Result<Vec<usize>> {
        let mut counts = self.config.learning_curve.sizes();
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
            self.observer.note(&format!(
                "sizes past {} are skipped, as there are no more rows to train on",
                grouped(counts[fitting - 1])
            ));
        }
        counts.truncate(fitting);
        Ok(counts)
    }

    fn bench<'a>(&'a self, problem: &'a Problem, settings: &'a Settings) -> Bench<'a> {
        let measuring = match self.kind {
            Kind::Compare | Kind::Sweep => Measuring::Spectra(problem.subsample(self.config)),
            Kind::LearningCurve => Measuring::Fits,
            Kind::KernelError => Measuring::Entries(problem.stored_subsample(self.config)),
        };
        let mut bench = Bench::new(problem, settings, measuring, self.observer);
        bench.tuned = &self.config.comparison.tune;
        if self.kind == Kind::Compare {
            bench.fresh_noise = self.trials.clone();
        }
        bench
    }

    /// A method with nothing random is run once, and one that has no size for no size.
    fn jobs<'v>(&self, variant: &'v Variant) -> Vec<Job<'v>> {
        let mut sizes = vec![None];
        if variant.has_size() {
            sizes = self.sizes(variant).into_iter().map(Some).collect();
        }
        let draws = if variant.method().is_random() {
            usize::MAX
        } else {
            1
        };
        let of_size = |s| {
            self.trials
                .clone()
                .take(draws)
                .map(move |trial| Job { variant, s, trial })
        };
        sizes.into_iter().flat_map(of_size).collect()
    }

    fn key(&self, variant: &Variant, bench: &Bench, shared: &Config) -> Result<Key> {
        let mut config = shared.clone();
        config.features.method = vec![variant.entry.clone()];
        config.comparison.tune = bench.tuned.to_vec();
        let noises = (!variant.method().is_random()).then_some(bench.fresh_noise.len());
        let detail = json!([
            self.kind.chart(),
            self.trials.start,
            bench.rows.len(),
            noises
        ]);
        Ok(self.cells.key(&config)?.with(detail))
    }

    /// The tables of every variant's cells, of which it does those that are missing.
    fn measure(&self, bench: &Bench, variants: &[Variant], shared: &Config) -> Result<Vec<Table>> {
        let mut skipped = Table::new("skipped", "method s trial reason");
        let mut work = Vec::new();
        let mut prepared = Vec::new();
        for variant in variants {
            match bench.prepare(variant) {
                Ok(ready) => prepared.push(ready),
                Err(cause) => {
                    let reason = variant.skip(cause, self.config, self.observer)?;
                    skipped.push(row![variant.name(), Cell::Empty, Cell::Empty, reason]);
                    continue;
                }
            }
            let key = self.key(variant, bench, shared)?;
            for job in self.jobs(variant) {
                work.push((job, prepared.len() - 1, key.with(json!([job.s, job.trial]))));
            }
        }

        let mut places = 0..;
        work.retain(|_| places.next().is_some_and(|place| self.part.takes(place)));
        let saved = Vec::from_iter(
            work.iter()
                .map(|(_, _, key)| self.cells.get::<Measured>(key)),
        );
        let missing = Vec::from_iter(
            work.iter()
                .zip(&saved)
                .filter(|(_, saved)| saved.is_none())
                .map(|(work, _)| work),
        );
        if !missing.is_empty() {
            bench.prepare_exact_kernel()?;
        }

        // Each cell has one thread, however many are left. So its time is comparable with the others',
        // and its rounding is the same when a run is resumed.
        let computed =
            progress::each(
                "trials",
                missing,
                |(job, method, key)| match parallel::on_this_thread(|| {
                    bench.measure(*job, &prepared[*method])
                }) {
                    Ok(cell) => self.cells.save(key, &cell).map(|()| Ok(cell)),
                    Err(cause) if cause.is_unsuitable() => Ok(Err(cause)),
                    Err(cause) => Err(job.variant.named(cause)),
                },
            )?;

        let mut computed = computed.into_iter();
        let results = Vec::from_iter(
            saved
                .into_iter()
                .filter_map(|saved| saved.map(Ok).or_else(|| computed.next())),
        );
        let has_any = |variant: &Variant| {
            let mut all = work.iter().zip(&results);
            self.trials.start > 0
                || self.part != Part::WHOLE
                || all.any(|((job, ..), result)| {
                    job.variant.name() == variant.name() && result.is_ok()
                })
        };

        let mut done = Vec::new();
        for ((job, ..), result) in work.iter().zip(&results) {
            let Job { variant, s, trial } = *job;
            let reason = match result {
                Ok(cell) => {
                    done.push((*job, cell));
                    continue;
                }
                Err(cause) if self.config.point.is_none() && has_any(variant) => {
                    self.observer.note(&format!(
                        "some cells of {} are skipped: {cause}",
                        variant.name()
                    ));
                    cause.to_string()
                }
                Err(cause) => variant.skip(cause.clone(), self.config, self.observer)?,
            };
            skipped.push(row![variant.name(), s, trial, reason]);
        }

        let mut tables = tabulate(self.kind, &done, self.observer);
        tables.extend((!skipped.rows.is_empty()).then_some(skipped));
        Ok(tables)
    }
}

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
