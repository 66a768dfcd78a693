//! The draws of features Z whose ZZ* + λI stands in for K + λI: one for each method and size.

use std::time::Instant;

use crate::config::Config;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Features, Method, PreparedMethod};
use crate::model::Settings;
use crate::report::chart::{Mark, Series, Style};
use crate::text::name_of;

/// Without -s, there is a frequency for this many rows, up to [`MOST_DEFAULT_S`]. The paper's
/// largest preconditioner has 800 for 6,400 rows.
const ROWS_PER_FREQUENCY: usize = 8;
const MOST_DEFAULT_S: usize = 800;

/// The lines that tell the sizes of one method apart, from the largest down.
const MARKS: [Mark; 3] = [Mark::Line, Mark::Dotted, Mark::Thin];

pub struct Preconditioner {
    pub method: Method,
    pub s: usize,
    pub features: Features,
    /// The time that the draw took.
    pub seconds: f64,
    mark: Mark,
}

impl Preconditioner {
    pub fn label(&self) -> String {
        format!("{}, s = {}", name_of(self.method), self.s)
    }

    /// A curve in the colour of the method and the line of the size.
    pub fn series(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        Series::new(
            self.label(),
            Style::of(self.method).color,
            self.mark,
            points,
        )
    }
}

/// The draws of each method in turn, from the largest size down.
pub fn draw_all(
    config: &Config,
    settings: &Settings,
    rows: &Dataset,
) -> Result<Vec<Preconditioner>> {
    let mut sizes = config.size.s.clone();
    if sizes.is_empty() {
        sizes.push((rows.len() / ROWS_PER_FREQUENCY).clamp(1, MOST_DEFAULT_S));
    }
    sizes.sort_unstable_by(|a, b| b.cmp(a));

    let mut all = Vec::new();
    for method in config.methods(&[Method::Classical, Method::Nystrom]) {
        let prepared = PreparedMethod::new(method, settings.context(rows))?;
        for (&s, mark) in sizes.iter().zip(MARKS.into_iter().cycle()) {
            let start = Instant::now();
            let features = prepared.features(Some(s), &mut settings.stream(method, 0))?;
            all.push(Preconditioner {
                method,
                s,
                features,
                seconds: start.elapsed().as_secs_f64(),
                mark,
            });
        }
    }
    Ok(all)
}
