//! A method of the user's own, from a program's `sampler` or from `files`.

mod check;
mod files;
mod listed;
mod sampler;

use std::fmt;
use std::sync::Arc;

pub use files::{ArrayFile, SavedFeatures, SavedFrequencies, Units, Wanted, saved_landmarks};
pub use listed::{Listed, RowIndex};
use rand::RngExt;
pub use sampler::{Draw, DrawRequest, DrawResult, Drawn, Sampler};

use super::{Context, PreparedMethod};
use crate::error::{Error, Result};
use crate::numeric::random::Rng;

/// The most rows that a sampler is shown, so that a table on disk need not fit in memory.
const MOST_SHOWN_ROWS: usize = 100_000;

#[derive(Clone)]
pub enum Own {
    Sampler(Arc<dyn Sampler>),
    Frequencies(Arc<SavedFrequencies>),
    Landmarks(Arc<ArrayFile>),
    Features(Arc<SavedFeatures>),
}

// A sampler is only ever borrowed, so a panic cannot leave a fit's parameters half changed.
impl std::panic::UnwindSafe for Own {}
impl std::panic::RefUnwindSafe for Own {}

impl fmt::Debug for Own {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Own")
    }
}

/// One draw of a `sampler`, which has been checked.
pub fn draw_from(
    sampler: &dyn Sampler,
    context: &Context,
    s: Option<usize>,
    rng: &mut Rng,
) -> Result<Drawn> {
    let rows = context.rows.at_most(MOST_SHOWN_ROWS, rng)?;
    let kernel = context.covariance.leading();
    let request = DrawRequest {
        s: s.unwrap_or(PreparedMethod::DEFAULT_S),
        x: rows.x.view(),
        kernel: kernel.kernel,
        sigmas: &kernel.sigma,
        lambda: context.lambda,
        seed: rng.random(),
    };

    let failed = |cause| Error::failed(format!("the sampler failed: {cause}"));
    let Draw(drawn) = sampler.draw(&request).map_err(failed)?;
    drawn
        .check(rows.x.ncols())
        .map_err(|error| error.at("the sampler's draw"))?;
    Ok(drawn)
}
