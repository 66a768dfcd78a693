//! The maximum mean discrepancy (MMD) between two samples X and Y (Sutherland and Schneider,
//! section 3.3).
//!
//! The mean-map kernel MMK(X, Y) is the mean of k(x, y) over x in X and y in Y, and MMD² = MMK(X,
//! X) + MMK(Y, Y) − 2 MMK(X, Y). With features, MMK(X, Y) is the inner product of the two samples'
//! mean feature vectors, so the statistics and their permutation test take time linear in the rows.

use std::ops::Range;

use ndarray::{Array1, Axis, s};

use crate::features::Features;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Rng};
use crate::numeric::statistics::median;
use crate::numeric::{Matrix, View, dense, parallel};
use crate::solve::KernelProduct;

/// The most rows behind the median distance. The work grows as their square, and a bandwidth need
/// only be coarse.
const MEDIAN_ROWS: usize = 1000;

/// About how many feature values are held at once: a megabyte of them, whatever the number of rows.
const CHUNK_VALUES: usize = 1 << 17;

/// The labellings that share one pass over the features. More would save passes, and each holds a
/// label for every row. The default 999 permutations and the true labelling make eight full
/// batches.
const LABELLINGS_PER_PASS: usize = 125;

/// Statistics within this share of each other count as tied. Discrete data make ties common, and a
/// tie that was lost to rounding would make the p-value too small.
const RELATIVE_TIE: f64 = 1e-9;

/// The same allowance for statistics that should be zero, and are in fact squares of rounding
/// errors.
const ABSOLUTE_TIE: f64 = 1e-24;

/// Two samples, one after the other. Each needs at least two rows.
#[derive(Clone, Copy)]
pub struct Samples<'a> {
    pub rows: View<'a>,
    /// How many rows are the first sample's.
    pub first: usize,
}

pub struct Discrepancy {
    /// MMD², with each row also paired with itself.
    pub biased: f64,
    /// MMD² without those pairs. It can be negative.
    pub unbiased: f64,
    /// MMK(X, Y).
    pub mean_map_kernel: f64,
}

/// The median distance between distinct rows, each column divided by its unit. It is `None` if all
/// rows are alike.
pub fn median_heuristic(x: View, units: &[f64], rng: &mut Rng) -> Option<f64> {
    let x = dense::take_rows(x, &random::distinct(x.nrows(), MEDIAN_ROWS, rng));

    let mut distances = Vec::new();
    for i in 0..x.nrows() {
        for j in 0..i {
            let squared: f64 = (0..x.ncols())
                .map(|axis| ((x[[i, axis]] - x[[j, axis]]) / units[axis]).powi(2))
                .sum();
            if squared > 0.0 {
                distances.push(squared.sqrt());
            }
        }
    }

    if distances.is_empty() {
        return None;
    }
    Some(median(distances))
}

/// The means of z(x) and of ‖z(x)‖² over one sample.
struct FeatureMeans {
    vector: Array1<f64>,
    squared_norm: f64,
}

impl FeatureMeans {
    fn of(sample: View, features: &Features) -> Self {
        let chunk_rows = CHUNK_VALUES / features.basis_width() + 1;
        let mut sum = Array1::zeros(features.width());
        let mut squares = 0.0;
        for x in sample.axis_chunks_iter(Axis(0), chunk_rows) {
            let z = features.matrix(x);
            sum += &z.sum_axis(Axis(0));
            squares += dense::squared_norm(z.view());
        }

        let count = sample.nrows() as f64;
        Self {
            vector: sum / count,
            squared_norm: squares / count,
        }
    }
}

