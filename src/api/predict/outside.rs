//! Warns of rows that lie outside the range that a model was fitted on.

use crate::data::calendar::value_text;
use crate::model::Model;
use crate::numeric::View;
use crate::read::Kind;
use crate::text::{counted, quoted};

/// A value is far outside if it is beyond an end by more than this share of the range.
const FAR: f64 = 0.1;

/// New rows of the same kind pass an end by a little now and then: two of them for each n + 1 that
/// were fitted. So do the edges of a grid. It is suspect when rows are out by more than this share
/// of the range, and are at least so many, and this many times more than chance would give.
const CLEARLY: f64 = 0.01;
const FEWEST_SUSPECT_ROWS: usize = 5;
const TIMES_CHANCE: f64 = 10.0;

/// The rows that are outside one input's range at all, clearly, and far.
#[derive(Clone, Copy, Default)]
struct Counts {
    any: usize,
    clearly: usize,
    far: usize,
}

pub struct Outside<'a> {
    model: &'a Model,
    /// The range of each input. A file of the first release has none.
    ranges: &'a [(f64, f64)],
    counts: Vec<Counts>,
    rows: usize,
}

impl<'a> Outside<'a> {
    pub fn new(model: &'a Model) -> Self {
        let ranges = model
            .domain
            .as_ref()
            .map_or(&[][..], |domain| &domain.ranges);
        Self {
            model,
            ranges,
            counts: vec![Counts::default(); ranges.len()],
            rows: 0,
        }
    }

    pub fn add(&mut self, x: View) {
        self.rows += x.nrows();
        let schema = &self.model.schema;
        let spans = schema.spans();

        for (input, &(low, high)) in self.ranges.iter().enumerate() {
            if schema.inputs[input].kind == Kind::Text {
                continue;
            }
            let counts = &mut self.counts[input];
            for value in x.column(spans[input].start) {
                let beyond = (low - value).max(value - high);
                let is_beyond = |share: f64| usize::from(beyond > share * high - share * low);
                counts.any += is_beyond(0.0);
                counts.clearly += is_beyond(CLEARLY);
                counts.far += is_beyond(FAR);
            }
        }
    }

    /// One for each input that has a row far outside, or suspiciously many a little outside.
    pub fn warnings(&self) -> Vec<String> {
        let by_chance = 2.0 * self.rows as f64 / (self.model.report.rows + 1) as f64;
        let inputs = self.model.schema.inputs.iter().zip(self.ranges);

        let mut warnings = Vec::new();
        for ((input, &(low, high)), counts) in inputs.zip(&self.counts) {
            let are_many = counts.clearly >= FEWEST_SUSPECT_ROWS
                && counts.clearly as f64 > TIMES_CHANCE * by_chance;
            let (count, place) = if are_many && counts.any > counts.far {
                (counts.any, "outside")
            } else {
                (counts.far, "far outside")
            };

            if count > 0 {
                warnings.push(format!(
                    "{} with {} {place} the fitted range, {} to {}",
                    counted(count, "row"),
                    quoted(&input.name),
                    value_text(input.kind, low, 4),
                    value_text(input.kind, high, 4)
                ));
            }
        }
        warnings
    }
}
