//! Saves and loads models. `docs/model-format.md` describes the result.
//!
//! `container` is the file format, and `description` is what the headers of models and plans share.
//! `average` adds any further members.

mod average;
pub mod container;
mod covariance;
pub mod description;

use std::path::Path;

use ndarray::Array1;
use serde::{Deserialize, Serialize};

use self::average::SavedAverage;
use self::container::{Container, Writer};
use self::description::{Description, Stages, read_std_rows, write_features, write_std_rows};
use super::average::Average;
use super::bandwidths::listed_kernel;
use super::bars::{Calibration, Posterior, Variance};
use super::fitted::{Model, Report};
use super::likelihood::Family;
use super::link::Link;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::features::{Basis, Features};
use crate::files::Staged;
use crate::kernel::Covariance;
use crate::kernel::FastSums;
use crate::model::arrays::Arrays;
use crate::solve::Loss;
use crate::solve::exact::factor_again;
use crate::solve::neighbors::LocalVariance;

const KIND: &str = "model";

#[derive(Serialize, Deserialize)]
struct Header {
    #[serde(flatten)]
    description: Description,
    loss: Loss,
    /// A reader that passes over this predicts the same to about six digits.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    single_precision: bool,
    /// A reader of version 1 passes over this, and takes the same sums the slow way.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    multipole: bool,
    /// The indices of the terms that those sums take by way of landmarks.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    on_landmarks: Vec<usize>,
    std: Option<StdHeader>,
    fit: Report,
    #[serde(flatten)]
    average: SavedAverage,
}

/// The fields of a [`Variance`] that are not arrays.
#[derive(Serialize, Deserialize)]
struct StdHeader {
    lambda: f64,
    noise: f64,
    /// That of [`Posterior::Both`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    usual: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    calibration: Vec<Calibration>,
}

impl StdHeader {
    /// Adds the arrays of `variance` to `file`, and gives the rest. Their names start with
    /// `prefix`.
    fn write<'a>(variance: &'a Variance, prefix: &str, file: &mut Writer<'a>) -> Self {
        file.vector(format!("{prefix}std_amplitudes"), &variance.amplitudes);
        if let Some(weights) = &variance.weights {
            file.vector(format!("{prefix}std_row_weights"), weights.to_vec());
        } else if let Some(factor) = variance.posterior.factor() {
            file.triangle(format!("{prefix}std_factor"), factor.upper());
        }
        if let Some(neighbors) = variance.posterior.neighbors() {
            write_std_rows(&neighbors.rows, file);
        }

        if let Some(typical) = &variance.typical {
            file.matrix(format!("{prefix}std_typical"), typical);
        }

        let usual = match variance.posterior {
            Posterior::Both { usual, .. } => Some(usual),
            Posterior::Factor(_) | Posterior::Neighbors(_) => None,
        };
        Self {
            lambda: variance.lambda,
            noise: variance.noise,
            usual,
            calibration: variance.calibration.clone(),
        }
    }

    fn read(
        self,
        file: &Container,
        prefix: &str,
        covariance: &Covariance,
        schema: &Schema,
        features: &Features,
    ) -> Result<Variance> {
        let factor = || file.factor(&format!("{prefix}std_factor"), features.width());
        let neighbors = || -> Result<LocalVariance> {
            let rows = read_std_rows(file, covariance.dimension())?;
            Ok(LocalVariance::new(covariance, self.lambda, rows))
        };
        let mut weights = None;
        let posterior = match self.usual {
            None if file.has(&format!("{prefix}std_row_weights")) => {
                let name = format!("{prefix}std_row_weights");
                let own = weights.insert(Array1::from(file.vector(&name, features.width())?));
                match &features.basis {
                    Basis::Kernels(centers) if own.iter().all(|&weight| weight > 0.0) => {
                        Posterior::Factor(factor_again(centers, own, self.lambda)?)
                    }
                    Basis::Kernels(_) | Basis::Waves(_) | Basis::Listed(_) => {
                        return Err(file.inconsistent(&name));
                    }
                }
            }
            Some(usual) => Posterior::Both {
                factor: factor()?,
                neighbors: neighbors()?,
                usual,
            },
            None if !file.has(&format!("{prefix}std_factor")) => Posterior::Neighbors(neighbors()?),
            None => Posterior::Factor(factor()?),
        };

        if !Calibration::are_valid(&self.calibration, schema) {
            return Err(file.inconsistent("calibration"));
        }
        let mut typical = None;
        if file.has(&format!("{prefix}std_typical")) {
            typical = Some(file.matrix(
                &format!("{prefix}std_typical"),
                [None, Some(schema.width())],
            )?);
        }
        Ok(Variance {
            typical,
            weights,
            posterior,
            amplitudes: file.vector(&format!("{prefix}std_amplitudes"), schema.targets.len())?,
            lambda: self.lambda,
            noise: self.noise,
            calibration: self.calibration,
        })
    }
}

/// How many functions a model has, or nothing if its loss does not go with its classes.
fn output_count(loss: Loss, schema: &Schema) -> Option<usize> {
    let classes = schema.classes().len();
    match (loss.is_regression(), classes) {
        (true, 0) => Some(schema.targets.len()),
        (true, _) | (false, 0 | 1) => None,
        (false, 2) => Some(1),
        (false, _) => Some(classes),
    }
}

