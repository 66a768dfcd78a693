//! An entry of `method`: the name of a built-in one, or an object that describes a variant of one or
//! a method of the user's own.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::MethodOptions;
use crate::features::own::Units;
use crate::features::{Embedding, Landmarks, Method};
use crate::text::{name_of, variant_named};

#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum MethodEntry {
    BuiltIn(Method),
    Described(Box<DescribedMethod>),
}

/// A variant of a built-in method, or a method of your own from one of frequencies, landmarks and
/// features. In a file's name, {trial}, {s}, {d} and any key in braces stand for their values.
#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DescribedMethod {
    /// Its name in tables and charts.
    pub name: String,
    /// The built-in method that it is a variant of. The default is the one that has its name.
    pub method: Option<Method>,
    /// A file with a row for each frequency, or a stack of such matrices with one for each trial.
    pub frequencies: Option<PathBuf>,
    /// A file with the weight p/q of each of those frequencies.
    pub weights: Option<PathBuf>,
    /// The units of the frequencies. The default is radians.
    pub units: Option<Units>,
    /// A file with a row for each landmark, or a stack. For nystrom: uniform or pivoted.
    pub landmarks: Option<String>,
    /// A file with the features of each row of the data, or a stack.
    pub features: Option<PathBuf>,
    /// Whether to draw s of the columns of those features. Otherwise they are used whole.
    pub sample_columns: Option<bool>,
    /// How a frequency becomes columns.
    pub embedding: Option<Embedding>,
    #[serde(flatten)]
    pub options: MethodOptions,
}

impl DescribedMethod {
    /// `landmarks`, if it names a way to choose them.
    pub fn landmark_choice(&self) -> Option<Landmarks> {
        variant_named(self.landmarks.as_ref()?)
    }

    /// `landmarks`, if it names a file.
    pub fn landmark_file(&self) -> Option<&Path> {
        let file = self
            .landmarks
            .as_ref()
            .filter(|_| self.landmark_choice().is_none());
        file.map(Path::new)
    }

    /// How many of frequencies, landmarks and features it takes from files.
    pub fn sources(&self) -> usize {
        let files = [
            self.frequencies.as_deref(),
            self.landmark_file(),
            self.features.as_deref(),
        ];
        files.iter().flatten().count()
    }
}

impl MethodEntry {
    pub fn name(&self) -> String {
        match self {
            Self::BuiltIn(method) => name_of(method),
            Self::Described(described) => described.name.clone(),
        }
    }

    pub fn described(&self) -> Option<&DescribedMethod> {
        match self {
            Self::BuiltIn(_) => None,
            Self::Described(described) => Some(described),
        }
    }

    pub fn method(&self) -> Method {
        match self {
            Self::BuiltIn(method) => *method,
            Self::Described(own) => own
                .method
                .or(variant_named(&own.name))
                .unwrap_or(Method::Own),
        }
    }
}
