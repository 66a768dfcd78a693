//! A ridge regression as the solvers are given it.

use serde::{Deserialize, Serialize};

use crate::data::{Block, Rows};
use crate::numeric::Matrix;

/// The problem of minimising Σᵢ wᵢ (f(xᵢ) − yᵢ)² + λ‖f‖², without its rows and features.
#[derive(Clone)]
pub struct Ridge {
    pub lambda: f64,
    pub scaling: Scaling,
    /// For the rows or landmarks that a preconditioner samples.
    pub seed: u64,
}

/// Solvers see each target as (y − shift) / scale, so that neither a large mean nor an extreme unit
/// costs digits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaling {
    pub shift: Vec<f64>,
    pub scale: Vec<f64>,
    /// Whether the weighted mean of the scaled targets is taken off too. It is known only once
    /// every row is summed.
    pub center: bool,
}

impl Scaling {
    /// Shifts each target by its mean, if it is to be centred, and scales it by its root mean
    /// square about the shift.
    pub fn of(rows: &dyn Rows, center: bool) -> Self {
        let mut scaling = Self {
            shift: Vec::new(),
            scale: Vec::new(),
            center,
        };
        for target in &rows.summary().targets {
            let shift = if center { target.mean } else { 0.0 };
            let size = target.deviation.hypot(target.mean - shift);
            scaling.shift.push(shift);
            scaling.scale.push(if size > 0.0 { size } else { 1.0 });
        }
        scaling
    }

    /// The scaled targets of `block`, a column each.
    pub(super) fn apply(&self, block: Block) -> Matrix {
        let mut scaled = Matrix::zeros(block.y.dim());
        for (target, mut column) in scaled.columns_mut().into_iter().enumerate() {
            let shift = self.shift[target];
            let scale = self.scale[target];
            column.zip_mut_with(&block.y.column(target), |out, y| *out = (y - shift) / scale);
        }
        scaled
    }
}
