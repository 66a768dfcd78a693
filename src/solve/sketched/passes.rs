//! Products with the Gram matrix G, each in one pass over the rows.

use ndarray::s;

use crate::data::{Block, Rows};
use crate::error::Result;
use crate::features::{Features, RoughWaves};
use crate::numeric::{Matrix, View, dense};
use crate::solve::problem::Ridge;
use crate::solve::totals::Totals;

/// Multiplies by the features, in either precision.
#[derive(Clone, Copy)]
pub struct Passes<'a> {
    pub features: &'a Features,
    pub rough: Option<&'a RoughWaves<'a>>,
    pub rows: &'a dyn Rows,
}

/// All that the iterations need before they begin, gathered in one pass over the rows.
pub struct FirstPass {
    /// The right side of the normal equations.
    pub rhs: Matrix,
    /// G times each row of the starting point.
    pub gram_product: Matrix,
    pub totals: Totals,
}

impl Passes<'_> {
    /// RᵀWB for the basis B, where the columns of R are the targets of `block`, and then B times
    /// each row of `vectors`.
    fn correlate(self, block: Block, vectors: View) -> Matrix {
        if let Some(rough) = self.rough {
            return rough.correlate(block, vectors);
        }
        let given = block.y.ncols();
        let count = given + vectors.nrows();
        (self.features).correlate(block.x, count, |range, basis, mut out| {
            let block = block.part(range);
            out.slice_mut(s![.., ..given]).assign(&block.y);
            dense::set_product(out.slice_mut(s![.., given..]), basis, vectors.t());
            dense::scale_rows(out, block.weights.as_deref());
        })
    }

    pub fn first(self, ridge: &Ridge, start: View) -> Result<FirstPass> {
        let features = self.features;
        let targets = start.nrows();
        let start = features.unmix(start);

        // The basis is multiplied at once by the targets, a column of ones, and the values that the
        // start predicts.
        let ones = targets;
        let mut sums = Matrix::zeros((2 * targets + 1, features.basis_width()));
        let mut totals = Totals::new(targets);
        self.rows.scan(&mut |block| {
            let mut given = Matrix::ones((block.len(), targets + 1));
            let y = ridge.scaling.apply(block);
            given.slice_mut(s![.., ..ones]).assign(&y);
            totals.add(&Totals::of(block.with_targets(y.view())));
            sums += &self.correlate(block.with_targets(given.view()), start.view());
            Ok(())
        })?;

        let rhs = totals.right_side(sums.slice(s![..=ones, ..]), &ridge.scaling);
        let gram_product = sums.slice(s![ones + 1.., ..]).to_owned();
        Ok(FirstPass {
            rhs: features.mix(rhs),
            gram_product: features.mix(gram_product),
            totals,
        })
    }

    /// G times each row of `vectors`, in one pass.
    pub fn gram_product(self, vectors: View) -> Result<Matrix> {
        let features = self.features;
        let of_basis = features.unmix(vectors);
        let mut sum = Matrix::zeros((vectors.nrows(), features.basis_width()));
        self.rows.scan(&mut |block| {
            sum += &match self.rough {
                Some(rough) => rough.correlate(block.without_targets(), of_basis.view()),
                None => features.normal_product(block, of_basis.view()),
            };
            Ok(())
        })?;
        Ok(features.mix(sum))
    }
}
