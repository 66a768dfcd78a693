//! The part of a saved file that models and plans share: the kernel, the columns and the features.
//!
//! The features' arrays are tensors of the file, and all else is a [`Description`] in its header.

use serde::{Deserialize, Serialize};

use super::container::{Container, Writer};
use crate::data::Dataset;
use crate::data::schema::Coding;
use crate::data::schema::{Column, Schema, Spellings};
use crate::error::Result;
use crate::features::samplers::Structured;
use crate::features::{Basis, Embedding, Features, Method, Mixing, Waves};
use crate::kernel::{Covariance, KernelCenters};
use crate::model::domain::Domain;
use crate::model::geometry::Geometry;
use crate::model::likelihood::Likelihood;
use crate::model::link::Link;
use crate::model::odds::Odds;
use crate::numeric::Matrix;
use crate::numeric::hadamard::HadamardBlocks;
use crate::read::DateOrder;

/// A period marks waves as a lattice, and the fast transforms of a lattice take at most this many
/// inputs.
const MOST_PERIODIC_INPUTS: usize = 3;

/// What the header of a model or a plan says of its features.
#[derive(Serialize, Deserialize)]
pub struct Description {
    #[serde(flatten, with = "super::covariance")]
    pub covariance: Covariance,
    pub lambda: f64,
    pub method: Method,
    /// Absent where the basis is the kernel at landmarks.
    embedding: Option<Embedding>,
    cut_mass: f64,
    pub columns: Schema,
    /// A reader of version 1 passes over this, and predicts the same without it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub domain: Option<Domain>,
    #[serde(flatten)]
    pub stages: Stages,
}

/// What a model does besides its kernel: to the inputs before it, and to the fitted values after.
#[derive(Serialize, Deserialize)]
pub struct Stages {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub geometry: Option<Geometry>,
    #[serde(default, skip_serializing_if = "Link::is_identity")]
    pub link: Link,
    /// Only a classifier by least squares has them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub odds: Option<Odds>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub likelihood: Option<Likelihood>,
}

/// Whether a reader of format version 1 would misread this column.
fn needs_version_2(column: &Column) -> bool {
    column.spellings == Some(Spellings::Merged)
        || column.hint.unit.is_some()
        || column.hint.earliest_year.is_some()
        || column.hint.date_order == Some(DateOrder::Ymd)
}

/// The same for a reader of version 2.
fn needs_version_3(column: &Column) -> bool {
    column.coding != Coding::Indicators
        || column.hint.clock.is_some()
        || !column.hint.literal_levels.is_empty()
}

impl Description {
    pub fn new(
        covariance: &Covariance,
        lambda: f64,
        method: Method,
        features: &Features,
        schema: &Schema,
        domain: Option<Domain>,
        stages: Stages,
    ) -> Self {
        Self {
            covariance: covariance.clone(),
            lambda,
            method,
            embedding: features.waves().map(|waves| waves.embedding),
            cut_mass: features.cut_mass,
            columns: schema.clone(),
            domain,
            stages,
        }
    }

    /// The earliest format version that can hold it.
    pub fn version(&self) -> u32 {
        let Stages {
            geometry,
            link,
            odds,
            likelihood,
        } = &self.stages;
        let has_stages = geometry.is_some() || !link.is_identity() || odds.is_some();
        let has_new_columns = self.columns.columns().any(needs_version_2);
        if !self.covariance.is_plain()
            || likelihood.is_some()
            || !self.method.is_of_version_2()
            || self.columns.inputs.iter().any(needs_version_3)
        {
            3
        } else if !self.covariance.is_one_kernel() || has_stages || has_new_columns {
            2
        } else {
            1
        }
    }

    /// Reads what [`write_features`] wrote, and checks that its shapes agree with this description.
    pub fn read_features(&self, file: &Container) -> Result<Features> {
        let d = self.covariance.dimension();
        if d == 0 || d != self.columns.width() || self.columns.targets.is_empty() {
            return Err(file.inconsistent("columns"));
        }
        if !self.columns.roles.is_valid(&self.columns) {
            return Err(file.inconsistent("roles"));
        }

        if self
            .domain
            .as_ref()
            .is_some_and(|domain| !domain.is_valid(&self.columns))
        {
            return Err(file.inconsistent("domain"));
        }

        if !self.stages.geometry.as_ref().is_none_or(|own| own.suits(d)) {
            return Err(file.inconsistent("geometry"));
        }

        let basis = match self.embedding {
            Some(embedding) => Basis::Waves(read_waves(file, embedding, d)?),
            None => {
                let landmarks = file.matrix("landmarks", [None, Some(d)])?;
                Basis::Kernels(KernelCenters::new(&self.covariance, landmarks.view()))
            }
        };
        let mut features = Features::unmixed(basis);
        features.cut_mass = self.cut_mass;
        features.mixing = read_mixing(file, features.basis_width())?;
        Ok(features)
    }
}

