//! The further members of an average in its file. They share one copy of the fitted rows, so each
//! adds little more than its coefficients.

use ndarray::Array1;
use serde::{Deserialize, Serialize};

use super::StdHeader;
use super::container::{Container, Writer};
use super::description::Stages;
use crate::error::Result;
use crate::features::{Basis, Features, Method};
use crate::kernel::{Covariance, KernelCenters};
use crate::model::Model;
use crate::model::average::{Average, FixedSet};
use crate::model::series::SavedSeries;
use crate::numeric::Matrix;
use crate::solve::Loss;

/// Format version 2 has none of it.
#[derive(Serialize, Deserialize)]
pub struct SavedAverage {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    members: Vec<SavedMember>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    fixed_set: Option<SavedSet>,
}

#[derive(Serialize, Deserialize)]
struct SavedMember {
    weight: f64,
    #[serde(flatten, with = "super::covariance")]
    covariance: Covariance,
    lambda: f64,
    #[serde(flatten)]
    stages: Stages,
    single_precision: bool,
    std: Option<StdHeader>,
}

#[derive(Serialize, Deserialize)]
struct SavedSet {
    weight: f64,
    std: bool,
    targets: Vec<SavedSeries>,
}

/// What the names of a member's arrays start with.
fn prefix(index: usize) -> String {
    format!("member{index}_")
}

impl SavedMember {
    fn write<'a>(weight: f64, model: &'a Model, prefix: &str, file: &mut Writer<'a>) -> Self {
        file.matrix(format!("{prefix}coefficients"), &model.coefficients);
        file.vector(format!("{prefix}offsets"), model.offsets.to_vec());
        file.vector(format!("{prefix}mean_shifts"), model.mean_shifts.to_vec());
        let with_factor = model.variance.as_ref();
        let with_factor = with_factor.filter(|own| own.posterior.neighbors().is_none());
        Self {
            weight,
            covariance: model.covariance.clone(),
            lambda: model.lambda,
            stages: model.stages(),
            single_precision: model.is_single_precision,
            std: with_factor.map(|variance| StdHeader::write(variance, prefix, file)),
        }
    }

    fn read(self, file: &Container, prefix: &str, leader: &Model, rows: &Matrix) -> Result<Model> {
        let schema = &leader.schema;
        let Stages {
            geometry,
            link,
            odds,
            likelihood,
        } = self.stages;
        let has_geometry = geometry
            .as_ref()
            .is_none_or(|own| own.suits(schema.width()));
        let is_valid = has_geometry
            && self.weight > 0.0
            && self.covariance.dimension() == schema.width()
            && odds.is_some() != leader.loss.is_regression();
        if !is_valid {
            return Err(file.inconsistent("members"));
        }

        let shaped = geometry.as_ref().map(|own| own.apply(rows.view()));
        let centers = KernelCenters::new(&self.covariance, shaped.as_ref().unwrap_or(rows).view());
        let features = Features::unmixed(Basis::Kernels(centers));
        let outputs = leader.offsets.len();
        let shape = [Some(outputs), Some(rows.nrows())];
        let vector = |name: &str| {
            file.vector(&format!("{prefix}{name}"), outputs)
                .map(Array1::from)
        };
        let variance =
            (self.std).map(|own| own.read(file, prefix, &self.covariance, schema, &features));

        Ok(Model {
            schema: schema.clone(),
            sigmas: Vec::new(),
            lambda: self.lambda,
            method: Method::Exact,
            loss: odds.map_or(Loss::Squared, |_| Loss::Brier),
            coefficients: file.matrix(&format!("{prefix}coefficients"), shape)?,
            offsets: vector("offsets")?,
            mean_shifts: vector("mean_shifts")?,
            is_single_precision: self.single_precision,
            variance: variance.transpose()?,
            covariance: self.covariance,
            fast_sums: None,
            domain: None,
            background: None,
            report: Default::default(),
            average: Average::default(),
            geometry,
            features,
            link,
            odds,
            likelihood,
        })
    }
}

impl SavedAverage {
    /// Adds the arrays of an `average` to `file`, and gives the rest.
    pub fn write<'a>(average: &'a Average, file: &mut Writer<'a>) -> Self {
        if !average.members.is_empty() {
            file.matrix("member_rows", &average.rows);
        }
        let mut members = Vec::new();
        for (index, (weight, model)) in average.members.iter().enumerate() {
            members.push(SavedMember::write(*weight, model, &prefix(index), file));
        }

        let fixed_set = average.fixed_set.as_ref().map(|set| {
            let targets = set.targets.iter().enumerate();
            SavedSet {
                weight: set.weight,
                std: set.has_bars,
                targets: targets
                    .map(|(target, own)| own.write(target, file))
                    .collect(),
            }
        });
        Self { members, fixed_set }
    }

    pub fn read(self, file: &Container, leader: &Model) -> Result<Average> {
        let schema = &leader.schema;
        let mut average = Average::default();
        if !self.members.is_empty() {
            average.rows = file.matrix("member_rows", [None, Some(schema.width())])?;
        }
        for (index, saved) in self.members.into_iter().enumerate() {
            let weight = saved.weight;
            let model = saved.read(file, &prefix(index), leader, &average.rows)?;
            average.members.push((weight, model));
        }

        if let Some(saved) = self.fixed_set {
            if saved.targets.len() != schema.targets.len() || !leader.loss.is_regression() {
                return Err(file.inconsistent("fixed_set"));
            }
            let targets = saved.targets.into_iter().enumerate();
            let targets =
                targets.map(|(target, own)| own.read(target, file, schema, leader.likelihood));
            average.fixed_set = Some(FixedSet {
                weight: saved.weight,
                has_bars: saved.std,
                targets: targets.collect::<Result<_>>()?,
            });
        }
        Ok(average)
    }
}
