//! What a chart shows: its panels, their axes and their series. Nothing here draws.

use serde::{Deserialize, Serialize};

use super::marker::Marker;
use super::palette::Color;
use super::saved;
use crate::numeric::Matrix;
use crate::numeric::statistics::range;

/// The width and height of a panel's plotting area, in pixels, with one, two or three in a row.
/// Each leaves the whole chart narrow enough for a page.
const PANEL_SIZES: [(f64, f64); 3] = [(520.0, 320.0), (390.0, 280.0), (290.0, 240.0)];

/// A lower panel of curves would have no room for the title of its axis.
const LEAST_HEIGHT: f64 = 160.0;

/// An axis of a panel, or of a colour bar.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Axis {
    pub(super) title: String,
    pub(super) is_log: bool,
    /// The low and the high end. Without them, the axis fits its data.
    #[serde(deserialize_with = "saved::range")]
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
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Mark {
    Line,
    Thin,
    Dashed,
    Dotted,
    /// A line with a dot at each point.
    Joined,
    /// Large dots, for a few results.
    Dots,
    /// The smallest dots, for the places of data on a map.
    Specks,
    /// Small faint dots, for data.
    Cloud,
    /// A thick line, for a bar.
    Bar,
}

/// Points in one colour, with or without a band around them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Series {
    /// Empty for a series that the legend leaves out.
    pub(super) label: String,
    pub(super) color: Color,
    pub(super) mark: Mark,
    /// The name and the marker of the method that it shows, if it shows one.
    pub(super) method: String,
    pub(super) marker: Option<Marker>,
    /// A point that is not finite, or not positive on a log axis, breaks the line.
    #[serde(deserialize_with = "saved::pairs")]
    pub(super) points: Vec<(f64, f64)>,
    /// The low and the high end at each point.
    #[serde(deserialize_with = "saved::pairs")]
    pub(super) band: Vec<(f64, f64)>,
    pub(super) band_meaning: String,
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
            band_meaning: String::new(),
            method: String::new(),
            marker: None,
        }
    }

    /// A series without points, which only explains a mark in the legend.
    pub fn key(label: impl Into<String>, mark: Mark) -> Self {
        Self::new(label, Color::GREY, mark, [])
    }

    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..self
        }
    }

    pub fn without_markers(self) -> Self {
        Self {
            marker: None,
            ..self
        }
    }

    /// Adds a band, given by its low and its high end at each point. The legend explains it by its
    /// `meaning`, unless that is empty because the series' own label does.
    pub fn with_band(self, band: impl IntoIterator<Item = (f64, f64)>, meaning: &str) -> Self {
        Self {
            band: band.into_iter().collect(),
            band_meaning: meaning.to_owned(),
            ..self
        }
    }
}

/// Values on a grid that fills the panel, whose axes must have their ends fixed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Map {
    /// The first row is the lowest. A cell that holds NaN is left blank.
    #[serde(with = "saved::matrix")]
    pub values: Matrix,
    /// The axis of the colour bar.
    pub colors: Axis,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Counts(#[serde(with = "saved::matrix")] pub Matrix);

/// One pair of axes and what is drawn between them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Panel {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    pub(super) map: Option<Map>,
    /// A count to write in each cell of the map.
    pub(super) counts: Option<Counts>,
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
            counts: Some(Counts(counts)),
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
#[derive(Clone, Serialize, Deserialize)]
pub struct Chart {
    /// The files' name, without an ending.
    pub name: String,
    pub(super) panels: Vec<Panel>,
    /// Sentences under the legend, on what the reader must know of the numbers.
    pub(super) notes: Vec<String>,
    pub(super) columns: usize,
    /// The size of each panel's plotting area, in pixels.
    pub(super) panel_width: f64,
    pub(super) panel_height: f64,
}

impl Chart {
    /// Panels in rows of up to three, or four in a square.
    pub fn new(name: impl Into<String>, panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels: Vec<Panel> = panels.into_iter().collect();
        let columns = match panels.len() {
            4 => 2,
            count => count.clamp(1, PANEL_SIZES.len()),
        };
        let (panel_width, panel_height) = PANEL_SIZES[columns - 1];

        Self {
            name: name.into(),
            notes: Vec::new(),
            panels,
            columns,
            panel_width,
            panel_height,
        }
    }

    pub fn with_notes(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }

    /// The panels of several charts, each under a title of its own. Single panels are arranged
    /// anew, and otherwise each chart keeps its rows.
    pub fn joined(name: &str, charts: Vec<(String, Self)>) -> Self {
        let mut all = Self::new(name, []);
        let are_single = charts.iter().all(|(_, chart)| chart.panels.len() == 1);
        for (title, chart) in charts {
            all = all.arranged(chart.columns, chart.panel_width, chart.panel_height);
            for mut panel in chart.panels {
                let separator = if panel.title.is_empty() { "" } else { ", " };
                panel.title = format!("{title}{separator}{}", panel.title);
                all.panels.push(panel);
            }
            for note in chart.notes {
                if !all.notes.contains(&note) {
                    all.notes.push(note);
                }
            }
        }

        if !are_single {
            return all;
        }
        let mut arranged = Self::new(name, all.panels).with_notes(all.notes);
        arranged.panel_height =
            arranged.height_at(arranged.panel_width, (all.panel_width, all.panel_height));
        arranged
    }

    /// The height of a panel of this `width` that was meant to have another `size`. A map keeps its
    /// proportions, and named rows keep their room.
    pub(super) fn height_at(&self, width: f64, size: (f64, f64)) -> f64 {
        let in_proportion = size.1 * width / size.0;
        let has = |test: fn(&Panel) -> bool| self.panels.iter().any(test);
        if has(|panel| panel.map.is_some()) || size.0 == size.1 {
            in_proportion
        } else if has(|panel| !panel.y.categories.is_empty()) {
            size.1
        } else {
            in_proportion.max(LEAST_HEIGHT)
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
