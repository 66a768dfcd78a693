//! The rows that an experiment works on, from tables or from a formula, and the kernel to use on them.

use super::Listener;
use crate::analysis::measures::{Reference, Truth};
use crate::analysis::risk_optimum::{Point, RiskSurface, risk_surface};
use crate::config::Config;
use crate::data::holdout::Holdout;
use crate::data::reading::{Part, Reading};
use crate::data::schema::Schema;
use crate::data::synthetic::Synthetic;
use crate::data::training::Training;
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::features::ridge_leverage::sample_lambda;
use crate::kernel::{Covariance, Kernel};
use crate::model::{Params, Settings, tune};
use crate::numeric::random::stream;
use crate::report::chart::{Axis, Chart, Color, Map, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::{counted, listed, name_of, significant};

enum Origin {
    Tables(Box<Training>),
    Held(Box<Dataset>),
}

pub struct Problem {
    origin: Origin,
    pub schema: Schema,
    pub test: Option<Dataset>,
    pub synthetic: Option<Synthetic>,
    subsample: usize,
    seed: u64,
}

/// Rows to score a synthetic fit on come from the same formula.
fn synthetic_rows(synthetic: &Synthetic, config: &Config) -> Result<(Dataset, Option<Dataset>)> {
    let rows = synthetic.generate(&mut stream(config.seed(), "noise", 0))?;
    let Some(fraction) = config.test.holdout else {
        return Ok((rows, None));
    };
    let (held, kept): (Vec<usize>, Vec<usize>) = (0..rows.len()).partition(|&row| {
        Holdout {
            fraction,
            seed: config.seed(),
        }
        .holds(row)
    });
    if held.is_empty() || kept.is_empty() {
        refuse!(
            "--holdout {fraction} of {} leaves nothing on one side. Change it.",
            counted(rows.len(), "row")
        );
    }
    Ok((rows.take(&kept), Some(rows.take(&held))))
}

impl Problem {
    pub fn load(config: &Config, listener: &dyn Listener) -> Result<Self> {
        let (origin, schema, test) = match &config.synthetic {
            Some(synthetic) => {
                let (rows, test) = synthetic_rows(synthetic, config)?;
                (
                    Origin::Held(Box::new(rows)),
                    Schema::numbered(synthetic.dimension(), 1),
                    test,
                )
            }
            None if config.data.data.is_empty() => {
                refuse!(
                    "there are no data. Name a table, as in `rff fit houses.csv`, or try --config wiggly.json."
                )
            }
            None => {
                let training = Training::open(&config.source(true)?)?;
                let (schema, test) = (training.schema().clone(), training.held_out()?);
                (Origin::Tables(Box::new(training)), schema, test)
            }
        };
        let subsample = config
            .test
            .subsample
            .unwrap_or(if config.synthetic.is_some() {
                4000
            } else {
                1000
            });
        let mut problem = Self {
            origin,
            schema,
            test,
            synthetic: config.synthetic.clone(),
            subsample,
            seed: config.seed(),
        };
        problem.remark(listener);
        if let Some(path) = &config.test.test {
            // Test rows count alike, and the file need have no weights.
            let reading = Reading::open(
                std::slice::from_ref(path),
                &config.format.format(),
                Schema {
                    weights: None,
                    ..problem.schema.clone()
                },
            )?;
            let (rows, tally) = reading.load(Part::All)?;
            reading
                .notes(tally)
                .iter()
                .for_each(|note| listener.note(note));
            if rows.len() == 0 {
                refuse!(
                    "{} has no row with a target to score on. `rff predict` takes rows without one.",
                    reading.label()
                );
            }
            problem.test = Some(rows);
        }
        if let Some(count) = config.test.rows {
            problem.origin = Origin::Held(Box::new(
                problem
                    .rows()
                    .at_most(count, &mut stream(config.seed(), "rows", 0))?,
            ));
        }
        Ok(problem)
    }

    /// As [`Self::load`], holding out a fifth of a table if nothing else is there to test on.
    pub fn load_with_test(config: &mut Config, listener: &dyn Listener) -> Result<Self> {
        if config.synthetic.is_none() && config.test.test.is_none() && config.test.holdout.is_none()
        {
            listener.note("testing on a fifth of the rows; --test or --holdout says otherwise");
            config.test.holdout = Some(0.2);
        }
        Self::load(config, listener)
    }

    /// Passes on what reading has had to do. A streamed table has more to say after a full pass.
    pub fn remark(&self, listener: &dyn Listener) {
        if let Origin::Tables(training) = &self.origin {
            training.notes().iter().for_each(|note| listener.note(note));
        }
    }

    pub fn rows(&self) -> &dyn Rows {
        match &self.origin {
            Origin::Tables(training) => training.as_ref(),
            Origin::Held(rows) => rows.as_ref(),
        }
    }

    /// The files that the rows are all of. There are none for synthetic or sampled rows.
    pub fn tables(&self) -> &[crate::data::table::Table] {
        if let Origin::Tables(training) = &self.origin {
            training.tables()
        } else {
            &[]
        }
    }

    pub fn describe(&self, rows: usize) -> String {
        let targets = listed(self.schema.targets.iter().map(|target| &target.name));
        let inputs = listed(self.schema.inputs.iter().map(|input| &input.name));
        let test = self.test.as_ref().map_or(String::new(), |test| {
            format!(", and {} to test on", counted(test.len(), "row"))
        });
        format!(
            "{}{test}. Target: {targets}. Inputs: {inputs}.",
            counted(rows, "row")
        )
    }

    pub fn describe_kernel(&self, settings: &Settings) -> String {
        let sigma = listed(
            settings
                .sigma_by_input(&self.schema)
                .iter()
                .map(|&sigma| significant(sigma, 4)),
        );
        format!(
            "Kernel {}, σ = {sigma}, λ = {}.",
            name_of(settings.covariance.kernel),
            significant(settings.lambda, 4)
        )
    }

    /// The rows on which n × n matrices are formed.
    pub fn subsample(&self) -> Result<Dataset> {
        self.rows()
            .at_most(self.subsample, &mut stream(self.seed, "subsample", 0))
    }

    /// What to say where [`Self::subsample`] is not every row.
    pub fn describe_subsample(&self) -> Option<String> {
        let (sample, all) = (counted(self.subsample, "row"), self.rows().len());
        (all > self.subsample).then(|| {
            format!("Measures that need n × n matrices are of a subsample of {sample}, with λ scaled to keep n/λ.")
        })
    }

    fn truth(&self, rows: &Dataset, center: bool) -> Option<Truth> {
        let of = |synthetic: &Synthetic| {
            crate::numeric::dense::owned(synthetic.truth(rows.x.view()).t())
        };
        self.synthetic.as_ref().map(|synthetic| Truth {
            values: of(synthetic),
            noise: synthetic.noise,
            center,
        })
    }

    pub fn reference(&self, settings: &Settings) -> Result<Reference> {
        let sample = self.subsample()?;
        let (lambda, truth) = (
            sample_lambda(settings.lambda, &sample, self.rows()),
            self.truth(&sample, settings.center),
        );
        Reference::new(&settings.covariance, sample, lambda, truth)
    }

    /// The parameters of the config. Where the true function is known, a σ or λ left out is the risk's minimiser.
    pub fn params(&self, outcome: &mut Outcome) -> Result<Params> {
        let params = outcome.config.params(&self.schema)?;
        params.check(&self.schema)?;
        let given = params.given_sigma(self.rows(), &self.schema);
        let is_isotropic = given
            .as_ref()
            .is_none_or(|sigma| sigma.iter().all(|&other| other == sigma[0]));
        if self.synthetic.is_none()
            || (given.is_some() && params.lambda.is_some())
            || !is_isotropic
            || self.rows().len() > self.subsample
        {
            return Ok(params);
        }
        let rows = self.subsample()?;
        let Some(truth) = self.truth(&rows, params.center) else {
            return Ok(params);
        };
        let shape = Covariance {
            kernel: params.kernel.unwrap_or(Kernel::Gaussian),
            sigma: vec![1.0; self.schema.width()],
            bands: params.bands.clone(),
        };
        let surface = risk_surface(
            &shape,
            &rows,
            &truth,
            given.map(|sigma| sigma[0]),
            params.lambda,
        )?;
        report_surface(&surface, outcome);
        Ok(params
            .sigma(surface.optimum.sigma)
            .standardize(false)
            .lambda(surface.optimum.lambda))
    }

    /// One kernel and λ for all the methods of a study, tuned for exact regression if they are not given.
    pub fn settings(&self, outcome: &mut Outcome) -> Result<Settings> {
        let settings = tune::kernel_and_lambda(&self.params(outcome)?, self.rows(), &self.schema)?;
        outcome.config.record_kernel(&settings, &self.schema);
        outcome.text.insert(
            0,
            format!(
                "{}\n{}",
                self.describe(self.rows().len()),
                self.describe_kernel(&settings)
            ),
        );
        outcome.lap("prepare");
        Ok(settings)
    }
}

fn report_surface(surface: &RiskSurface, outcome: &mut Outcome) {
    let RiskSurface {
        sigmas,
        lambdas,
        risks,
        optimum,
        lower,
    } = surface;
    let describe = |point: &Point| {
        format!(
            "σ = {}, λ = {}, risk {}",
            significant(point.sigma, 4),
            significant(point.lambda, 4),
            significant(point.risk, 4)
        )
    };
    let mut table = Table::new("risk_surface", "sigma lambda risk");
    risks
        .indexed_iter()
        .for_each(|((row, column), risk)| table.push(row![sigmas[column], lambdas[row], *risk]));
    // Each value is the middle of its cell.
    let axis = |title: &str, grid: &[f64]| {
        let half = (grid[1] / grid[0]).sqrt();
        Axis::log(title).within(grid[0] / half, grid[grid.len() - 1] * half)
    };
    let best = Series::new(
        format!("found: {}", describe(optimum)),
        Color::RED,
        Mark::Dots,
        [(optimum.sigma, optimum.lambda)],
    );
    let panel = Panel::new(
        "",
        axis("bandwidth σ", sigmas),
        axis("ridge λ", lambdas),
        [best],
    );
    outcome.charts.push(Chart::new(
        "risk_surface",
        [panel.with_map(Map {
            values: risks.clone(),
            colors: Axis::log("risk of exact regression"),
        })],
    ));
    let mut found = Table::new("risk_optimum", "sigma lambda risk");
    found.push(row![optimum.sigma, optimum.lambda, optimum.risk]);
    outcome.tables.extend([table, found]);
    let caveat = lower.as_ref().map_or(String::new(), |lower| {
        format!(
            "\nThat minimum is local: the map of the risk also has {}.",
            describe(lower)
        )
    });
    outcome.text.push(format!(
        "Minimising the risk gives {}.{caveat}",
        describe(optimum)
    ));
}
