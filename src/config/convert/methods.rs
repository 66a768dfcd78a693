//! From the entries of `method` to the options of each.

use std::sync::Arc;

use crate::config::{Config, DescribedMethod, MethodEntry, MethodOptions, Tuned};
use crate::data::reading::{Part, Reading};
use crate::data::schema::Schema;
use crate::data::synthetic::Design;
use crate::data::{Dataset, Frame};
use crate::error::{Result, refuse};
use crate::features::own::{ArrayFile, Own, RowIndex, SavedFeatures, SavedFrequencies, Units};
use crate::features::{Method, Options};
use crate::numeric::dense;
use crate::numeric::random::stream;
use crate::text::{listed, printable, quoted, variant_named};

/// A longer name would not fit in a legend.
const LONGEST_NAME: usize = 40;

/// The keys that shape the features of an `entry`.
fn keys_of(entry: &MethodEntry) -> &'static [&'static str] {
    let has_waves = entry
        .described()
        .is_some_and(|own| own.frequencies.is_some());
    match entry.method() {
        Method::Nystrom => &["landmarks"],
        Method::Lattice => &["projection", "tolerance", "extent"],
        Method::Modified | Method::Capped => &["embedding", "projection", "radius"],
        Method::SparseBound => &["embedding", "projection", "sparsity"],
        Method::Leverage => &["embedding", "projection", "pool", "pool_width"],
        Method::Exact => &[],
        Method::Own if !has_waves => &[],
        method if method.has_landmarks() => &[],
        _ => &["embedding", "projection"],
    }
}

fn given_keys(
    options: &MethodOptions,
    has_embedding: bool,
    has_landmarks: bool,
) -> impl Iterator<Item = &'static str> {
    let keys = [
        ("embedding", has_embedding),
        ("projection", options.projection.is_some()),
        ("radius", options.radius.is_some()),
        ("sparsity", options.sparsity.is_some()),
        ("pool", options.pool.is_some()),
        ("pool_width", options.pool_width.is_some()),
        ("landmarks", has_landmarks),
        ("tolerance", options.tolerance.is_some()),
        ("extent", !options.extent.is_empty()),
    ];
    keys.into_iter().filter(|key| key.1).map(|key| key.0)
}

impl DescribedMethod {
    fn given_keys(&self) -> impl Iterator<Item = &'static str> {
        given_keys(
            &self.options,
            self.embedding.is_some(),
            self.landmark_choice().is_some(),
        )
    }

    fn check(&self) -> Result<()> {
        if self.name.trim().is_empty() || printable(&self.name, LONGEST_NAME) != self.name {
            refuse!("its name must be one line of 1 to {LONGEST_NAME} characters.");
        }
        let named = variant_named::<Method>(&self.name).filter(|&method| method != Method::Own);
        if named.is_some()
            && (self.sources() > 0 || self.method.is_some_and(|own| Some(own) != named))
        {
            refuse!("that is the name of a built-in method. Give it another.");
        }
        if self.sources() + usize::from(self.method.or(named).is_some()) != 1 {
            refuse!(
                "it needs just one of \"method\", \"frequencies\", \"features\", and \"landmarks\" as a file."
            );
        }
        if self.frequencies.is_none() && (self.weights.is_some() || self.units.is_some()) {
            refuse!("\"weights\" and \"units\" go with \"frequencies\". Drop them.");
        }
        if self.features.is_none() && self.sample_columns.is_some() {
            refuse!("\"sample_columns\" goes with \"features\". Drop it.");
        }
        Ok(())
    }
}

impl Config {
    pub(in crate::config) fn check_methods(&self) -> Result<()> {
        let entries = self.methods(&[]);
        for (index, entry) in entries.iter().enumerate() {
            let name = quoted(&entry.name());
            if let Some(described) = entry.described() {
                described
                    .check()
                    .map_err(|error| error.at(format!("the method {name}")))?;
            }
            if entries[..index]
                .iter()
                .any(|earlier| earlier.name() == entry.name())
            {
                refuse!("two methods are called {name}. Give each its own \"name\".");
            }
        }
        Ok(())
    }

    /// The methods that are named, or else `default`, in order and without repeats.
    pub fn methods(&self, default: &[Method]) -> Vec<MethodEntry> {
        if self.features.method.is_empty() {
            return default.iter().copied().map(MethodEntry::BuiltIn).collect();
        }

        let mut distinct = Vec::new();
        for entry in &self.features.method {
            if !distinct.contains(entry) {
                distinct.push(entry.clone());
            }
        }
        distinct
    }

    /// Those of the named methods that draw features.
    pub fn approximations(&self) -> Vec<MethodEntry> {
        let mut entries = self.methods(&[]);
        entries.retain(|entry| ![Method::Auto, Method::Exact].contains(&entry.method()));
        entries
    }

