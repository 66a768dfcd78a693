//! The error f(x, y) = z(x)ᵀz(y) − k(x, y) of one draw of features, at every pair of n even points
//! on a line.
//!
//! This is the experiment of Sutherland and Schneider's section 4.1. The n × n matrix of errors is
//! never formed from the features, which would take O(n²D) time. z(x)ᵀz(y) is a function of x − y
//! plus, with phases, a function of x + y, and on even points each takes only 2n − 1 values.
//! Tabulating those takes O(nD), and reading the matrix O(n²).

use super::error_bounds::{kernel_along, variances};
use crate::features::{Basis, Embedding, Features, Waves};
use crate::kernel::Covariance;
use crate::numeric::special::even_points;
use crate::numeric::{Matrix, dense};

/// Even points on [−reach, reach], with both ends.
pub struct Line {
    /// The distance between points that are 0, 1, 2, … places apart.
    pub lags: Vec<f64>,
    /// k at each lag.
    kernel: Vec<f64>,
    reach: f64,
}

/// Summaries of the error of one draw.
pub struct Errors {
    /// The largest |f| among the points within each of [`Line::radii`] of the middle.
    pub worst_within: Vec<f64>,
    /// The mean of f² over all pairs of points.
    pub mean_squared: f64,
    /// f between the first point and each point.
    pub by_lag: Vec<f64>,
}

impl Errors {
    /// The largest |f| on the whole line.
    pub fn worst(&self) -> f64 {
        self.worst_within.last().copied().unwrap_or(0.0)
    }
}

impl Line {
    pub fn new(covariance: &Covariance, reach: f64, points: usize) -> Self {
        let lags = even_points(0.0, 2.0 * reach, points);
        Self {
            kernel: kernel_along(covariance, &lags),
            lags,
            reach,
        }
    }

    /// The positions of the points from the middle to the upper end.
    pub fn radii(&self) -> Vec<f64> {
        let upper_half = &self.lags[self.lags.len() / 2..];
        upper_half.iter().map(|lag| lag - self.reach).collect()
    }

    /// D times the expectation of [`Errors::mean_squared`], which is the mean variance over all
    /// pairs (equation 10).
    pub fn expected_squared_error(&self, covariance: &Covariance, embedding: Embedding) -> f64 {
        let n = self.lags.len();
        let variances = variances(covariance, embedding, &self.lags);

        let mut total = 0.0;
        for (lag, variance) in variances.into_iter().enumerate() {
            let pairs = if lag == 0 { n } else { 2 * (n - lag) };
            total += pairs as f64 * variance;
        }
        total / (n * n) as f64
    }

    /// Reads the matrix of errors from the middle outwards, as squares that grow by a point at each
    /// end.
    pub fn errors(&self, waves: &Waves) -> Errors {
        let n = self.lags.len();
        let matrix = ErrorMatrix {
            n,
            of_difference: self.part_of_difference(waves),
            of_sum: self.part_of_sum(waves),
        };

        let mut squares = Squares::default();
        let mut worst_within = Vec::new();
        for high in n / 2..n {
            let low = n - 1 - high;
            squares.add_edge(&matrix, low, low, high);
            if high > low {
                squares.add_edge(&matrix, high, low, high);
            }
            worst_within.push(squares.largest.sqrt());
        }

        Errors {
            worst_within,
            mean_squared: squares.sum / (n * n) as f64,
            by_lag: matrix.row(0, 0, n - 1).collect(),
        }
    }

    /// Σ a cos ω(x − y) − k(x − y), at each difference of two points in rising order.
    fn part_of_difference(&self, waves: &Waves) -> Vec<f64> {
        let n = self.lags.len();
        let estimates = cosine_sum(waves, vec![0.0; waves.count()], &self.lags);
        (0..2 * n - 1)
            .map(|index| index.abs_diff(n - 1))
            .map(|lag| estimates[lag] - self.kernel[lag])
            .collect()
    }

    /// Σ a cos(ω(x + y) + 2b), at each sum of two points in rising order. Only the phase embedding
    /// has this part.
    fn part_of_sum(&self, waves: &Waves) -> Vec<f64> {
        let count = 2 * self.lags.len() - 1;
        match waves.embedding {
            Embedding::Pair | Embedding::Complex => vec![0.0; count],
            Embedding::Phase => {
                // The waves measure both x and y from their origin.
                let least = -2.0 * (self.reach + waves.origin[0]);
                let greatest = 2.0 * (self.reach - waves.origin[0]);
                let doubled = waves.phases.iter().map(|phase| 2.0 * phase).collect();
                cosine_sum(waves, doubled, &even_points(least, greatest, count))
            }
        }
    }
}

/// Σⱼ aⱼ cos 2π(ηⱼt + phaseⱼ) at each t of `at`, where ηⱼ and aⱼ are the frequencies and the
/// weights of `waves`.
fn cosine_sum(waves: &Waves, phases: Vec<f64>, at: &[f64]) -> Vec<f64> {
    // An amplitude is √a in the pair embedding, and √(2a) in the phase embedding.
    let share = 0.5 * waves.embedding.columns_per_frequency() as f64;
    let weights = waves
        .amplitudes
        .iter()
        .map(|amplitude| share * amplitude * amplitude)
        .collect();

    // The terms are themselves features of the phase embedding, so the fast code for features can
    // sum them.
    let terms = Features::unmixed(Basis::Waves(Waves::new(
        Embedding::Phase,
        vec![0.0],
        waves.frequencies.clone(),
        weights,
        phases,
    )));
    let points = dense::matrix(at.to_vec(), 1);
    let ones = Matrix::ones((1, waves.count()));
    let sums = terms.evaluate(points.view(), ones.view());
    sums.into_iter().collect()
}

/// The symmetric n × n matrix whose entry (i, j) is `of_difference[n - 1 + j - i] + of_sum[i + j]`.
struct ErrorMatrix {
    n: usize,
    of_difference: Vec<f64>,
    of_sum: Vec<f64>,
}

impl ErrorMatrix {
    /// The entries of row `i` in the columns `from..=to`.
    fn row(&self, i: usize, from: usize, to: usize) -> impl Iterator<Item = f64> {
        let differences = &self.of_difference[self.n - 1 + from - i..];
        let sums = &self.of_sum[i + from..=i + to];
        differences.iter().zip(sums).map(|(a, b)| a + b)
    }

    fn squared_entry(&self, i: usize, j: usize) -> f64 {
        let entry = self.of_difference[self.n - 1 + j - i] + self.of_sum[i + j];
        entry * entry
    }
}

/// The largest and the sum of the squared entries that have been read.
#[derive(Default)]
struct Squares {
    largest: f64,
    sum: f64,
}

impl Squares {
    /// Takes in row `i` and column `i`, which are an edge each of the block of the points
    /// `low..=high`.
    fn add_edge(&mut self, matrix: &ErrorMatrix, i: usize, low: usize, high: usize) {
        let mut row_largest = 0.0;
        let mut row_sum = 0.0;
        for error in matrix.row(i, low, high) {
            let square = error * error;
            if square > row_largest {
                row_largest = square;
            }
            row_sum += square;
        }

        // By symmetry the column repeats the row, but its ends are corners, which the block's two
        // rows already hold.
        let mut corners = matrix.squared_entry(i, low);
        if high > low {
            corners += matrix.squared_entry(i, high);
        }
        self.largest = self.largest.max(row_largest);
        self.sum = self.sum + 2.0 * row_sum - corners;
    }
}
