//! Why a preconditioner works: the spectrum of ZZ* beside that of K (Erdélyi et al., Figure 5).
//!
//! The spectral error reflects the large eigenvalues. The condition number, which sets the pace of conjugate
//! gradients, reflects the small ones as well, so a method can be ahead in one and behind in the other.

use super::preconditioner::{self, Preconditioner};
use crate::analysis::measures::Reference;
use crate::data::Rows;
use crate::error::Result;
use crate::experiment::problem::Problem;
use crate::model::Settings;
use crate::numeric::dense;
use crate::numeric::lanczos::spectral_norm;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::solve::{LowRank, LowRankInverse};
use crate::text::name_of;

const ERROR_COLUMNS: &str = "method s spectral_error condition_number";

pub fn report(
    problem: &Problem,
    settings: &Settings,
    all: &[Preconditioner],
    outcome: &mut Outcome,
) -> Result<()> {
    let exact = Exact::new(problem.reference(settings)?)?;
    let mut spectra = Table::new("spectra", "method s index eigenvalue");
    let mut errors = Table::new("spectral_error", ERROR_COLUMNS);

    push_eigenvalues(&mut spectra, "exact", None, &exact.eigenvalues);
    let points = exact.with_ridge(&exact.eigenvalues);
    let mut curves = vec![Series::new("exact", Color::BLACK, Mark::Dashed, points)];
    for draw in all {
        let method = name_of(draw.method);
        let approximation = exact.reference.approximate(&draw.features)?;
        let eigenvalues = exact.eigenvalues_of(&approximation.matrix)?;
        push_eigenvalues(&mut spectra, &method, Some(draw.s), &eigenvalues);
        curves.push(draw.series(exact.with_ridge(&eigenvalues)));

        let error = exact.error_of(&approximation)?;
        errors.push(row![method, draw.s, error.spectral, error.condition_number]);
    }

    let panels = [
        Panel::new(
            "",
            Axis::linear("index"),
            Axis::log("eigenvalue + λ"),
            curves,
        ),
        error_panel(all, &errors, "spectral_error", "‖K − ZZ*‖₂ / ‖K‖₂"),
        error_panel(all, &errors, "condition_number", "condition number"),
    ];
    outcome.text.extend(problem.describe_subsample());
    outcome.charts.push(Chart::new("spectra", panels));
    outcome.show(errors, ERROR_COLUMNS);
    outcome.tables.push(spectra);
    Ok(())
}

fn push_eigenvalues(table: &mut Table, method: &str, s: Option<usize>, eigenvalues: &[f64]) {
    for (index, &value) in (1usize..).zip(eigenvalues) {
        table.push(row![method, s, index, value]);
    }
}

/// One column of `errors` against s, with a curve for each method.
fn error_panel(all: &[Preconditioner], errors: &Table, column: &str, title: &str) -> Panel {
    let curves = preconditioner::largest(all).map(|draw| {
        let rows = errors.select(&[("method", name_of(draw.method).into())]);
        let points = rows.points("s", column);
        Series::new("", Color::of(draw.method), Mark::Joined, points)
    });
    Panel::new("", Axis::linear("s"), Axis::log(title), curves)
}

/// How far one draw is from the kernel.
struct ApproximationError {
    /// ‖K - ZZ*‖₂ / ‖K‖₂.
    spectral: f64,
    /// Of (K + λI)⁻¹(ZZ* + λI).
    condition_number: f64,
}

/// The kernel matrix of the subsample, with which each draw is compared.
struct Exact {
    reference: Reference,
    /// From the largest down.
    eigenvalues: Vec<f64>,
}

impl Exact {
    fn new(reference: Reference) -> Result<Self> {
        let rising = dense::eigenvalues(reference.k.view())?;
        Ok(Self {
            eigenvalues: falling(rising, 1, reference.data.len()),
            reference,
        })
    }

    /// The eigenvalues of ZZ*, from the largest down, with one for each row.
    fn eigenvalues_of(&self, matrix: &LowRank) -> Result<Vec<f64>> {
        let n = self.reference.data.len();
        // The real form of a complex matrix has twice the side, and each eigenvalue twice.
        let copies = matrix.size() / n;
        Ok(falling(dense::eigenvalues(matrix.gram.view())?, copies, n))
    }

    fn error_of(&self, approximation: &LowRankInverse) -> Result<ApproximationError> {
        let (least, greatest) = self.reference.extremes(approximation)?;
        let difference = self.reference.difference(&approximation.matrix);
        Ok(ApproximationError {
            spectral: spectral_norm(difference.view())? / self.eigenvalues[0],
            condition_number: greatest / least,
        })
    }

    /// Each eigenvalue plus λ, against its place in the order.
    fn with_ridge(&self, eigenvalues: &[f64]) -> Vec<(f64, f64)> {
        let ranked = (1usize..).zip(eigenvalues);
        ranked
            .map(|(index, value)| (index as f64, value + self.reference.lambda))
            .collect()
    }
}

/// Reverses rising eigenvalues, keeps one of every `copies`, and pads them to `count` with zeros.
/// Only rounding makes any negative, so those become zero too.
fn falling(rising: Vec<f64>, copies: usize, count: usize) -> Vec<f64> {
    let distinct = rising.into_iter().rev().step_by(copies);
    let mut values: Vec<f64> = distinct.map(|value| value.max(0.0)).collect();
    values.resize(count, 0.0);
    values
}
