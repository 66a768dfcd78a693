//! The data of a classifier. Labels and weights are held in memory, and so are the basis values if
//! they are few. Otherwise they are made again in each pass.

use ndarray::s;

use crate::data::Rows;
use crate::error::Result;
use crate::features::Features;
use crate::numeric::{Matrix, View, dense, memory};

/// The most basis values that are kept, which is 256 MB, and the most of the memory that they take.
const MOST_KEPT_VALUES: f64 = (1 << 25) as f64;
const MOST_MEMORY_SHARE: f64 = 0.25;

pub struct LabelledRows<'a> {
    pub features: &'a Features,
    pub rows: &'a dyn Rows,
    pub classes: usize,
    /// The class index of each row.
    pub labels: Vec<usize>,
    pub weights: Vec<f64>,
    /// The values of the basis functions at each row, if they are kept.
    basis: Option<Matrix>,
}

impl<'a> LabelledRows<'a> {
    pub fn read(features: &'a Features, rows: &'a dyn Rows, classes: usize) -> Result<Self> {
        let mut labels = Vec::new();
        let mut weights = Vec::new();
        rows.scan(&mut |block| {
            labels.extend(block.y.iter().map(|&class| class as usize));
            weights.extend((0..block.len()).map(|row| block.weight(row)));
            Ok(())
        })?;

        let values = rows.len() as f64 * features.basis_width() as f64;
        let mut basis = None;
        if values <= MOST_KEPT_VALUES.min(MOST_MEMORY_SHARE * memory::room()) {
            basis = Some(features.basis_matrix(rows.all()?.x.view()));
        }
        Ok(Self {
            features,
            rows,
            classes,
            labels,
            weights,
            basis,
        })
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn total_weight(&self) -> f64 {
        self.rows.summary().weight
    }

    /// Σᵢ wᵢ `term`(i).
    pub fn weighted_sum(&self, term: impl Fn(usize) -> f64) -> f64 {
        (0..self.len())
            .map(|row| self.weights[row] * term(row))
            .sum()
    }

    /// Z times `coefficients`, in one pass: from shape (scores, width) to (rows, scores).
    pub fn product(&self, coefficients: View) -> Result<Matrix> {
        let of_basis = self.features.unmix(coefficients);
        if let Some(basis) = &self.basis {
            return Ok(dense::product(basis.view(), of_basis.t()));
        }

        let mut parts = Vec::new();
        self.rows.scan(&mut |block| {
            parts.push(self.features.evaluate(block.x, of_basis.view()));
            Ok(())
        })?;
        Ok(dense::stack(&parts))
    }

    /// Zᵀ times `values`, in one pass: from shape (rows, scores) to (scores, width).
    pub fn transposed_product(&self, values: &Matrix) -> Result<Matrix> {
        if let Some(basis) = &self.basis {
            let columns = dense::owned(values.t());
            let sum = dense::product(columns.view(), basis.view());
            return Ok(self.features.mix(sum));
        }

        let scores = values.ncols();
        let mut sum = Matrix::zeros((scores, self.features.basis_width()));
        let mut start = 0;
        self.rows.scan(&mut |block| {
            let of_block = values.slice(s![start..start + block.len(), ..]);
            sum += &self
                .features
                .correlate(block.x, scores, |rows, _, mut out| {
                    out.assign(&of_block.slice(s![rows, ..]));
                });
            start += block.len();
            Ok(())
        })?;
        Ok(self.features.mix(sum))
    }
}
