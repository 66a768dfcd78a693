//! Frequencies, landmarks or features that the user's own program has saved.
//!
//! A file holds one matrix, or a stack with one for each trial. One matrix is a pool to draw from,
//! unless its name has `{trial}` in it.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use ndarray::{ArrayD, Axis, Ix2, aview1};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::listed::{Listed, RowIndex};
use super::sampler::Drawn;
use crate::error::{Error, Result, refuse};
use crate::features::Context;
use crate::files::pattern::filled;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, dense};
use crate::read::read_array;
use crate::text::{counted, grouped};

/// The units of saved frequencies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Units {
    /// ω, as in cos ωᵀx
    #[default]
    Radians,
    /// η = ω/2π, as in cos 2πηᵀx
    Cycles,
    /// σω: the frequencies of a kernel with σ = 1, which serve any σ
    Bandwidths,
}

/// Which draw is wanted.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// Without one, all that the file holds.
    pub s: Option<usize>,
    pub trial: usize,
    pub inputs: usize,
}

/// A file, or one for each s or trial.
pub struct ArrayFile {
    pattern: PathBuf,
    /// The names by which a table's columns are put in order, if its header has them.
    columns: Vec<String>,
    /// Its array, if every draw has the same.
    kept: OnceLock<Arc<ArrayD<f64>>>,
}

/// What a file has for one draw.
struct Part {
    values: Matrix,
    path: PathBuf,
    /// Whether every trial has the same.
    is_pool: bool,
}

impl ArrayFile {
    pub fn new(pattern: &Path) -> Self {
        Self::with_columns(pattern, Vec::new())
    }

    pub fn with_columns(pattern: &Path, columns: Vec<String>) -> Self {
        Self {
            pattern: pattern.to_owned(),
            columns,
            kept: OnceLock::new(),
        }
    }

    fn depends_on(&self, name: &str) -> bool {
        filled(&self.pattern, name, "") != self.pattern
    }

    /// One draw's array has `dimensions` axes, and a stack of them has one more.
    fn part(&self, wanted: Wanted, dimensions: usize) -> Result<Part> {
        let mut path = filled(
            &filled(&self.pattern, "trial", wanted.trial),
            "d",
            wanted.inputs,
        );
        if let Some(s) = wanted.s {
            path = filled(&path, "s", s);
        }
        let array = match self.kept.get() {
            Some(array) => array.clone(),
            None => Arc::new(read_array(&path, &self.columns)?),
        };
        if !self.depends_on("s") && !self.depends_on("trial") {
            self.kept.get_or_init(|| array.clone());
        }

        // A table gives a vector as one column.
        let is_column = array.ndim() == 2 && array.shape()[1] == 1;
        let is_stack = array.ndim() == dimensions + 1 && !is_column;
        let mut draw = array.view();
        if is_stack {
            let draws = array.shape()[0];
            if wanted.trial >= draws {
                let message = format!(
                    "it has {}, one for each trial. Save more, or run fewer trials.",
                    counted(draws, "draw")
                );
                return Err(Error::unsuitable(message).at(path.display()));
            }
            draw = draw.index_axis_move(Axis(0), wanted.trial);
        }
        if draw.ndim() == 1 {
            draw = draw.insert_axis(Axis(1));
        }

        let Ok(matrix) = draw.into_dimensionality::<Ix2>() else {
            refuse!(
                "{}: its shape is {:?}. Save one draw, or a stack of them.",
                path.display(),
                array.shape()
            );
        };
        Ok(Part {
            values: dense::owned(matrix),
            is_pool: !is_stack && !self.depends_on("trial"),
            path,
        })
    }
}

impl Part {
    /// Which of so many `items` make the draw: random ones of a pool, and otherwise the first.
    fn choose(
        &self,
        items: usize,
        noun: &str,
        wanted: Wanted,
        rng: &mut Rng,
    ) -> Result<Vec<usize>> {
        let s = wanted.s.unwrap_or(items);
        if s > items {
            let message = format!(
                "it has {}, and s is {}. Lower `s`.",
                counted(items, noun),
                grouped(s)
            );
            return Err(self.named(Error::unsuitable(message)));
        }
        if self.is_pool && s < items {
            return Ok(random::distinct(items, s, rng));
        }
        Ok((0..s).collect())
    }

