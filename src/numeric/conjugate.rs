//! Preconditioned conjugate gradients, a step at a time: the caller applies the matrix and decides when to stop.

use ndarray::{Array1, Axis};

use super::dense::row_dots;
use super::{Matrix, View};

/// Solves A x = b for several right-hand sides (rows) that share each product with A.
pub struct ConjugateGradients<P> {
    precondition: P,
    direction: Matrix,
    initial: Array1<f64>,
    pub solution: Matrix,
    pub residual: Matrix,
    /// rᵀM⁻¹r for each system.
    pub energy: Array1<f64>,
    pub iterations: usize,
}

/// `a / b`, or zero for a system that has already converged.
fn ratios(a: &Array1<f64>, b: &Array1<f64>) -> Matrix {
    let ratio = |(a, b): (&f64, &f64)| if *b > 0.0 { a / b } else { 0.0 };
    a.iter()
        .zip(b)
        .map(ratio)
        .collect::<Array1<f64>>()
        .insert_axis(Axis(1))
}

impl<P: Fn(View) -> Matrix> ConjugateGradients<P> {
    pub fn new(rhs: Matrix, precondition: P) -> Self {
        let direction = precondition(rhs.view());
        Self {
            energy: row_dots(rhs.view(), direction.view()),
            initial: row_dots(rhs.view(), rhs.view()),
            solution: Matrix::zeros(rhs.dim()),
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

    pub fn step(&mut self, image: Matrix) {
        let length = ratios(&self.energy, &row_dots(self.direction.view(), image.view()));
        self.solution += &(&self.direction * &length);
        self.residual -= &(image * &length);
        let preconditioned = (self.precondition)(self.residual.view());
        let energy = row_dots(self.residual.view(), preconditioned.view());
        self.direction *= &ratios(&energy, &self.energy);
        self.direction += &preconditioned;
        self.energy = energy;
        self.iterations += 1;
    }

    /// The largest ‖r‖ / ‖b‖ among the systems.
    pub fn relative_residual(&self) -> f64 {
        let squares = ratios(
            &row_dots(self.residual.view(), self.residual.view()),
            &self.initial,
        );
        squares
            .iter()
            .copied()
            .max_by(f64::total_cmp)
            .unwrap_or(0.0)
            .sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    #[test]
    fn ends_after_as_many_steps_as_there_are_distinct_eigenvalues() {
        let a = Matrix::from_diag(&Array1::from_shape_fn(30, |i| [1.0, 4.0, 50.0][i % 3]));
        let mut b = normal_matrix(2, 30, &mut stream(0, "test", 0));
        b.row_mut(1).fill(0.0);
        let mut cg = ConjugateGradients::new(b.clone(), |r| r.to_owned());
        for _ in 0..3 {
            cg.step(cg.direction().dot(&a));
        }
        assert_close(&cg.solution.dot(&a), &b, 1e-11);
    }
}
