//! A run's charts as it described them, from which `rff plot` draws them again. JSON has null for any
//! number that is not finite.

use std::path::Path;

use serde::{Deserialize, Deserializer};

use super::canvas::drawing_failed;
use super::description::Chart;
use crate::error::{self, Error, refuse};

pub const SAVED_FILE: &str = "charts.json";

/// No chart has a panel larger than this in pixels, or more of them in a row.
const LARGEST_SIDE: f64 = 10_000.0;
const MOST_COLUMNS: usize = 100;

pub fn to_bytes(charts: &[Chart]) -> error::Result<Vec<u8>> {
    serde_json::to_vec(charts).map_err(drawing_failed)
}

/// The charts of the run in `folder`.
pub fn read(folder: &Path) -> error::Result<Vec<Chart>> {
    let path = folder.join(SAVED_FILE);
    let unreadable = |cause: String| {
        Error::reading(
            &path,
            format!("{cause}. Run the study again, or choose --x and --y."),
        )
    };
    let bytes = std::fs::read(&path).map_err(|cause| unreadable(cause.to_string()))?;
    let charts: Vec<Chart> =
        serde_json::from_slice(&bytes).map_err(|cause| unreadable(cause.to_string()))?;

    for chart in &charts {
        let has_size = [chart.panel_width, chart.panel_height]
            .iter()
            .all(|side| (1.0..=LARGEST_SIDE).contains(side));
        if !has_size || !(1..=MOST_COLUMNS).contains(&chart.columns) {
            refuse!("{} is damaged. Run the study again.", path.display());
        }
    }
    Ok(charts)
}

type Pair = (Option<f64>, Option<f64>);

fn number(saved: Option<f64>) -> f64 {
    saved.unwrap_or(f64::NAN)
}

fn pair((first, second): Pair) -> (f64, f64) {
    (number(first), number(second))
}

pub fn pairs<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(f64, f64)>, D::Error> {
    Ok(Vec::deserialize(input)?.into_iter().map(pair).collect())
}

pub fn range<'de, D: Deserializer<'de>>(input: D) -> Result<Option<(f64, f64)>, D::Error> {
    Ok(Option::deserialize(input)?.map(pair))
}

/// A matrix as its shape and then its entries, row by row.
pub mod matrix {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::numeric::Matrix;

    pub fn serialize<S: Serializer>(matrix: &Matrix, output: S) -> Result<S::Ok, S::Error> {
        (matrix.dim(), Vec::from_iter(matrix)).serialize(output)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Matrix, D::Error> {
        let (shape, entries) = <((usize, usize), Vec<Option<f64>>)>::deserialize(input)?;
        if entries.is_empty() {
            return Err(Error::custom("a map has no cells"));
        }
        Matrix::from_shape_vec(shape, entries.into_iter().map(super::number).collect())
            .map_err(Error::custom)
    }
}
