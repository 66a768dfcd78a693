//! Changes that a reader may ask of any chart: its methods, its words and its axes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::description::{Axis, Chart};

/// What separates the parts of a label or a title, as in "classical, s = 200".
const SEPARATOR: &str = ", ";

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Spacing {
    Linear,
    Log,
}

#[derive(Default)]
pub struct AxisEdits {
    pub spacing: Option<Spacing>,
    pub range: Option<(f64, f64)>,
}

impl AxisEdits {
    fn apply(&self, axis: &mut Axis) {
        if axis.categories.is_empty() {
            axis.is_log = self
                .spacing
                .map_or(axis.is_log, |spacing| spacing == Spacing::Log);
            axis.range = self.range.or(axis.range);
        }
    }
}

/// `text` with new words for the whole of it, or for any of its parts. `labels` has pairs of old and
/// new ones.
pub fn relabelled(text: &str, labels: &[(String, String)]) -> String {
    let new = |old: &str| {
        labels
            .iter()
            .find(|label| label.0 == old)
            .map(|label| label.1.clone())
    };
    new(text).unwrap_or_else(|| {
        let parts = text
            .split(SEPARATOR)
            .map(|part| new(part).unwrap_or(part.to_owned()));
        Vec::from_iter(parts).join(SEPARATOR)
    })
}

impl Chart {
    /// The names of the methods that it shows, with repeats.
    pub fn methods(&self) -> impl Iterator<Item = &String> {
        let series = self.panels.iter().flat_map(|panel| &panel.series);
        series
            .map(|series| &series.method)
            .filter(|name| !name.is_empty())
    }

    /// Takes out the series of these methods, and the panels that are named after them.
    pub fn leave_out(&mut self, methods: &[String]) {
        let is_named = |part: &str| methods.iter().any(|method| method == part);
        self.panels
            .retain(|panel| !panel.title.split(SEPARATOR).any(is_named));
        for panel in &mut self.panels {
            panel.series.retain(|series| !is_named(&series.method));
        }
        self.columns = self.columns.min(self.panels.len()).max(1);
    }

    pub fn is_empty(&self) -> bool {
        self.panels.is_empty()
    }

    /// Every label and title.
    pub fn texts_mut(&mut self) -> Vec<&mut String> {
        let mut texts = Vec::new();
        for panel in &mut self.panels {
            texts.extend([&mut panel.title, &mut panel.x.title, &mut panel.y.title]);
            texts.extend(panel.x.categories.iter_mut().chain(&mut panel.y.categories));
            texts.extend(panel.series.iter_mut().map(|series| &mut series.label));
            texts.extend(panel.map.iter_mut().map(|map| &mut map.colors.title));
        }
        texts
    }

    /// A map fills its axes, so theirs stay as they are. It fails if a log axis is left with an end
    /// that is not positive.
    pub fn edit_axes(&mut self, x: &AxisEdits, y: &AxisEdits) -> Result<(), &'static str> {
        for panel in self.panels.iter_mut().filter(|panel| panel.map.is_none()) {
            for (edits, axis) in [(x, &mut panel.x), (y, &mut panel.y)] {
                edits.apply(axis);
                if axis.is_log && axis.range.is_some_and(|(low, _)| low <= 0.0) {
                    return Err("a log axis cannot reach zero");
                }
            }
        }
        Ok(())
    }
}
