//! Draws the effect of each leading input: the mean prediction over some fitted rows, when that
//! input is set to one value in them all. This is Friedman's (2001) partial dependence.

use ndarray::{Axis as ArrayAxis, s};

use super::parts::{InputScale, sample};
use crate::api::Problem;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::Model;
use crate::model::class_scores::class_probabilities;
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::quantiles;
use crate::numeric::{Matrix, dense};
use crate::read::{Kind, iso_date};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Cell, Table, row};

/// The inputs that are drawn, and the lines in each panel, for several classes.
const MOST_INPUTS: usize = 6;
const MOST_CLASSES: usize = 5;

/// A number is set to this many of its quantiles, which leave out this share at either end. Text is
/// set to its commonest levels, up to so many.
const QUANTILES: usize = 20;
const TAIL: f64 = 0.02;
const MOST_LEVELS: usize = 10;

/// The rows in which those are found, and the rows that are predicted at each.
const SURVEYED_ROWS: usize = 2000;
const PREDICTED_ROWS: usize = 40;

/// One value of an input.
struct Setting {
    /// Its encoded columns.
    cells: Vec<f64>,
    /// Where it lies on the axis, and how it is written.
    position: f64,
    label: Cell,
}

fn settings_of(model: &Model, input: usize, rows: &Dataset) -> (Vec<Setting>, Axis) {
    let column = &model.schema.inputs[input];
    let span = model.schema.spans().swap_remove(input);
    let moments = &rows.summary().inputs[span.clone()];

    if column.kind == Kind::Text {
        let mut counts = vec![0.0; column.levels.len()];
        for level in dense::rows(&rows.x).filter_map(|row| column.level_in(&row[span.clone()])) {
            counts[level] += 1.0;
        }
        let mut levels = Vec::from_iter(0..counts.len());
        sort_by_number(&mut levels, |&level| -counts[level]);
        levels.truncate(MOST_LEVELS);
        levels.sort_unstable();

        let name = |&level: &usize| match column.levels[level].as_str() {
            "" => "(missing)".to_owned(),
            word => word.to_owned(),
        };
        let setting = |(place, level): (usize, &usize)| Setting {
            cells: column.cells_of(Some(*level)),
            position: place as f64,
            label: name(level).into(),
        };
        let axis = Axis::categories(&column.name, levels.iter().map(name).collect());
        return (levels.iter().enumerate().map(setting).collect(), axis);
    }

    let step = (1.0 - 2.0 * TAIL) / (QUANTILES - 1) as f64;
    let levels: [f64; QUANTILES] = std::array::from_fn(|index| TAIL + step * index as f64);
    let mut all = rows.x.column(span.start).to_vec();
    let mut values = quantiles(all.clone(), levels).to_vec();
    values.dedup();

    // An input that is mostly the same has its effect among its other values.
    if 2 * values.len() < QUANTILES {
        all.sort_by(f64::total_cmp);
        all.dedup();
        values = levels
            .map(|level| all[(level * (all.len() - 1) as f64).round() as usize])
            .to_vec();
        values.insert(0, all[0]);
        values.dedup();
    }

    let scale = InputScale::of(column, moments[0]);
    let setting = |value: f64| Setting {
        cells: vec![value],
        position: scale.position(value),
        label: match column.kind {
            Kind::Date => iso_date(value).into(),
            Kind::Number | Kind::Time | Kind::Text => value.into(),
        },
    };
    (
        values.into_iter().map(setting).collect(),
        scale.axis(column),
    )
}

/// What is drawn: the title of the axis, and the name and the column of each line.
fn outputs(model: &Model, rows: &Dataset) -> (String, Vec<(String, usize)>) {
    let classes = model.classes();
    let target = &model.schema.targets[0].name;
    let has_probabilities = model.loss.gives_probabilities();
    let quantity = if has_probabilities {
        "probability"
    } else {
        "score"
    };

    match classes {
        [] => (
            format!("mean predicted {target}"),
            vec![(target.clone(), 0)],
        ),
        [_, second] => (
            format!("mean {quantity} of {second}"),
            vec![(second.clone(), usize::from(has_probabilities))],
        ),
        _ => {
            let count = |class: usize| rows.y.iter().filter(|&&own| own == class as f64).count();
            let mut lines: Vec<(String, usize)> = classes.iter().cloned().zip(0..).collect();
            lines.sort_by_cached_key(|&(_, class)| std::cmp::Reverse(count(class)));
            lines.truncate(MOST_CLASSES);
            (format!("mean {quantity}"), lines)
        }
    }
}

/// The chart and the table `effects`, for the first of the `ranked` inputs.
pub fn effects(problem: &Problem, model: &Model, ranked: &[usize]) -> Result<(Chart, Table)> {
    let surveyed = sample(problem.rows(), SURVEYED_ROWS)?;
    let x = sample(problem.rows(), PREDICTED_ROWS)?.x;
    let (title, lines) = outputs(model, &surveyed);
    let scorer = model.scorer();

    let mut table = Table::new("effects", "input value output mean_prediction");
    let mut drawn = Vec::new();
    let mut all_means = Vec::new();
    for &input in ranked.iter().take(MOST_INPUTS) {
        let (settings, axis) = settings_of(model, input, &surveyed);
        let span = model.schema.spans().swap_remove(input);
        let with_setting = |setting: &Setting| {
            let mut x = x.clone();
            x.slice_mut(s![.., span.clone()])
                .assign(&ndarray::aview1(&setting.cells));
            x
        };
        let copies: Vec<Matrix> = settings.iter().map(with_setting).collect();
        let mut values = scorer(dense::stack(&copies).view())?;
        if model.loss.gives_probabilities() {
            values = class_probabilities(&values);
        }

        let column = &model.schema.inputs[input];
        let mark = if column.kind == Kind::Text {
            Mark::Dots
        } else {
            Mark::Line
        };
        let mut series = Vec::new();
        for (index, (name, output)) in lines.iter().enumerate() {
            let mut points = Vec::new();
            let parts = values.axis_chunks_iter(ArrayAxis(0), x.nrows());
            for (setting, part) in settings.iter().zip(parts) {
                let mean = part.column(*output).sum() / x.nrows() as f64;
                table.push(row![
                    column.name.as_str(),
                    setting.label.clone(),
                    name.as_str(),
                    mean
                ]);
                points.push((setting.position, mean));
                all_means.push(mean);
            }
            let label = if lines.len() > 1 { name.as_str() } else { "" };
            series.push(Series::new(label, Color::nth(index), mark, points));
        }
        drawn.push((axis, series));
    }

    // One scale for all the panels lets their effects be compared.
    let up = Axis::linear(title).spanning(all_means);
    let panel = |(across, series)| Panel::new("", across, up.clone(), series);
    Ok((Chart::new("effects", drawn.into_iter().map(panel)), table))
}
