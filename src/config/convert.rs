//! From a config to what the lower layers take, and back again for the record of a run.

use super::{Config, FormatOptions};
use crate::data::columns::Selection;
use crate::data::holdout::Holdout;
use crate::data::schema::Schema;
use crate::data::table::{Format, is_special_path};
use crate::data::training::Source;
use crate::error::{Result, refuse};
use crate::features::{Method, Options};
use crate::kernel::{Covariance, Kernel};
use crate::model::{Params, Settings};
use crate::solve::Loss;
use crate::text::{grouped, name_of};

/// The most trials of a study that keeps a row for each.
const MOST_TRIALS: usize = 100_000;

impl FormatOptions {
    pub fn format(&self) -> Format {
        let Self {
            delimiter,
            decimal,
            date_order,
            header,
            ..
        } = *self;
        Format {
            delimiter,
            decimal,
            date_order,
            header,
            skip_lines: self.skip_lines.unwrap_or(0),
            encoding: self.encoding.clone(),
            missing: self.na.clone(),
            keeps_empty_rows: false,
        }
    }
}

impl Config {
    pub fn seed(&self) -> u64 {
        self.run.seed.unwrap_or(0)
    }

    pub fn trials(&self, default: usize) -> Result<usize> {
        match self.trials.trials.unwrap_or(default) {
            trials if trials > MOST_TRIALS => {
                refuse!("--trials is limited to {} here.", grouped(MOST_TRIALS))
            }
            trials => Ok(trials),
        }
    }

    /// The methods named, without repeats, or else `default`.
    pub fn methods(&self, default: &[Method]) -> Vec<Method> {
        let named = if self.features.method.is_empty() {
            default
        } else {
            &self.features.method
        };
        named
            .iter()
            .enumerate()
            .filter(|(index, method)| !named[..*index].contains(method))
            .map(|(_, method)| *method)
            .collect()
    }

    /// The one value of s, if any is given.
    pub fn single_s(&self) -> Result<Option<usize>> {
        match self.size.s[..] {
            [] | [_] => Ok(self.size.s.first().copied()),
            _ => refuse!("-s takes one value here. `rff sweep-s` takes a list."),
        }
    }

