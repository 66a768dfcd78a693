//! Lays a chart out and draws it. The legend goes above the panels, where it can hide no data.

use super::raster::color_image;
use super::scale::Scale;
use super::svg::{FONT_SIZE, Frame, Svg, data_address, text_width};
use super::{Chart, Map, Mark, Panel, Series};
use crate::error::Result;
use crate::numeric::Matrix;
use crate::text::printable;

const LINE: f64 = 1.5 * FONT_SIZE;
const TICK: f64 = 4.0;
const EDGE: f64 = 14.0;
const BAR_WIDTH: f64 = 12.0;
const LEGEND_SAMPLE: f64 = 28.0;
const INK: &str = r##"stroke="#444" fill="none""##;

type Ticks = Vec<(f64, String)>;

fn widest(ticks: &Ticks) -> f64 {
    ticks
        .iter()
        .map(|(_, label)| text_width(label))
        .fold(0.0, f64::max)
}

/// `text`, cut short if it is wider than `room`.
fn fitted(text: &str, room: f64) -> String {
    (1..=120)
        .rev()
        .map(|most| printable(text, most))
        .find(|text| text_width(text) <= room)
        .unwrap_or_default()
}

fn marks(svg: &mut Svg, series: &Series, points: &[(f64, f64)]) {
    let color = series.color.0;
    let stroke = |width: f64, rest: &str| {
        format!(
            r#"fill="none" stroke="{color}" stroke-width="{width}" stroke-linejoin="round" {rest}"#
        )
    };
    match series.mark {
        Mark::Line | Mark::Joined => svg.path(points, &stroke(1.7, "")),
        Mark::Thin => svg.path(points, &stroke(1.0, "")),
        Mark::Dashed => svg.path(points, &stroke(1.5, r#"stroke-dasharray="6 3.5""#)),
        Mark::Dotted => svg.path(
            points,
            &stroke(1.8, r#"stroke-dasharray="0.1 4" stroke-linecap="round""#),
        ),
        Mark::Bar => svg.path(points, &stroke(11.0, "")),
        Mark::Dots => svg.dots(points, 3.8, &format!(r#"fill="{color}""#)),
        Mark::Cloud => svg.dots(
            points,
            1.7,
            &format!(r#"fill="{color}" fill-opacity="0.5""#),
        ),
    }
    if series.mark == Mark::Joined {
        svg.dots(points, 2.6, &format!(r#"fill="{color}""#));
    }
}

fn band(svg: &mut Svg, series: &Series, outline: &[(f64, f64)]) {
    svg.path(
        outline,
        &format!(r#"fill="{}" fill-opacity="0.18""#, series.color.0),
    );
}

/// A panel with its scales and ticks worked out.
struct Plot<'a> {
    panel: &'a Panel,
    x: Scale<'a>,
    y: Scale<'a>,
    x_ticks: Ticks,
    y_ticks: Ticks,
    colors: Option<(&'a Map, Scale<'a>, Ticks)>,
}

impl<'a> Plot<'a> {
    fn new(panel: &'a Panel, (width, height): (f64, f64)) -> Self {
        let points = || panel.series.iter().flat_map(|series| &series.points);
        let bands = panel
            .series
            .iter()
            .flat_map(|series| &series.band)
            .flat_map(|&(low, high)| [low, high]);
        let x = Scale::new(&panel.x, points().map(|point| point.0));
        let y = Scale::new(&panel.y, points().map(|point| point.1).chain(bands));
        let x_ticks = x.ticks((width / (widest(&x.ticks(6.0)) + 16.0)).clamp(2.0, width / 48.0));
        let colors = panel.map.as_ref().map(|map| {
            let scale = Scale::new(&map.colors, map.values.iter().copied());
            let ticks = scale.ticks((height / 36.0).max(3.0));
            (map, scale, ticks)
        });
        Self {
            panel,
            y_ticks: y.ticks((height / 36.0).max(3.0)),
            x,
            y,
            x_ticks,
            colors,
        }
    }

    fn left_margin(&self) -> f64 {
        widest(&self.y_ticks)
            + 2.0 * TICK
            + if self.panel.y.title.is_empty() {
                0.0
            } else {
                LINE + TICK
            }
    }

    fn right_margin(&self) -> f64 {
        let overhang = self
            .x_ticks
            .last()
            .map_or(0.0, |(_, label)| 0.5 * text_width(label) - EDGE)
            .max(TICK);
        self.colors.as_ref().map_or(overhang, |(_, _, ticks)| {
            10.0 + BAR_WIDTH + 3.0 * TICK + widest(ticks) + LINE
        })
    }

    fn image(svg: &mut Svg, frame: Frame, levels: &Matrix, is_smooth: bool) -> Result<()> {
        let address = data_address("image/png", &color_image(levels)?);
        let rendering = if is_smooth {
            ""
        } else {
            r#" image-rendering="optimizeSpeed" style="image-rendering:pixelated""#
        };
        svg.raw(&format!(
            r#"<image {} preserveAspectRatio="none"{rendering} href="{address}"/>"#,
            frame.attributes()
        ));
        Ok(())
    }

    fn draw_map(&self, svg: &mut Svg, frame: Frame) -> Result<()> {
        let Some((map, scale, ticks)) = &self.colors else {
            return Ok(());
        };
        Self::image(
            svg,
            frame,
            &map.values.mapv(|value| scale.fraction(value)),
            map.values.len() > 5000,
        )?;
        let bar = Frame {
            left: frame.left + frame.width + 10.0,
            width: BAR_WIDTH,
            ..frame
        };
        Self::image(
            svg,
            bar,
            &Matrix::from_shape_fn((256, 1), |(level, _)| level as f64 / 255.0),
            false,
        )?;
        svg.raw(&format!("<rect {} {INK}/>", bar.attributes()));
        for (fraction, label) in ticks {
            let (x, y) = bar.at(1.0, *fraction);
            svg.path(&[(x, y), (x + TICK, y)], INK);
            svg.text((x + 2.0 * TICK, y), "start", label);
        }
        svg.upright_text(
            (
                frame.left + frame.width + self.right_margin() - 0.5 * LINE,
                frame.at(0.0, 0.5).1,
            ),
            &fitted(&map.colors.title, frame.height + 2.0 * LINE),
        );
        Ok(())
    }

    fn draw_series(&self, svg: &mut Svg, frame: Frame) {
        let place = |x: f64, y: f64| {
            let (x, y) = (self.x.fraction(x), self.y.fraction(y));
            (x.is_finite() && y.is_finite()).then(|| frame.at(x, y))
        };
        for series in &self.panel.series {
            let ends = series
                .points
                .iter()
                .zip(&series.band)
                .filter_map(|(&(x, _), &(low, high))| place(x, low).zip(place(x, high)));
            let (lows, highs): (Vec<_>, Vec<_>) = ends.unzip();
            band(
                svg,
                series,
                &lows
                    .into_iter()
                    .chain(highs.into_iter().rev())
                    .collect::<Vec<_>>(),
            );
        }
        for series in &self.panel.series {
            let placed: Vec<_> = series.points.iter().map(|&(x, y)| place(x, y)).collect();
            for run in placed.split(Option::is_none) {
                marks(
                    svg,
                    series,
                    &run.iter().flatten().copied().collect::<Vec<_>>(),
                );
            }
        }
    }

    fn draw(&self, svg: &mut Svg, frame: Frame, index: usize, left_margin: f64) -> Result<()> {
        const GRID: &str = r##"stroke="#e8e8e8""##;
        for (fraction, label) in &self.x_ticks {
            let (x, y) = frame.at(*fraction, 0.0);
            svg.path(&[(x, y), frame.at(*fraction, 1.0)], GRID);
            svg.path(&[(x, y), (x, y + TICK)], INK);
            let room = frame.width / self.panel.x.categories.len().clamp(1, 25) as f64;
            svg.text(
                (x, y + TICK + 0.5 * LINE),
                "middle",
                &fitted(label, room.max(20.0)),
            );
        }
        for (fraction, label) in &self.y_ticks {
            let (x, y) = frame.at(0.0, *fraction);
            svg.path(&[(x, y), frame.at(1.0, *fraction)], GRID);
            svg.path(&[(x, y), (x - TICK, y)], INK);
            svg.text((x - 2.0 * TICK, y), "end", label);
        }
        self.draw_map(svg, frame)?;
        svg.raw(&format!(
            r#"<clipPath id="panel{index}"><rect {}/></clipPath><g clip-path="url(#panel{index})">"#,
            frame.attributes()
        ));
        self.draw_series(svg, frame);
        svg.raw(&format!("</g><rect {} {INK}/>", frame.attributes()));
        let (middle, bottom) = frame.at(0.5, 0.0);
        svg.text(
            (middle, frame.top - 0.65 * LINE),
            "middle",
            &fitted(&self.panel.title, frame.width + 2.0 * LINE),
        );
        svg.text(
            (middle, bottom + TICK + 1.55 * LINE),
            "middle",
            &fitted(&self.panel.x.title, frame.width + 2.0 * LINE),
        );
        svg.upright_text(
            (frame.left - left_margin + 0.5 * LINE, frame.at(0.0, 0.5).1),
            &fitted(&self.panel.y.title, frame.height + 2.0 * LINE),
        );
        Ok(())
    }
}

/// Draws one entry for each distinct label, in centred rows, and gives the height taken.
fn legend(svg: &mut Svg, chart: &Chart, width: f64) -> f64 {
    let mut rows: Vec<(f64, Vec<(&Series, String)>)> = Vec::new();
    for series in chart
        .panels
        .iter()
        .flat_map(|panel| &panel.series)
        .filter(|series| !series.label.is_empty())
    {
        let label = printable(&series.label, 50);
        if rows
            .iter()
            .flat_map(|row| &row.1)
            .any(|(_, known)| *known == label)
        {
            continue;
        }
        let length = LEGEND_SAMPLE + 6.0 + text_width(&label) + LINE;
        match rows.last_mut().filter(|row| row.0 + length <= width) {
            Some(row) => (row.0, _) = (row.0 + length, row.1.push((series, label))),
            None => rows.push((length, vec![(series, label)])),
        }
    }
    for (index, (length, entries)) in rows.iter().enumerate() {
        let (mut x, y) = (
            0.5 * (width - length + LINE),
            EDGE + (index as f64 + 0.3) * LINE,
        );
        for (series, label) in entries {
            let (end, is_dot) = (
                x + LEGEND_SAMPLE,
                matches!(series.mark, Mark::Dots | Mark::Cloud),
            );
            if !series.band.is_empty() {
                band(
                    svg,
                    series,
                    &[(x, y - 5.0), (end, y - 5.0), (end, y + 5.0), (x, y + 5.0)],
                );
            }
            let line = Series {
                mark: if series.mark == Mark::Joined {
                    Mark::Line
                } else {
                    series.mark
                },
                ..(*series).clone()
            };
            marks(
                svg,
                &line,
                &if is_dot {
                    vec![(end - 6.0, y)]
                } else {
                    vec![(x, y), (end, y)]
                },
            );
            svg.text((end + 6.0, y), "start", label);
            x = end + 6.0 + text_width(label) + LINE;
        }
    }
    rows.len() as f64 * LINE + if rows.is_empty() { 0.0 } else { TICK }
}

pub fn chart(chart: &Chart) -> Result<String> {
    let plots: Vec<Plot> = chart
        .panels
        .iter()
        .map(|panel| Plot::new(panel, chart.size))
        .collect();
    let margin = |column: usize, side: fn(&Plot) -> f64| {
        plots
            .iter()
            .skip(column)
            .step_by(chart.columns)
            .map(side)
            .fold(0.0, f64::max)
    };
    let margins: Vec<(f64, f64)> = (0..chart.columns)
        .map(|column| {
            (
                margin(column, |plot| plot.left_margin()),
                margin(column, |plot| plot.right_margin()),
            )
        })
        .collect();
    let ((width, height), mut svg) = (chart.size, Svg::default());
    let full_width = EDGE
        + margins
            .iter()
            .map(|(left, right)| left + width + right + EDGE)
            .sum::<f64>();
    let mut top = EDGE + legend(&mut svg, chart, full_width);
    for (row, plots) in plots.chunks(chart.columns).enumerate() {
        top += if plots.iter().all(|plot| plot.panel.title.is_empty()) {
            0.0
        } else {
            1.2 * LINE
        };
        let mut left = EDGE;
        for (column, (plot, (before, after))) in plots.iter().zip(&margins).enumerate() {
            plot.draw(
                &mut svg,
                Frame {
                    left: (left + before).round(),
                    top: top.round(),
                    width,
                    height,
                },
                row * chart.columns + column,
                *before,
            )?;
            left += before + width + after + EDGE;
        }
        top += height + TICK + 2.0 * LINE + EDGE;
    }
    Ok(svg.finish(full_width, top))
}
