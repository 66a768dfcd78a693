//! Why a preconditioner works: the spectrum of ZZ* beside that of K (Erdélyi et al., Figure 5).
//!
//! The spectral error reflects the large eigenvalues. The condition number, which sets the pace of
//! conjugate gradients, reflects the small ones as well, so a method can be ahead in one and behind
//! in the other.

use super::exact::Exact;
use super::preconditioner::{Preconditioner, legend};
use crate::data::Rows;
use crate::error::Result;
use crate::features::Method;
use crate::report::chart::{Axis, Mark, Panel, Style};
use crate::report::{Outcome, Table, row};

const ERROR_COLUMNS: &str = "method s spectral_error condition_number subsample";

/// The panel ends where K's eigenvalues fall below this share of λ, since the curves are then level.
const NEGLIGIBLE_SHARE: f64 = 0.01;

/// Reports the eigenvalues and the errors of the draws that the solves used, and gives the panel of
/// eigenvalues.
pub fn report(exact: &Exact, all: &[Preconditioner], outcome: &mut Outcome) -> Result<Panel> {
    let mut spectra = Table::new("spectra", "method s index eigenvalue subsample");
    let rows = exact.reference.data.len();
    let mut errors = Table::new("spectral_error", ERROR_COLUMNS);

    push_eigenvalues(&mut spectra, "exact", None, &exact.eigenvalues);
    let negligible = NEGLIGIBLE_SHARE * exact.reference.lambda;
    let above = exact
        .eigenvalues
        .partition_point(|&value| value > negligible);
    // Two more make a line, even if none is above.
    let shown = rows.min(above + 2);
    let points = exact.with_ridge(&exact.eigenvalues[..shown]);
    let mut curves = vec![Style::of(Method::Exact).series(Mark::Line, points)];
    for draw in all {
        let method = draw.name();
        let approximation = exact.reference.approximate(&draw.features)?;
        let eigenvalues = exact.eigenvalues_of(&approximation.matrix)?;
        push_eigenvalues(&mut spectra, method, Some(draw.s), &eigenvalues);
        curves.push(draw.series(exact.with_ridge(&eigenvalues[..shown])));

        let error = exact.error_of(&approximation)?;
        errors.push(row![
            method,
            draw.s,
            error.spectral,
            error.condition_number,
            rows
        ]);
    }

    curves.extend(legend(all.iter()));
    outcome.show(errors, ERROR_COLUMNS);
    outcome.tables.push(spectra);
    Ok(Panel::new(
        "",
        Axis::linear("index"),
        Axis::log("eigenvalue + λ"),
        curves,
    ))
}

fn push_eigenvalues(table: &mut Table, method: &str, s: Option<usize>, eigenvalues: &[f64]) {
    for (index, &value) in (1usize..).zip(eigenvalues) {
        table.push(row![method, s, index, value, eigenvalues.len()]);
    }
}
