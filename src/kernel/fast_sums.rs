//! The functions Σⱼ αⱼ k(x, zⱼ), for up to three inputs, in time linear in the centres and the
//! rows.
//!
//! Each term has a [`Multipole`] of its own, over the columns that it uses and in units of its own
//! bandwidths. A cycle is its envelope times cosines of the difference of two angles, and each of
//! those is cos·cos + sin·sin. So it takes two sums with the envelope for each harmonic. A trend
//! needs only the weighted sum of the centres.

use ndarray::{Array1, ArrayView1, Axis};

use super::{Covariance, Cycle, Kernel, Shape, WeightedTerm};
use crate::error::{Result, refuse};
use crate::numeric::multipole::{Expansion, MOST_AXES, Multipole, Targets};
use crate::numeric::{Matrix, View, dense, parallel};
use crate::text::name_of;

/// Over a box this many bandwidths wide, the Gaussian kernel is a polynomial of the multipole's
/// degree to nine digits.
const GAUSSIAN_SMOOTH_WIDTH: f64 = 0.4;

/// Harmonics with less than this share of a cycle are below the error of the sums.
const LEAST_HARMONIC_SHARE: f64 = 1e-9;

/// A covariance, with its second argument fixed at some centres.
pub struct FastSums {
    /// The first centre. Rows are measured from it, so that a huge offset costs no digits.
    origin: Vec<f64>,
    terms: Vec<(WeightedTerm, Option<Multipole>)>,
    centers: Matrix,
}

/// Rows at which functions are to be evaluated, prepared for each term.
pub struct Places<'a> {
    x: View<'a>,
    targets: Vec<Option<Targets>>,
}

/// One function, prepared for each term.
pub struct Function(Vec<Prepared>);

enum Prepared {
    Kernel(Expansion),
    Cycle(Vec<(Wave, Expansion)>),
    /// The coefficient of each of its features.
    Trend(Array1<f64>),
}

/// The cosine or the sine of one harmonic of a cycle, times the root of its share.
#[derive(Clone, Copy)]
struct Wave {
    harmonic: f64,
    is_sine: bool,
    amplitude: f64,
}

impl Wave {
    fn all_of(cycle: &Cycle) -> Vec<Self> {
        let mut waves = Vec::new();
        for (share, harmonic) in cycle.harmonics().into_iter().zip(1..) {
            if share >= LEAST_HARMONIC_SHARE {
                waves.extend([false, true].map(|is_sine| Self {
                    harmonic: f64::from(harmonic),
                    is_sine,
                    amplitude: share.sqrt(),
                }));
            }
        }
        waves
    }

    fn at(self, angle: f64) -> f64 {
        let angle = self.harmonic * angle;
        self.amplitude
            * if self.is_sine {
                angle.sin()
            } else {
                angle.cos()
            }
    }
}

/// Refuses a kernel that is not smooth everywhere away from zero.
fn check_kernel(kernel: Kernel) -> Result<()> {
    if !kernel.is_isotropic() {
        refuse!(
            "`solver: multipole` needs the Gaussian, the Cauchy or a Matérn kernel, not {}. Use \
             `solver: cg`.",
            name_of(kernel)
        );
    }
    Ok(())
}

impl FastSums {
    /// Refuses a covariance that fast sums cannot take.
    pub fn check(covariance: &Covariance) -> Result<()> {
        if covariance.dimension() > MOST_AXES {
            refuse!(
                "`solver: multipole` takes up to three inputs, and there are {}. Use `solver: cg`.",
                covariance.dimension()
            );
        }
        for (index, term) in covariance.terms.iter().enumerate() {
            if let Some(kernel) = term.shape.envelope() {
                check_kernel(kernel.kernel).map_err(|error| covariance.in_term(index, error))?;
            }
        }
        Ok(())
    }

    /// The covariance must have passed [`Self::check`], unless it has only trends.
    pub fn new(covariance: &Covariance, centers: View) -> Self {
        let mut sums = Self {
            origin: centers.row(0).to_vec(),
            terms: Vec::new(),
            centers: dense::owned(centers),
        };
        sums.terms = parallel::map(covariance.terms.clone(), |term| {
            let multipole = sums.multipole(&term);
            (term, multipole)
        });
        sums
    }

    fn multipole(&self, term: &WeightedTerm) -> Option<Multipole> {
        let kernel = term.kernel()?;
        let smooth_width = if kernel == Kernel::Gaussian {
            GAUSSIAN_SMOOTH_WIDTH
        } else {
            0.0
        };
        let sources = self.scaled(term, self.centers.view());
        let profile = Box::new(move |values: &mut [f64]| kernel.values_from_metric(values));
        Some(Multipole::new(sources.view(), profile, smooth_width))
    }

    /// The columns of `x` that a term uses, in its bandwidths.
    fn scaled(&self, term: &WeightedTerm, x: View) -> Matrix {
        term.columns.scaled(x, &self.origin, term.shape.sigma())
    }

    fn angles(&self, cycle: &Cycle, x: View) -> Array1<f64> {
        let origin = self.origin[cycle.column];
        x.column(cycle.column).mapv(|x| cycle.angle(x - origin))
    }

