//! A covariance in the header of a file: one kernel and, if it is more than that, its terms.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::kernel::{Covariance, Shape, Stationary};
use crate::kernel::{Factor, WeightedTerm};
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
#[serde(untagged)]
enum SavedTerm {
    /// Format version 2 has none.
    Product { weight: f64, factors: Vec<Factor> },
    Plain {
        weight: f64,
        /// With a bandwidth for every column.
        #[serde(flatten)]
        shape: Shape,
    },
}

impl SavedTerm {
    fn of(term: &WeightedTerm) -> Self {
        let weight = term.weight;
        match term.plain() {
            Some(only) => Self::Plain {
                weight,
                shape: listed_shape(only),
            },
            None => Self::Product {
                weight,
                factors: term.factors.clone(),
            },
        }
    }

    /// There is no term if a parameter is out of range for a table of this `width`.
    fn read(self, width: usize) -> Option<WeightedTerm> {
        let term = match self {
            Self::Plain { weight, shape } => (shape != Shape::Same && shape.is_valid(width, width))
                .then(|| term_of(weight, shape))?,
            Self::Product { weight, factors } => WeightedTerm { weight, factors },
        };
        let are_valid = term.factors.iter().all(|factor| factor.is_valid(width));
        (term.weight > 0.0 && !term.factors.is_empty() && are_valid).then_some(term)
    }
}

pub fn serialize<S: Serializer>(covariance: &Covariance, serializer: S) -> Result<S::Ok, S::Error> {
    let mut saved = Saved {
        kernel: listed_kernel(covariance.leading()),
        terms: Vec::new(),
    };
    if !covariance.is_one_kernel() {
        saved
            .terms
            .extend(covariance.terms.iter().map(SavedTerm::of));
    }
    saved.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Covariance, D::Error> {
    let Saved { kernel, mut terms } = Saved::deserialize(deserializer)?;
    let width = kernel.dimension();
    if terms.is_empty() {
        terms.push(SavedTerm::Plain {
            weight: 1.0,
            shape: Shape::Kernel(kernel),
        });
    }

    let terms: Option<_> = terms.into_iter().map(|term| term.read(width)).collect();
    terms
        .map(Covariance::sum)
        .ok_or_else(|| D::Error::custom("terms"))
}
