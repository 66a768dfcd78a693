//! The functions Σⱼ αⱼ k(x, zⱼ), in time about linear in the centres and the rows.
//!
//! Each `term` is summed in its own way: over its `distinct` points, or by a `multipole` method.

mod distinct;
mod multipole;
mod term;

use ndarray::Axis;

use self::term::TermSums;
use super::{Covariance, Curve, Kernel, WeightedTerm};
use crate::error::{Result, refuse};
use crate::numeric::multipole::MOST_AXES;
use crate::numeric::{Matrix, View, dense, parallel};
use crate::text::name_of;

/// The landmarks of a term that has no fast exact sum. It is part of the model format.
pub const LANDMARKS: usize = 2048;

/// New rows are evaluated this many at a time, which bounds the tables of a crossed sum.
const ROWS_PER_BATCH: usize = 1 << 13;

/// A covariance, with its second argument fixed at some centres.
pub struct FastSums {
    /// Each with its weight.
    terms: Vec<(f64, TermSums)>,
    are_all_multipoles: bool,
}

/// Rows at which functions are to be evaluated, prepared for each term.
pub struct Places(Vec<term::Places>);

impl Places {
    /// Lets kernel values be in single precision, where that saves much time.
    pub fn allow_f32(&mut self) {
        for places in &mut self.0 {
            if let term::Places::Multipole(own) = places {
                own.allow_f32();
            }
        }
    }
}

