//! The surface that plotters draws on, and the coordinates that the other modules use with it.
//!
//! A place on the canvas is given in pixels. A place within a plot is given as fractions of its
//! width and height, from the lower left, which `scale` works out from the data.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::theme::{FONT_FAMILY, FONT_SIZE, FRAME_COLOR, RULE_WIDTH, TEXT_COLOR};
use super::ticks::Tick;
use crate::error::Error;

/// plotters has whole coordinates only, which would make curves jagged. So it draws this many
/// times too large, and the SVG's `viewBox` scales the drawing back.
pub const UNITS_PER_PIXEL: f64 = 10.0;

/// plotters divides the size of a font by this when it writes SVG.
const PLOTTERS_FONT_RATIO: f64 = 1.24;

/// plotters centres text on its small letters. It is moved down by this much, so that digits look
/// centred.
pub const TEXT_DROP: f64 = 0.1 * FONT_SIZE;

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// A part of the canvas whose coordinates run from 0 to 1.
pub type Plot<'a> = ChartContext<'a, SVGBackend<'a>, Cartesian2d<Ruler, Ruler>>;

/// A place within a [`Plot`].
pub type Point = (f64, f64);

pub type DrawResult<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

/// The crate's error for any failure to draw.
pub fn drawing_failed(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot draw a chart: {cause}"))
}

/// A length in pixels, in the units that plotters draws in.
pub fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

/// The style of a line that is `width` pixels wide.
pub fn stroke(color: RGBColor, width: f64) -> ShapeStyle {
    color.stroke_width(units(width) as u32)
}

/// A rectangle of the canvas, in pixels from its top left corner.
#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }
}

/// An axis as plotters sees it: fractions from 0 to 1, with our ticks as its key points.
///
/// plotters' own log axis can come out with no ticks at all.
#[derive(Clone, Default)]
pub struct Ruler(pub Vec<Tick>);

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, fraction: &f64, (start, end): (i32, i32)) -> i32 {
        start + (fraction * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        // plotters asks once for the minor grid, which the theme does not have.
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        self.0.iter().map(|tick| tick.position).collect()
    }

    fn range(&self) -> Range<f64> {
        0.0..1.0
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, fraction: &f64) -> String {
        let tick = self.0.iter().find(|tick| tick.position == *fraction);
        tick.map(|tick| tick.label.clone()).unwrap_or_default()
    }
}

/// An axis of a plot, and the pixels beside the frame that its labels and title may take.
#[derive(Default)]
pub struct Side {
    pub ruler: Ruler,
    pub room: f64,
}

/// A plot that fills `frame`, with its x axis below and its y axis to the left.
pub fn plot_with_axes<'a>(
    canvas: &Canvas<'a>,
    frame: Frame,
    x: Side,
    y: Side,
) -> DrawResult<Plot<'a>> {
    let below = units(x.room);
    let beside = units(y.room);
    let corner = (units(frame.left) - beside, units(frame.top));

    // plotters puts the end of an axis one unit short of its area's edge.
    let width = beside + units(frame.width) + 1;
    let height = below + units(frame.height) + 1;
    let area = canvas.clone().shrink(corner, (width, height));

    ChartBuilder::on(&area)
        .x_label_area_size(below)
        .y_label_area_size(beside)
        .build_cartesian_2d(x.ruler, y.ruler)
}

/// A plot that fills `frame` and has no axes.
pub fn bare_plot<'a>(canvas: &Canvas<'a>, frame: Frame) -> DrawResult<Plot<'a>> {
    plot_with_axes(canvas, frame, Side::default(), Side::default())
}

/// Draws a line around a plot.
pub fn draw_outline(plot: &Plot) -> DrawResult {
    // It starts in the middle of a side, so that all four corners are joined.
    let corners = [
        (0.5, 0.0),
        (1.0, 0.0),
        (1.0, 1.0),
        (0.0, 1.0),
        (0.0, 0.0),
        (0.5, 0.0),
    ];
    let outline = PathElement::new(corners, stroke(FRAME_COLOR, RULE_WIDTH));
    plot.plotting_area().draw(&outline)
}

/// Draws the two sides of a plot that its axes leave open. A side drawn twice would look heavier.
pub fn close_frame(plot: &Plot) -> DrawResult {
    let corners = [(0.0, 1.0), (1.0, 1.0), (1.0, 0.0)];
    let sides = PathElement::new(corners, stroke(FRAME_COLOR, RULE_WIDTH));
    plot.plotting_area().draw(&sides)
}

pub fn text_style() -> TextStyle<'static> {
    let size = FONT_SIZE * UNITS_PER_PIXEL * PLOTTERS_FONT_RATIO;
    (FONT_FAMILY, size).into_font().color(&TEXT_COLOR)
}

/// Draws a line of text whose middle is at the height `y`. `anchor` says which part is at `x`.
pub fn draw_text(canvas: &Canvas, text: &str, anchor: HPos, x: f64, y: f64) -> DrawResult {
    let style = text_style().pos(Pos::new(anchor, VPos::Center));
    canvas.draw_text(text, &style, (units(x), units(y + TEXT_DROP)))
}

/// Draws text around the point `middle`, at a `scale` of the usual size.
pub fn draw_small_text(
    canvas: &Canvas,
    text: &str,
    scale: f64,
    color: RGBColor,
    middle: (f64, f64),
) -> DrawResult {
    let size = scale * FONT_SIZE * UNITS_PER_PIXEL * PLOTTERS_FONT_RATIO;
    let style = (FONT_FAMILY, size).into_font().color(&color);
    let style = style.pos(Pos::new(HPos::Center, VPos::Center));
    canvas.draw_text(
        text,
        &style,
        (units(middle.0), units(middle.1 + scale * TEXT_DROP)),
    )
}

/// Draws a line of text that reads upwards, along `x`. `anchor` says which part is at the height
/// `y`.
pub fn draw_upward_text(canvas: &Canvas, text: &str, anchor: HPos, x: f64, y: f64) -> DrawResult {
    let style = text_style()
        .transform(FontTransform::Rotate270)
        .pos(Pos::new(anchor, VPos::Center));
    canvas.draw_text(text, &style, (units(x + TEXT_DROP), units(y)))
}
