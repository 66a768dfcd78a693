//! Draws a map and its colour bar.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, Canvas, DrawResult, Frame, Plot, stroke, units};
use super::description::Map;
use super::font::{shortened, text_width};
use super::palette::viridis;
use super::picture::Picture;
use super::scale::Scale;
use super::theme::{FRAME_COLOR, LINE_HEIGHT, RULE_WIDTH, TICK, TITLE_OVERHANG};
use super::ticks::{self, Tick};
use crate::error::Result;
use crate::numeric::{Matrix, dense};

/// Up to this many cells are each some four pixels wide or more, and are drawn as sharp
/// rectangles. A finer map stands for a smooth surface, and becomes a [`Picture`].
const MOST_SHARP_CELLS: usize = 5000;

// The colour bar's width, and its distance from the panel, in pixels.
const BAR_WIDTH: f64 = 12.0;
const BAR_GAP: f64 = 10.0;
/// With this many colours, no step along the bar can be seen.
const BAR_STEPS: usize = 128;

/// A count takes at most this share of its cell's width. Below this scale of the usual text, it
/// could not be read and is left out.
const COUNT_WIDTH: f64 = 0.88;
const LEAST_COUNT_SCALE: f64 = 0.45;
/// From this level on, a cell is light enough for black text.
const LIGHT_LEVEL: f64 = 0.55;

/// A map with its colour scale worked out.
pub struct MapLayout<'a> {
    title: &'a str,
    /// Each cell's place along the colour bar, from 0 to 1. It is not finite for a blank cell.
    levels: Matrix,
    ticks: Vec<Tick>,
    /// Whether the cells are drawn as rectangles, and not as a [`Picture`].
    pub is_sharp: bool,
}

impl<'a> MapLayout<'a> {
    /// Cells that stand for categories are never smoothed into each other.
    pub fn new(map: &'a Map, has_categories: bool, most_ticks: f64) -> Self {
        let scale = Scale::new(&map.colors, map.values.iter().copied());
        Self {
            title: &map.colors.title,
            levels: dense::owned(map.values.view()).mapv_into(|value| scale.fraction(value)),
            ticks: ticks::choose(&scale, most_ticks),
            is_sharp: has_categories || map.values.len() <= MOST_SHARP_CELLS,
        }
    }

    /// The pixels that the colour bar, its labels and its title take to the right of the panel.
    pub fn bar_room(&self) -> f64 {
        BAR_GAP + BAR_WIDTH + 3.0 * TICK + ticks::widest_label(&self.ticks) + LINE_HEIGHT
    }

    /// The map as a picture that fills `frame`, if it is too fine for [`Self::draw_cells`].
    pub fn picture(&self, frame: Frame) -> Result<Option<Picture>> {
        if self.is_sharp {
            return Ok(None);
        }
        Picture::new(&self.levels, frame).map(Some)
    }

    /// Draws a rectangle for each run of equal cells in a row, unless the map is a picture.
    pub fn draw_cells(&self, plot: &mut Plot) -> DrawResult {
        if !self.is_sharp {
            return Ok(());
        }

        let (rows, columns) = self.levels.dim();
        let corner = |row: usize, column: usize| {
            let x = column as f64 / columns as f64;
            let y = row as f64 / rows as f64;
            (x, y)
        };

        let mut rectangles = Vec::new();
        for (row, levels) in dense::rows(&self.levels).enumerate() {
            let mut start = 0;
            for run in levels.chunk_by(|left, right| left == right) {
                let end = start + run.len();
                if run[0].is_finite() {
                    let corners = [corner(row, start), corner(row + 1, end)];
                    rectangles.push(Rectangle::new(corners, viridis(run[0]).filled()));
                }
                start = end;
            }
        }
        plot.draw_series(rectangles)?;
        Ok(())
    }

    /// Writes each count that is not zero in its cell, as large as the widest of them allows.
    pub fn draw_counts(&self, canvas: &Canvas, frame: Frame, counts: &Matrix) -> DrawResult {
        let width = frame.width / counts.ncols() as f64;
        let height = frame.height / counts.nrows() as f64;
        let widest = counts.iter().map(|count| text_width(&count.to_string()));
        let scale = (COUNT_WIDTH * width / widest.fold(0.0, f64::max))
            .min(height / LINE_HEIGHT)
            .min(1.0);
        if scale < LEAST_COUNT_SCALE {
            return Ok(());
        }

        for ((row, column), count) in counts.indexed_iter().filter(|(_, count)| **count > 0.0) {
            let is_dark = self.levels[[row, column]] < LIGHT_LEVEL;
            let color = if is_dark { WHITE } else { BLACK };
            let x = frame.left + (column as f64 + 0.5) * width;
            let y = frame.bottom() - (row as f64 + 0.5) * height;
            canvas::draw_small_text(canvas, &count.to_string(), scale, color, (x, y))?;
        }
        Ok(())
    }

    /// Draws the colour bar beside the panel's frame. plotters has none of its own.
    pub fn draw_bar(&self, canvas: &Canvas, panel: Frame) -> DrawResult {
        let frame = Frame {
            left: panel.right() + BAR_GAP,
            width: BAR_WIDTH,
            ..panel
        };
        let mut bar = canvas::bare_plot(canvas, frame)?;

        // Each step reaches to the top and is covered by the next, so no viewer shows a seam.
        let steps = (0..BAR_STEPS).map(|step| {
            let bottom = step as f64 / BAR_STEPS as f64;
            let level = step as f64 / (BAR_STEPS - 1) as f64;
            Rectangle::new([(0.0, bottom), (1.0, 1.0)], viridis(level).filled())
        });
        bar.draw_series(steps)?;
        canvas::draw_outline(&bar)?;

        for tick in &self.ticks {
            let y = frame.bottom() - tick.position * frame.height;
            let ends = [frame.right(), frame.right() + TICK].map(|x| (units(x), units(y)));
            canvas.draw(&PathElement::new(ends, stroke(FRAME_COLOR, RULE_WIDTH)))?;

            let label_start = frame.right() + 2.0 * TICK;
            canvas::draw_text(canvas, &tick.label, HPos::Left, label_start, y)?;
        }

        let title = shortened(self.title, frame.height + TITLE_OVERHANG);
        let x = panel.right() + self.bar_room() - 0.5 * LINE_HEIGHT;
        let y = frame.top + 0.5 * frame.height;
        canvas::draw_upward_text(canvas, &title, HPos::Center, x, y)
    }
}
