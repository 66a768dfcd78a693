//! Summaries of samples.

use super::minimize::crossing;
use super::special::student_tail;

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
    sum / count
}

/// The root mean square, scaled so that neither huge nor tiny values are lost to squaring.
pub fn root_mean_square<'a>(values: impl IntoIterator<Item = &'a f64> + Copy) -> f64 {
    let scale = values
        .into_iter()
        .fold(f64::MIN_POSITIVE, |most, v| most.max(v.abs()));
    scale * mean(values.into_iter().map(|v| (v / scale).powi(2))).sqrt()
}

/// The least and the greatest value.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| {
            (low.min(v), high.max(v))
        })
}

/// Quantiles with linear interpolation, as NumPy's. `values` must not be empty.
pub fn quantiles<const N: usize>(
    values: impl IntoIterator<Item = f64>,
    levels: [f64; N],
) -> [f64; N] {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    levels.map(|level| {
        let place = level * (sorted.len() - 1) as f64;
        let (below, above) = (
            sorted[place.floor() as usize],
            sorted[place.ceil() as usize],
        );
        below + place.fract() * (above - below)
    })
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantiles(values, [0.5])[0]
}

/// A median and its 5-95% range.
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

/// The exponent m of y = c xᵐ, with its 95% confidence interval.
#[derive(Clone, Copy)]
pub struct Slope {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl Slope {
    /// Least squares on logarithms. It takes three positive points, not all at one x.
    pub fn log_log(points: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        let points: Vec<(f64, f64)> = points.into_iter().map(|(x, y)| (x.ln(), y.ln())).collect();
        let (x0, y0) = (
            mean(points.iter().map(|p| p.0)),
            mean(points.iter().map(|p| p.1)),
        );
        let spread: f64 = points.iter().map(|(x, _)| (x - x0).powi(2)).sum();
        let estimate = points.iter().map(|(x, y)| (x - x0) * (y - y0)).sum::<f64>() / spread;
        if points.len() < 3 || !estimate.is_finite() {
            return None;
        }
        let freedom = (points.len() - 2) as f64;
        let residual: f64 = points
            .iter()
            .map(|(x, y)| (y - y0 - estimate * (x - x0)).powi(2))
            .sum();
        let margin = crossing(1.0, 100.0, |t| student_tail(freedom, 1, t) < 0.05)
            * (residual / freedom / spread).sqrt();
        Some(Self {
            estimate,
            low: estimate - margin,
            high: estimate + margin,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate() {
        assert_eq!(
            quantiles([4.0, 1.0, 2.0, 3.0, 5.0], [0.0, 0.125, 0.5]),
            [1.0, 1.5, 3.0]
        );
    }

    #[test]
    fn the_slope_interval_uses_students_t() {
        // The points (0, 0), (1, 2), (2, 2): slope 1, standard error 1/√3, and t = 12.7062 at one degree of freedom.
        let slope =
            Slope::log_log([(0f64, 0f64), (1.0, 2.0), (2.0, 2.0)].map(|(x, y)| (x.exp(), y.exp())))
                .unwrap();
        assert!((slope.high - 1.0 - 12.7062 / 3f64.sqrt()).abs() < 1e-4);
    }
}
