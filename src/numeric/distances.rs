//! Distances from any rows to a fixed set of points, by the fastest way that suits the points.

use super::View;
use super::indicators::CategoricalPoints;
use super::pairwise::{Metric, Tiles};
use super::real::Real;

#[derive(Clone)]
pub enum Distances<T = f64> {
    AlongEveryAxis(Metric, Tiles<T>),
    ByCategory(Box<CategoricalPoints<T>>),
}

impl<T: Real> Distances<T> {
    /// `metric` must be a distance, and there must be at least one point.
    pub fn new(metric: Metric, points: View) -> Self {
        match CategoricalPoints::new(metric, points) {
            Some(points) => Self::ByCategory(Box::new(points)),
            None => Self::AlongEveryAxis(metric, Tiles::new(points)),
        }
    }

    /// As [`Tiles::measure`].
    pub fn measure(&self, x: &[T], first: usize, out: &mut [T]) {
        match self {
            Self::AlongEveryAxis(metric, tiles) => tiles.measure(*metric, x, first, out),
            Self::ByCategory(points) => points.measure(x, first, out),
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Axis, s};
    use rand::RngExt;

    use super::*;
    use crate::numeric::pairwise::TILE;
    use crate::numeric::random::{Rng, normal_matrix, stream};
    use crate::numeric::real::converted;
    use crate::numeric::{Matrix, dense};
    use crate::testing::assert_close;

    /// Two numbers, and categories of 2, 9 and 30 levels. Some rows have none of a category's.
    fn encoded(count: usize, rng: &mut Rng) -> Matrix {
        let mut x = Matrix::zeros((count, 43));
        x.slice_mut(s![.., 11..13])
            .assign(&normal_matrix(count, 2, rng));
        for mut row in x.rows_mut() {
            for (first, levels) in [(0, 9), (9, 2), (13, 30)] {
                let level = rng.random_range(0..=levels);
                if level < levels {
                    row[first + level] = 1.0;
                }
            }
        }
        x
    }

    fn measured<T: Real>(metric: Metric, x: &Matrix, points: &Matrix, first: usize) -> Matrix {
        let distances = Distances::<T>::new(metric, points.view());
        assert!(matches!(distances, Distances::ByCategory(_)));

        let x = converted::<f64, T, _>(x);
        let mut out = ndarray::Array2::<T>::zeros((x.nrows(), points.nrows() - first));
        distances.measure(x.as_slice().unwrap(), first, out.as_slice_mut().unwrap());
        converted(&out)
    }

    #[test]
    fn categories_give_the_distances_of_their_indicators() {
        // The fewer points lack some levels, whose axes are then constant among them.
        for (trial, count, first) in [(0, 1, 0), (1, 20, 0), (2, 203, 2 * TILE)] {
            let rng = &mut stream(0, "test", trial);
            let scales = normal_matrix(1, 43, rng).exp();
            let origin = normal_matrix(1, 43, rng);
            let points = (encoded(count, rng) - &origin) * &scales;

            let mut x = encoded(50, rng);
            x.row_mut(3).fill(1.0);
            x[[7, 20]] = 0.5;
            let x = dense::stack(&[(x - &origin) * &scales, points.clone()]);

            let gaps = &x.view().insert_axis(Axis(1)) - &points.slice(s![first.., ..]);
            for (metric, terms) in [
                (Metric::SquaredDistance, gaps.pow2()),
                (Metric::Manhattan, gaps.abs()),
            ] {
                let expected = terms.sum_axis(Axis(2));
                let found = measured::<f64>(metric, &x, &points, first);
                assert_close(&found, &expected, 1e-11);
                assert_close(
                    &measured::<f32>(metric, &x, &points, first),
                    &expected,
                    1e-3,
                );
                assert_eq!(found[[50 + first, 0]], 0.0);
            }
        }
    }
}
