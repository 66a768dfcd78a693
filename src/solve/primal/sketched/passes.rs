//! Products with the Gram matrix G, each in one pass over the rows.

use ndarray::{Array1, Axis, s};

use crate::data::{Block, Rows};
use crate::error::Result;
use crate::features::{F32Waves, Features};
use crate::numeric::{Matrix, View, dense};
use crate::solve::problem::Ridge;
use crate::solve::totals::Totals;

/// Multiplies by the features, in either precision.
#[derive(Clone, Copy)]
pub struct Passes<'a> {
    pub features: &'a Features,
    pub f32_waves: Option<&'a F32Waves<'a>>,
    pub rows: &'a dyn Rows,
}

/// All that the iterations need before they begin, gathered in one pass over the rows.
pub struct FirstPass {
    /// The right side of the normal equations.
    pub rhs: Matrix,
    /// `rhs` less G times each row of the starting point.
    pub misfit: Matrix,
    pub totals: Totals,
}

impl Passes<'_> {
    /// RᵀWB for the basis B. R has the targets of `block`, and then a column of errors for each row
    /// v of `vectors`: the target of the same index, less Bv.
    fn correlate_with_errors(self, block: Block, vectors: View) -> Matrix {
        let given = block.y.ncols();
        let fitted = vectors.nrows();
        if let Some(f32_waves) = self.f32_waves {
            let mut sums = f32_waves.correlate(block, vectors);
            let of_errors = &sums.slice(s![..fitted, ..]) - &sums.slice(s![given.., ..]);
            sums.slice_mut(s![given.., ..]).assign(&of_errors);
            return sums;
        }

        // Whitening magnifies the rounding of these sums. A sum of errors has far less of it than
        // the difference of two large sums.
        (self.features).correlate(block.x, given + fitted, |range, basis, mut out| {
            let block = block.part(range);
            out.slice_mut(s![.., ..given]).assign(&block.y);
            let mut errors = out.slice_mut(s![.., given..]);
            errors.assign(&block.y.slice(s![.., ..fitted]));
            dense::add_product(errors, basis, vectors.t(), -1.0);
            dense::scale_rows(out, block.weights.as_deref());
        })
    }

    /// The iterations begin at `start`, for targets whose offsets are about these `guesses`.
    pub fn first(self, ridge: &Ridge, start: View, guesses: &Array1<f64>) -> Result<FirstPass> {
        let features = self.features;
        let targets = start.nrows();
        let start = features.unmix(start);

        // The basis is multiplied at once by the targets, a column of ones, and the start's errors.
        let ones = targets;
        let mut sums = Matrix::zeros((2 * targets + 1, features.basis_width()));
        let mut totals = Totals::new(targets);
        self.rows.scan(&mut |block| {
            let y = ridge.scaling.apply(block);
            totals.add(&Totals::of(block.with_targets(y.view())));
            let mut given = Matrix::ones((block.len(), targets + 1));
            given.slice_mut(s![.., ..ones]).assign(&(y - guesses));
            sums += &self.correlate_with_errors(block.with_targets(given.view()), start.view());
            Ok(())
        })?;

        let missed = (totals.offsets(&ridge.scaling) - guesses).insert_axis(Axis(1));
        let of_missed = &missed * &sums.slice(s![ones..=ones, ..]);
        Ok(FirstPass {
            rhs: features.mix(&sums.slice(s![..ones, ..]) - &of_missed),
            misfit: features.mix(&sums.slice(s![ones + 1.., ..]) - &of_missed),
            totals,
        })
    }

    /// G times each row of `vectors`, in one pass.
    pub fn gram_product(self, vectors: View) -> Result<Matrix> {
        let features = self.features;
        let of_basis = features.unmix(vectors);
        let mut sum = Matrix::zeros((vectors.nrows(), features.basis_width()));
        self.rows.scan(&mut |block| {
            sum += &match self.f32_waves {
                Some(f32_waves) => f32_waves.correlate(block.without_targets(), of_basis.view()),
                None => features.normal_product(block, of_basis.view()),
            };
            Ok(())
        })?;
        Ok(features.mix(sum))
    }
}
