//! A permutation test of whether the rows of two tables come from one distribution.

use crate::config::{Config, MethodEntry};
use crate::data::schema::Schema;
use crate::data::training::Training;
use crate::data::{Dataset, Rows, Selection};
use crate::error::{Result, refuse};
use crate::features::{Embedding, Method};
use crate::model::{Params, Settings};
use crate::numeric::dense;
use crate::numeric::random::stream;
use crate::observer::Observer;
use crate::read::Kind;
use crate::report::{Cell, Outcome, Table, row};
use crate::studies::analysis::mmd::{Discrepancy, Samples, median_heuristic};
use crate::studies::variant::Variant;
use crate::text::{counted, listed, name_of, significant};
use crate::tune;

const COLUMNS: &str = "method s n_first n_second mmd2_biased mmd2_unbiased mean_map_kernel p_value";

/// The test is valid with any number of frequencies. More bring the statistic nearer the exact one,
/// and cost time.
const DEFAULT_FREQUENCIES: usize = 512;

/// With the true labelling these make 1,000, so that the p-value is a multiple of 0.001.
const DEFAULT_PERMUTATIONS: usize = 999;

/// The rows of both tables, one table after the other and in one encoding.
struct Pooled {
    rows: Dataset,
    /// How many rows are the first table's.
    first: usize,
    schema: Schema,
}

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let pooled = Pooled::read(config, observer)?;
    let settings = choose_settings(config, &pooled, observer)?;
    let samples = Samples {
        rows: pooled.rows.x.view(),
        first: pooled.first,
    };
    let permutations = config.mmd.permutations.unwrap_or(DEFAULT_PERMUTATIONS);

    // Classical features always have the first row.
    let mut entries = vec![MethodEntry::BuiltIn(Method::Classical)];
    let others = config.approximations().into_iter();
    entries.extend(others.filter(|entry| entry.name() != "classical"));
    let variants = Variant::all_of(entries, config, &settings, Some(&pooled.schema))?;

    let mut table = Table::new("mmd", COLUMNS);
    for variant in Variant::suitable(variants, &pooled.rows, config, observer)? {
        if variant.settings.options.embedding == Embedding::Complex {
            refuse!("--embedding complex gives the same statistic as pair. Use that.");
        }
        let drawn = variant
            .prepare(&pooled.rows)?
            .draw(settings.s, settings.seed, 0);
        let features = drawn.map_err(|error| variant.named(error))?;
        features
            .warning
            .iter()
            .for_each(|warning| observer.warn(&format!("{}: {warning}", variant.name())));

        let approximate = samples.approximate(&features);
        if !approximate.unbiased.is_finite() {
            refuse!(
                "the values are too large for this σ to compute with. Rescale them, or raise --sigma."
            );
        }
        let p_value = samples.p_value(&features, permutations, config.seed());
        table.push(pooled.row(
            variant.name(),
            Some(features.s()),
            &approximate,
            Some(p_value),
        ));
    }
    let names_exact = config
        .methods(&[])
        .iter()
        .any(|entry| entry.method() == Method::Exact);
    if config.mmd.exact.unwrap_or(names_exact) {
        let exact = samples.exact(&settings.covariance);
        table.push(pooled.row("exact", None, &exact, None));
    }

    outcome.config.record_kernel(&settings, &pooled.schema);
    outcome.config.ridge.lambda = None;
    let inputs = pooled.schema.inputs.iter().map(|input| &input.name);
    let sigmas = outcome.config.kernel.sigma.iter();
    outcome.text.push(format!(
        "Columns: {}.\nKernel {}, σ = {}. {}.",
        listed(inputs),
        name_of(settings.covariance.leading().kernel),
        listed(sigmas.map(|&sigma| significant(sigma, 4))),
        counted(permutations, "permutation")
    ));
    outcome.show(table, COLUMNS);
    Ok(outcome)
}

/// The kernel and the features to test with.
fn choose_settings(config: &Config, pooled: &Pooled, observer: &dyn Observer) -> Result<Settings> {
    // The test has no ridge. Any λ will do, so long as one is given and none is tuned.
    let mut params = config
        .params_for(&pooled.schema)?
        .lambda(1.0)
        .method(Method::Classical)
        .s(config.single_s()?.unwrap_or(DEFAULT_FREQUENCIES));

    if params.sigma.is_none() {
        observer.note("σ is the median distance between rows; --sigma sets it, and --standardize weighs columns alike");
        let sigma = pooled.median_distance(&params);
        params = params.sigma(sigma);
    }
    tune::kernel_and_lambda(&params, &pooled.rows, &pooled.schema)
}

impl Pooled {
    fn read(config: &Config, observer: &dyn Observer) -> Result<Self> {
        let selection = Selection {
            has_no_target: true,
            ..config.selection()?
        };
        let tables = Training::open(&config.frame()?, &selection)?;
        if let [first, second] = tables.tables()
            && config.data.inputs.is_empty()
            && second.names.len() > first.names.len()
        {
            observer.warn(&format!(
                "{} has more columns than {}, and only those of the first are compared",
                second.label(),
                first.label()
            ));
        }
        for note in tables.notes() {
            observer.note(&note);
        }

        let schema = tables.schema().clone();
        let mut samples = Vec::new();
        for (label, rows) in tables.into_parts()? {
            if rows.len() < 2 {
                refuse!(
                    "{label} has {}, and a sample needs at least two.",
                    counted(rows.len(), "row")
                );
            }
            samples.push(rows.x);
        }

        Ok(Self {
            rows: Dataset::unlabelled(dense::stack(&samples)),
            first: samples[0].nrows(),
            schema,
        })
    }

    /// The median distance between rows, in the units in which `params` takes a σ.
    fn median_distance(&self, params: &Params) -> f64 {
        let mut units = Vec::new();
        for (input, span) in self.schema.inputs.iter().zip(self.schema.spans()) {
            if params.standardize && input.kind != Kind::Text {
                units.push(self.rows.summary().inputs[span.start].unit());
            } else {
                units.push(1.0);
            }
        }

        let rng = &mut stream(params.seed, "median heuristic", 0);
        let median = median_heuristic(self.rows.x.view(), &self.schema.expand(&units), rng);

        // Rows that are all alike have no distance, and every σ gives them the same statistic.
        median.unwrap_or(1.0)
    }

    /// The cells for [`COLUMNS`].
    fn row(
        &self,
        method: &str,
        s: Option<usize>,
        statistics: &Discrepancy,
        p_value: Option<f64>,
    ) -> Vec<Cell> {
        row![
            method,
            s,
            self.first,
            self.rows.len() - self.first,
            statistics.biased,
            statistics.unbiased,
            statistics.mean_map_kernel,
            p_value
        ]
    }
}