    fn into_weights_of(self, frequencies: &Self) -> Result<Vec<f64>> {
        let fault = if frequencies.is_pool && !self.is_pool {
            "it has weights for each trial, and the frequencies are one pool. Save them alike."
        } else if self.values.iter().any(|&weight| weight < 0.0) {
            "a weight is below zero. Each should be p/q."
        } else {
            return Ok(self.values.into_iter().collect());
        };
        Err(self.named(Error::input(fault)))
    }

    fn named(&self, error: Error) -> Error {
        error.at(self.path.display())
    }
}

pub struct SavedFrequencies {
    pub file: ArrayFile,
    pub weights: Option<ArrayFile>,
    pub units: Units,
}

impl SavedFrequencies {
    /// A draw, and any doubt about the file's frequencies as a whole.
    pub fn draw(
        &self,
        context: &Context,
        wanted: Wanted,
        rng: &mut Rng,
    ) -> Result<(Drawn, Option<String>)> {
        let part = self.file.part(wanted, 2)?;
        let weights = match &self.weights {
            Some(file) => file.part(wanted, 1)?.into_weights_of(&part)?,
            None => vec![1.0; part.values.nrows()],
        };
        let whole = |angular| Drawn::Frequencies {
            angular,
            weights: weights.clone(),
        };
        whole(part.values.clone())
            .check(wanted.inputs)
            .map_err(|error| part.named(error))?;

        let angular = match self.units {
            Units::Radians => part.values.clone(),
            Units::Cycles => &part.values * TAU,
            Units::Bandwidths if context.covariance.is_one_kernel() => {
                &part.values / &aview1(&context.covariance.leading().sigma)
            }
            Units::Bandwidths => {
                return Err(Error::unsuitable(
                    "frequencies in bandwidths are for one kernel, not a sum.",
                ));
            }
        };
        let chosen = part.choose(weights.len(), "row", wanted, rng)?;
        let drawn = Drawn::Frequencies {
            angular: dense::take_rows(angular.view(), &chosen),
            weights: chosen.iter().map(|&row| weights[row]).collect(),
        };
        Ok((drawn, whole(angular).doubt(context)))
    }
}

pub fn saved_landmarks(file: &ArrayFile, wanted: Wanted, rng: &mut Rng) -> Result<Drawn> {
    let part = file.part(wanted, 2)?;
    let chosen = part.choose(part.values.nrows(), "row", wanted, rng)?;
    let drawn = Drawn::Landmarks(dense::take_rows(part.values.view(), &chosen));
    drawn
        .check(wanted.inputs)
        .map_err(|error| part.named(error))?;
    Ok(drawn)
}

pub struct SavedFeatures {
    pub file: ArrayFile,
    /// Whether a draw is s of the columns. Otherwise it is the whole matrix.
    pub samples_columns: bool,
    /// The rows that the matrix is for. Only a study knows them.
    pub rows: Option<Arc<RowIndex>>,
}

impl SavedFeatures {
    /// Whether a draw depends on s.
    pub fn has_size(&self) -> bool {
        self.samples_columns || self.file.depends_on("s")
    }

    pub fn draw(&self, wanted: Wanted, rng: &mut Rng) -> Result<Listed> {
        let Some(rows) = &self.rows else {
            return Err(Error::unsuitable(
                "a feature matrix has no values at new rows, and they are needed here. Give \
                 frequencies or landmarks, or use `rff compare`.",
            ));
        };
        let part = self.file.part(wanted, 2)?;
        let width = part.values.ncols();
        let s = wanted.s.filter(|_| self.samples_columns);
        let chosen = part.choose(width, "column", Wanted { s, ..wanted }, rng)?;

        // The scale keeps the expectation of ZZᵀ.
        let scale = (width as f64 / chosen.len() as f64).sqrt();
        let values = dense::owned(part.values.select(Axis(1), &chosen).view()) * scale;
        Listed::new(rows.clone(), values).map_err(|error| part.named(error))
    }
}
