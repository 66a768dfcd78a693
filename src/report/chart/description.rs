//! What a chart shows: its panels, their axes and their series. Nothing here draws.

use super::palette::Color;
use crate::features::Method;
use crate::numeric::Matrix;
use crate::numeric::statistics::range;
use crate::report::Table;
use crate::text::name_of;

/// The width and height of a panel's plotting area, in pixels, with one, two or three in a row.
/// Each leaves the whole chart narrow enough for a page.
const PANEL_SIZES: [(f64, f64); 3] = [(520.0, 320.0), (390.0, 280.0), (290.0, 240.0)];

/// An axis of a panel, or of a colour bar.
#[derive(Clone, Default)]
pub struct Axis {
    pub(super) title: String,
    pub(super) is_log: bool,
    /// The low and the high end. Without them, the axis fits its data.
    pub(super) range: Option<(f64, f64)>,
    /// Labels for the positions 0, 1, 2, …
    pub(super) categories: Vec<String>,
}

impl Axis {
    pub fn linear(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    pub fn log(title: impl Into<String>) -> Self {
        Self {
            is_log: true,
            ..Self::linear(title)
        }
    }

    /// An axis on which position `i` stands for `categories[i]`.
    pub fn categories(title: impl Into<String>, categories: Vec<String>) -> Self {
        Self {
            range: Some((-0.5, categories.len() as f64 - 0.5)),
            categories,
            ..Self::linear(title)
        }
    }

    /// Fixes a linear axis's ends a little outside some `values`, unless they are all the same.
    pub fn spanning(self, values: impl IntoIterator<Item = f64>) -> Self {
        /// The room at either end, as a share of the values' range.
        const MARGIN: f64 = 0.06;

        let (low, high) = range(values);
        let margin = MARGIN * (high - low);
        if low - margin < low {
            self.within(low - margin, high + margin)
        } else {
            self
        }
    }

    /// Fixes the axis's ends. What lies outside them is clipped.
    pub fn within(self, low: f64, high: f64) -> Self {
        Self {
            range: Some((low, high)),
            ..self
        }
    }
}

/// How the points of a series are shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Thin,
    Dashed,
    Dotted,
    /// A line with a dot at each point.
    Joined,
    /// Large dots, for a few results.
    Dots,
    /// Small faint dots, for data.
    Cloud,
    /// A thick line, for a bar.
    Bar,
}

/// Points in one colour, with or without a band around them.
#[derive(Clone)]
pub struct Series {
    /// Empty for a series that the legend leaves out.
    pub(super) label: String,
    pub(super) color: Color,
    pub(super) mark: Mark,
    /// A point that is not finite, or not positive on a log axis, breaks the line.
    pub(super) points: Vec<(f64, f64)>,
    /// The low and the high end at each point.
    pub(super) band: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(
        label: impl Into<String>,
        color: Color,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self {
            label: label.into(),
            color,
            mark,
            points: points.into_iter().collect(),
            band: Vec::new(),
        }
    }

    /// A method's series, in its own colour. The line of exact regression is always dashed.
    pub fn of(method: Method, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let is_line = matches!(mark, Mark::Line | Mark::Joined);
        let mark = if method == Method::Exact && is_line {
            Mark::Dashed
        } else {
            mark
        };
        Self::new(name_of(method), Color::of(method), mark, points)
    }

    pub fn labelled(self, label: String) -> Self {
        Self { label, ..self }
    }

    /// Adds a band, given by its low and its high end at each point.
    pub fn with_band(self, band: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            band: band.into_iter().collect(),
            ..self
        }
    }

    /// The `median` column of a table against `x`, in the band from `q05` to `q95`.
    pub fn median(label: impl Into<String>, color: Color, table: &Table, x: &str) -> Self {
        let medians = table.points(x, "median");
        let band = table.points("q05", "q95");
        Self::new(label, color, Mark::Joined, medians).with_band(band)
    }
}

/// Values on a grid that fills the panel, whose axes must have their ends fixed.
#[derive(Clone)]
pub struct Map {
    /// The first row is the lowest. A cell that holds NaN is left blank.
    pub values: Matrix,
    /// The axis of the colour bar.
    pub colors: Axis,
}

/// One pair of axes and what is drawn between them.
#[derive(Clone)]
pub struct Panel {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    pub(super) map: Option<Map>,
    /// A count to write in each cell of the map.
    pub(super) counts: Option<Matrix>,
}

impl Panel {
    pub fn new(
        title: impl Into<String>,
        x: Axis,
        y: Axis,
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: series.into_iter().collect(),
            map: None,
            counts: None,
        }
    }

    /// Writes a count in each cell of its map, unless that is zero.
    pub fn with_counts(self, counts: Matrix) -> Self {
        Self {
            counts: Some(counts),
            ..self
        }
    }

    /// Puts a map under the series.
    pub fn with_map(self, map: Map) -> Self {
        Self {
            map: Some(map),
            ..self
        }
    }
}

/// Panels in a grid, under one legend.
#[derive(Clone)]
pub struct Chart {
    /// The files' name, without an ending.
    pub name: &'static str,
    pub(super) panels: Vec<Panel>,
    pub(super) columns: usize,
    /// The size of each panel's plotting area, in pixels.
    pub(super) panel_width: f64,
    pub(super) panel_height: f64,
}

impl Chart {
    /// Panels in rows of up to three, or four in a square.
    pub fn new(name: &'static str, panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels: Vec<Panel> = panels.into_iter().collect();
        let columns = match panels.len() {
            4 => 2,
            count => count.clamp(1, PANEL_SIZES.len()),
        };
        let (panel_width, panel_height) = PANEL_SIZES[columns - 1];

        Self {
            name,
            panels,
            columns,
            panel_width,
            panel_height,
        }
    }

    /// Sets the number of panels in a row, and the size of each in pixels.
    pub fn arranged(self, columns: usize, panel_width: f64, panel_height: f64) -> Self {
        Self {
            columns,
            panel_width,
            panel_height,
            ..self
        }
    }
}
