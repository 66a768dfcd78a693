//! The rows by which drafts are compared, with their targets in the units of one link.
//!
//! The likelihood is in the targets' own units, so that it can be compared from one link to another.

use ndarray::{Array1, s};

use super::blocks::Group;
use super::draft::Draft;
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::model::Link;
use crate::model::odds::indicators;
use crate::numeric::Matrix;
use crate::solve::likelihood::{Block, Likelihood};

/// Rows whose targets are (link(y) − shift) / unit, and whose mean weight is one.
pub struct Standardized {
    pub rows: Dataset,
    pub link: Link,
    shifts: Array1<f64>,
    pub units: Array1<f64>,
}

impl Standardized {
    pub fn new(rows: &Dataset, schema: &Schema, link: Link, center: bool) -> Self {
        let classes = schema.classes().len();
        let numeric = match classes {
            0 => link.of_dataset(rows),
            _ => rows.with_targets(indicators(rows.y.view(), classes)),
        };

        let mut units = Array1::ones(numeric.y.ncols());
        if classes == 0 {
            units = numeric
                .summary()
                .targets
                .iter()
                .map(|target| target.unit())
                .collect();
        }
        let shifts = if center {
            numeric.target_means()
        } else {
            Array1::zeros(units.len())
        };

        let mean_weight = numeric.summary().weight / numeric.len() as f64;
        let y = (numeric.y - &shifts) / &units;
        let weights = numeric.weights.map(|weights| weights / mean_weight);
        Self {
            rows: Dataset::new(numeric.x, y, weights),
            link,
            shifts,
            units,
        }
    }

    /// Fitted `values`, in the units of the link or of the indicators.
    pub fn unstandardized(&self, values: &Matrix) -> Matrix {
        values * &self.units + &self.shifts
    }

    pub fn blocks(&self, groups: &[Group]) -> Vec<Block> {
        let block = |group: &Group| Block {
            rows: self.rows.take(&[&group.given[..], &group.scored].concat()),
            given: group.given.len(),
        };
        groups.iter().map(block).collect()
    }
}

/// A draft, with its negative log likelihood.
#[derive(Clone)]
pub struct Scored {
    pub draft: Draft,
    pub value: f64,
}

pub struct Evidence {
    pub data: Standardized,
    pub groups: Vec<Group>,
    pub blocks: Vec<Block>,
    /// What the change of units adds to the negative log likelihood.
    jacobian: f64,
}

impl Evidence {
    pub fn new(data: Standardized, groups: Vec<Group>) -> Self {
        let blocks = data.blocks(&groups);
        let mut jacobian = 0.0;
        for block in &blocks {
            jacobian += block.scored() as f64 * data.units.ln().sum();
            if data.link == Link::Log {
                let scored = block.rows.y.slice(s![block.given.., ..]);
                jacobian += (&scored * &data.units + &data.shifts).sum();
            }
        }
        Self {
            data,
            groups,
            blocks,
            jacobian,
        }
    }

    pub fn likelihood(&self, draft: &Draft) -> Option<Likelihood<'_>> {
        Likelihood::new(&self.blocks, &draft.covariance(), draft.lambda)
    }

    /// The number of values that the likelihood scores.
    pub fn observations(&self) -> usize {
        self.blocks
            .iter()
            .map(|block| block.scored() * block.rows.y.ncols())
            .sum()
    }

    pub fn score(&self, draft: Draft) -> Scored {
        let value = self
            .likelihood(&draft)
            .map_or(f64::INFINITY, |found| found.value());
        Scored {
            draft,
            value: value + self.jacobian,
        }
    }

    /// The amplitude of the first target, as a variance in the standardized units.
    pub fn amplitude(&self, draft: &Draft) -> f64 {
        self.likelihood(draft)
            .map_or(1.0, |found| 1.0 / found.precisions[0])
    }
}