impl Samples<'_> {
    /// The statistics of the kernel itself, in time quadratic in the rows and memory linear in
    /// them.
    pub fn exact(&self, covariance: &Covariance) -> Discrepancy {
        // Each row of this matrix averages over one sample.
        let [first_size, second_size] = self.sizes();
        let mut averages = Matrix::zeros((2, self.rows.nrows()));
        averages
            .slice_mut(s![0, ..self.first])
            .fill(1.0 / first_size);
        averages
            .slice_mut(s![1, self.first..])
            .fill(1.0 / second_size);

        let centers = KernelCenters::new(covariance, self.rows);
        let products = KernelProduct::new(&centers, None, false).apply(averages.view());
        let mean_maps = dense::product(products.view(), averages.t());

        // Every kernel here has k(x, x) = 1.
        self.discrepancy(&mean_maps, [1.0; 2])
    }

    /// The statistics with z(x)ᵀz(y) in place of the kernel, in time linear in the rows.
    pub fn approximate(&self, features: &Features) -> Discrepancy {
        let (first, second) = self.rows.split_at(Axis(0), self.first);
        let means = [first, second].map(|sample| FeatureMeans::of(sample, features));

        let mean_maps =
            Matrix::from_shape_fn((2, 2), |(i, j)| means[i].vector.dot(&means[j].vector));
        self.discrepancy(&mean_maps, means.map(|means| means.squared_norm))
    }

    /// The share of labellings whose biased statistic is as large as the true labelling's, among
    /// that one and `permutations` random ones. The features stay fixed, so the test is exact
    /// however few they are.
    pub fn p_value(&self, features: &Features, permutations: usize, seed: u64) -> f64 {
        let labellings = permutations + 1;
        let task = Task::new("permuting", labellings);
        let mut statistics = Vec::with_capacity(labellings);
        for batch in parallel::pieces(labellings, LABELLINGS_PER_PASS) {
            statistics.extend(self.relabelled_statistics(features, batch.clone(), seed));
            task.advance(batch.len());
        }

        let threshold = statistics[0] * (1.0 - RELATIVE_TIE) - ABSOLUTE_TIE;
        let as_large = statistics
            .iter()
            .filter(|&&statistic| statistic >= threshold)
            .count();
        as_large as f64 / labellings as f64
    }

    fn sizes(&self) -> [f64; 2] {
        [self.first as f64, (self.rows.nrows() - self.first) as f64]
    }

    /// From the 2 × 2 mean-map kernels within and between the samples, and each sample's mean of
    /// k(x, x).
    fn discrepancy(&self, mean_maps: &Matrix, diagonal_means: [f64; 2]) -> Discrepancy {
        let between = mean_maps[[0, 1]];
        let without_diagonal = |sample: usize| {
            let size = self.sizes()[sample];
            (size * mean_maps[[sample, sample]] - diagonal_means[sample]) / (size - 1.0)
        };

        Discrepancy {
            // This is a squared norm, which only rounding can make negative.
            biased: (mean_maps[[0, 0]] + mean_maps[[1, 1]] - 2.0 * between).max(0.0),
            unbiased: without_diagonal(0) + without_diagonal(1) - 2.0 * between,
            mean_map_kernel: between,
        }
    }

    /// The biased MMD² under each labelling of `batch`, from one pass over the features.
    fn relabelled_statistics(
        &self,
        features: &Features,
        batch: Range<usize>,
        seed: u64,
    ) -> Array1<f64> {
        let labellings = parallel::map(batch, |index| self.labelling(index, seed));
        let [first_size, second_size] = self.sizes();

        // With these weights, the sum of the rows' features is the first sample's mean less the
        // second's.
        let sums = features.correlate(self.rows, labellings.len(), |rows, _, mut weights| {
            for (index, labels) in labellings.iter().enumerate() {
                let mut column = weights.column_mut(index);
                for (weight, &is_first) in column.iter_mut().zip(&labels[rows.clone()]) {
                    *weight = if is_first {
                        1.0 / first_size
                    } else {
                        -1.0 / second_size
                    };
                }
            }
        });

        let differences = features.mix(sums);
        dense::row_dots(differences.view(), differences.view())
    }

    /// For each row, whether it goes to the first sample. Labelling zero is the true one, and the
    /// others are random.
    fn labelling(&self, index: usize, seed: u64) -> Vec<bool> {
        let n = self.rows.nrows();
        if index == 0 {
            return (0..n).map(|row| row < self.first).collect();
        }

        // Taking each row with probability (places left) / (rows left) gives a uniform subset in
        // one pass.
        let rng = &mut random::stream(seed, "permutation", index);
        let mut places_left = self.first;
        let mut labels = Vec::with_capacity(n);
        for row in 0..n {
            let rows_left = (n - row) as f64;
            let is_first = random::uniform(rng) * rows_left < places_left as f64;
            if is_first {
                places_left -= 1;
            }
            labels.push(is_first);
        }
        labels
    }
}
