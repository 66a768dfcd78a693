//! Draws the lines, dots and bands of series, in a panel and in the legend alike.

use plotters::prelude::*;
use plotters::series::{DashedLineSeries, DottedLineSeries};

use super::canvas::{DrawResult, Plot, Point, stroke, units};
use super::clip;
use super::description::{Mark, Series};
use super::marker::Marker;

// Widths of lines, in pixels. A curve is heavier than the frame, so that it stands out from it.
const LINE_WIDTH: f64 = 1.7;
const THIN_WIDTH: f64 = 1.0;
const DASHED_WIDTH: f64 = 1.5;
const BAR_WIDTH: f64 = 11.0;

// The patterns of broken lines, in pixels. Three dashes fit in a sample of the legend.
const DASH_LENGTH: f64 = 6.0;
const DASH_GAP: f64 = 3.5;
const DOTTED_SPACING: f64 = 4.1;

// Radii of dots, in pixels. Marks that draw many dots use smaller ones.
const LARGE_RADIUS: f64 = 3.8;
const JOINED_RADIUS: f64 = 2.6;
const CLOUD_RADIUS: f64 = 1.7;
const DOTTED_RADIUS: f64 = 0.9;
const SPECK_RADIUS: f64 = 0.55;

/// A marker has the area of a dot of this radius.
const MARKER_RADIUS: f64 = 3.3;
/// A curve of many points gets this many markers.
const MARKERS_ALONG: usize = 6;

/// Where the dots of a cloud overlap they darken, which shows the density.
const CLOUD_OPACITY: f64 = 0.5;
/// Light enough that lines and other bands show through.
const BAND_OPACITY: f64 = 0.18;

/// Draws `points` as those of a `series`. What lies outside the plot is clipped.
pub fn draw(plot: &mut Plot, series: &Series, points: &[Point]) -> DrawResult {
    let color = series.color.rgb();
    let Some(marker) = series.marker else {
        return draw_plain(plot, series.mark, color, points);
    };
    match series.mark {
        Mark::Cloud | Mark::Specks | Mark::Bar => draw_plain(plot, series.mark, color, points),
        Mark::Dots => draw_markers(plot, marker, color, points.iter()),
        Mark::Joined => {
            draw_plain(plot, Mark::Line, color, points)?;
            draw_markers(plot, marker, color, points.iter())
        }
        Mark::Line | Mark::Thin | Mark::Dashed | Mark::Dotted => {
            draw_plain(plot, series.mark, color, points)?;
            // Each shape starts elsewhere, so that curves that coincide do not hide each other's.
            let step = points.len().div_ceil(MARKERS_ALONG).max(1);
            let first = (marker.shape as usize * step / MARKERS_ALONG + step / 2) % step;
            draw_markers(plot, marker, color, points.iter().skip(first).step_by(step))
        }
    }
}

pub fn draw_markers<'a>(
    plot: &mut Plot,
    marker: Marker,
    color: RGBColor,
    points: impl Iterator<Item = &'a Point>,
) -> DrawResult {
    let scaled = |(x, y): (f64, f64)| (units(MARKER_RADIUS * x), units(MARKER_RADIUS * y));
    let corners = Vec::from_iter(marker.shape.corners().into_iter().map(scaled));
    // The outline goes past its start, so that every corner is joined.
    let outline = [&corners[..], &corners[..2]].concat();
    let fill = if marker.is_open { WHITE } else { color };

    let visible = points.filter(|&&point| clip::is_inside(point));
    plot.draw_series(visible.map(|&point| {
        EmptyElement::at(point)
            + Polygon::new(corners.clone(), fill.filled())
            + PathElement::new(outline.clone(), stroke(color, THIN_WIDTH))
    }))?;
    Ok(())
}

pub fn draw_plain(plot: &mut Plot, mark: Mark, color: RGBColor, points: &[Point]) -> DrawResult {
    match mark {
        Mark::Line => draw_line(plot, points, stroke(color, LINE_WIDTH)),
        Mark::Thin => draw_line(plot, points, stroke(color, THIN_WIDTH)),
        Mark::Bar => draw_line(plot, points, stroke(color, BAR_WIDTH)),
        Mark::Dashed => draw_dashed(plot, points, color),
        Mark::Dotted => draw_dotted(plot, points, color),
        Mark::Dots => draw_dots(plot, points, LARGE_RADIUS, color.filled()),
        Mark::Specks => draw_dots(plot, points, SPECK_RADIUS, color.filled()),
        Mark::Cloud => {
            let faint = color.mix(CLOUD_OPACITY).filled();
            draw_dots(plot, points, CLOUD_RADIUS, faint)
        }
        Mark::Joined => {
            draw_line(plot, points, stroke(color, LINE_WIDTH))?;
            draw_dots(plot, points, JOINED_RADIUS, color.filled())
        }
    }
}

/// Shades the polygon with these corners.
pub fn draw_band(plot: &mut Plot, color: RGBColor, corners: &[Point]) -> DrawResult {
    let corners = clip::polygon(corners);
    if !corners.is_empty() {
        plot.draw_series([Polygon::new(corners, color.mix(BAND_OPACITY))])?;
    }
    Ok(())
}

fn draw_line(plot: &mut Plot, points: &[Point], style: ShapeStyle) -> DrawResult {
    for piece in clip::line(points) {
        plot.draw_series(LineSeries::new(piece, style))?;
    }
    Ok(())
}

fn draw_dashed(plot: &mut Plot, points: &[Point], color: RGBColor) -> DrawResult {
    let style = stroke(color, DASHED_WIDTH);
    for piece in clip::line(points) {
        let dashes = DashedLineSeries::new(piece, units(DASH_LENGTH), units(DASH_GAP), style);
        plot.draw_series(dashes)?;
    }
    Ok(())
}

fn draw_dotted(plot: &mut Plot, points: &[Point], color: RGBColor) -> DrawResult {
    let dot = move |center| Circle::new(center, units(DOTTED_RADIUS), color.filled());
    for piece in clip::line(points) {
        plot.draw_series(DottedLineSeries::new(piece, 0, units(DOTTED_SPACING), dot))?;
    }
    Ok(())
}

fn draw_dots(plot: &mut Plot, points: &[Point], radius: f64, style: ShapeStyle) -> DrawResult {
    let visible = points.iter().filter(|&&point| clip::is_inside(point));
    plot.draw_series(visible.map(|&point| Circle::new(point, units(radius), style)))?;
    Ok(())
}