/// Some functions, prepared for each term.
pub struct Functions(Vec<term::Functions>);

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
    /// Refuses a covariance that multipole sums cannot take.
    pub fn check(covariance: &Covariance) -> Result<()> {
        let is_radial = |term: &WeightedTerm| match &term.factors[..] {
            [only] => {
                let has_calendar = only.axes().any(|own| matches!(own.1, Curve::Calendar(_)));
                term.plain().is_some()
                    || !(only.is_same() || has_calendar || only.columns.coordinates() > MOST_AXES)
            }
            _ => false,
        };
        if let Some(index) = covariance.terms.iter().position(|term| !is_radial(term)) {
            refuse!(
                "{}: `solver: multipole` takes no products, levels or parts of dates, and a sphere \
                 only by itself. Use `solver: neighbors`.",
                covariance.terms[index].label(index)
            );
        }
        if covariance.dimension() > MOST_AXES {
            refuse!(
                "`solver: multipole` takes up to three inputs, and there are {}. Use `solver: cg`.",
                covariance.dimension()
            );
        }

        for (index, term) in covariance.terms.iter().enumerate() {
            if let Some(kernel) = term.first().kernel() {
                check_kernel(kernel).map_err(|error| covariance.in_term(index, error))?;
            }
        }
        Ok(())
    }

    /// What the exact sum of a term costs at each of its own `centers`, in kernel values.
    pub fn cost(term: &WeightedTerm, centers: View) -> f64 {
        term::cost_per_center(term, centers)
    }

    /// The terms with the indices `on_landmarks` are approximated, and the others are exact to six
    /// digits or more.
    pub fn new(covariance: &Covariance, centers: View, on_landmarks: &[usize]) -> Self {
        Self::with_landmarks_of(covariance, centers, on_landmarks, centers)
    }

    /// The same, with the landmarks at even steps through other `rows`. A saved model depends on
    /// that choice.
    pub fn with_landmarks_of(
        covariance: &Covariance,
        centers: View,
        on_landmarks: &[usize],
        rows: View,
    ) -> Self {
        let are_all_multipoles = Self::check(covariance).is_ok();
        let terms = parallel::map(covariance.terms.iter().enumerate(), |(index, term)| {
            let sums = if on_landmarks.contains(&index) {
                let chosen = (0..LANDMARKS).map(|index| index * rows.nrows() / LANDMARKS);
                TermSums::on_landmarks(
                    term,
                    centers,
                    dense::take_rows(rows, &Vec::from_iter(chosen)).view(),
                )
            } else if are_all_multipoles {
                TermSums::plain(term, centers)
            } else {
                TermSums::exact(term, centers, 1)
            };
            (term.weight, sums)
        });
        Self {
            terms,
            are_all_multipoles,
        }
    }

    pub fn places(&self, x: View) -> Places {
        Places(parallel::map(&self.terms, |(_, sums)| sums.places(x)))
    }

    /// The functions with a row of `coefficients` each, one for each centre.
    pub fn functions(&self, coefficients: View) -> Functions {
        let of_term =
            |(weight, sums): &(f64, TermSums)| sums.functions((&coefficients * *weight).view());

        // Multipole expansions take one thread each, while the other ways share out their own work.
        if self.are_all_multipoles {
            return Functions(parallel::map(&self.terms, of_term));
        }
        Functions(self.terms.iter().map(of_term).collect())
    }

    /// A row for each place, and a column for each function.
    pub fn evaluate(&self, functions: &Functions, places: &Places) -> Matrix {
        let terms = self.terms.iter().zip(&functions.0).zip(&places.0);
        let parts = terms.map(|(((_, sums), functions), places)| sums.evaluate(functions, places));
        parts
            .reduce(|total, part| total + part)
            .expect("at least one term")
    }

    /// Evaluates each row of `coefficients` at given rows, as a column each.
    pub fn evaluator(self, coefficients: View) -> impl Fn(View) -> Matrix + use<> {
        let count = coefficients.nrows();
        let functions = self.functions(coefficients);
        let batch = if self.are_all_multipoles {
            usize::MAX
        } else {
            ROWS_PER_BATCH
        };

        move |x| {
            let batches = x.axis_chunks_iter(Axis(0), batch.min(x.nrows().max(1)));
            let mut parts = vec![Matrix::zeros((0, count))];
            parts.extend(batches.map(|x| self.evaluate(&functions, &self.places(x))));
            dense::stack(&parts)
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;
    use crate::kernel::KernelCenters;
    use crate::kernel::examples::{every_kernel, mixed_rows, sum_of_every_shape, sum_of_products};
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

                let sums = FastSums::new(&covariance, centers.view(), &[]);
                let found = sums.evaluator(coefficients.view())(x.view()).remove_axis(Axis(1));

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
        let sums = FastSums::new(&sum_of_every_shape(2), centers.view(), &[]);
        let function = sums.functions(coefficients.view());
        let x = clustered(200, 2, 2) * 3.0;

        let together = sums.evaluate(&function, &sums.places(x.view()));

        for row in 0..200 {
            let alone = sums.evaluate(&function, &sums.places(x.slice(s![row..=row, ..])));
            assert_eq!(alone[[0, 0]], together[[row, 0]]);
        }
    }

    /// The relative error of the sums of one term, at new rows of which some have new levels.
    fn error_of(term: &WeightedTerm, centers: &Matrix, x: &Matrix, on_landmarks: &[usize]) -> f64 {
        let covariance = Covariance::sum(vec![term.clone()]);
        let coefficients = normal_matrix(2, centers.nrows(), &mut stream(0, "test", 1));
        let k = KernelCenters::new(&covariance, centers.view()).against(x.view());
        let expected = k.dot(&coefficients.t());

        let sums = FastSums::new(&covariance, centers.view(), on_landmarks);
        let found = sums.evaluator(coefficients.view())(x.view());
        ((&found - &expected).pow2().sum() / expected.pow2().sum()).sqrt()
    }

    #[test]
    fn products_and_levels_are_summed_exactly_and_cheaply_whatever_their_layout() {
        for (levels, days) in [(3, 900), (60, 25), (2500, 3)] {
            let centers = mixed_rows(6000, levels, days, 0);
            let x = mixed_rows(300, levels + 2, days + 2, 1);

            for (index, term) in sum_of_products().terms.iter().enumerate() {
                let error = error_of(term, &centers, &x, &[]);
                assert!(error < 1e-5, "{levels} levels, term {index}: {error}");
            }
            for index in [0, 1, 3] {
                let cost = FastSums::cost(&sum_of_products().terms[index], centers.view());
                assert!(cost < 2500.0, "{levels} levels, term {index}: {cost}");
            }
        }
    }

    #[test]
    fn landmarks_come_close_to_a_smooth_term() {
        let centers = normal_matrix(5000, 4, &mut stream(0, "test", 0));
        let x = normal_matrix(200, 4, &mut stream(0, "test", 2));
        let term = &Covariance::new(Kernel::Matern52, vec![4.0; 4]).terms[0];

        let error = error_of(term, &centers, &x, &[0]);

        assert!((1e-9..5e-3).contains(&error), "{error}");
    }
}
