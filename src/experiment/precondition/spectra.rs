//! Why a preconditioner works: its frequencies and its spectrum (Erdélyi et al., Figures 2 and 5).

use super::Preconditioner;
use crate::data::Rows;
use crate::error::Result;
use crate::experiment::problem::Problem;
use crate::model::Settings;
use crate::numeric::dense;
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::name_of;

/// The largest draw of each Fourier method, if there are two inputs.
fn frequencies(all: &[Preconditioner], outcome: &mut Outcome) {
    let largest = all
        .iter()
        .filter(|own| own.s == all[0].s)
        .filter_map(|own| Some((own.method, &own.features.waves()?.frequencies)));
    let drawn: Vec<_> = largest
        .filter(|(_, frequencies)| frequencies.ncols() == 2)
        .collect();
    let reach = 1.05
        * range(
            drawn
                .iter()
                .flat_map(|(_, frequencies)| frequencies.iter().map(|eta| eta.abs())),
        )
        .1;
    let (mut table, mut panels) = (Table::new("frequencies", "method eta1 eta2"), Vec::new());
    for (method, frequencies) in drawn {
        dense::rows(frequencies).for_each(|eta| table.push(row![name_of(method), eta[0], eta[1]]));
        let dots = Series::new(
            "",
            Color::of(method),
            Mark::Cloud,
            dense::rows(frequencies).map(|eta| (eta[0], eta[1])),
        );
        panels.push(Panel::new(
            name_of(method),
            Axis::linear("η₁").within(-reach, reach),
            Axis::linear("η₂").within(-reach, reach),
            [dots],
        ));
    }
    if !panels.is_empty() {
        let columns = panels.len().min(3);
        outcome
            .charts
            .push(Chart::new("frequencies", panels).arranged(columns, 270.0, 270.0));
        outcome.tables.push(table);
    }
}

pub fn report(
    problem: &Problem,
    settings: &Settings,
    all: &[Preconditioner],
    outcome: &mut Outcome,
) -> Result<()> {
    frequencies(all, outcome);
    let reference = problem.reference(settings)?;
    let (n, lambda) = (reference.data.len(), reference.lambda);
    let mut spectra = Table::new("spectra", "method s index eigenvalue");
    let mut errors = Table::new("spectral_error", "method s spectral_error condition_number");
    let mut record = |name: String, s: Option<usize>, values: Vec<f64>, copies: usize| {
        let falling = values
            .into_iter()
            .rev()
            .step_by(copies)
            .chain(std::iter::repeat(0.0))
            .take(n)
            .map(|value| value.max(0.0));
        let points = falling
            .zip(1usize..)
            .inspect(|&(value, index)| spectra.push(row![&name[..], s, index, value]));
        points
            .map(|(value, index)| (index as f64, value + lambda))
            .collect::<Vec<_>>()
    };
    let exact = dense::eigenvalues(reference.k.view())?;
    let norm = exact[n - 1];
    let mut curves = vec![Series::new(
        "exact",
        Color::BLACK,
        Mark::Dashed,
        record("exact".into(), None, exact, 1),
    )];
    for own in all {
        let approximation = reference.approximate(&own.features)?;
        let (matrix, copies) = (&approximation.matrix, approximation.matrix.size() / n);
        let values = dense::eigenvalues(matrix.gram.view())?;
        curves.push(own.series(record(name_of(own.method), Some(own.s), values, copies)));
        let (least, greatest) = reference.extremes(&approximation)?;
        errors.push(row![
            name_of(own.method),
            own.s,
            spectral_norm(reference.difference(matrix).view())? / norm,
            greatest / least
        ]);
    }
    let by_size = |column: &str| {
        let of_method = |own: &Preconditioner| {
            Series::new(
                "",
                Color::of(own.method),
                Mark::Joined,
                errors
                    .select(&[("method", name_of(own.method).into())])
                    .points("s", column),
            )
        };
        all.iter()
            .filter(|own| own.s == all[0].s)
            .map(of_method)
            .collect::<Vec<_>>()
    };
    let panels = [
        Panel::new(
            "",
            Axis::linear("index"),
            Axis::log("eigenvalue + λ"),
            curves,
        ),
        Panel::new(
            "",
            Axis::linear("s"),
            Axis::log("‖K − ZZ*‖₂ / ‖K‖₂"),
            by_size("spectral_error"),
        ),
        Panel::new(
            "",
            Axis::linear("s"),
            Axis::log("condition number"),
            by_size("condition_number"),
        ),
    ];
    outcome.text.extend(problem.describe_subsample());
    outcome.charts.push(Chart::new("spectra", panels));
    outcome.show(errors, "method s spectral_error condition_number");
    outcome.tables.push(spectra);
    Ok(())
}
