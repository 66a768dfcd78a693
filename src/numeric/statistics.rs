//! Summaries of samples: averages, quantiles, and the exponent of a power law.

use nalgebra::DMatrix;

use super::least_squares;
use super::minimize::crossing;
use super::special::student_tail;

/// The chance that a slope's confidence interval misses the true slope.
const MISS_PROBABILITY: f64 = 0.05;

// The critical value of Student's t for that chance lies between these. It falls from 12.7, at one
// degree of freedom, towards 1.96.
const LEAST_CRITICAL_VALUE: f64 = 1.0;
const GREATEST_CRITICAL_VALUE: f64 = 100.0;

/// A line has an intercept and a slope. Its error can only be judged from more points than that.
const LINE_PARAMETERS: usize = 2;

/// The piece between two `knots` that serves `x`, and how far along it `x` lies. Outside the knots
/// that is below zero or above one. There must be two knots or more, in rising order.
pub fn locate(knots: &[f64], x: f64) -> (usize, f64) {
    let inner = &knots[1..knots.len() - 1];
    let piece = inner.partition_point(|&knot| knot <= x);
    let start = knots[piece];
    (piece, (x - start) / (knots[piece + 1] - start))
}

/// The mean, which is NaN if there are no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for value in values {
        sum += value;
        count += 1.0;
    }
    sum / count
}

/// The root mean square. The values are first divided by the largest, so that squaring neither
/// overflows nor underflows.
pub fn root_mean_square<'a>(values: impl IntoIterator<Item = &'a f64> + Copy) -> f64 {
    let sizes = values.into_iter().map(|value| value.abs());
    let scale = sizes.fold(f64::MIN_POSITIVE, f64::max);

    let squares = values.into_iter().map(|value| (value / scale).powi(2));
    scale * mean(squares).sqrt()
}

/// The least and the greatest value, ignoring NaN. Without values they are ∞ and −∞.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let mut least = f64::INFINITY;
    let mut greatest = f64::NEG_INFINITY;
    for value in values {
        least = least.min(value);
        greatest = greatest.max(value);
    }
    (least, greatest)
}

/// The quantile at each level, interpolated linearly as NumPy's are. `values` must not be empty.
pub fn quantiles<const N: usize>(
    values: impl IntoIterator<Item = f64>,
    levels: [f64; N],
) -> [f64; N] {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);

    levels.map(|level| quantile_of_sorted(&sorted, level))
}

/// One such quantile, of values that are in rising order.
pub fn quantile_of_sorted(sorted: &[f64], level: f64) -> f64 {
    let place = level * (sorted.len() - 1) as f64;
    let below = sorted[place.floor() as usize];
    let above = sorted[place.ceil() as usize];
    below + place.fract() * (above - below)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let [median] = quantiles(values, [0.5]);
    median
}

/// The median distance from the median, scaled to be the standard deviation of a normal sample.
/// Up to half the values may be outliers without making it so.
pub fn robust_deviation(values: &[f64]) -> f64 {
    /// That median distance for the standard normal distribution.
    const NORMAL_QUARTILE: f64 = 0.674_489_750_196_081_7;

    let middle = median(values.iter().copied());
    median(values.iter().map(|value| (value - middle).abs())) / NORMAL_QUARTILE
}

/// The mean cube of the values, in standard deviations from their mean. It is zero if they are all
/// the same.
pub fn skewness<'a>(values: impl IntoIterator<Item = &'a f64> + Copy) -> f64 {
    let middle = mean(values.into_iter().copied());
    let gaps = Vec::from_iter(values.into_iter().map(|value| value - middle));
    let unit = root_mean_square(&gaps).max(f64::MIN_POSITIVE);
    mean(gaps.iter().map(|gap| (gap / unit).powi(3)))
}

/// The median of a sample, and the range from its 5% to its 95% quantile.
#[derive(Clone, Copy)]
pub struct Spread {
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

impl Spread {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let [median, low, high] = quantiles(values, [0.5, 0.05, 0.95]);
        Self { median, low, high }
    }
}

/// The exponent m of a power law y = c xᵐ, with its 95% confidence interval.
#[derive(Clone, Copy)]
pub struct Slope {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl Slope {
    /// Fits a line to the logarithms of the points (x, y), by least squares. There is no slope
    /// unless there are three points or more, all positive and not all at one x.
    pub fn log_log(points: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        let (x, y): (Vec<f64>, Vec<f64>) =
            points.into_iter().map(|(x, y)| (x.ln(), y.ln())).unzip();
        let n = x.len();
        let is_finite = x.iter().chain(&y).all(|value| value.is_finite());
        if n <= LINE_PARAMETERS || !is_finite || x.iter().all(|&other| other == x[0]) {
            return None;
        }

        // The best line passes through the means, so centring leaves only the slope to find.
        let x = centred_column(&x);
        let y = centred_column(&y);
        let estimate = least_squares::solve(&x, &y)?[(0, 0)];

        let residuals = y - &x * estimate;
        let freedom = (n - LINE_PARAMETERS) as f64;
        let standard_error = residuals.norm() / (freedom.sqrt() * x.norm());

        let margin = critical_value(freedom) * standard_error;
        Some(Self {
            estimate,
            low: estimate - margin,
            high: estimate + margin,
        })
    }
}

/// `values` less their mean, as a matrix of one column.
fn centred_column(values: &[f64]) -> DMatrix<f64> {
    let centre = mean(values.iter().copied());
    DMatrix::from_fn(values.len(), 1, |i, _| values[i] - centre)
}

/// How many standard errors a confidence interval reaches to either side.
fn critical_value(freedom: f64) -> f64 {
    crossing(LEAST_CRITICAL_VALUE, GREATEST_CRITICAL_VALUE, |t| {
        student_tail(freedom, 1, t) < MISS_PROBABILITY
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate() {
        let found = quantiles([4.0, 1.0, 2.0, 3.0, 5.0], [0.0, 0.125, 0.5]);
        assert_eq!(found, [1.0, 1.5, 3.0]);
    }

    #[test]
    fn the_slope_interval_uses_students_t() {
        let logarithms: [(f64, f64); 3] = [(0.0, 0.0), (1.0, 2.0), (2.0, 2.0)];

        let slope = Slope::log_log(logarithms.map(|(x, y)| (x.exp(), y.exp()))).unwrap();

        // The slope is 1, its standard error is 1/√3, and t is 12.7062 at one degree of freedom.
        let margin = 12.7062 / 3f64.sqrt();
        assert!((slope.high - (1.0 + margin)).abs() < 1e-4);
        assert!((slope.low - (1.0 - margin)).abs() < 1e-4);
    }

    #[test]
    fn points_that_fix_no_line_have_no_slope() {
        assert!(Slope::log_log([(1.0, 1.0), (2.0, 3.0)]).is_none());
        assert!(Slope::log_log([(1.0, 1.0), (2.0, 0.0), (3.0, 2.0)]).is_none());

        // The mean of equal logarithms can differ from them by rounding.
        for x in (1..100).map(f64::from) {
            assert!(Slope::log_log([(x, 1.0), (x, 2.0), (x, 5.0)]).is_none());
        }
    }
}
