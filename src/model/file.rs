//! Saves and loads models. `docs/model-format.md` describes the result.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::container::Container;
use super::description::{Description, write_features};
use super::fitted::{Model, Report};
use super::variance::Variance;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::files::Staged;
use crate::solve::Loss;

const KIND: &str = "model";

#[derive(Serialize, Deserialize)]
struct Header {
    #[serde(flatten)]
    description: Description,
    loss: Loss,
    std: Option<StdHeader>,
    fit: Report,
}

/// The fields of a [`Variance`] that are not arrays.
#[derive(Serialize, Deserialize)]
struct StdHeader {
    lambda: f64,
    noise: f64,
}

/// How many functions a model has, or nothing if its loss does not go with its classes.
fn output_count(loss: Loss, schema: &Schema) -> Option<usize> {
    let classes = schema.classes().len();
    match loss {
        Loss::Squared => (classes == 0).then_some(schema.targets.len()),
        Loss::Hinge | Loss::Logistic => match classes {
            0 | 1 => None,
            2 => Some(1),
            _ => Some(classes),
        },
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
        let (file, header) = Container::open::<Header>(path.as_ref(), KIND)?;
        let description = header.description;
        let features = description.read_features(&file)?;
        let Some(outputs) = output_count(header.loss, &description.columns) else {
            return Err(file.inconsistent("classes"));
        };

        let shape = [Some(outputs), Some(features.basis_width())];
        let coefficients = file.matrix("coefficients", shape)?;
        let offsets = file.vector("offsets", outputs)?.into();
        let variance = match header.std {
            Some(std) => Some(Variance {
                factor: file.factor("std_factor", features.width())?,
                amplitudes: file.vector("std_amplitudes", outputs)?,
                lambda: std.lambda,
                noise: std.noise,
            }),
            None => None,
        };

        Ok(Self {
            schema: description.columns,
            covariance: description.covariance,
            lambda: description.lambda,
            method: description.method,
            loss: header.loss,
            features,
            coefficients,
            offsets,
            variance,
            report: header.fit,
        })
    }

    /// The content of the model's file.
    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut file = write_features(&self.features, self.variance.is_some());
        file.matrix("coefficients", &self.coefficients);
        file.vector("offsets", self.offsets.to_vec());

        let mut std = None;
        if let Some(variance) = &self.variance {
            file.triangle("std_factor", variance.factor.upper());
            file.vector("std_amplitudes", &variance.amplitudes);
            std = Some(StdHeader {
                lambda: variance.lambda,
                noise: variance.noise,
            });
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
            std,
            fit: self.report.clone(),
        };
        file.finish(KIND, header)
    }
}
