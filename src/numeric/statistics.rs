//! Summaries of samples: averages, quantiles, and the exponent of a power law.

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

    levels.map(|level| {
        let place = level * (sorted.len() - 1) as f64;
        let below = sorted[place.floor() as usize];
        let above = sorted[place.ceil() as usize];
        below + place.fract() * (above - below)
    })
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let [median] = quantiles(values, [0.5]);
    median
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
        if x.len() <= LINE_PARAMETERS {
            return None;
        }

        let x = centred(&x);
        let y = centred(&y);
        let x_squares: f64 = x.iter().map(|x| x.powi(2)).sum();
        let products: f64 = x.iter().zip(&y).map(|(x, y)| x * y).sum();
        let estimate = products / x_squares;
        if !estimate.is_finite() {
            return None;
        }

        let residuals = x.iter().zip(&y).map(|(x, y)| y - estimate * x);
        let residual_squares: f64 = residuals.map(|residual| residual.powi(2)).sum();
        let freedom = (x.len() - LINE_PARAMETERS) as f64;
        let standard_error = (residual_squares / freedom / x_squares).sqrt();

        let margin = critical_value(freedom) * standard_error;
        Some(Self {
            estimate,
            low: estimate - margin,
            high: estimate + margin,
        })
    }
}

fn centred(values: &[f64]) -> Vec<f64> {
    let centre = mean(values.iter().copied());
    values.iter().map(|value| value - centre).collect()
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
    }
}
