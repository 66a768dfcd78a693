//! The low-rank part ZZᵀ of the kernel matrix that the preconditioner treats apart.
//!
//! Neighbours cannot stand for a part of K that ties distant rows together, as a lasting cycle or a
//! long bandwidth does. Nyström features can.

use super::MOST_TILED_ROWS;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Context, Landmarks, Options, nystrom};
use crate::kernel::{Covariance, Shape, WeightedTerm};
use crate::numeric::random::stream;
use crate::numeric::{Matrix, memory};

/// The rank for cycles. One that lasts has a few dimensions for each harmonic.
const CYCLE_RANK: usize = 160;

/// The rank for a whole covariance, and the least rows for each.
const RANK: usize = 384;
const ROWS_PER_RANK: usize = 16;
/// Under a smooth kernel with less noise than this, distant rows matter nearly as much as
/// neighbours, and a higher rank halves the iterations.
const LITTLE_NOISE: f64 = 1e-3;
const HIGH_RANK: usize = 1280;
/// Z may take this share of the memory, since setting it up needs as much again, and at most so
/// many values.
const MEMORY_SHARE: f64 = 0.2;
const MOST_VALUES: f64 = 1e8;

/// Beyond tiles, it is the largest part of a fit that is otherwise lean, and gets this many.
const MOST_VALUES_BEYOND_TILES: f64 = 4e7;

/// Which terms the low-rank part stands for.
#[derive(Clone, Copy)]
pub enum LowRankPart {
    /// In up to three inputs, neighbours at several scales see to everything else.
    OfCycles,
    OfAll,
}

fn is_cycle(term: &WeightedTerm) -> bool {
    term.factors
        .iter()
        .any(|factor| matches!(factor.shape, Shape::Cycle(_)))
}

pub fn rank_of_cycles(covariance: &Covariance) -> usize {
    if covariance.terms.iter().any(is_cycle) {
        CYCLE_RANK
    } else {
        0
    }
}

fn rank_of_all(covariance: &Covariance, data: &Dataset, lambda: f64) -> usize {
    let noise = lambda * data.len() as f64 / data.summary().weight;

    let is_hard = noise < LITTLE_NOISE * covariance.variance()
        && !covariance.terms.iter().any(WeightedTerm::is_rough);

    let wanted = if is_hard { HIGH_RANK } else { RANK };
    let most = if data.len() > MOST_TILED_ROWS && !covariance.is_plain() {
        MOST_VALUES_BEYOND_TILES
    } else {
        MOST_VALUES
    };
    let affordable = most.min(MEMORY_SHARE * memory::room()) / data.len() as f64;
    wanted
        .min(data.len().div_ceil(ROWS_PER_RANK))
        .min(affordable.ceil() as usize)
}

impl LowRankPart {
    /// The most columns that Z will have.
    pub(super) fn rank(self, covariance: &Covariance, data: &Dataset, lambda: f64) -> usize {
        match self {
            Self::OfCycles => rank_of_cycles(covariance),
            Self::OfAll => rank_of_all(covariance, data, lambda),
        }
    }

    /// Z, with a row for each row of `data`. There is none if no term belongs to this part.
    pub(super) fn features(
        self,
        covariance: &Covariance,
        data: &Dataset,
        rank: usize,
        seed: u64,
    ) -> Result<Option<Matrix>> {
        // A term with levels ties together only rows that are neighbours anyway.
        let belongs = |term: &WeightedTerm| {
            (matches!(self, Self::OfAll) || is_cycle(term)) && term.levels().used.is_empty()
        };
        let Some(part) = covariance.part(belongs) else {
            return Ok(None);
        };
        let context = Context {
            rows: data,
            covariance: &part,
            lambda: 0.0,
            options: &Options {
                landmarks: Landmarks::Pivoted,
                ..Options::default()
            },
        };
        let features = nystrom::features(&context, rank, &mut stream(seed, "preconditioner", 0))?;
        Ok(Some(features.matrix(data.x.view())))
    }
}
