//! A covariance in the header of a file: one kernel and, if it is more than that, its terms.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::kernel::{Covariance, Shape, Stationary};
use crate::model::bandwidths::{listed_kernel, listed_shape, term_of};

#[derive(Serialize, Deserialize)]
struct Saved {
    /// Beside terms, it only repeats the leading one.
    #[serde(flatten)]
    kernel: Stationary,
    /// Format version 1 has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    terms: Vec<SavedTerm>,
}

#[derive(Serialize, Deserialize)]
struct SavedTerm {
    weight: f64,
    /// With a bandwidth for every column.
    #[serde(flatten)]
    shape: Shape,
}

pub fn serialize<S: Serializer>(covariance: &Covariance, serializer: S) -> Result<S::Ok, S::Error> {
    let mut saved = Saved {
        kernel: listed_kernel(covariance.leading()),
        terms: Vec::new(),
    };
    if !covariance.is_one_kernel() {
        saved
            .terms
            .extend(covariance.terms.iter().map(|term| SavedTerm {
                weight: term.weight,
                shape: listed_shape(term),
            }));
    }
    saved.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Covariance, D::Error> {
    let Saved { kernel, mut terms } = Saved::deserialize(deserializer)?;
    let width = kernel.dimension();
    if terms.is_empty() {
        terms.push(SavedTerm {
            weight: 1.0,
            shape: Shape::Kernel(kernel),
        });
    }

    if !terms
        .iter()
        .all(|term| term.weight > 0.0 && term.shape.is_valid(width))
    {
        return Err(D::Error::custom("terms"));
    }
    let terms = terms
        .into_iter()
        .map(|term| term_of(term.weight, term.shape));
    Ok(Covariance::sum(terms.collect()))
}
