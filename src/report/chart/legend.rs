//! One legend for all the panels of a chart. It goes above them, where it can hide no data.

use plotters::style::text_anchor::HPos;

use super::canvas::{self, Canvas, DrawResult, Frame};
use super::description::{Chart, Mark, Series};
use super::font::text_width;
use super::marks;
use super::theme::{LINE_HEIGHT, PADDING, TICK};
use crate::text::printable;

// The size in pixels of the sample that stands before each label.
const SAMPLE_WIDTH: f64 = 28.0;
const SAMPLE_HEIGHT: f64 = 10.0;
/// The space between a sample and its label, well under that between two entries.
const LABEL_GAP: f64 = 6.0;
const ENTRY_GAP: f64 = LINE_HEIGHT;
/// Where a single dot stands along its sample: near the label, so that it is read with it.
const DOT_POSITION: f64 = 0.8;
/// The middle of the first row. It reaches a little into the padding, as its letters do not fill
/// it.
const FIRST_ROW: f64 = PADDING + 0.3 * LINE_HEIGHT;
/// A label of this many characters still fits above a single panel.
const MOST_LABEL_CHARACTERS: usize = 50;

struct Entry<'a> {
    series: &'a Series,
    label: String,
}

impl Entry<'_> {
    /// The width of the sample, the label and the gap after them.
    fn width(&self) -> f64 {
        SAMPLE_WIDTH + LABEL_GAP + text_width(&self.label) + ENTRY_GAP
    }

    fn draw(&self, canvas: &Canvas, left: f64, middle: f64) -> DrawResult {
        let frame = Frame {
            left,
            top: middle - 0.5 * SAMPLE_HEIGHT,
            width: SAMPLE_WIDTH,
            height: SAMPLE_HEIGHT,
        };
        let sample = &mut canvas::bare_plot(canvas, frame)?;
        let color = self.series.color.rgb();

        if !self.series.band.is_empty() {
            let whole = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)];
            marks::draw_band(sample, color, &whole)?;
        }

        let across = [(0.0, 0.5), (1.0, 0.5)];
        match self.series.mark {
            mark @ (Mark::Dots | Mark::Cloud) => {
                marks::draw(sample, mark, color, &[(DOT_POSITION, 0.5)])?;
            }
            mark @ (Mark::Line | Mark::Thin | Mark::Dashed | Mark::Dotted | Mark::Bar) => {
                marks::draw(sample, mark, color, &across)?;
            }
            Mark::Joined => marks::draw(sample, Mark::Line, color, &across)?,
        }

        let label_start = frame.right() + LABEL_GAP;
        canvas::draw_text(canvas, &self.label, HPos::Left, label_start, middle)
    }
}

/// An entry for each distinct label, in order of appearance.
fn entries(chart: &Chart) -> Vec<Entry<'_>> {
    let mut entries: Vec<Entry> = Vec::new();
    for series in chart.panels.iter().flat_map(|panel| &panel.series) {
        let label = printable(&series.label, MOST_LABEL_CHARACTERS);
        let is_new = entries.iter().all(|entry| entry.label != label);
        if is_new && !label.is_empty() {
            entries.push(Entry { series, label });
        }
    }
    entries
}

fn row_width(row: &[Entry]) -> f64 {
    row.iter().map(Entry::width).sum()
}

/// The entries of a chart, broken into centred rows.
pub struct Legend<'a> {
    rows: Vec<Vec<Entry<'a>>>,
    chart_width: f64,
}

impl<'a> Legend<'a> {
    pub fn new(chart: &'a Chart, chart_width: f64) -> Self {
        let mut rows: Vec<Vec<Entry>> = Vec::new();
        for entry in entries(chart) {
            match rows.last_mut() {
                Some(row) if row_width(row) + entry.width() <= chart_width => row.push(entry),
                _ => rows.push(vec![entry]),
            }
        }
        Self { rows, chart_width }
    }

    /// The pixels that the legend takes above the panels.
    pub fn height(&self) -> f64 {
        match self.rows.len() {
            0 => 0.0,
            rows => rows as f64 * LINE_HEIGHT + TICK,
        }
    }

    pub fn draw(&self, canvas: &Canvas) -> DrawResult {
        for (index, row) in self.rows.iter().enumerate() {
            let middle = FIRST_ROW + index as f64 * LINE_HEIGHT;
            let inked_width = row_width(row) - ENTRY_GAP;
            let mut left = 0.5 * (self.chart_width - inked_width).max(0.0);

            for entry in row {
                entry.draw(canvas, left, middle)?;
                left += entry.width();
            }
        }
        Ok(())
    }
}
