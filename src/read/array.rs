//! Reads a file of numbers whole: a NumPy array of any shape, or a table of any format.

use std::ops::ControlFlow;
use std::path::Path;

use ndarray::{ArrayD, Dimension};

use super::bytes::source::NPY_MAGIC;
use super::formats::npy::whole_array;
use super::{Format, Kind, Table};
use crate::error::{Error, Result, refuse};
use crate::numeric::{dense, memory};

/// Each value must be finite.
pub fn read_array(path: &Path) -> Result<ArrayD<f64>> {
    let unreadable = |cause| Error::reading(path, cause);
    let name = path.display().to_string();
    // The bytes and their values are both held, and a value may take half the room of an `f64`.
    let length = path.metadata().map_err(unreadable)?.len();
    memory::require(
        length as f64 / 2.0,
        &name,
        "Give each trial a file, with {trial} in its name.",
    )?;

    let bytes = std::fs::read(path).map_err(unreadable)?;
    let array = if bytes.starts_with(NPY_MAGIC) {
        whole_array(&bytes).map_err(|error| error.at(&name))?
    } else {
        whole_table(&Table::open(path, &Format::default())?)?
    };

    if let Some((place, value)) = array.indexed_iter().find(|(_, value)| !value.is_finite()) {
        refuse!(
            "{name}: the entry at {:?}, counted from 0, is {value}. Every one must be finite.",
            place.slice()
        );
    }
    if array.is_empty() {
        refuse!("{name} holds no numbers.");
    }
    Ok(array)
}

fn whole_table(table: &Table) -> Result<ArrayD<f64>> {
    let request = |column| table.request(column, Kind::Number, &table.hint(column, Kind::Number));
    let requests = (0..table.names.len())
        .map(request)
        .collect::<Result<Vec<_>>>()?;

    let mut values = Vec::new();
    table.scan(&requests, &mut |raw| {
        values.extend(&raw.values);
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(dense::matrix(values, requests.len()).into_dyn())
}
