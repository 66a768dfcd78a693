//! Kernel values between rows and a fixed set of points.

mod cycle;
mod factor;
mod single;
mod single_precision;
mod term;

use ndarray::{Array2, Axis, s};

pub use self::single_precision::share_of_noise;
use self::term::TermCenters;
use super::{Covariance, Factor, Shape, WeightedTerm};
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{ROWS, tile_points};
use crate::numeric::real::Real;
use crate::numeric::{Matrix, View, dense, parallel};

/// The terms of a sum are added this many bytes at a time, while they are still in cache.
const STRIP_BYTES: usize = 1 << 14;

/// With more axes than this, derivatives come from a matrix product and not from the gaps along
/// each. That is faster, and loses digits only where rows span very many bandwidths, as a series
/// does.
const MOST_AXES_BY_GAPS: usize = 16;

/// The derivatives of some quantity by the logarithm of each parameter of one factor, and of its
/// term's weight. They are zero for a parameter that the factor lacks.
#[derive(Clone, Default)]
pub struct Derivatives {
    pub weight: f64,
    /// One for each axis of a kernel or a cycle.
    pub sigma: Vec<f64>,
    /// This one is by the slant itself, which may be negative.
    pub slant: f64,
    pub period: f64,
    pub smoothness: f64,
}

impl Derivatives {
    fn times(self, factor: f64) -> Self {
        Self {
            weight: factor * self.weight,
            sigma: self.sigma.iter().map(|slope| factor * slope).collect(),
            slant: factor * self.slant,
            period: factor * self.period,
            smoothness: factor * self.smoothness,
        }
    }
}

/// A kernel with its second argument fixed at some points z₁, …, zₘ: the functions x ↦ k(x, zⱼ).
///
/// The points are called centres because each function is centred on one. Exact regression has a
/// centre at every training row, and Nyström features have one at each of a sample of the rows.
/// The centres are scaled and packed once, so that any number of rows can then be evaluated fast.
#[derive(Clone)]
pub struct KernelCenters<T = f64> {
    pub covariance: Covariance,
    /// The centres in the data's units, one in each row.
    pub points: Matrix,
    /// The same, prepared for each term.
    terms: Vec<TermCenters<T>>,
}

impl KernelCenters {
    /// There must be at least one point.
    pub fn new(covariance: &Covariance, points: View) -> Self {
        Self::with_origin(covariance, points, &points.row(0).to_vec())
    }
}

impl<T: Real> KernelCenters<T> {
    /// Rows are measured from the `origin`, so that a huge offset costs no digits.
    fn with_origin(covariance: &Covariance, points: View, origin: &[f64]) -> Self {
        let terms = covariance.terms.iter();
        let terms = terms
            .map(|term| TermCenters::new(term, points, origin))
            .collect();
        Self {
            covariance: covariance.clone(),
            points: dense::owned(points),
            terms,
        }
    }

    pub fn len(&self) -> usize {
        self.points.nrows()
    }

    /// Fills a row of `out` for each row of `x`, with its kernel values at the centres from `first`
    /// on. `first` is a multiple of [`tile_points`], and the rows of `out` end at the last centre or
    /// before. `scratch` is working memory, which a caller in a loop can reuse.
    pub fn fill(&self, x: View, first: usize, out: &mut [T], scratch: &mut Vec<f64>) {
        let terms = &self.covariance.terms;
        if let [only] = &terms[..] {
            self.terms[0].fill(x, first, out, scratch);
            if only.weight != 1.0 {
                out.iter_mut()
                    .for_each(|value| *value *= T::of(only.weight));
            }
            return;
        }

        let width = out.len() / x.nrows();
        let strip_rows = (STRIP_BYTES / size_of::<T>() / width)
            .max(1)
            .next_multiple_of(ROWS);
        let mut values = vec![T::zero(); (strip_rows * width).min(out.len())];
        let strips = x.axis_chunks_iter(Axis(0), strip_rows);

        for (x, sums) in strips.zip(out.chunks_mut(strip_rows * width)) {
            let values = &mut values[..sums.len()];
            self.terms[0].fill(x, first, sums, scratch);

            // The first term gets its weight as the second is added.
            let mut kept = T::of(terms[0].weight);
            for (centers, term) in self.terms.iter().zip(terms).skip(1) {
                centers.fill(x, first, values, scratch);
                dense::combine(sums, kept, values, T::of(term.weight));
                kept = T::one();
            }
        }
    }

