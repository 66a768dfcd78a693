//! Reads the numbers of a saved chart. JSON has null for any that is not finite.

use serde::{Deserialize, Deserializer};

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
