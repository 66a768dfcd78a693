//! Chooses landmarks among the rows.

use std::collections::HashSet;

use ndarray::{Array1, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Context, Features};
use crate::error::Result;
use crate::kernel::KernelCenters;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::{Matrix, View, dense, memory};
use crate::text::{counted, grouped};

/// How Nyström's landmarks are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Landmarks {
    /// distinct rows, uniformly at random
    #[default]
    Uniform,
    /// by randomly pivoted Cholesky, which favours rows that those so far explain badly
    Pivoted,
}

/// Added, for each landmark, to the diagonal of their kernel matrix, which is often singular to working precision.
const RIDGE: f64 = 1e-13;

pub fn whitening(centers: &KernelCenters) -> Result<Cholesky> {
    let way_out = format!(
        "Use --method nystrom with -s at most {}.",
        grouped(memory::largest_side(3.0))
    );
    memory::require(
        (centers.len() as f64).powi(2),
        &format!("the kernel matrix of {}", counted(centers.len(), "point")),
        &way_out,
    )?;
    Cholesky::stable(
        || centers.upper_matrix(),
        2.0 * RIDGE * centers.len() as f64,
    )
}

/// For each unit of row weight, about the largest error in a Gram matrix whose rows were whitened in their first
/// `done` columns, and in the rest only after summing. What those columns leave of the kernel is small, and so
/// is the rounding error of its sums.
pub fn late_whitening_error(factor: &Cholesky, done: usize) -> f64 {
    let (m, upper) = (factor.size(), factor.upper());
    let squares = (done..m)
        .map(|i| upper.slice(s![i, i..]))
        .map(|row| row.dot(&row));
    let typical_entry = squares.sum::<f64>() / (m - done) as f64;
    // A few steps of inverse iteration give the order of the smallest eigenvalue.
    let (mut probe, mut growth) = (
        random::normal_matrix(1, m, &mut random::stream(0, "whitening", 0)),
        1.0,
    );
    for _ in 0..3 {
        probe = factor.solve((&probe / dense::squared_norm(probe.view()).sqrt()).view());
        growth = dense::squared_norm(probe.view()).sqrt();
    }
    f64::EPSILON * typical_entry.powi(2) * (m as f64).sqrt() * growth
}

/// The indices of the first `count` distinct rows.
fn first_distinct(x: View, count: usize) -> Vec<usize> {
    let mut seen = HashSet::new();
    (0..x.nrows())
        .filter(|&i| seen.insert(x.row(i).iter().map(|v| v.to_bits()).collect::<Vec<_>>()))
        .take(count)
        .collect()
}

/// Randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber), a batch of pivots at a time.
/// It stops early once the landmarks explain every row.
fn pivoted(context: &Context, x: View, count: usize, rng: &mut Rng) -> Result<Vec<usize>> {
    let (n, pool) = (x.nrows(), KernelCenters::new(context.covariance, x));
    memory::require(
        n as f64 * count as f64,
        "pivoted Cholesky",
        "Lower -s, or use --landmarks uniform.",
    )?;
    let (mut factor, mut chosen) = (Matrix::zeros((count, n)), Vec::new());
    let mut unexplained = Array1::<f64>::ones(n);
    let floor = 10.0 * RIDGE * count as f64;
    while chosen.len() < count && unexplained.iter().any(|&left| left > floor) {
        let odds = Categorical::new(
            unexplained
                .iter()
                .map(|&left| if left > floor { left } else { 0.0 }),
        );
        let (known, before) = (chosen.len(), unexplained.clone());
        let proposals: Vec<usize> = (0..(count - known).min(64))
            .map(|_| odds.draw(rng))
            .collect();
        let mut columns = pool.against(dense::take_rows(x, &proposals).view());
        let done = factor.slice(s![..known, ..]);
        dense::add_product(
            columns.view_mut(),
            dense::take_rows(done.t(), &proposals).view(),
            done,
            -1.0,
        );
        for (&pivot, mut column) in proposals.iter().zip(columns.rows_mut()) {
            // Rejection makes a batch follow the same law as pivots drawn one by one.
            if unexplained[pivot] <= floor.max(random::uniform(rng) * before[pivot]) {
                continue;
            }
            for earlier in factor.slice(s![known..chosen.len(), ..]).rows() {
                column.scaled_add(-earlier[pivot], &earlier);
            }
            column /= unexplained[pivot].sqrt();
            unexplained.zip_mut_with(&column, |left, part| *left -= part * part);
            unexplained[pivot] = 0.0;
            factor.row_mut(chosen.len()).assign(&column);
            chosen.push(pivot);
        }
    }
    Ok(chosen)
}

pub fn features(context: &Context, s: usize, rng: &mut Rng) -> Result<Features> {
    let pool = context.rows.sample(4 * s + 1000, rng)?;
    let chosen = match context.options.landmarks {
        Landmarks::Uniform => first_distinct(pool.x.view(), s),
        Landmarks::Pivoted => pivoted(context, pool.x.view(), s.min(pool.x.nrows()), rng)?,
    };
    Features::whitened(KernelCenters::new(
        context.covariance,
        dense::take_rows(pool.x.view(), &chosen).view(),
    ))
}