    /// The upper triangle of the centres' own kernel matrix. Pages of memory that lie wholly below
    /// the diagonal are never touched, so the system need not provide them.
    pub fn upper_matrix(&self) -> Array2<T> {
        let n = self.len();
        let mut k = Array2::zeros((n, n));

        let strips = dense::entries_mut(&mut k).chunks_mut(tile_points::<T>() * n);
        parallel::map(
            parallel::pieces(n, tile_points::<T>()).zip(strips),
            |(rows, strip)| {
                let first = rows.start;
                let width = n - first;
                let mut block = vec![T::zero(); rows.len() * width];
                let x = self.points.slice(s![rows, ..]);
                self.fill(x, first, &mut block, &mut Vec::new());

                for (row, values) in strip.chunks_mut(n).zip(block.chunks(width)) {
                    row[first..].copy_from_slice(values);
                }
            },
        );
        k
    }

    /// The centres' own kernel matrix, with both triangles filled in.
    pub fn matrix(&self) -> Array2<T> {
        let mut k = self.upper_matrix();
        dense::mirror(&mut k);
        k
    }

    /// The matrix of k(xᵢ, zⱼ), with a row for each row of `x` and a column for each centre.
    pub fn against(&self, x: View) -> Array2<T> {
        let mut k = Array2::zeros((x.nrows(), self.len()));

        let share = parallel::share(x.nrows());
        let inputs = x.axis_chunks_iter(Axis(0), share);
        let outputs = dense::entries_mut(&mut k).chunks_mut(share * self.len());
        parallel::map(inputs.zip(outputs), |(x, out)| {
            self.fill(x, 0, out, &mut Vec::new())
        });
        k
    }

    /// For each factor of each term, the derivatives of a quantity such as a likelihood, which
    /// changes by ½ Σ `by_entry` ∘ dK when the centres' own kernel matrix K does. `by_entry` is
    /// symmetric.
    pub fn derivatives(&self, by_entry: &Array2<T>) -> Vec<Vec<Derivatives>> {
        let is_isotropic = |factor: &Factor| match &factor.shape {
            Shape::Kernel(own) => own.kernel.is_isotropic(),
            Shape::Cycle(_) | Shape::Trend(_) | Shape::Same => false,
        };
        if self.points.ncols() > MOST_AXES_BY_GAPS && self.covariance.factors().all(is_isotropic) {
            return self.derivatives_with_points(by_entry).0;
        }

        let by_pair = Pairs::half_of(by_entry);
        let of_term = |(centers, term): (&TermCenters<T>, &WeightedTerm)| {
            let by_factor = centers.derivatives(self.points.view(), &by_pair);
            Vec::from_iter(by_factor.into_iter().map(|own| own.times(term.weight)))
        };
        self.terms
            .iter()
            .zip(&self.covariance.terms)
            .map(of_term)
            .collect()
    }

