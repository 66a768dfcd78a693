//! The rows by which drafts are compared, with their targets in the units of one link.
//!
//! A draft has two scores. Its likelihood is what the search raises. Its predictions of held-out
//! rows are a check that does not assume that the model is true. Both are in the targets' own
//! units, so that they can be compared from one link to another.

use ndarray::{Array1, s};

use super::blocks::Group;
use super::draft::Draft;
use super::likelihood::{Block, Likelihood};
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::model::Link;
use crate::model::bars::Belief;
use crate::model::odds::indicators;
use crate::numeric::{Matrix, dense, parallel};
use crate::solve::neighbors::Conditional;

/// Rows whose targets are (link(y) − shift) / unit, and whose mean weight is one.
pub struct Standardized {
    pub rows: Dataset,
    pub link: Link,
    shifts: Array1<f64>,
    units: Array1<f64>,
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
    pub link: Link,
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
            link: data.link,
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

    /// For each row that `checks` score and each target: the predictive distribution from the given
    /// rows alone, and the true value.
    pub fn predictions(&self, draft: &Draft, checks: &[Group]) -> Option<Vec<(Belief, f64)>> {
        let precisions = self.likelihood(draft)?.precisions;
        let covariance = draft.covariance();
        let data = &self.data;

        let of_group = |group: &Group| {
            let given = data.rows.take(&group.given);
            let scored = data.rows.take(&group.scored);
            let conditional = Conditional::new(&covariance, draft.lambda, &given)?;
            let (variances, weights) = conditional.predictors(scored.x.view());
            let middles = data.unstandardized(&dense::product(weights.view(), given.y.view()));
            let truths = data.unstandardized(&scored.y);

            let predictions = middles.indexed_iter().map(|((row, target), &middle)| {
                let variance = variances[row] + draft.lambda / scored.block().weight(row);
                let belief = Belief {
                    link: self.link,
                    middle,
                    deviation: data.units[target] * (variance / precisions[target]).sqrt(),
                };
                (belief, self.link.undo(truths[[row, target]]))
            });
            Some(Vec::from_iter(predictions))
        };
        let groups: Option<Vec<_>> = parallel::map(checks, of_group).into_iter().collect();
        Some(groups?.concat())
    }
}
