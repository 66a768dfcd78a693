//! The ways in which two rows can be near each other under a covariance.
//!
//! Terms on different columns disagree: one ties a row to the same station on other days, and
//! another to other stations on the same day. A row's neighbours are pooled from all of them.

use super::{Columns, Covariance, Curve, Shape, WeightedTerm};
use crate::numeric::{Matrix, View};

/// Rows are near if they have the same `levels`, and are close along some axes.
#[derive(Clone)]
pub struct Nearness {
    pub levels: Columns,
    axes: Columns,
    /// For each axis, the shortest distance over which a term changes.
    sigma: Vec<f64>,
}

impl Nearness {
    /// One for all the `terms` together, whatever their levels.
    pub fn of<'a>(terms: impl IntoIterator<Item = &'a WeightedTerm>, width: usize) -> Self {
        let mut axes: Vec<((usize, Curve), f64)> = Vec::new();
        for factor in terms.into_iter().flat_map(|term| &term.factors) {
            let mut own = Vec::from_iter(factor.columns.axes().zip(factor.shape.sigma().to_vec()));
            if let Shape::Cycle(cycle) = &factor.shape {
                own.push(((cycle.column, Curve::Line), cycle.period));
            }

            for (axis, sigma) in own {
                match axes.iter_mut().find(|known| known.0 == axis) {
                    Some(known) => known.1 = known.1.min(sigma),
                    None => axes.push((axis, sigma)),
                }
            }
        }

        Self {
            levels: Columns::lines([], width),
            axes: Columns::new(axes.iter().map(|axis| axis.0), width),
            sigma: axes.iter().map(|axis| axis.1).collect(),
        }
    }

    pub fn has_axes(&self) -> bool {
        !self.sigma.is_empty()
    }

    /// Where the rows of `x` lie, before they are divided by the [`Self::scales`].
    pub fn points(&self, x: View) -> Matrix {
        let origin = vec![0.0; x.ncols()];
        self.axes.scaled(x, &origin, &vec![1.0; self.sigma.len()])
    }

    /// One for each coordinate of those points.
    pub fn scales(&self) -> Vec<f64> {
        let mut scales =
            Vec::from_iter(self.axes.axis_by_coordinate().map(|axis| self.sigma[axis]));
        scales.resize(self.axes.coordinates(), 1.0);
        scales
    }
}

impl Covariance {
    /// One nearness for all the terms.
    pub fn overall_nearness(&self) -> Nearness {
        let width = self.dimension();
        if !self.is_plain() {
            return Nearness::of(&self.terms, width);
        }
        Nearness {
            levels: Columns::lines([], width),
            axes: Columns::all(width),
            sigma: self.finest_scales(),
        }
    }

    /// One nearness for each set of axes and levels that a term has. Plain terms alone share one,
    /// since a coarse-to-fine order then serves all their scales.
    pub fn nearnesses(&self) -> Vec<Nearness> {
        if self.is_plain() {
            return vec![self.overall_nearness()];
        }

        let mut all: Vec<Nearness> = Vec::new();
        for (index, term) in self.terms.iter().enumerate() {
            let is_alike = |other: &&WeightedTerm| other.axes().eq(term.axes());
            if !self.terms[..index].iter().any(|other| is_alike(&other)) {
                let mut own = Nearness::of(self.terms.iter().filter(is_alike), self.dimension());
                // A row shows its level best beside those that share most of the other terms with it.
                if !own.has_axes() {
                    own = self.overall_nearness();
                }
                all.push(Nearness {
                    levels: term.levels(),
                    ..own
                });
            }
        }
        all
    }
}
