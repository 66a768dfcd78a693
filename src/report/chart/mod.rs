//! Descriptions of charts. They are drawn once, as SVG, and the PNG is a rendering of that.

mod draw;
mod palette;
mod raster;
mod scale;
mod svg;

pub use palette::Color;
pub use svg::{data_address, escape};

use crate::error::Result;
use crate::features::Method;
use crate::numeric::Matrix;
use crate::report::Table;
use crate::text::name_of;

#[derive(Clone, Default)]
pub struct Axis {
    title: String,
    is_log: bool,
    range: Option<(f64, f64)>,
    /// Labels for the positions 0, 1, 2, …
    categories: Vec<String>,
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

    pub fn categories(title: impl Into<String>, categories: Vec<String>) -> Self {
        Self {
            range: Some((-0.5, categories.len() as f64 - 0.5)),
            categories,
            ..Self::linear(title)
        }
    }

    /// What lies outside is clipped.
    pub fn within(self, low: f64, high: f64) -> Self {
        Self {
            range: Some((low, high)),
            ..self
        }
    }
}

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

#[derive(Clone)]
pub struct Series {
    /// Empty for a series that the legend leaves out.
    label: String,
    color: Color,
    mark: Mark,
    /// A point that is not finite, or not positive on a log axis, breaks the line.
    points: Vec<(f64, f64)>,
    /// The low and the high end at each point.
    band: Vec<(f64, f64)>,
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

    /// In the method's own colour. Exact regression is always dashed.
    pub fn of(method: Method, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let is_line = matches!(mark, Mark::Line | Mark::Joined);
        Self::new(
            name_of(method),
            Color::of(method),
            if method == Method::Exact && is_line {
                Mark::Dashed
            } else {
                mark
            },
            points,
        )
    }

    pub fn labelled(self, label: String) -> Self {
        Self { label, ..self }
    }

    pub fn with_band(self, band: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            band: band.into_iter().collect(),
            ..self
        }
    }

    /// The `median` column of a table against `x`, in the band from `q05` to `q95`.
    pub fn median(label: impl Into<String>, color: Color, table: &Table, x: &str) -> Self {
        Self::new(label, color, Mark::Joined, table.points(x, "median"))
            .with_band(table.points("q05", "q95"))
    }
}

/// Values on a grid that fills the panel, whose axes must have their ranges set. NaN is left blank.
#[derive(Clone)]
pub struct Map {
    /// The first row is the lowest.
    pub values: Matrix,
    /// The axis of the colour bar.
    pub colors: Axis,
}

#[derive(Clone)]
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    map: Option<Map>,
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
        }
    }

    pub fn with_map(self, map: Map) -> Self {
        Self {
            map: Some(map),
            ..self
        }
    }
}

#[derive(Clone)]
pub struct Chart {
    /// The files' name, without an ending.
    pub name: &'static str,
    panels: Vec<Panel>,
    columns: usize,
    /// The size of a panel's plotting area, in pixels.
    size: (f64, f64),
}

impl Chart {
    /// Panels in rows of up to three.
    pub fn new(name: &'static str, panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels: Vec<Panel> = panels.into_iter().collect();
        let columns = if panels.len() == 4 {
            2
        } else {
            panels.len().clamp(1, 3)
        };
        Self {
            name,
            size: [(520.0, 320.0), (390.0, 280.0), (290.0, 240.0)][columns - 1],
            panels,
            columns,
        }
    }

    pub fn arranged(self, columns: usize, width: f64, height: f64) -> Self {
        Self {
            columns,
            size: (width, height),
            ..self
        }
    }

    pub fn svg(&self) -> Result<String> {
        draw::chart(self)
    }

    pub fn render(&self) -> Result<(String, Vec<u8>)> {
        let svg = self.svg()?;
        let png = raster::png(&svg)?;
        Ok((svg, png))
    }
}
