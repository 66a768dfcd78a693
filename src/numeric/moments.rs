//! Statistics of a column that merge across blocks, and survive any offset or scale.

use ndarray::ArrayView1;

/// The count, mean, spread and range of a column's values.
#[derive(Clone, Copy, Debug)]
pub struct Moments {
    pub count: usize,
    pub mean: f64,
    /// The standard deviation, dividing by the count. Its square could overflow, so it is never
    /// formed.
    pub deviation: f64,
    pub min: f64,
    pub max: f64,
}

impl Moments {
    /// The moments of no values. Merging with them changes nothing.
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

    /// The moments of the values that are not NaN.
    pub fn of(values: ArrayView1<f64>) -> Self {
        let mut min = f64::INFINITY;
        let mut max = f64::NEG_INFINITY;
        let mut count = 0;
        values.for_each(|&value| {
            // A comparison with NaN is false, so NaN changes neither bound.
            min = if value < min { value } else { min };
            max = if value > max { value } else { max };
            if !value.is_nan() {
                count += 1;
            }
        });
        if count == 0 {
            return Self::EMPTY;
        }
        if min == max {
            return Self::repeated(min, count);
        }

        // The values are mapped onto [-1, 1], so that no square overflows and no offset cancels.
        // The bounds are halved first because their sum or difference could overflow too.
        let middle = 0.5 * min + 0.5 * max;
        let half_range = (0.5 * max - 0.5 * min).max(f64::MIN_POSITIVE);
        let scale = 1.0 / half_range;
        let mut sum = 0.0;
        let mut squares = 0.0;
        values.for_each(|&value| {
            let scaled = if value.is_nan() {
                0.0
            } else {
                (value - middle) * scale
            };
            sum += scaled;
            squares += scaled * scaled;
        });

        let scaled_mean = sum / count as f64;
        let scaled_variance = squares / count as f64 - scaled_mean * scaled_mean;
        Self {
            count,
            mean: middle + half_range * scaled_mean,
            deviation: half_range * scaled_variance.max(0.0).sqrt(),
            min,
            max,
        }
    }

    /// The moments of both sets of values together.
    ///
    /// If the sets have shares p and q of the values, the variance is
    /// p σ₁² + q σ₂² + p q (μ₂ - μ₁)². `hypot` gives its root without forming the squares.
    pub fn merged(self, other: Self) -> Self {
        if other.count == 0 {
            return self;
        }
        if self.count == 0 {
            return other;
        }

        let count = self.count + other.count;
        let p = self.count as f64 / count as f64;
        let q = other.count as f64 / count as f64;
        let gap = other.mean - self.mean;
        let within = (p.sqrt() * self.deviation).hypot(q.sqrt() * other.deviation);
        let between = (p * q).sqrt() * gap;

        Self {
            count,
            mean: self.mean + q * gap,
            deviation: within.hypot(between),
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

    /// The distance from the smallest value to the largest.
    pub fn extent(&self) -> f64 {
        self.max - self.min
    }
}