    /// The options of an `entry`: its own, and otherwise the config's. A feature matrix can be used
    /// only with the `schema` of the config's rows.
    pub fn options_of(&self, entry: &MethodEntry, schema: Option<&Schema>) -> Result<Options> {
        let described = entry.described();
        let shared = &self.features.options;
        let own = described.map_or(shared, |own| &own.options);
        let extent = if own.extent.is_empty() {
            &shared.extent
        } else {
            &own.extent
        };

        let (ranges, []) = extent.as_chunks() else {
            refuse!("--extent needs a least and then a greatest value for each input.");
        };
        let ranges = Vec::from_iter(ranges.iter().map(|&[low, high]| (low, high)));
        let embedding = described.and_then(|own| own.embedding);
        let landmarks = described.and_then(DescribedMethod::landmark_choice);
        Ok(Options {
            embedding: embedding.or(self.size.embedding).unwrap_or_default(),
            radius: own.radius.or(shared.radius),
            sparsity: own.sparsity.or(shared.sparsity),
            pool: own.pool.or(shared.pool),
            pool_width: own.pool_width.or(shared.pool_width),
            landmarks: landmarks.or(self.features.landmarks).unwrap_or_default(),
            projection: own.projection.or(shared.projection),
            tolerance: own.tolerance.or(shared.tolerance),
            extent: (!ranges.is_empty()).then_some(ranges),
            own: described
                .map(|own| self.source_of(own, schema))
                .transpose()?
                .flatten(),
        })
    }

    fn source_of(
        &self,
        described: &DescribedMethod,
        schema: Option<&Schema>,
    ) -> Result<Option<Own>> {
        let of_inputs = |path| {
            ArrayFile::with_columns(path, schema.map(Schema::encoded_names).unwrap_or_default())
        };
        if let Some(path) = &described.frequencies {
            return Ok(Some(Own::Frequencies(Arc::new(SavedFrequencies {
                file: of_inputs(path),
                weights: described.weights.as_deref().map(ArrayFile::new),
                units: described.units.unwrap_or_default(),
            }))));
        }
        if let Some(path) = &described.features {
            return Ok(Some(Own::Features(Arc::new(SavedFeatures {
                file: ArrayFile::new(path),
                samples_columns: described.sample_columns == Some(true),
                rows: schema
                    .map(|schema| self.row_index(schema))
                    .transpose()?
                    .map(Arc::new),
            }))));
        }
        Ok(described
            .landmark_file()
            .map(|path| Own::Landmarks(Arc::new(of_inputs(path)))))
    }

    /// Every row of the data in its own order, held out or not, and then those of any test table.
    fn row_index(&self, schema: &Schema) -> Result<RowIndex> {
        let load = |frame: &Frame, schema: Schema| -> Result<Dataset> {
            Ok(Reading::open(frame, schema)?.load(Part::All)?.rows)
        };
        self.require_files("a feature matrix")?;
        let has_random_rows = self
            .synthetic
            .as_ref()
            .is_some_and(|own| own.design == Design::Random);
        if has_random_rows && self.comparison.redraw_split == Some(true) {
            refuse!(
                "a feature matrix is for one set of rows, and each trial would draw others. Drop --redraw-split."
            );
        }

        let mut parts = vec![match &self.synthetic {
            Some(synthetic) => synthetic.generate(&mut stream(self.seed(), "noise", 0))?.x,
            None => load(&self.frame()?, schema.clone())?.x,
        }];
        if let Some(test) = self.selection()?.test {
            parts.push(
                load(
                    &test,
                    Schema {
                        weights: None,
                        ..schema.clone()
                    },
                )?
                .x,
            );
        }
        Ok(RowIndex::new(dense::stack(&parts).view()))
    }

    /// A note for each option that is given, but means nothing to the `entries` that it is given to.
    pub fn idle_options(&self, entries: &[MethodEntry]) -> Vec<String> {
        let features = &self.features;
        let mut notes = Vec::new();
        for key in given_keys(
            &features.options,
            self.size.embedding.is_some(),
            features.landmarks.is_some(),
        ) {
            let takes = |entry: &MethodEntry| {
                keys_of(entry).contains(&key)
                    && !entry
                        .described()
                        .is_some_and(|own| own.given_keys().any(|own| own == key))
            };
            if !entries.iter().any(takes) {
                let names = listed(entries.iter().map(MethodEntry::name));
                notes.push(format!("`{key}` has no effect on {names}"));
            }
        }

        for entry in entries {
            let Some(own) = entry.described() else {
                continue;
            };
            let has_fixed_bandwidth = own.features.is_some()
                || (own.frequencies.is_some() && own.units != Some(Units::Bandwidths));
            if has_fixed_bandwidth && self.comparison.tune.contains(&Tuned::Sigma) {
                notes.push(format!("tuning σ has no effect on {}, as it would on frequencies with \"units\": \"bandwidths\"", own.name));
            }
            for key in own.given_keys() {
                if !keys_of(entry).contains(&key) {
                    notes.push(format!("\"{key}\" has no effect on {}", own.name));
                }
            }
        }
        notes
    }
}
