//! The maximum mean discrepancy between two samples (Sutherland and Schneider, §3.3).

use ndarray::{Axis, s};

use crate::features::Features;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Rng};
use crate::numeric::statistics::median;
use crate::numeric::{Matrix, View, dense, parallel};
use crate::solve::KernelProduct;

/// Two samples, one after the other.
#[derive(Clone, Copy)]
pub struct Samples<'a> {
    pub rows: View<'a>,
    /// How many rows are the first sample's.
    pub first: usize,
}

pub struct Discrepancy {
    pub biased: f64,
    pub unbiased: f64,
    /// The mean of k over pairs with one row from each sample.
    pub mean_map_kernel: f64,
}

/// The median distance between distinct rows, each column divided by its unit.
pub fn median_heuristic(x: View, units: &[f64], rng: &mut Rng) -> Option<f64> {
    let x = dense::take_rows(x, &random::distinct(x.nrows(), 1000, rng));
    let distance = |i: usize, j: usize| {
        (0..x.ncols())
            .map(|axis| ((x[[i, axis]] - x[[j, axis]]) / units[axis]).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let distances: Vec<f64> = (0..x.nrows())
        .flat_map(|i| (0..i).map(move |j| (i, j)))
        .map(|(i, j)| distance(i, j))
        .filter(|&gap| gap > 0.0)
        .collect();
    (!distances.is_empty()).then(|| median(distances))
}

impl Samples<'_> {
    fn sizes(&self) -> [f64; 2] {
        [self.first as f64, (self.rows.nrows() - self.first) as f64]
    }

    /// A row for each sample, which averages over it.
    fn averages(&self) -> Matrix {
        Matrix::from_shape_fn((2, self.rows.nrows()), |(sample, row)| {
            f64::from((row >= self.first) == (sample == 1)) / self.sizes()[sample]
        })
    }

    /// From the 2 × 2 means of k within and between the samples, and each sample's mean of k(x, x).
    fn discrepancy(&self, means: Matrix, own: [f64; 2]) -> Discrepancy {
        let without_diagonal = |sample: usize| {
            (self.sizes()[sample] * means[[sample, sample]] - own[sample])
                / (self.sizes()[sample] - 1.0)
        };
        Discrepancy {
            biased: (means[[0, 0]] + means[[1, 1]] - 2.0 * means[[0, 1]]).max(0.0),
            unbiased: without_diagonal(0) + without_diagonal(1) - 2.0 * means[[0, 1]],
            mean_map_kernel: means[[0, 1]],
        }
    }

    /// In time quadratic in the rows, and memory linear.
    pub fn exact(&self, covariance: &Covariance) -> Discrepancy {
        let (centers, averages) = (KernelCenters::new(covariance, self.rows), self.averages());
        let products = KernelProduct::new(&centers, None, false).apply(averages.view());
        self.discrepancy(dense::product(products.view(), averages.t()), [1.0; 2])
    }

    /// In time linear in the rows.
    pub fn approximate(&self, features: &Features) -> Discrepancy {
        let (a, b) = self.rows.split_at(Axis(0), self.first);
        let summaries = [a, b].map(|sample| {
            let of_chunk = |x: View| {
                let z = features.matrix(x);
                (z.sum_axis(Axis(0)), dense::squared_norm(z.view()))
            };
            let start = (ndarray::Array1::zeros(features.width()), 0.0);
            let (sum, squares) = sample
                .axis_chunks_iter(Axis(0), (1 << 17) / features.basis_width() + 1)
                .map(of_chunk)
                .fold(start, |a, b| (a.0 + b.0, a.1 + b.1));
            (sum / sample.nrows() as f64, squares / sample.nrows() as f64)
        });
        self.discrepancy(
            Matrix::from_shape_fn((2, 2), |(i, j)| summaries[i].0.dot(&summaries[j].0)),
            [summaries[0].1, summaries[1].1],
        )
    }

    /// The share of random relabellings, the true one counted in, whose biased statistic is as large as the true one's.
    /// The features stay fixed, so the test is exact however few they are.
    pub fn p_value(&self, features: &Features, permutations: usize, seed: u64) -> f64 {
        const BATCH: usize = 125;
        let (n, [first, second]) = (self.rows.nrows(), self.sizes());
        let task = Task::new("permuting", permutations + 1);
        let labelling = |index: usize| {
            // Selection sampling: a uniform subset in one pass. Labelling zero is the true one.
            let (rng, mut left) = (&mut random::stream(seed, "permutation", index), self.first);
            let is_first = |row: usize| {
                let is_first = if index == 0 {
                    row < self.first
                } else {
                    random::uniform(rng) * ((n - row) as f64) < left as f64
                };
                left -= usize::from(is_first);
                is_first
            };
            (0..n).map(is_first).collect::<Vec<bool>>()
        };
        let of_batch = |batch: std::ops::Range<usize>| {
            let labels = parallel::map(batch, labelling);
            let gaps =
                features.mix(
                    features.correlate(self.rows, labels.len(), |rows, _, mut out| {
                        for (index, labels) in labels.iter().enumerate() {
                            out.slice_mut(s![.., index])
                                .iter_mut()
                                .zip(&labels[rows.clone()])
                                .for_each(|(out, &is_first)| {
                                    *out = if is_first { 1.0 / first } else { -1.0 / second }
                                });
                        }
                    }),
                );
            task.advance(labels.len());
            dense::row_dots(gaps.view(), gaps.view())
        };
        let statistics: Vec<f64> = parallel::pieces(permutations + 1, BATCH)
            .flat_map(of_batch)
            .collect();
        // Ties, which discrete data make common, must not be lost to rounding.
        statistics
            .iter()
            .filter(|&&statistic| statistic >= statistics[0] * (1.0 - 1e-9) - 1e-24)
            .count() as f64
            / statistics.len() as f64
    }
}
