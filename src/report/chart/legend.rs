//! One legend for all the panels of a chart. It goes above them, where it can hide no data.

use plotters::style::text_anchor::HPos;

use super::canvas::{self, Canvas, DrawResult, Frame, Plot, Point};
use super::description::{Chart, Mark, Series};
use super::font::text_width;
use super::marks;
use super::palette::Color;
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

const WHOLE: [Point; 4] = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)];

struct Entry<'a> {
    /// None for an entry that explains a band.
    series: Option<&'a Series>,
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
        match self.series {
            Some(series) => draw_sample(sample, series)?,
            None => marks::draw_band(sample, Color::BLACK.rgb(), &WHOLE)?,
        }

        let label_start = frame.right() + LABEL_GAP;
        canvas::draw_text(canvas, &self.label, HPos::Left, label_start, middle)
    }
}

fn draw_sample(sample: &mut Plot, series: &Series) -> DrawResult {
    let color = series.color.rgb();
    if !series.band.is_empty() && series.band_meaning.is_empty() {
        marks::draw_band(sample, color, &WHOLE)?;
    }

    let line = match series.mark {
        Mark::Dots | Mark::Cloud | Mark::Specks => {
            return marks::draw(sample, series, &[(DOT_POSITION, 0.5)]);
        }
        Mark::Joined => Mark::Line,
        line @ (Mark::Line | Mark::Thin | Mark::Dashed | Mark::Dotted | Mark::Bar) => line,
    };
    marks::draw_plain(sample, line, color, &[(0.0, 0.5), (1.0, 0.5)])?;
    match series.marker {
        Some(marker) => marks::draw_markers(sample, marker, color, [(0.5, 0.5)].iter()),
        None => Ok(()),
    }
}

/// An entry for each distinct label in order of appearance, and then for each kind of band.
fn entries(chart: &Chart) -> Vec<Entry<'_>> {
    let all = || chart.panels.iter().flat_map(|panel| &panel.series);
    let labels = all().map(|series| (Some(series), &series.label));
    let banded = all().filter(|series| series.band.iter().any(|(low, high)| low < high));
    let bands = banded.map(|series| (None, &series.band_meaning));

    let mut entries: Vec<Entry> = Vec::new();
    for (series, label) in labels.chain(bands) {
        let label = printable(label, MOST_LABEL_CHARACTERS);
        let is_new = entries.iter().all(|entry| entry.label != label);
        if is_new && !label.is_empty() {
            entries.push(Entry { series, label });
        }
    }
    entries
}

/// The words of `text` in lines of at most `width` pixels.
fn wrapped(text: &str, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text, usize::MAX).split(' ') {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}")) <= width => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

fn row_width(row: &[Entry]) -> f64 {
    row.iter().map(Entry::width).sum()
}

/// The entries of a chart and then its notes, broken into centred rows.
pub struct Legend<'a> {
    rows: Vec<Vec<Entry<'a>>>,
    notes: Vec<String>,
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
        let lines = |note: &String| wrapped(note, chart_width - 2.0 * PADDING);
        Self {
            rows,
            notes: chart.notes.iter().flat_map(lines).collect(),
            chart_width,
        }
    }

    /// The pixels that the legend takes above the panels.
    pub fn height(&self) -> f64 {
        match self.rows.len() + self.notes.len() {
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

        for (index, line) in (self.rows.len()..).zip(&self.notes) {
            let middle = FIRST_ROW + index as f64 * LINE_HEIGHT;
            canvas::draw_text(canvas, line, HPos::Center, 0.5 * self.chart_width, middle)?;
        }
        Ok(())
    }
}
