//! The draws of features Z whose ZZ* + λI stands in for K + λI: one for each method and size.

use std::time::Instant;

use crate::config::Config;
use crate::data::{Dataset, Rows};
use crate::error::{Error, Result};
use crate::features::{Features, Method};
use crate::observer::Observer;
use crate::report::chart::{Mark, Series};
use crate::studies::variant::Variant;

/// Without -s, there is a frequency for this many rows, up to [`MOST_DEFAULT_S`]. The paper's
/// largest preconditioner has 800 for 6,400 rows.
const ROWS_PER_FREQUENCY: usize = 8;
const MOST_DEFAULT_S: usize = 800;

/// The lines that tell the sizes of one method apart, from the largest down.
const MARKS: [Mark; 3] = [Mark::Line, Mark::Dotted, Mark::Thin];

pub struct Preconditioner<'a> {
    pub variant: &'a Variant,
    pub s: usize,
    pub features: Features,
    /// The time that the draw took.
    pub seconds: f64,
    mark: Mark,
}

impl Preconditioner<'_> {
    pub fn name(&self) -> &str {
        self.variant.name()
    }

    pub fn label(&self) -> String {
        format!("{}, s = {}", self.name(), self.s)
    }

    /// A curve in the style of the method and the line of the size. [`legend`] explains both.
    pub fn series(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        self.variant.style.series(self.mark, points).labelled("")
    }
}

/// Series without points: one for each method, and then one for each size.
pub fn legend<'a>(all: impl Iterator<Item = &'a Preconditioner<'a>> + Clone) -> Vec<Series> {
    let methods = all
        .clone()
        .map(|draw| draw.variant.style.series(Mark::Line, []));
    let sized = all.filter(|draw| draw.variant.has_size());
    methods
        .chain(sized.map(|draw| Series::key(format!("s = {}", draw.s), draw.mark)))
        .collect()
}

/// The draws of each method in turn, from the largest size down.
pub fn draw_all<'a>(
    config: &Config,
    variants: &'a [Variant],
    rows: &Dataset,
    observer: &dyn Observer,
) -> Result<Vec<Preconditioner<'a>>> {
    let mut sizes = config.size.s.clone();
    if sizes.is_empty() {
        sizes.push((rows.len() / ROWS_PER_FREQUENCY).clamp(1, MOST_DEFAULT_S));
    }
    sizes.sort_unstable_by(|a, b| b.cmp(a));

    let mut all = Vec::new();
    for variant in variants {
        let prepared = variant.prepare(rows)?;
        let count = if variant.has_size() || variant.method() == Method::Exact {
            sizes.len()
        } else {
            1
        };
        for (&s, mark) in sizes.iter().zip(MARKS.into_iter().cycle()).take(count) {
            let start = Instant::now();
            match prepared.draw(Some(s), config.seed(), 0) {
                Ok(features) => all.push(Preconditioner {
                    variant,
                    s,
                    features,
                    seconds: start.elapsed().as_secs_f64(),
                    mark,
                }),
                Err(cause) => variant.skip(cause, config, observer).map(drop)?,
            }
        }
    }
    if all.is_empty() {
        return Err(Error::unsuitable("none of the methods suits it."));
    }
    Ok(all)
}
