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
    /// The share of its direction that each system's last step took. Times the energy, it is about
    /// the squared error that is left, in the norm of A (Hestenes and Stiefel, 1952).
    pub step_lengths: Option<Array1<f64>>,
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
            residual: rhs,
            direction,
            precondition,
            step_lengths: None,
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
        self.step_lengths = Some(step_length.column(0).to_owned());
        self.iterations += 1;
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
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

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
