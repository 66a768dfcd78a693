//! The columns of the arrays that the library's user gives a model.
//!
//! They have an indicator for each level of every category, however the model codes it, and no
//! column for the groups of a model that is for new ones.

use ndarray::{CowArray, Ix2, s};

use crate::data::schema::{Coding, Column, NEW_LEVEL, Schema};
use crate::numeric::{Matrix, View};

pub struct Arrays<'a>(pub &'a Schema);

impl Arrays<'_> {
    fn with_indicators(&self) -> Schema {
        let plain = |input: &Column| Column {
            coding: Coding::Indicators,
            ..input.clone()
        };
        Schema {
            inputs: self.0.needed_inputs().iter().map(plain).collect(),
            ..self.0.clone()
        }
    }

    fn are_encoded(&self) -> bool {
        self.0
            .inputs
            .iter()
            .all(|input| input.coding.is_indicators())
    }

    pub fn names(&self) -> Vec<String> {
        self.with_indicators().encoded_names()
    }

    pub fn width(&self) -> usize {
        if self.are_encoded() {
            self.0.width()
        } else {
            self.with_indicators().width()
        }
    }

    /// From a value for each encoded column to one for each of these.
    pub fn spread(&self, by_column: Vec<f64>) -> Vec<f64> {
        if self.are_encoded() {
            return by_column;
        }
        let spans = self
            .0
            .spans()
            .into_iter()
            .zip(self.with_indicators().spans());
        let parts =
            spans.map(|(encoded, own)| by_column[encoded].iter().copied().cycle().take(own.len()));
        parts.flatten().collect()
    }

    pub fn encoded<'x>(&self, x: View<'x>) -> CowArray<'x, f64, Ix2> {
        if self.are_encoded() {
            return x.into();
        }

        let mut encoded = Matrix::from_elem((x.nrows(), self.0.width()), NEW_LEVEL);
        let spans = self
            .0
            .spans()
            .into_iter()
            .zip(self.with_indicators().spans());
        for (input, (to, from)) in self.0.inputs.iter().zip(spans) {
            let cells = x.slice(s![.., from]);
            if input.coding.is_indicators() {
                encoded.slice_mut(s![.., to]).assign(&cells);
                continue;
            }
            for (index, cells) in encoded.column_mut(to.start).iter_mut().zip(cells.rows()) {
                *index = cells
                    .iter()
                    .position(|&cell| cell != 0.0)
                    .map_or(NEW_LEVEL, |level| level as f64);
            }
        }
        encoded.into()
    }
}
