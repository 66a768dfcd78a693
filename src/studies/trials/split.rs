//! The trials that share one set of training rows, and so one kernel and λ.

use std::ops::Range;

use rand::RngExt;
use serde_json::json;

use super::bench::{Bench, Job, Measured, Measuring};
use super::defaults;
use super::kind::Kind;
use super::tables::tabulate;
use crate::api::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::model::Settings;
use crate::numeric::random::stream;
use crate::numeric::{parallel, progress};
use crate::observer::Observer;
use crate::report::{Cell, Outcome, Table, row};
use crate::studies::cells::{Cells, Key, Part};
use crate::studies::variant::{Variant, note_idle_options};
use crate::text::name_of;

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

        let entries = self.config.methods(&defaults::usual_methods(
            self.kind,
            self.config,
            &problem,
            &settings,
        ));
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
            outcome.config.size.s = defaults::sizes(self.kind, self.config, &variants[0]);
            outcome.config.trials.trials = Some(self.trials.len());
        }

        let bench = self.bench(&problem, &settings);
        if self.kind != Kind::LearningCurve {
            let tables = self.measure(&bench, &variants, &config)?;
            tables.into_iter().for_each(|table| outcome.add_rows(table));
            return Ok(());
        }

        // Each set of rows is the start of the next, which makes a curve smoother.
        let sizes = defaults::row_counts(self.config, problem.rows().len(), self.observer)?;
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
            sizes = defaults::sizes(self.kind, self.config, variant)
                .into_iter()
                .map(Some)
                .collect();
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
                    let trial = (!self.is_only_split()).then_some(self.trials.start);
                    skipped.push(row![variant.name(), Cell::Empty, trial, reason]);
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
