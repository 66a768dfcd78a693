//! `rff plot`: its flags, and the files that it writes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;

use super::console::Console;
use crate::error::{Result, refuse};
use crate::files::{OutputFile, write_all_or_none};
use crate::flags::{choice, finite};
use crate::report::chart::{AxisEdits, Format, Spacing};
use crate::studies::plot::Plot;

/// Figures go among the files of a paper, where this hidden one tells them from the author's own.
const LIST_OF_FIGURES: &str = ".rff-figures";

/// The points in each unit of length.
const UNITS: [(&str, f64); 4] = [
    ("pt", 1.0),
    ("in", 72.0),
    ("cm", 72.0 / 2.54),
    ("mm", 72.0 / 25.4),
];

/// From 2 to 40 inches. A narrower chart has no room for its labels at a size that can be read.
const WIDTHS: std::ops::RangeInclusive<f64> = 144.0..=2880.0;

#[derive(Args)]
pub struct PlotArguments {
    /// The folder of a finished run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The methods to show, in order [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    method: Vec<String>,
    /// The charts to draw, by the names of their files [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    chart: Vec<String>,
    /// The column along the x axis, such as s, columns, rank, seconds or a key of the grid
    #[arg(long, value_name = "COLUMN")]
    x: Option<String>,
    /// The columns along the y axis, a panel each
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    y: Vec<String>,
    /// The table that has those columns, without its .csv [default: that of the trials, or else the first that has them]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// New words for a method, a column or a title; repeat the flag for each
    #[arg(long, value_name = "OLD=NEW", value_parser = old_and_new)]
    label: Vec<(String, String)>,
    /// The spacing of the x axis
    #[arg(long, value_name = "SCALE", value_parser = choice::<Spacing>())]
    x_scale: Option<Spacing>,
    /// The spacing of the y axis
    #[arg(long, value_name = "SCALE", value_parser = choice::<Spacing>())]
    y_scale: Option<Spacing>,
    /// The ends of the x axis
    #[arg(long, value_name = "MIN,MAX", value_parser = ends, allow_hyphen_values = true)]
    x_range: Option<(f64, f64)>,
    /// The ends of the y axis
    #[arg(long, value_name = "MIN,MAX", value_parser = ends, allow_hyphen_values = true)]
    y_range: Option<(f64, f64)>,
    /// The width on paper, as in 3.25in, 8.5cm or 240pt. Text is then 8 pt [default: the chart's own, and for PDF at most 6.5in]
    #[arg(long, value_name = "LENGTH", value_parser = points)]
    width: Option<f64>,
    /// The kinds of file
    #[arg(long, value_delimiter = ',', default_value = "pdf", value_parser = choice::<Format>())]
    format: Vec<Format>,
    /// The folder for the files [default: figures, in the run's folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// The old words may be a title such as "λ = 0.1", so an equals sign between spaces is part of them.
fn old_and_new(text: &str) -> std::result::Result<(String, String), &'static str> {
    let is_part_of_title =
        |place: usize| text[..place].ends_with(' ') && text[place + 1..].starts_with(' ');
    let mut signs = text.match_indices('=').map(|(place, _)| place);
    let place = signs
        .find(|&place| !is_part_of_title(place))
        .ok_or("it is OLD=NEW, as in nystrom=Nyström")?;
    Ok((text[..place].to_owned(), text[place + 1..].to_owned()))
}

fn ends(text: &str) -> std::result::Result<(f64, f64), &'static str> {
    let (low, high) = text.split_once(',').ok_or("it is MIN,MAX, as in 0.01,1")?;
    let ends = (finite(low)?, finite(high)?);
    (ends.0 < ends.1)
        .then_some(ends)
        .ok_or("the first must be less than the second")
}

fn points(text: &str) -> std::result::Result<f64, &'static str> {
    let in_unit =
        |&(unit, points): &(&str, f64)| Some(points * finite(text.strip_suffix(unit)?).ok()?);
    let width = UNITS
        .iter()
        .find_map(in_unit)
        .ok_or("it is a number with pt, in, cm or mm, as in 8.5cm")?;
    WIDTHS
        .contains(&width)
        .then_some(width)
        .ok_or("it must be from 2in to 40in")
}

pub fn run(arguments: &PlotArguments, console: &Console) -> Result<()> {
    let plot = Plot {
        folder: &arguments.folder,
        methods: &arguments.method,
        charts: &arguments.chart,
        table: arguments.table.as_deref(),
        x: arguments.x.as_deref(),
        y: &arguments.y,
        labels: &arguments.label,
        x_edits: AxisEdits {
            spacing: arguments.x_scale,
            range: arguments.x_range,
        },
        y_edits: AxisEdits {
            spacing: arguments.y_scale,
            range: arguments.y_range,
        },
        width: arguments.width,
        formats: &arguments.format,
    };
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| arguments.folder.join("figures"));

    let is_the_runs_own = folder
        .canonicalize()
        .is_ok_and(|real| arguments.folder.canonicalize().is_ok_and(|own| own == real));
    if is_the_runs_own {
        refuse!("the figures would replace the run's own charts. Give another --out.");
    }

    let figures = plot.files()?.into_iter();
    let files = Vec::from_iter(figures.map(|(name, bytes)| OutputFile::new(name, bytes)));
    let shown = |file: &OutputFile| folder.join(&file.name).display().to_string();
    let paths = Vec::from_iter(files.iter().map(shown));
    write_and_list(&folder, files)?;
    console.print(&paths.join("\n"))
}

/// Writes the `files` over none but earlier figures, and adds them to the folder's list of those.
fn write_and_list(folder: &Path, mut files: Vec<OutputFile>) -> Result<()> {
    let earlier = std::fs::read_to_string(folder.join(LIST_OF_FIGURES)).unwrap_or_default();
    let mut own = Vec::from_iter(earlier.lines().chain([LIST_OF_FIGURES]).map(str::to_owned));
    own.retain(|name| folder.join(name).is_file());

    let names = BTreeSet::from_iter(files.iter().map(|file| &file.name).chain(&own));
    let lines = String::from_iter(names.iter().map(|name| format!("{name}\n")));
    files.push(OutputFile::new(LIST_OF_FIGURES, lines));
    write_all_or_none(
        folder,
        &files,
        &|name| own.iter().any(|own| own == name),
        &[],
    )
}
