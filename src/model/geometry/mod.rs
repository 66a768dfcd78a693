//! The geometry of the inputs: what is done to the encoded columns before the kernel sees them.
//!
//! Each column may go through a `warp`, and then all of them through a linear `map`. Both keep the
//! number of columns and roughly their spread, so a bandwidth still reads in its input's own units.
//! `learned_warps` and `learned_map` give them variables and gradients, which `tune::search` follows.

mod learned_map;
mod learned_warps;
mod map;
mod warp;

pub use learned_map::LearnedMap;
pub use learned_warps::LearnedWarps;
pub use map::LinearMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use warp::{StandIn, Warp};

use crate::data::{Block, Dataset, Mapped, Rows};
use crate::error::Result;
use crate::numeric::{Matrix, View, dense, parallel};

/// The cells that a thread warps at a time, in about a tenth of a millisecond.
const CELLS_PER_JOB: usize = 1 << 15;

/// How a fit reshaped its inputs. `fit` writes it, so that a run repeats.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Geometry {
    /// The name of each encoded column: that of an input, or input=level for text.
    pub columns: Vec<String>,
    /// The rising functions that some columns go through first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warps: Vec<Warp>,
    /// The linear map that follows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<LinearMap>,
}

impl Geometry {
    /// Whether it is valid, and for rows of so many encoded columns.
    pub fn suits(&self, width: usize) -> bool {
        self.is_valid() && self.columns.len() == width
    }

    /// Whether its parts agree with each other. Only a file can fail this.
    pub fn is_valid(&self) -> bool {
        let width = self.columns.len();
        self.warps.iter().all(|warp| warp.is_valid(width))
            && self.map.as_ref().is_none_or(|map| map.is_valid(width))
    }

    /// The same for a table with these encoded `columns`, which are matched by name. Another table
    /// of the same kind may have other categories, and those that are new are left as they are.
    pub fn for_columns(&self, columns: Vec<String>) -> Self {
        if columns == self.columns {
            return self.clone();
        }
        let known = |name: &String| self.columns.iter().position(|own| own == name);
        let sources: Vec<Option<usize>> = columns.iter().map(known).collect();

        let moved = |warp: &Warp| {
            let column = sources.iter().position(|&own| own == Some(warp.column))?;
            Some(Warp {
                column,
                ..warp.clone()
            })
        };
        Self {
            warps: self.warps.iter().filter_map(moved).collect(),
            map: self.map.as_ref().map(|map| map.for_columns(&sources)),
            columns,
        }
    }

    /// The rows of `x` after the warps alone.
    pub fn warped(&self, x: View) -> Matrix {
        let mut warped = dense::owned(x);
        let width = warped.ncols().max(1);
        let jobs =
            dense::entries_mut(&mut warped).chunks_mut(CELLS_PER_JOB.next_multiple_of(width));
        parallel::map(jobs, |rows| {
            // One warp at a time keeps its knots in the nearest cache, however many there are.
            for warp in &self.warps {
                for row in rows.chunks_exact_mut(width) {
                    row[warp.column] = warp.at(row[warp.column]);
                }
            }
        });
        warped
    }

    /// The rows of `x` as the kernel sees them.
    pub fn apply(&self, x: View) -> Matrix {
        let warped = self.warped(x);
        match &self.map {
            Some(map) => map.apply(warped),
            None => warped,
        }
    }

    pub fn of_block(&self, block: Block) -> Dataset {
        let weights = block.weights.map(|weights| weights.to_owned());
        Dataset::new(self.apply(block.x), dense::owned(block.y), weights)
    }

    pub fn of_rows<'a>(&'a self, rows: &'a dyn Rows) -> Result<Mapped<'a>> {
        Mapped::new(rows, |block| Ok(self.of_block(block)))
    }

    /// Whether it has learned what a missing value of some input stands for.
    pub fn has_stand_ins(&self) -> bool {
        self.warps.iter().any(|warp| warp.missing.is_some())
    }
}

/// The `rows` as a kernel after this geometry sees them, if there is one.
pub fn shaped(geometry: Option<&Geometry>, rows: &Dataset) -> Dataset {
    match geometry {
        Some(geometry) => geometry.of_block(rows.block()),
        None => rows.clone(),
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    fn names(list: &str) -> Vec<String> {
        list.split(' ').map(str::to_owned).collect()
    }

    fn example() -> Geometry {
        Geometry {
            columns: names("a b"),
            warps: vec![Warp {
                column: 1,
                knots: vec![0.0, 1.0, 5.0],
                values: vec![0.0, 3.0, 5.0],
                missing: Some(StandIn {
                    fill: 2.0,
                    value: -4.0,
                }),
            }],
            map: Some(LinearMap {
                center: vec![10.0, 1.0],
                unit: vec![2.0, 1.0],
                matrix: vec![vec![1.0, 0.5], vec![0.0, 2.0]],
            }),
        }
    }

    #[test]
    fn a_warp_is_linear_between_its_knots_and_goes_on_rising_past_them() {
        let warp = &example().warps[0];
        let found = [-1.0, 0.5, 3.0, 9.0, 2.0].map(|x| warp.at(x));
        assert_eq!(found, [-3.0, 1.5, 4.0, 7.0, -4.0]);
    }

    #[test]
    fn the_map_follows_the_warps_and_finds_its_columns_by_name() {
        // In units, the warped row is (2, 3), which the matrix takes to (2, 7).
        assert_eq!(
            example().apply(array![[14.0, 3.0]].view()),
            array![[4.0, 7.0]]
        );

        let other = example().for_columns(names("b new a"));
        let found = other.apply(array![[3.0, 1.0, 14.0]].view());
        assert_eq!(found, array![[7.0, 1.0, 4.0]]);
    }
}
