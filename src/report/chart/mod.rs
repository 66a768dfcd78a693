//! Charts: what they show, and how they are drawn.
//!
//! An experiment only describes a chart, with the types of `description`. `layout` then places
//! its legend and its panels, and plotters draws them as SVG. `document` finishes the SVG file,
//! and `raster` renders the PNG from the same drawing, so the two always agree.

mod canvas;
mod clip;
mod description;
mod document;
mod font;
mod layout;
mod legend;
mod map;
mod marks;
mod palette;
mod panel;
mod picture;
mod raster;
mod scale;
#[cfg(test)]
mod tests;
mod theme;
mod ticks;

pub use description::{Axis, Chart, Map, Mark, Panel, Series};
pub use document::data_address;
pub use palette::Color;

use crate::error::Result;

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