    /// The options that are given, but mean nothing to any of `methods`.
    pub fn idle_options(&self, methods: &[Method]) -> Vec<&'static str> {
        let (given, lacks) = (&self.features, |wanted: &[Method]| {
            !methods.iter().any(|method| wanted.contains(method))
        });
        let all_among = |these: &[Method]| methods.iter().all(|method| these.contains(method));
        let options = [
            (
                "--embedding",
                self.size.embedding.is_some()
                    && all_among(&[Method::Exact, Method::Nystrom, Method::Lattice]),
            ),
            (
                "--projection",
                given.projection.is_some() && all_among(&[Method::Exact, Method::Nystrom]),
            ),
            (
                "--radius",
                given.radius.is_some() && lacks(&[Method::Modified, Method::Capped]),
            ),
            (
                "--sparsity",
                given.sparsity.is_some() && lacks(&[Method::SparseBound]),
            ),
            ("--pool", given.pool.is_some() && lacks(&[Method::Leverage])),
            (
                "--pool-width",
                given.pool_width.is_some() && lacks(&[Method::Leverage]),
            ),
            (
                "--landmarks",
                given.landmarks.is_some() && lacks(&[Method::Nystrom]),
            ),
            (
                "--tolerance",
                given.tolerance.is_some() && lacks(&[Method::Lattice]),
            ),
            (
                "--extent",
                !given.extent.is_empty() && lacks(&[Method::Lattice]),
            ),
        ];
        options
            .into_iter()
            .filter(|(_, is_idle)| *is_idle)
            .map(|(flag, _)| flag)
            .collect()
    }

    /// The tables to read, with their targets unless the work has none.
    pub fn source(&self, has_target: bool) -> Result<Source> {
        let missing = self
            .data
            .data
            .iter()
            .find(|path| !is_special_path(path) && !path.exists());
        if let Some((path, advice)) = missing.zip(self.if_missing.as_ref()) {
            refuse!(
                "{} does not exist. {}",
                path.display(),
                crate::text::printable(advice, 1000)
            );
        }
        let selection = Selection {
            targets: has_target.then(|| self.target.target.clone()),
            inputs: self.data.inputs.clone(),
            weights: self.target.weights.clone(),
            categorical: self.data.categorical.clone(),
            classify: self.fit.loss.map(|loss| loss != Loss::Squared),
        };
        let is_settled = !(self.kernel.sigma.is_empty() && self.kernel.gamma.is_empty())
            && self.ridge.lambda.is_some();
        let needs_statistics = self.kernel.standardize == Some(true)
            || self.test.rows.is_some()
            || self.test.subsample.is_some();
        Ok(Source {
            paths: self.data.data.clone(),
            format: self.format.format(),
            selection,
            holdout: self.test.holdout.map(|fraction| Holdout {
                fraction,
                seed: self.seed(),
            }),
            stream: self.test.stream == Some(true),
            allow_partial_survey: is_settled
                && !needs_statistics
                && self.features.method == [Method::Lattice]
                && !self.features.extent.is_empty(),
        })
    }

    fn sigma(&self) -> Result<Option<Vec<f64>>> {
        let sigma = match (self.kernel.kernel, &self.kernel.gamma[..]) {
            (_, []) => self.kernel.sigma.clone(),
            (None | Some(Kernel::Gaussian), gamma) => {
                gamma.iter().map(|gamma| (0.5 / gamma).sqrt()).collect()
            }
            (Some(Kernel::Laplacian), gamma) => gamma.iter().map(|gamma| 1.0 / gamma).collect(),
            (Some(other), _) => refuse!(
                "scikit-learn has no gamma for the {} kernel. Give --sigma.",
                name_of(other)
            ),
        };
        Ok(Some(sigma).filter(|sigma| !sigma.is_empty()))
    }

    /// The kernel of a study on one made-up input. σ is one unless it is given.
    pub fn plain_covariance(&self) -> Result<Covariance> {
        let schema = Schema::numbered(1, 1);
        let params = self.params(&schema)?;
        let sigma = params.sigma.clone().unwrap_or(vec![1.0]);
        params.clone().sigmas(&sigma).check(&schema)?;
        Ok(Covariance {
            kernel: params.kernel.unwrap_or(Kernel::Gaussian),
            sigma,
            bands: params.bands,
        })
    }

    /// The parameters for the first method and the first s.
    pub fn params(&self, schema: &Schema) -> Result<Params> {
        let features = &self.features;
        if !features.extent.len().is_multiple_of(2) {
            refuse!("--extent needs a least and then a greatest value for each input.");
        }
        let options = Options {
            embedding: self.size.embedding.unwrap_or_default(),
            radius: features.radius,
            sparsity: features.sparsity,
            pool: features.pool,
            pool_width: features.pool_width,
            landmarks: features.landmarks.unwrap_or_default(),
            projection: features.projection,
            tolerance: features.tolerance,
            extent: (!features.extent.is_empty()).then(|| {
                features
                    .extent
                    .chunks(2)
                    .map(|range| (range[0], range[1]))
                    .collect()
            }),
        };
        let loss = match (self.fit.loss, schema.classes().is_empty()) {
            (None | Some(Loss::Squared), true) => Loss::Squared,
            (Some(_), true) => refuse!("synthetic data have no classes. Drop --loss."),
            (loss, false) => loss.unwrap_or(Loss::Logistic),
        };
        Ok(Params {
            kernel: self.kernel.kernel,
            bands: self.kernel.bands.clone(),
            sigma: self.sigma()?,
            standardize: self.kernel.standardize == Some(true),
            lambda: self.ridge.lambda,
            center: self.ridge.center != Some(false),
            method: features.method.first().copied().unwrap_or_default(),
            s: self.size.s.first().copied(),
            options,
            solving: self.fit.solving.clone(),
            loss,
            seed: self.seed(),
            shardable: false,
        })
    }

    /// Writes in the kernel, σ and λ that were used, in the data's own units, so that nothing is tuned again.
    pub fn record_kernel(&mut self, settings: &Settings, schema: &Schema) {
        self.kernel.kernel = Some(settings.covariance.kernel);
        (
            self.kernel.sigma,
            self.kernel.gamma,
            self.kernel.standardize,
        ) = (settings.sigma_by_input(schema), Vec::new(), None);
        self.ridge.lambda = Some(settings.lambda);
    }

    /// As [`Self::record_kernel`], with the methods that were fitted and their size.
    pub fn record_fit(&mut self, fits: &[Settings], schema: &Schema) {
        self.record_kernel(&fits[0], schema);
        self.features.method = fits.iter().map(|settings| settings.method).collect();
        self.size.s = fits
            .iter()
            .find_map(|settings| settings.s)
            .into_iter()
            .collect();
        self.fit.loss = Some(fits[0].loss);
    }

    pub fn record_study(&mut self, methods: Vec<Method>, sizes: Vec<usize>, trials: usize) {
        (self.features.method, self.size.s, self.trials.trials) = (methods, sizes, Some(trials));
    }
}
