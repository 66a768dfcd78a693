//! A number for each pair of some points, in little more than half the room of a matrix.
//!
//! The upper triangle is held as strips of [`TILE`] rows, each from its diagonal on. The few
//! entries below the diagonal only fill up the strips, and have no weight in any sum. So whatever
//! is done to each pair is one loop over one array.

use std::ops::Range;

use ndarray::Array1;

use super::distances::Distances;
use super::pairwise::{Metric, TILE, Tiles};
use super::{Matrix, dense, parallel};

#[derive(Clone)]
pub struct Pairs {
    points: usize,
    pub values: Array1<f64>,
}

/// The rows of each strip, and the number of its columns.
fn strips(points: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
    parallel::pieces(points, TILE).map(move |rows| (rows.clone(), points - rows.start))
}

fn length(points: usize) -> usize {
    strips(points).map(|(rows, width)| rows.len() * width).sum()
}

impl Pairs {
    /// The weights whose inner product with the pairs of a symmetric K is ½ Σ `a` ∘ K. Only the
    /// upper triangle of `a` is read.
    pub fn half_of(a: &Matrix) -> Self {
        let points = a.nrows();
        let mut values = Vec::with_capacity(length(points));
        for (i, row) in dense::rows(a).enumerate() {
            values.resize(values.len() + i % TILE, 0.0);
            values.push(0.5 * row[i]);
            values.extend_from_slice(&row[i + 1..]);
        }
        Self {
            points,
            values: values.into(),
        }
    }

    /// The inner product of row i of `left` and point j of `right`, which has as many points.
    pub fn products(left: &Matrix, right: &Tiles) -> Self {
        Self::measured(left, |x, first, out| {
            right.measure(Metric::Product, x, first, out)
        })
    }

    /// The distances between some `points`, of which `to_points` was made.
    pub fn distances(points: &Matrix, to_points: &Distances) -> Self {
        Self::measured(points, |x, first, out| to_points.measure(x, first, out))
    }

    fn measured(left: &Matrix, measure: impl Fn(&[f64], usize, &mut [f64])) -> Self {
        let (points, axes) = left.dim();
        Self::filled(points, |rows, strip| {
            let x = &dense::entries(left)[rows.start * axes..rows.end * axes];
            measure(x, rows.start, strip);
        })
    }

    /// `fill` is given some rows, and writes their values with the points from the first of them on.
    pub fn filled(points: usize, mut fill: impl FnMut(Range<usize>, &mut [f64])) -> Self {
        let mut values = vec![0.0; length(points)];
        let mut rest = &mut values[..];
        for (rows, width) in strips(points) {
            let (strip, later) = rest.split_at_mut(rows.len() * width);
            fill(rows, strip);
            rest = later;
        }

        Self {
            points,
            values: values.into(),
        }
    }

    pub fn as_slice(&self) -> &[f64] {
        self.values.as_slice().expect("one array")
    }

    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        self.values.as_slice_mut().expect("one array")
    }

    /// The result of `change`, which works on all the values in place.
    pub fn changed(mut self, change: impl FnOnce(&mut [f64])) -> Self {
        change(self.as_mut_slice());
        self
    }

    pub fn times(mut self, other: &Self) -> Self {
        self.values *= &other.values;
        self
    }

    pub fn dot(&self, other: &Self) -> f64 {
        self.values.dot(&other.values)
    }

    /// For each point, the values of its pairs with the later points.
    pub fn with_later(&self) -> impl Iterator<Item = &[f64]> {
        let mut rest = self.as_slice();
        (0..self.points).map(move |i| {
            let below = i % TILE;
            let (row, later) = rest.split_at(below + self.points - i);
            rest = later;
            &row[below + 1..]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_relative;

    #[test]
    fn a_sum_over_pairs_is_half_that_over_the_matrix() {
        let rng = &mut stream(0, "test", 0);
        for points in [1, TILE, 2 * TILE + 5] {
            let x = normal_matrix(points, 3, rng);
            let a = dense::gram(normal_matrix(4, points, rng).view());
            let products = x.dot(&x.t());

            let pairs = Pairs::products(&x, &Tiles::new(x.view()));

            let expected = 0.5 * (&a * &products).sum();
            assert_relative(Pairs::half_of(&a).dot(&pairs), expected, 1e-12);
            for (i, later) in pairs.with_later().enumerate() {
                assert_eq!(later.len(), points - i - 1);
                for (j, &value) in (i + 1..).zip(later) {
                    assert_relative(value, products[[i, j]], 1e-10);
                }
            }
        }
    }
}