    pub fn places<'a>(&self, x: View<'a>) -> Places<'a> {
        let targets = parallel::map(&self.terms, |(term, multipole)| {
            let multipole = multipole.as_ref()?;
            Some(multipole.targets(self.scaled(term, x).view()))
        });
        Places { x, targets }
    }

    /// The function with one coefficient for each centre.
    pub fn function(&self, coefficients: ArrayView1<f64>) -> Function {
        let centers = self.centers.view();
        Function(parallel::map(&self.terms, |(term, multipole)| {
            let strengths = &coefficients * term.weight;
            let expand = |strengths: Array1<f64>| {
                let multipole = multipole.as_ref().expect("only a trend has none");
                multipole.expand(&strengths.to_vec())
            };

            match &term.shape {
                Shape::Kernel(_) => Prepared::Kernel(expand(strengths)),
                Shape::Cycle(cycle) => {
                    let angles = self.angles(cycle, centers);
                    let expanded = Wave::all_of(cycle).into_iter().map(|wave| {
                        (
                            wave,
                            expand(angles.mapv(|angle| wave.at(angle)) * &strengths),
                        )
                    });
                    Prepared::Cycle(expanded.collect())
                }
                Shape::Trend(trend) => {
                    Prepared::Trend(strengths.dot(&trend.features(&term.columns, centers)))
                }
            }
        }))
    }

    /// Evaluates each row of `coefficients` at given rows, as a column each.
    pub fn evaluator(self, coefficients: View) -> impl Fn(View) -> Matrix + use<> {
        let rows = coefficients.rows().into_iter();
        let functions: Vec<Function> = rows.map(|row| self.function(row)).collect();

        move |x| {
            let places = self.places(x);
            let mut values = Matrix::zeros((x.nrows(), functions.len()));
            for (mut column, function) in values.columns_mut().into_iter().zip(&functions) {
                column.assign(&self.evaluate(function, &places));
            }
            values
        }
    }

    /// The value of a function at each place.
    pub fn evaluate(&self, function: &Function, places: &Places) -> Array1<f64> {
        let mut total = Array1::zeros(places.x.nrows());
        for (index, (term, multipole)) in self.terms.iter().enumerate() {
            let sum = |expansion| {
                let parts = multipole.as_ref().zip(places.targets[index].as_ref());
                let (multipole, targets) = parts.expect("only a trend has none");
                Array1::from(multipole.evaluate(expansion, targets))
            };

            match (&function.0[index], &term.shape) {
                (Prepared::Kernel(expansion), _) => total += &sum(expansion),
                (Prepared::Cycle(waves), Shape::Cycle(cycle)) => {
                    let angles = self.angles(cycle, places.x);
                    for (wave, expansion) in waves {
                        total += &(sum(expansion) * angles.mapv(|angle| wave.at(angle)));
                    }
                }
                (Prepared::Trend(slopes), Shape::Trend(trend)) => {
                    let scaled = trend.features(&term.columns, places.x);
                    total += &scaled.map_axis(Axis(1), |row| row.dot(slopes));
                }
                _ => unreachable!("a function is prepared for these very terms"),
            }
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;
    use crate::kernel::KernelCenters;
    use crate::kernel::examples::{every_kernel, sum_of_every_shape};
    use crate::numeric::random::{normal_matrix, stream};

    /// A broad cloud with a tight cluster in it, and some points twice.
    fn clustered(n: usize, d: usize, trial: usize) -> Matrix {
        let mut x = normal_matrix(n, d, &mut stream(0, "test", trial));
        x.slice_mut(s![..n / 3, ..])
            .mapv_inplace(|x| 0.7 + 1e-3 * x);
        let repeated = x.slice(s![n / 2..n / 2 + 50, ..]).to_owned();
        x.slice_mut(s![n - 50.., ..]).assign(&repeated);
        x
    }

    fn covariances(d: usize) -> Vec<Covariance> {
        let mut all = every_kernel(d);
        all.retain(|covariance| FastSums::check(covariance).is_ok());
        assert_eq!(all.len(), 5);
        all.push(sum_of_every_shape(d));
        all
    }

    #[test]
    fn fast_sums_are_the_plain_ones_among_the_centres_and_far_from_them() {
        for d in 1..=3 {
            let centers = clustered(4000, d, 0);
            let coefficients = normal_matrix(1, 4000, &mut stream(0, "test", 1));
            let mut x = clustered(300, d, 2);
            x.slice_mut(s![200.., ..]).mapv_inplace(|x| 8.0 * x);

            for covariance in covariances(d) {
                let k = KernelCenters::new(&covariance, centers.view()).against(x.view());
                let expected = k.dot(&coefficients.row(0));

                let sums = FastSums::new(&covariance, centers.view());
                let function = sums.function(coefficients.row(0));
                let found = sums.evaluate(&function, &sums.places(x.view()));

                let error = (&found - &expected).pow2().sum() / expected.pow2().sum();
                assert!(
                    error.sqrt() < 1e-5,
                    "{d} {:?}: {}",
                    covariance.leading().kernel,
                    error.sqrt()
                );
            }
        }
    }

    #[test]
    fn a_value_is_the_same_to_the_bit_whichever_rows_come_with_it() {
        let centers = clustered(3000, 2, 0);
        let coefficients = normal_matrix(1, 3000, &mut stream(0, "test", 1));
        let sums = FastSums::new(&sum_of_every_shape(2), centers.view());
        let function = sums.function(coefficients.row(0));
        let x = clustered(200, 2, 2) * 3.0;

        let together = sums.evaluate(&function, &sums.places(x.view()));

        for row in 0..200 {
            let alone = sums.evaluate(&function, &sums.places(x.slice(s![row..=row, ..])));
            assert_eq!(alone[0], together[row]);
        }
    }
}
