//! The n × n form of ridge regression, for kernels and for features that outnumber the rows.

use ndarray::{Array1, Axis, s};

use super::{Ridge, Solution, Totals};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Basis, Features, Mixing};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, dense, memory, parallel};
use crate::text::counted;

/// (√W K √W + λI) β = √W (y - offset), of which the solution is α = √W β.
pub struct DualSystem {
    pub rhs: Matrix,
    pub roots: Option<Array1<f64>>,
    totals: Totals,
}

impl DualSystem {
    pub fn new(data: &Dataset, ridge: &Ridge) -> Self {
        let mut y = ridge.scaling.apply(data.block());
        let (totals, roots) = (
            Totals::of(data.block().with_targets(y.view())),
            data.block().root_weights(),
        );
        y -= &totals.offsets(&ridge.scaling);
        dense::scale_rows(y.view_mut(), roots.as_deref());
        Self {
            rhs: dense::owned(y.t()),
            roots,
            totals,
        }
    }

    pub fn roots(&self) -> Option<&ndarray::ArrayRef1<f64>> {
        self.roots.as_deref()
    }

    /// The solution with α for coefficients.
    pub fn solution(self, mut beta: Matrix, ridge: &Ridge, jitter: f64, route: String) -> Solution {
        let lambda = ridge.lambda + jitter;
        let objective = lambda * dense::row_dots(beta.view(), self.rhs.view());
        let residual = lambda * lambda * dense::row_dots(beta.view(), beta.view());
        dense::scale_rows(beta.view_mut().reversed_axes(), self.roots());
        let trace = self.totals.weight;
        Solution {
            coefficients: beta,
            totals: self.totals,
            residual,
            objective,
            trace,
            factor: None,
            jitter,
            route,
            warning: None,
        }
    }
}

/// The real form of √W Z.
pub fn weighted_features(features: &Features, data: &Dataset) -> Matrix {
    let (mut z, roots) = (
        features.real_form(data.x.view()),
        data.block().root_weights(),
    );
    z.axis_chunks_iter_mut(Axis(0), data.len())
        .for_each(|half| dense::scale_rows(half, roots.as_deref()));
    z
}

/// The features a few columns at a time. A mixing needs every basis function at once.
fn parts(features: &Features) -> Vec<Features> {
    match (&features.basis, &features.mixing) {
        (Basis::Waves(waves), Mixing::None) => parallel::pieces(waves.count(), 128)
            .map(|part| Features::unmixed(Basis::Waves(waves.part(part))))
            .collect(),
        _ => vec![features.clone()],
    }
}

/// The upper triangle of ZZᵀ, for the Z of [`weighted_features`].
pub fn outer_product(features: &Features, data: &Dataset) -> Result<Matrix> {
    let (size, parts) = (
        data.len() * if features.is_complex() { 2 } else { 1 },
        parts(features),
    );
    let way_out = format!(
        "Lower -s, to give at most {}.",
        counted(memory::largest_side(2.0), "column")
    );
    memory::require(
        2.0 * size as f64 * (size + parts[0].basis_width()) as f64,
        &format!("the dual system of {}", counted(data.len(), "row")),
        &way_out,
    )?;
    let mut outer = Matrix::zeros((size, size));
    parts
        .iter()
        .for_each(|part| dense::add_gram(outer.view_mut(), weighted_features(part, data).t()));
    Ok(outer)
}

pub fn solve(features: &Features, data: &Dataset, ridge: &Ridge) -> Result<Solution> {
    let (n, system, outer) = (
        data.len(),
        DualSystem::new(data, ridge),
        outer_product(features, data)?,
    );
    let factor = Cholesky::stable(|| outer.clone(), ridge.lambda)?;
    let mut rhs = Matrix::zeros((system.rhs.nrows(), outer.nrows()));
    rhs.slice_mut(s![.., ..n]).assign(&system.rhs);
    let beta = factor.solve(rhs.view());

    let (mut coefficients, mut start) = (Matrix::zeros((rhs.nrows(), features.basis_width())), 0);
    for part in &parts(features) {
        let w =
            part.unmix(dense::product(beta.view(), weighted_features(part, data).view()).view());
        for (half, w) in w.axis_chunks_iter(Axis(1), part.s()).enumerate() {
            let from = half * features.s() + start;
            coefficients
                .slice_mut(s![.., from..from + part.s()])
                .assign(&w);
        }
        start += part.s();
    }
    let solution = system.solution(
        dense::owned(beta.slice(s![.., ..n])),
        ridge,
        factor.jitter,
        "Cholesky, in the dual".into(),
    );
    Ok(Solution {
        coefficients,
        ..solution
    })
}
