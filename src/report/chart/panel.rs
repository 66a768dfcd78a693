//! Draws one panel: its grid, axes, titles, map and series.

use plotters::style::text_anchor::HPos;

use super::canvas::{
    self, Canvas, DrawResult, Frame, Plot, Point, Ruler, Side, TEXT_DROP, stroke, units,
};
use super::description::{Mark, Panel, Series};
use super::font::{shortened, text_width};
use super::map::MapLayout;
use super::marks;
use super::scale::Scale;
use super::theme::{
    FRAME_COLOR, GRID_COLOR, LINE_HEIGHT, PADDING, RULE_WIDTH, TICK, TITLE_OVERHANG,
};
use super::ticks::{self, Tick};

/// The pixels above a frame for a title, and the height of the title's middle above the frame.
pub const TITLE_ROOM: f64 = 1.2 * LINE_HEIGHT;
const TITLE_RISE: f64 = 0.65 * LINE_HEIGHT;

// The least distances between ticks, in pixels. Closer ones would clutter the grid.
const LEAST_X_TICK_SPACING: f64 = 48.0;
const LEAST_Y_TICK_SPACING: f64 = 36.0;
/// The blank pixels between two labels of the x axis.
const X_LABEL_GAP: f64 = 16.0;
/// The number of ticks with which the width of an axis's labels is first tried.
const TRIAL_TICKS: f64 = 6.0;
// With fewer ticks than these, an axis could not be read.
const FEWEST_X_TICKS: f64 = 2.0;
const FEWEST_Y_TICKS: f64 = 3.0;

/// Coordinates are clamped to this many plot widths, so that clipping cannot overflow.
const FARTHEST: f64 = 1e6;

/// As many ticks as there is room for along an axis of `width` pixels, given their labels.
fn x_ticks(scale: &Scale, width: f64) -> Vec<Tick> {
    let label_width = ticks::widest_label(&ticks::choose(scale, TRIAL_TICKS));
    let spacing = (label_width + X_LABEL_GAP).max(LEAST_X_TICK_SPACING);
    ticks::choose(scale, (width / spacing).max(FEWEST_X_TICKS))
}

/// A panel with its scales and ticks worked out, from which its margins follow.
pub struct PanelLayout<'a> {
    panel: &'a Panel,
    x: Scale<'a>,
    y: Scale<'a>,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    /// Whether the labels of the x axis read upwards, because side by side they would collide.
    has_upward_labels: bool,
    pub map: Option<MapLayout<'a>>,
}

impl<'a> PanelLayout<'a> {
    /// `width` and `height` are those of the plotting area, in pixels.
    pub fn new(panel: &'a Panel, width: f64, height: f64) -> Self {
        let points = || panel.series.iter().flat_map(|series| &series.points);
        let bands = panel.series.iter().flat_map(|series| &series.band);
        let band_ends = bands.flat_map(|&(low, high)| [low, high]);
        let x = Scale::new(&panel.x, points().map(|&(x, _)| x));
        let y = Scale::new(&panel.y, points().map(|&(_, y)| y).chain(band_ends));

        let most_y_ticks = (height / LEAST_Y_TICK_SPACING).max(FEWEST_Y_TICKS);
        let x_ticks = x_ticks(&x, width);
        let has_categories = !panel.x.categories.is_empty();
        let labels_width = (ticks::widest_label(&x_ticks) + TICK) * x_ticks.len() as f64;
        let map = panel.map.as_ref();
        Self {
            panel,
            x_ticks,
            has_upward_labels: has_categories && labels_width > width,
            y_ticks: ticks::choose(&y, most_y_ticks),
            map: map.map(|map| MapLayout::new(map, has_categories, most_y_ticks)),
            x,
            y,
        }
    }

    pub fn has_title(&self) -> bool {
        !self.panel.title.is_empty()
    }

    /// The pixels that the y axis needs to the left of the frame.
    pub fn left_margin(&self) -> f64 {
        let labels = ticks::widest_label(&self.y_ticks) + 2.0 * TICK;
        if self.panel.y.title.is_empty() {
            labels
        } else {
            labels + TICK + LINE_HEIGHT
        }
    }

    /// The pixels below the frame, for the tick marks, their labels and the axis's title.
    pub fn bottom_margin(&self) -> f64 {
        let labels = if self.has_upward_labels {
            ticks::widest_label(&self.x_ticks) + 2.0 * TICK
        } else {
            LINE_HEIGHT
        };
        TICK + labels + LINE_HEIGHT
    }

    /// The pixels needed to the right of the frame, by a colour bar or by the last label.
    pub fn right_margin(&self) -> f64 {
        if let Some(map) = &self.map {
            return map.bar_room();
        }

        let last = self.x_ticks.last();
        let overhang = last.map_or(0.0, |tick| 0.5 * text_width(&tick.label));
        (overhang - PADDING).max(TICK)
    }

