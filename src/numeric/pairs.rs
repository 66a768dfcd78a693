//! A number for each pair of some points, in little more than half the room of a matrix.
//!
//! The upper triangle is held as strips of a tile's rows, each from its diagonal on. The few
//! entries below the diagonal only fill up the strips, and have no weight in any sum. So whatever
//! is done to each pair is one loop over one array.

use std::ops::Range;

use ndarray::{Array1, Array2};

use super::distances::Distances;
use super::pairwise::{Metric, Tiles, tile_points};
use super::real::{Real, rounded};
use super::{Matrix, dense, parallel};

#[derive(Clone)]
pub struct Pairs<T = f64> {
    points: usize,
    pub values: Array1<T>,
}

/// The rows of each strip, and the number of its columns.
fn strips<T>(points: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
    parallel::pieces(points, tile_points::<T>())
        .map(move |rows| (rows.clone(), points - rows.start))
}

fn length<T>(points: usize) -> usize {
    strips::<T>(points)
        .map(|(rows, width)| rows.len() * width)
        .sum()
}

impl<T: Real> Pairs<T> {
    /// The weights whose inner product with the pairs of a symmetric K is ½ Σ `a` ∘ K. Only the
    /// upper triangle of `a` is read.
    pub fn half_of(a: &Array2<T>) -> Self {
        let points = a.nrows();
        let mut values = Vec::with_capacity(length::<T>(points));
        for (i, row) in dense::rows(a).enumerate() {
            values.resize(values.len() + i % tile_points::<T>(), T::zero());
            values.push(T::of(0.5) * row[i]);
            values.extend_from_slice(&row[i + 1..]);
        }
        Self {
            points,
            values: values.into(),
        }
    }

    /// The inner product of row i of `left` and point j of `right`, which has as many points.
    pub fn products(left: &Matrix, right: &Tiles<T>) -> Self {
        Self::measured(left, |x, first, out| {
            right.measure(Metric::Product, x, first, out)
        })
    }

    /// The distances between some `points`, of which `to_points` was made.
    pub fn distances(points: &Matrix, to_points: &Distances<T>) -> Self {
        Self::measured(points, |x, first, out| to_points.measure(x, first, out))
    }

    fn measured(left: &Matrix, measure: impl Fn(&[T], usize, &mut [T])) -> Self {
        let (points, axes) = left.dim();
        let left = rounded(dense::entries(left));
        Self::filled(points, |rows, strip| {
            let x = &left[rows.start * axes..rows.end * axes];
            measure(x, rows.start, strip);
        })
    }

    /// `fill` is given some rows, and writes their values with the points from the first of them on.
    pub fn filled(points: usize, mut fill: impl FnMut(Range<usize>, &mut [T])) -> Self {
        let mut values = vec![T::zero(); length::<T>(points)];
        let mut rest = &mut values[..];
        for (rows, width) in strips::<T>(points) {
            let (strip, later) = rest.split_at_mut(rows.len() * width);
            fill(rows, strip);
            rest = later;
        }

        Self {
            points,
            values: values.into(),
        }
    }

    /// The same values in double precision, whose strips may be narrower.
    pub fn in_double(&self) -> Pairs {
        let mut values = Vec::with_capacity(length::<f64>(self.points));
        for (i, row) in self.with_own().enumerate() {
            values.resize(values.len() + i % tile_points::<f64>(), 0.0);
            values.extend(row.iter().map(|value| value.double()));
        }
        Pairs {
            points: self.points,
            values: values.into(),
        }
    }

    pub fn as_slice(&self) -> &[T] {
        self.values.as_slice().expect("one array")
    }

    pub fn as_mut_slice(&mut self) -> &mut [T] {
        self.values.as_slice_mut().expect("one array")
    }

    /// The result of `change`, which works on all the values in place.
    pub fn changed(mut self, change: impl FnOnce(&mut [T])) -> Self {
        change(self.as_mut_slice());
        self
    }

    pub fn times(mut self, other: &Self) -> Self {
        self.values *= &other.values;
        self
    }

    pub fn dot(&self, other: &Self) -> f64 {
        dense::dot(self.as_slice(), other.as_slice()).double()
    }

    /// For each point, the values of its pairs with the later points.
    pub fn with_later(&self) -> impl Iterator<Item = &[T]> {
        self.with_own().map(|row| &row[1..])
    }

    /// The same, starting with the point itself.
    fn with_own(&self) -> impl Iterator<Item = &[T]> {
        let mut rest = self.as_slice();
        (0..self.points).map(move |i| {
            let below = i % tile_points::<T>();
            let (row, later) = rest.split_at(below + self.points - i);
            rest = later;
            &row[below..]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::pairwise::TILE;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_relative;

    #[test]
    fn a_sum_over_pairs_is_half_that_over_the_matrix() {
        let rng = &mut stream(0, "test", 0);
        for points in [1, TILE, 2 * TILE + 5] {
            let x = normal_matrix(points, 3, rng);
            let a = dense::gram(normal_matrix(4, points, rng).view());
            let products = x.dot(&x.t());

            let pairs = Pairs::<f64>::products(&x, &Tiles::new(x.view()));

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
