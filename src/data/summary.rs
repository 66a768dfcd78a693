//! Column statistics that merge across blocks and survive any offset or scale.

use ndarray::ArrayView1;

use crate::numeric::View;

#[derive(Clone, Copy, Debug)]
pub struct Moments {
    pub count: usize,
    pub mean: f64,
    /// The standard deviation, dividing by the count. Its square could overflow, so it is never formed.
    pub deviation: f64,
    pub min: f64,
    pub max: f64,
}

impl Moments {
    pub const EMPTY: Self = Self {
        count: 0,
        mean: 0.0,
        deviation: 0.0,
        min: f64::INFINITY,
        max: f64::NEG_INFINITY,
    };

    /// `count` copies of one value.
    pub fn repeated(value: f64, count: usize) -> Self {
        Self {
            count,
            mean: value,
            deviation: 0.0,
            min: value,
            max: value,
        }
    }

    /// Of the values that are not NaN.
    pub fn of(values: ArrayView1<f64>) -> Self {
        let (mut min, mut max, mut count) = (f64::INFINITY, f64::NEG_INFINITY, 0);
        values.for_each(|&v| {
            (min, max) = (if v < min { v } else { min }, if v > max { v } else { max });
            count += usize::from(!v.is_nan());
        });
        if min >= max {
            return Self::EMPTY.merged(Self::repeated(min, count));
        }
        let (middle, reach) = (
            0.5 * min + 0.5 * max,
            (0.5 * max - 0.5 * min).max(f64::MIN_POSITIVE),
        );
        let (inverse, mut sum, mut squares) = (1.0 / reach, 0.0, 0.0);
        values.for_each(|&v| {
            let t = if v.is_nan() {
                0.0
            } else {
                (v - middle) * inverse
            };
            (sum, squares) = (sum + t, squares + t * t);
        });
        let mean = sum / count as f64;
        let deviation = reach * (squares / count as f64 - mean * mean).max(0.0).sqrt();
        Self {
            count,
            mean: middle + reach * mean,
            deviation,
            min,
            max,
        }
    }

    pub fn merged(self, other: Self) -> Self {
        if self.count == 0 || other.count == 0 {
            return if other.count == 0 { self } else { other };
        }
        let count = self.count + other.count;
        let (ours, theirs) = (
            self.count as f64 / count as f64,
            other.count as f64 / count as f64,
        );
        let gap = other.mean - self.mean;
        let within = (ours.sqrt() * self.deviation).hypot(theirs.sqrt() * other.deviation);
        Self {
            count,
            mean: self.mean + theirs * gap,
            deviation: within.hypot((ours * theirs).sqrt() * gap),
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    /// The standard deviation, or one for a constant column.
    pub fn unit(&self) -> f64 {
        if self.deviation > 0.0 {
            self.deviation
        } else {
            1.0
        }
    }

    pub fn extent(&self) -> f64 {
        self.max - self.min
    }
}

/// What a fit needs to know of its rows before it passes over them.
#[derive(Clone, Debug)]
pub struct Summary {
    pub rows: usize,
    /// The sum of the row weights: the number of rows, if they have none.
    pub weight: f64,
    pub inputs: Vec<Moments>,
    pub targets: Vec<Moments>,
}

pub fn column_moments(values: View) -> Vec<Moments> {
    // Blocks small enough that every column of one is read from cache.
    let blocks = values.axis_chunks_iter(ndarray::Axis(0), 2048);
    blocks.fold(vec![Moments::EMPTY; values.ncols()], |moments, block| {
        moments
            .iter()
            .zip(block.columns())
            .map(|(sum, column)| sum.merged(Moments::of(column)))
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Matrix;
    use crate::testing::assert_relative;

    #[test]
    fn moments_survive_offsets_and_extreme_scales() {
        let n = 5001;
        let expected = ((n * n - 1) as f64 / 12.0).sqrt();
        for (offset, scale) in [(0.0, 1.0), (1e15, 1.0), (0.0, 1e-200), (0.0, 1e200)] {
            let column = Matrix::from_shape_fn((n, 1), |(i, _)| offset + scale * i as f64);
            let moments = column_moments(column.view())[0];
            assert_relative(moments.mean, offset + scale * 2500.0, 1e-14);
            assert_relative(
                moments.deviation,
                scale * expected,
                if offset > 0.0 { 1e-4 } else { 1e-13 },
            );
        }
        let constant = column_moments(Matrix::from_elem((n, 1), 0.1).view())[0];
        assert_eq!((constant.mean, constant.deviation), (0.1, 0.0));
    }
}