    /// The same, and the derivatives by each cell of each centre. No kernel may have bands.
    pub fn derivatives_with_points(&self, by_entry: &Array2<T>) -> (Vec<Vec<Derivatives>>, Matrix) {
        let mut by_term = Vec::new();
        let mut by_points = Matrix::zeros(self.points.dim());

        for (centers, term) in self.terms.iter().zip(&self.covariance.terms) {
            let (by_factor, own) = centers.by_points(self.points.view(), by_entry);
            by_term.push(Vec::from_iter(
                by_factor.into_iter().map(|own| own.times(term.weight)),
            ));
            by_points.scaled_add(term.weight, &own);
        }
        (by_term, by_points)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::kernel::examples::{every_kernel, mixed_rows, sum_of_every_shape, sum_of_products};
    use crate::kernel::{Kernel, Stationary};
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    /// The kernel between two points that differ by `gaps`, straight from its formula.
    fn textbook(covariance: &Stationary, gaps: &[f64]) -> f64 {
        let scaled = gaps
            .iter()
            .zip(&covariance.sigma)
            .map(|(gap, sigma)| gap / sigma);
        let manhattan: f64 = scaled.clone().map(f64::abs).sum();
        let r = scaled.map(|t| t * t).sum::<f64>().sqrt();

        match covariance.kernel {
            Kernel::Gaussian => gaussian(r),
            Kernel::Cauchy => 1.0 / (1.0 + r * r),
            Kernel::Laplacian => (-manhattan).exp(),
            Kernel::Matern12 => (-r).exp(),
            Kernel::Matern32 => (1.0 + 3f64.sqrt() * r) * (-3f64.sqrt() * r).exp(),
            Kernel::Matern52 => {
                (1.0 + 5f64.sqrt() * r + 5.0 * r * r / 3.0) * (-5f64.sqrt() * r).exp()
            }
            Kernel::Sinc => textbook_mixture(covariance, gaps, sinc),
            Kernel::SpectralMixture => textbook_mixture(covariance, gaps, gaussian),
        }
    }

    fn textbook_mixture(covariance: &Stationary, gaps: &[f64], envelope: fn(f64) -> f64) -> f64 {
        let mut sum = 0.0;
        let mut total_weight = 0.0;
        for band in &covariance.bands {
            let mut product = 1.0;
            for (gap, sigma) in gaps.iter().zip(&covariance.sigma) {
                product *= envelope(band.width * gap / sigma) * (TAU * band.frequency * gap).cos();
            }
            sum += band.weight * product;
            total_weight += band.weight;
        }
        sum / total_weight
    }

    fn gaussian(t: f64) -> f64 {
        (-t * t / 2.0).exp()
    }

    fn sinc(t: f64) -> f64 {
        if t == 0.0 { 1.0 } else { t.sin() / t }
    }

    fn textbook_term(shape: &Shape, x: &[f64], z: &[f64]) -> f64 {
        let gaps: Vec<f64> = x.iter().zip(z).map(|(x, z)| x - z).collect();
        match shape {
            Shape::Same => unreachable!("the sum has plain terms"),
            Shape::Kernel(kernel) => textbook(kernel, &gaps),
            Shape::Cycle(cycle) => {
                let g = |turns: f64| gaussian(2.0 * (0.5 * TAU * turns).sin() / cycle.smoothness);
                let mean = (0..100).map(|i| g(f64::from(i) / 100.0)).sum::<f64>() / 100.0;
                let factor = (g(gaps[cycle.column] / cycle.period) - mean) / (1.0 - mean);
                factor * textbook(&cycle.envelope, &gaps)
            }
            Shape::Trend(trend) => {
                let scaled = |x: &[f64], i: usize| (x[i] - trend.center[i]) / trend.sigma[i];
                1.0 + (0..x.len())
                    .map(|i| scaled(x, i) * scaled(z, i))
                    .sum::<f64>()
            }
        }
    }

    #[test]
    fn a_sum_is_its_weighted_terms() {
        let n = 150;
        let x = normal_matrix(n, 2, &mut stream(0, "test", 0));
        let rows: Vec<&[f64]> = dense::rows(&x).collect();
        let covariance = sum_of_every_shape(2);
        let expected = Matrix::from_shape_fn((n, n), |(i, j)| {
            let terms = covariance.terms.iter();
            terms
                .map(|term| {
                    term.weight * textbook_term(&term.first().shape_by_column(), rows[i], rows[j])
                })
                .sum()
        });

        let centers = KernelCenters::new(&covariance, x.view());

        assert_close(&centers.matrix(), &expected, 1e-13);
        assert_close(&centers.against(x.view()), &expected, 1e-13);
        let variance = covariance.variances(x.view())[7];
        assert!((variance - expected[[7, 7]]).abs() < 1e-13);
    }

    #[test]
    fn a_term_takes_no_notice_of_other_columns_however_large() {
        let x = normal_matrix(40, 3, &mut stream(0, "test", 0));
        let matrix = |x: &Matrix, sigma: Vec<f64>| {
            KernelCenters::new(&Covariance::new(Kernel::Matern32, sigma), x.view()).matrix()
        };
        let expected = matrix(&dense::owned(x.slice(s![.., 1..2])), vec![0.7]);

        let huge = x * ndarray::array![1e200, 1.0, 1e30];
        let unused = f64::INFINITY;

        assert_eq!(matrix(&huge, vec![unused, 0.7, unused]), expected);
        assert_eq!(matrix(&huge, vec![unused; 3]), Matrix::ones((40, 40)));
    }

    #[test]
    fn every_kernel_matches_its_formula_even_at_a_huge_offset() {
        let n = 37;
        let x = normal_matrix(n, 3, &mut stream(0, "test", 0)) + 1.7e12;

        for covariance in every_kernel(3) {
            let expected = Matrix::from_shape_fn((n, n), |(i, j)| {
                let gaps = &x.row(i) - &x.row(j);
                textbook(&covariance.leading(), &gaps.to_vec())
            });

            let centers = KernelCenters::new(&covariance, x.view());

            assert_close(&centers.matrix(), &expected, 1e-14);
            assert_close(&centers.against(x.view()), &expected, 1e-14);
        }
    }

    #[test]
    fn products_levels_calendars_spheres_and_slants_match_their_formulas() {
        let x = mixed_rows(70, 9, 400, 0);
        let rows: Vec<&[f64]> = dense::rows(&x).collect();
        let at = |kernel, r: f64| textbook(&Stationary::new(kernel, vec![1.0]), &[r]);

        let expected = Matrix::from_shape_fn((70, 70), |(i, j)| {
            let (a, b) = (rows[i], rows[j]);
            let same = f64::from(a[0] == b[0]);
            let in_time = (-(a[1] - b[1]).abs() / 6.0).exp();

            let chords = crate::kernel::CalendarPart::ALL.map(|part| {
                let turns = (part.of(a[1]) - part.of(b[1])) / part.circumference();
                (2.0 * (0.5 * TAU * turns).sin() / TAU).powi(2)
            });

            // By the law of cosines, in the plane of the equator.
            let [p, q] = [a[3], b[3]].map(f64::to_radians);
            let across = p.cos().powi(2) + q.cos().powi(2)
                - 2.0 * p.cos() * q.cos() * (a[2] - b[2]).to_radians().cos();
            let on_sphere = (across.max(0.0).sqrt() / 40.0).hypot((p.sin() - q.sin()) / 25.0);

            let second = (a[2] - b[2]) / 50.0;
            let slanted = ((a[3] - b[3]) / 30.0 - 0.8 * second).hypot(second);
            let cycle = sum_of_products().terms[4].factors[1].shape_by_column();

            0.5 * same
                + 0.3 * same * in_time
                + 0.9 * at(Kernel::Matern32, chords.iter().sum::<f64>().sqrt())
                + 0.7 * at(Kernel::Matern32, on_sphere.to_degrees()) * in_time
                + 0.4 * at(Kernel::Matern52, slanted) * textbook_term(&cycle, a, b)
        });

        let centers = KernelCenters::new(&sum_of_products(), x.view());

        assert_close(&centers.matrix(), &expected, 1e-11);
        assert_close(&centers.against(x.view()), &expected, 1e-11);
    }
}