    /// Draws the panel with its plotting area in `frame`. Its column shares `left_margin`.
    pub fn draw(&self, canvas: &Canvas, frame: Frame, left_margin: f64) -> DrawResult {
        let x = Side {
            ruler: Ruler(self.x_ticks.clone()),
            room: self.bottom_margin(),
        };
        let y = Side {
            ruler: Ruler(self.y_ticks.clone()),
            room: left_margin,
        };
        let plot = &mut canvas::plot_with_axes(canvas, frame, x, y)?;
        self.draw_axes(plot, frame)?;
        if self.has_upward_labels {
            self.draw_upward_labels(canvas, frame)?;
        }

        if let Some(map) = &self.map {
            map.draw_cells(plot)?;
            map.draw_bar(canvas, frame)?;
            if let Some(counts) = &self.panel.counts {
                map.draw_counts(canvas, frame, &counts.0)?;
            }
        }
        self.draw_series(plot)?;
        if self.map.is_some() {
            // The cells have covered half the width of the axes.
            canvas::draw_outline(plot)?;
        } else {
            canvas::close_frame(plot)?;
        }

        let title = shortened(&self.panel.title, frame.width + TITLE_OVERHANG);
        let middle = frame.left + 0.5 * frame.width;
        canvas::draw_text(canvas, &title, HPos::Center, middle, frame.top - TITLE_RISE)
    }

    fn draw_axes(&self, plot: &mut Plot, frame: Frame) -> DrawResult {
        let x_title = shortened(&self.panel.x.title, frame.width + TITLE_OVERHANG);
        let y_title = shortened(&self.panel.y.title, frame.height + TITLE_OVERHANG);

        let no_label = |_: &f64| String::new();

        let mut mesh = plot.configure_mesh();
        mesh.x_desc(x_title)
            .y_desc(y_title)
            .label_style(canvas::text_style())
            .y_label_offset(units(TEXT_DROP))
            .axis_style(stroke(FRAME_COLOR, RULE_WIDTH))
            .set_all_tick_mark_size(units(TICK))
            .bold_line_style(stroke(GRID_COLOR, RULE_WIDTH));
        // A picture lies under the drawing, so the grid would run across it.
        if self.map.as_ref().is_some_and(|map| !map.is_sharp) {
            mesh.disable_mesh();
        }
        if self.has_upward_labels {
            mesh.x_label_formatter(&no_label);
        }
        mesh.draw()
    }

    /// plotters would centre a turned label on the axis, across the frame.
    fn draw_upward_labels(&self, canvas: &Canvas, frame: Frame) -> DrawResult {
        let top = frame.bottom() + 2.0 * TICK;
        for tick in &self.x_ticks {
            let x = frame.left + tick.position * frame.width;
            canvas::draw_upward_text(canvas, &tick.label, HPos::Right, x, top)?;
        }
        Ok(())
    }

    fn draw_series(&self, plot: &mut Plot) -> DrawResult {
        // All the bands come first, so that none tints a line.
        for series in &self.panel.series {
            let corners = self.band_corners(series);
            // The band of a single point is a line.
            if corners.len() == 2 {
                marks::draw_plain(plot, Mark::Thin, series.color.rgb(), &corners)?;
            } else {
                marks::draw_band(plot, series.color.rgb(), &corners)?;
            }
        }

        for series in &self.panel.series {
            let points = series.points.iter();
            let places: Vec<Option<Point>> = points.map(|&(x, y)| self.place(x, y)).collect();
            for unbroken in places.split(Option::is_none) {
                let unbroken: Vec<Point> = unbroken.iter().flatten().copied().collect();
                marks::draw(plot, series, &unbroken)?;
            }
        }
        Ok(())
    }

    /// The outline of a series' band: along its low ends, and back along its high ends.
    fn band_corners(&self, series: &Series) -> Vec<Point> {
        let mut lows = Vec::new();
        let mut highs = Vec::new();
        for (&(x, _), &(low, high)) in series.points.iter().zip(&series.band) {
            if let Some((low, high)) = self.place(x, low).zip(self.place(x, high)) {
                lows.push(low);
                highs.push(high);
            }
        }

        lows.extend(highs.into_iter().rev());
        lows
    }

    /// Where a data point lies in the plot, if it has a place on both axes.
    fn place(&self, x: f64, y: f64) -> Option<Point> {
        let x = self.x.fraction(x);
        let y = self.y.fraction(y);
        if !x.is_finite() || !y.is_finite() {
            return None;
        }
        Some((x.clamp(-FARTHEST, FARTHEST), y.clamp(-FARTHEST, FARTHEST)))
    }
}
