//! Saves and loads models. `docs/model-format.md` describes the result.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::container::{Container, Writer};
use super::fitted::{Model, Report};
use super::variance::Variance;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::features::{Basis, Embedding, Features, Method, Mixing, Waves};
use crate::files::Staged;
use crate::kernel::{Covariance, KernelCenters};
use crate::solve::Loss;

/// What a model and a plan both say of their features.
#[derive(Serialize, Deserialize)]
pub struct Description {
    #[serde(flatten)]
    pub covariance: Covariance,
    pub lambda: f64,
    pub method: Method,
    /// Absent where the basis is the kernel at landmarks.
    embedding: Option<Embedding>,
    cut_mass: f64,
    pub columns: Schema,
}

impl Description {
    pub fn new(
        covariance: &Covariance,
        lambda: f64,
        method: Method,
        features: &Features,
        schema: &Schema,
    ) -> Self {
        let embedding = features.waves().map(|waves| waves.embedding);
        Self {
            covariance: covariance.clone(),
            lambda,
            method,
            embedding,
            cut_mass: features.cut_mass,
            columns: schema.clone(),
        }
    }

    pub fn read_features(&self, file: &Container) -> Result<Features> {
        let d = self.covariance.dimension();
        if d == 0 || d != self.columns.width() || self.columns.targets.is_empty() {
            return Err(file.inconsistent("columns"));
        }
        let basis = match self.embedding {
            None => Basis::Kernels(KernelCenters::new(
                &self.covariance,
                file.matrix("landmarks", [None, Some(d)])?.view(),
            )),
            Some(embedding) => {
                let frequencies = file.matrix("frequencies", [None, Some(d)])?;
                let s = frequencies.nrows();
                let phases = if embedding == Embedding::Phase {
                    file.vector("phases", s)?
                } else {
                    Vec::new()
                };
                let mut waves = Waves::new(
                    embedding,
                    file.vector("origin", d)?,
                    frequencies,
                    file.vector("amplitudes", s)?,
                    phases,
                );
                waves.period = (file.has("period") && d <= 3)
                    .then(|| file.vector("period", d))
                    .transpose()?;
                Basis::Waves(waves)
            }
        };
        let mut features = Features {
            cut_mass: self.cut_mass,
            ..Features::unmixed(basis)
        };
        if file.has("whitening") {
            features.mixing = Mixing::Whiten(file.factor("whitening", features.basis_width())?);
        } else if file.has("projection") {
            features.mixing =
                Mixing::Project(file.matrix("projection", [Some(features.basis_width()), None])?);
        }
        Ok(features)
    }
}

/// The whitening is large and follows from the landmarks, so it is only kept where other arrays were made with it.
pub fn write_features<'a>(features: &'a Features, with_whitening: bool) -> Writer<'a> {
    let mut file = Writer::default();
    match &features.basis {
        Basis::Kernels(centers) => file.matrix("landmarks", &centers.points),
        Basis::Waves(waves) => {
            file.matrix("frequencies", &waves.frequencies);
            file.vector("origin", &waves.origin);
            file.vector("amplitudes", &waves.amplitudes);
            if !waves.phases.is_empty() {
                file.vector("phases", &waves.phases);
            }
            if let Some(period) = &waves.period {
                file.vector("period", period);
            }
        }
    }
    match &features.mixing {
        Mixing::Whiten(factor) if with_whitening => file.triangle("whitening", factor.upper()),
        Mixing::Project(matrix) => file.matrix("projection", matrix),
        _ => {}
    }
    file
}

#[derive(Serialize, Deserialize)]
struct StdHeader {
    lambda: f64,
    noise: f64,
}

#[derive(Serialize, Deserialize)]
struct Header {
    #[serde(flatten)]
    description: Description,
    loss: Loss,
    std: Option<StdHeader>,
    fit: Report,
}

impl Model {
    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut file = write_features(&self.features, self.variance.is_some());
        file.matrix("coefficients", &self.coefficients);
        file.vector("offsets", self.offsets.to_vec());
        if let Some(variance) = &self.variance {
            file.triangle("std_factor", variance.factor.upper());
            file.vector("std_amplitudes", &variance.amplitudes);
        }
        let header = Header {
            description: Description::new(
                &self.covariance,
                self.lambda,
                self.method,
                &self.features,
                &self.schema,
            ),
            loss: self.loss,
            std: self.variance.as_ref().map(|variance| StdHeader {
                lambda: variance.lambda,
                noise: variance.noise,
            }),
            fit: self.report.clone(),
        };
        Ok(file.finish("model", header)?.0)
    }

    /// Writes the model as a safetensors file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Staged::bytes(path.as_ref(), &self.to_bytes()?)?.commit()
    }

    /// Reads a model that [`Self::save`] or `rff fit` wrote, in this release or an earlier one.
    ///
    /// # Errors
    /// If the file is missing, cut short, altered, or from a newer release.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (
            file,
            Header {
                description,
                loss,
                std,
                fit,
            },
        ) = Container::open(path.as_ref(), "model")?;
        let features = description.read_features(&file)?;
        let Description {
            covariance,
            lambda,
            method,
            columns: schema,
            ..
        } = description;
        let outputs = match (loss, schema.classes().len()) {
            (Loss::Squared, 0) => schema.targets.len(),
            (Loss::Squared, _) | (_, 0 | 1) => return Err(file.inconsistent("classes")),
            (_, 2) => 1,
            (_, classes) => classes,
        };
        let read_variance = |StdHeader { lambda, noise }| -> Result<Variance> {
            Ok(Variance {
                factor: file.factor("std_factor", features.width())?,
                amplitudes: file.vector("std_amplitudes", outputs)?,
                lambda,
                noise,
            })
        };
        Ok(Self {
            coefficients: file.matrix(
                "coefficients",
                [Some(outputs), Some(features.basis_width())],
            )?,
            offsets: file.vector("offsets", outputs)?.into(),
            variance: std.map(read_variance).transpose()?,
            report: fit,
            schema,
            covariance,
            lambda,
            method,
            loss,
            features,
        })
    }
}