fn read_waves(file: &Container, embedding: Embedding, d: usize) -> Result<Waves> {
    let frequencies = file.matrix("frequencies", [None, Some(d)])?;
    let s = frequencies.nrows();
    let phases = match embedding {
        Embedding::Phase => file.vector("phases", s)?,
        Embedding::Pair | Embedding::Complex => Vec::new(),
    };
    let origin = file.vector("origin", d)?;
    let amplitudes = file.vector("amplitudes", s)?;

    let mut waves = Waves::new(embedding, origin, frequencies, amplitudes, phases);
    if file.has("period") && d <= MOST_PERIODIC_INPUTS {
        waves.period = Some(file.vector("period", d)?);
    }
    if file.has("hadamard_signs") {
        let (rows, side) = Structured::shape_of_signs(s, d);
        waves.blocks = Some(HadamardBlocks {
            signs: file.matrix("hadamard_signs", [Some(rows), Some(side)])?,
            scales: file.vector("hadamard_scales", d)?,
        });
    }
    Ok(waves)
}

fn read_mixing(file: &Container, basis_width: usize) -> Result<Mixing> {
    if file.has("whitening") {
        let factor = file.factor("whitening", basis_width)?;
        return Ok(Mixing::Whiten(factor));
    }
    if file.has("projection") {
        let matrix = file.matrix("projection", [Some(basis_width), None])?;
        return Ok(Mixing::Project(matrix));
    }
    Ok(Mixing::None)
}

/// Starts a file with the arrays of `features`.
///
/// A whitening is large and follows from the landmarks, and predictions do not need it. So it is
/// written only `with_whitening`, where other arrays were made with it and are valid for that very
/// factor alone.
pub fn write_features(features: &Features, with_whitening: bool) -> Writer<'_> {
    let mut file = Writer::default();
    match &features.basis {
        Basis::Kernels(centers) => file.matrix("landmarks", &centers.points),
        Basis::Waves(waves) => write_waves(&mut file, waves),
        Basis::Listed(_) => {
            unreachable!("a feature matrix is drawn only for models that are not saved")
        }
    }
    match &features.mixing {
        Mixing::Whiten(factor) if with_whitening => file.triangle("whitening", factor.upper()),
        Mixing::Project(matrix) => file.matrix("projection", matrix),
        Mixing::Whiten(_) | Mixing::None => {}
    }
    file
}

fn write_waves<'a>(file: &mut Writer<'a>, waves: &'a Waves) {
    file.matrix("frequencies", &waves.frequencies);
    file.vector("origin", &waves.origin);
    file.vector("amplitudes", &waves.amplitudes);
    if !waves.phases.is_empty() {
        file.vector("phases", &waves.phases);
    }
    if let Some(period) = &waves.period {
        file.vector("period", period);
    }
    if let Some(blocks) = &waves.blocks {
        file.matrix("hadamard_signs", &blocks.signs);
        file.vector("hadamard_scales", &blocks.scales);
    }
}

/// Adds the rows that error bars keep as neighbours.
pub fn write_std_rows<'a>(rows: &'a Dataset, file: &mut Writer<'a>) {
    file.matrix("std_rows", &rows.x);
    if let Some(weights) = &rows.weights {
        file.vector("std_weights", weights.to_vec());
    }
}

pub fn read_std_rows(file: &Container, inputs: usize) -> Result<Dataset> {
    let x = file.matrix("std_rows", [None, Some(inputs)])?;
    let mut weights = None;
    if file.has("std_weights") {
        weights = Some(file.vector("std_weights", x.nrows())?.into());
    }

    let no_targets = Matrix::zeros((x.nrows(), 0));
    Ok(Dataset::new(x, no_targets, weights))
}
