//! Places a chart's legend and panels, and has plotters draw them.
//!
//! Every plotting area has the size that the chart asks for, and the chart grows to fit the
//! labels around them. The panels of a column share their margins, so that their frames line up.

use plotters::prelude::*;

use super::canvas::{DrawResult, Frame, drawing_failed, units};
use super::description::Chart;
use super::document::Document;
use super::legend::Legend;
use super::panel::{PanelLayout, TITLE_ROOM};
use super::theme::PADDING;
use crate::error::Result;

/// A narrower panel has too little room for its ticks and the title of its axis.
const LEAST_PANEL_WIDTH: f64 = 145.0;
/// Even a single column is never narrower than this, whatever its labels take.
const LEAST_DRAWN_WIDTH: f64 = 40.0;

/// The pixels to either side of the frames in a column.
#[derive(Clone, Copy, Default)]
struct Margins {
    left: f64,
    right: f64,
}

struct PlacedPanel<'a> {
    panel: PanelLayout<'a>,
    frame: Frame,
    left_margin: f64,
}

struct Layout<'a> {
    legend: Legend<'a>,
    panels: Vec<PlacedPanel<'a>>,
    width: f64,
    height: f64,
}

/// For each column, the widest margins that any of its panels needs.
fn column_margins(panels: &[PanelLayout], columns: usize) -> Vec<Margins> {
    let mut margins = vec![Margins::default(); columns];
    for (index, panel) in panels.iter().enumerate() {
        let column = &mut margins[index % columns];
        column.left = column.left.max(panel.left_margin());
        column.right = column.right.max(panel.right_margin());
    }
    margins
}

impl<'a> Layout<'a> {
    fn new(chart: &'a Chart) -> Self {
        let lay_out = |panel| PanelLayout::new(panel, chart.panel_width, chart.panel_height);
        let mut waiting: Vec<PanelLayout> = chart.panels.iter().map(lay_out).collect();

        let margins = column_margins(&waiting, chart.columns);
        let column_width =
            |margins: &Margins| margins.left + chart.panel_width + margins.right + PADDING;
        let width = PADDING + margins.iter().map(column_width).sum::<f64>();

        let legend = Legend::new(chart, width);
        let mut top = PADDING + legend.height();
        let mut panels = Vec::new();
        while !waiting.is_empty() {
            let row: Vec<_> = waiting.drain(..chart.columns.min(waiting.len())).collect();
            if row.iter().any(PanelLayout::has_title) {
                top += TITLE_ROOM;
            }

            let bottom_margin = row
                .iter()
                .map(PanelLayout::bottom_margin)
                .fold(0.0, f64::max);

            let mut left = PADDING;
            for (panel, margins) in row.into_iter().zip(&margins) {
                // A frame on whole pixels is sharp in the PNG.
                let frame = Frame {
                    left: (left + margins.left).round(),
                    top: top.round(),
                    width: chart.panel_width,
                    height: chart.panel_height,
                };
                panels.push(PlacedPanel {
                    panel,
                    frame,
                    left_margin: margins.left,
                });
                left += column_width(margins);
            }
            top += chart.panel_height + bottom_margin + PADDING;
        }

        Self {
            legend,
            panels,
            width: width.round(),
            height: top.round(),
        }
    }

    fn draw(&self, svg: &mut String) -> DrawResult {
        let size = (units(self.width) as u32, units(self.height) as u32);
        let canvas = SVGBackend::with_string(svg, size).into_drawing_area();

        self.legend.draw(&canvas)?;
        for placed in &self.panels {
            placed
                .panel
                .draw(&canvas, placed.frame, placed.left_margin)?;
        }
        canvas.present()
    }
}

/// The chart's width in pixels.
pub fn width(chart: &Chart) -> f64 {
    Layout::new(chart).width
}

/// The chart at about this width in pixels. Its panels change size and its text does not, and they
/// take fewer columns if they would be too narrow.
pub fn fitted(chart: &Chart, pixels: f64) -> Chart {
    let size = (chart.panel_width, chart.panel_height);
    let mut fitted = chart.clone();
    for columns in (1..=chart.columns).rev() {
        fitted.columns = columns;
        // The margins depend on the ticks, and so a little on the size.
        for _ in 0..2 {
            let excess = (width(&fitted) - pixels) / columns as f64;
            fitted.panel_width = (fitted.panel_width - excess).floor().max(LEAST_DRAWN_WIDTH);
            fitted.panel_height = chart.height_at(fitted.panel_width, size).round();
        }
        if fitted.panel_width >= LEAST_PANEL_WIDTH {
            break;
        }
    }
    fitted
}

pub fn draw(chart: &Chart) -> Result<Document> {
    let layout = Layout::new(chart);

    let mut drawing = String::new();
    layout.draw(&mut drawing).map_err(drawing_failed)?;

    let mut pictures = Vec::new();
    for placed in &layout.panels {
        if let Some(map) = &placed.panel.map {
            pictures.extend(map.picture(placed.frame)?);
        }
    }

    Ok(Document {
        points: None,
        width: layout.width,
        height: layout.height,
        pictures,
        drawing,
    })
}