impl Model {
    /// Writes the model as a safetensors file, whole or not at all. Its folder is created if need
    /// be.
    ///
    /// # Errors
    /// [`ErrorKind::Failed`](crate::ErrorKind::Failed) if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Staged::bytes(path.as_ref(), &self.to_bytes()?)?.commit()
    }

    /// Reads a model that [`Self::save`] or `rff fit` wrote, in this release or an earlier one.
    ///
    /// # Errors
    /// [`ErrorKind::Input`](crate::ErrorKind::Input) if the file is missing, cut short, altered,
    /// not a model, from a newer release, or too large for the machine's memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (file, header) = Container::open(path.as_ref(), KIND)?;
        Self::read(file, header)
    }

    /// The model that [`Self::to_bytes`] gave these for, in this release or an earlier one.
    ///
    /// # Errors
    /// As [`Self::load`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (file, header) = Container::parse(bytes.to_vec(), "the byte string".to_owned(), KIND)?;
        Self::read(file, header)
    }

    fn read(file: Container, header: Header) -> Result<Self> {
        let description = header.description;
        let features = description.read_features(&file)?;
        let Some(outputs) = output_count(header.loss, &description.columns) else {
            return Err(file.inconsistent("classes"));
        };

        let shape = [Some(outputs), Some(features.basis_width())];
        let coefficients = file.matrix("coefficients", shape)?;
        let offsets = file.vector("offsets", outputs)?.into();
        let mean_shifts = match description.stages.link {
            Link::Identity => Array1::zeros(outputs),
            Link::Log | Link::Logit => file.vector("mean_shifts", outputs)?.into(),
        };
        if description.stages.odds.is_some() != (header.loss == Loss::Brier) {
            return Err(file.inconsistent("odds"));
        }
        let likelihood = description.stages.likelihood;
        if likelihood
            .filter(|own| own.is_valid() && outputs == 1)
            .map(|own| own.family)
            != Family::of(header.loss)
        {
            return Err(file.inconsistent("likelihood"));
        }

        let covariance = &description.covariance;
        if header.multipole && covariance.is_plain() && FastSums::check(covariance).is_err() {
            return Err(file.inconsistent("multipole"));
        }
        let variance = header
            .std
            .map(|std| std.read(&file, "", covariance, &description.columns, &features));

        let background = file
            .has("background")
            .then(|| file.matrix("background", [None, Some(covariance.dimension())]));

        let mut model = Self {
            background: background.transpose()?,
            sigmas: Arrays(&description.columns)
                .spread(listed_kernel(description.covariance.leading()).sigma),
            schema: description.columns,
            covariance: description.covariance,
            lambda: description.lambda,
            method: description.method,
            loss: header.loss,
            features,
            coefficients,
            offsets,
            link: description.stages.link,
            geometry: description.stages.geometry,
            odds: description.stages.odds,
            likelihood,
            is_single_precision: header.single_precision,
            mean_shifts,
            fast_sums: header.multipole.then_some(header.on_landmarks),
            domain: description.domain,
            variance: variance.transpose()?,
            report: header.fit,
            average: Average::default(),
        };
        model.average = header.average.read(&file, &model)?;
        Ok(model)
    }

    /// The content of the file that [`Self::save`] writes.
    ///
    /// # Errors
    /// [`ErrorKind::Failed`](crate::ErrorKind::Failed) if the model is too large for the format.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let has_factor = self
            .variance
            .as_ref()
            .is_some_and(|variance| variance.posterior.factor().is_some());
        let mut file = write_features(&self.features, has_factor);
        file.matrix("coefficients", &self.coefficients);
        file.vector("offsets", self.offsets.to_vec());
        if !self.link.is_identity() {
            file.vector("mean_shifts", self.mean_shifts.to_vec());
        }
        if let Some(background) = &self.background {
            file.matrix("background", background);
        }
        let std = self
            .variance
            .as_ref()
            .map(|variance| StdHeader::write(variance, "", &mut file));

        let header = Header {
            description: self.description(),
            loss: self.loss,
            single_precision: self.is_single_precision,
            multipole: self.fast_sums.is_some(),
            on_landmarks: self.fast_sums.clone().unwrap_or_default(),
            std,
            fit: self.report.clone(),
            average: SavedAverage::write(&self.average, &mut file),
        };
        file.finish(KIND, self.format_version(), header)
    }

    fn stages(&self) -> Stages {
        Stages {
            geometry: self.geometry.clone(),
            link: self.link,
            odds: self.odds,
            likelihood: self.likelihood,
        }
    }

    fn description(&self) -> Description {
        Description::new(
            &self.covariance,
            self.lambda,
            self.method,
            &self.features,
            &self.schema,
            self.domain.clone(),
            self.stages(),
        )
    }

    /// The earliest format version that can hold the model.
    fn format_version(&self) -> u32 {
        let has_plain_bars = self.variance.as_ref().is_none_or(|variance| {
            variance.calibration.is_empty() && variance.posterior.neighbors().is_none()
        });
        let mut calibrations = self.variance.iter().flat_map(|own| &own.calibration);
        let lacks_factor = self.variance.iter().any(|own| own.weights.is_some());
        let least = if lacks_factor
            || !self.average.is_empty()
            || calibrations.any(|own| own.tails.is_some())
        {
            3
        } else if has_plain_bars && self.loss != Loss::Huber {
            1
        } else {
            2
        };
        self.description().version().max(least)
    }
}
