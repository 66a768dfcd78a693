//! Preconditioned conjugate gradients, one step at a time.
//!
//! The caller owns the loop. It multiplies [`ConjugateGradients::direction`] by its matrix, hands
//! the product to [`ConjugateGradients::step`], and decides when to stop.

use ndarray::{Array1, Axis};

use super::dense::row_dots;
use super::{Matrix, View};

/// Solves A x = b for several right-hand sides, one in each row. The systems are independent, but
/// they share each product with A.
pub struct ConjugateGradients<P> {
    /// Applies M⁻¹ to each row, where M approximates A.
    precondition: P,
    direction: Matrix,
    /// ‖b‖² for each system.
    rhs_squares: Array1<f64>,
    pub solution: Matrix,
    /// r = b − A x for each system.
    pub residual: Matrix,
    /// rᵀM⁻¹r for each system.
    pub energy: Array1<f64>,
    /// The share of its direction that each system's last step took, as a column.
    step_lengths: Matrix,
    pub iterations: usize,
}

impl<P: Fn(View) -> Matrix> ConjugateGradients<P> {
    /// Starts from x = 0.
    pub fn new(rhs: Matrix, precondition: P) -> Self {
        let direction = precondition(rhs.view());
        Self {
            energy: row_dots(rhs.view(), direction.view()),
            rhs_squares: row_dots(rhs.view(), rhs.view()),
            solution: Matrix::zeros(rhs.dim()),
            step_lengths: Matrix::zeros((rhs.nrows(), 1)),
            residual: rhs,
            direction,
            precondition,
            iterations: 0,
        }
    }

    /// The vectors that [`Self::step`] needs multiplied by A.
    pub fn direction(&self) -> View<'_> {
        self.direction.view()
    }

    /// Takes one step, given the `image` of each direction under A.
    pub fn step(&mut self, image: Matrix) {
        let curvature = row_dots(self.direction.view(), image.view());
        let step_length = ratios(&self.energy, &curvature);
        self.solution += &(&self.direction * &step_length);
        self.residual -= &(image * &step_length);

        let preconditioned = (self.precondition)(self.residual.view());
        let energy = row_dots(self.residual.view(), preconditioned.view());
        self.direction *= &ratios(&energy, &self.energy);
        self.direction += &preconditioned;

        self.energy = energy;
        self.step_lengths = step_length;
        self.iterations += 1;
    }

    /// The solution after one more step, as long as the one before, and by how much that lowers
    /// each xᵀAx − 2bᵀx. It needs no product with A. Under a steady convergence, the length is
    /// nearly the best one.
    pub fn one_step_on(&self) -> (Matrix, Array1<f64>) {
        let solution = &self.solution + &self.direction * &self.step_lengths;
        (solution, &self.energy * &self.step_lengths.column(0))
    }

    /// The largest ‖r‖ / ‖b‖ among the systems.
    pub fn relative_residual(&self) -> f64 {
        let squares = row_dots(self.residual.view(), self.residual.view());
        let relative_squares = ratios(&squares, &self.rhs_squares);
        let largest = relative_squares.into_iter().max_by(f64::total_cmp);
        largest.unwrap_or(0.0).sqrt()
    }
}

/// The ratio for each system, as a column by which to scale the rows of a matrix. A system that
/// is solved exactly has a denominator of zero, and gets a ratio of zero so that it stays solved.
fn ratios(numerators: &Array1<f64>, denominators: &Array1<f64>) -> Matrix {
    let ratios: Array1<f64> = numerators
        .iter()
        .zip(denominators)
        .map(|(above, &below)| if below > 0.0 { above / below } else { 0.0 })
        .collect();
    ratios.insert_axis(Axis(1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::gram;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::{assert_close, assert_relative};

    #[test]
    fn a_step_without_a_product_gains_about_what_a_true_one_does() {
        let rng = &mut stream(0, "test", 0);
        let a = gram(normal_matrix(3200, 400, rng).view());
        let b = normal_matrix(1, 400, rng);
        let objective = |x: &Matrix| (x.dot(&a) * x - 2.0 * x * &b).sum();
        let mut cg = ConjugateGradients::new(b.clone(), |residual| residual.to_owned());
        for _ in 0..3 {
            cg.step(cg.direction().dot(&a));
        }
        let before = objective(&cg.solution);

        let (solution, gain) = cg.one_step_on();
        cg.step(cg.direction().dot(&a));

        assert_relative(before - objective(&solution), gain[0], 0.1);
        assert_relative(before - objective(&cg.solution), gain[0], 0.1);
    }

    #[test]
    fn ends_after_as_many_steps_as_there_are_distinct_eigenvalues() {
        let eigenvalues = [1.0, 4.0, 50.0];
        let a = Matrix::from_diag(&Array1::from(eigenvalues.repeat(10)));
        let mut b = normal_matrix(2, 30, &mut stream(0, "test", 0));
        // The second system is solved from the start, and must not divide zero by zero.
        b.row_mut(1).fill(0.0);

        let mut cg = ConjugateGradients::new(b.clone(), |residual| residual.to_owned());
        for _ in eigenvalues {
            cg.step(cg.direction().dot(&a));
        }

        assert_close(&cg.solution.dot(&a), &b, 1e-11);
    }
}
