//! Charts: what they show, and how they are drawn.
//!
//! An experiment only describes a chart, with the types of `description`. `layout` then places
//! its legend and its panels, and plotters draws them as SVG. `document` finishes the SVG file,
//! and `raster` and `pdf` render the same drawing, so that all three agree.

mod canvas;
mod clip;
mod description;
mod document;
mod edits;
mod font;
mod layout;
mod legend;
mod map;
mod marker;
mod marks;
mod palette;
mod panel;
mod pdf;
mod picture;
mod raster;
mod saved;
mod scale;
mod style;
#[cfg(test)]
mod tests;
mod theme;
mod ticks;

pub use description::{Axis, Chart, Map, Mark, Panel, Series};
pub use document::data_address;
pub use edits::{AxisEdits, Spacing, relabelled};
pub use palette::Color;
pub use saved::{SAVED_FILE, read, to_bytes};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use style::{RANGE_OF_TRIALS, Style};

use crate::error::Result;

/// On paper, text has this size in points. Journals ask for at least 7.
const PRINTED_FONT_POINTS: f64 = 8.0;
const POINTS_PER_PIXEL: f64 = PRINTED_FONT_POINTS / theme::FONT_SIZE;

/// A PDF of no given width is at most as wide as the text of a page, which is 6.5 inches.
const TEXT_WIDTH_POINTS: f64 = 468.0;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Pdf,
    Svg,
    Png,
}

/// The chart's file in a `format`, at a `width` in points if one is given.
pub fn export(chart: &Chart, format: Format, width: Option<f64>) -> Result<Vec<u8>> {
    let own_width = POINTS_PER_PIXEL * layout::width(chart);
    let is_too_wide = format == Format::Pdf && own_width > TEXT_WIDTH_POINTS;
    let width = width.or(is_too_wide.then_some(TEXT_WIDTH_POINTS));

    let mut document = match width {
        Some(points) => layout::draw(&layout::fitted(chart, points / POINTS_PER_PIXEL))?,
        None => layout::draw(chart)?,
    };
    document.points = width;
    match format {
        Format::Pdf => pdf::pdf(&document, width.unwrap_or(own_width)),
        Format::Svg => document.svg().map(String::into_bytes),
        Format::Png => raster::png(&document),
    }
}

/// The contents of a chart's two files.
pub struct ChartFiles {
    pub svg: String,
    pub png: Vec<u8>,
}

/// The chart as an SVG document.
pub fn svg(chart: &Chart) -> Result<String> {
    layout::draw(chart)?.svg()
}

/// The chart as SVG and as PNG.
pub fn render(chart: &Chart) -> Result<ChartFiles> {
    let document = layout::draw(chart)?;
    Ok(ChartFiles {
        svg: document.svg()?,
        png: raster::png(&document)?,
    })
}
