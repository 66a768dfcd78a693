//! Reads a file of numbers whole: a NumPy array of any shape, or a table of any format.

use std::ops::ControlFlow;
use std::path::Path;

use ndarray::{ArrayD, Dimension};

use super::bytes::source::NPY_MAGIC;
use super::formats::npy::whole_array;
use super::{Format, Kind, Table};
use crate::error::{Error, Result, refuse};
use crate::numeric::{dense, memory};

/// Each value must be finite. A table whose header has all the names of `columns` gives just those,
/// in that order.
pub fn read_array(path: &Path, columns: &[String]) -> Result<ArrayD<f64>> {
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
        whole_table(&Table::open(path, &Format::default())?, columns)?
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

fn whole_table(table: &Table, columns: &[String]) -> Result<ArrayD<f64>> {
    let place = |name| table.names.iter().position(|own| own == name);
    let by_name: Option<Vec<usize>> = columns.iter().map(place).collect();
    let places = by_name
        .filter(|places| table.has_header && !places.is_empty())
        .unwrap_or_else(|| (0..table.names.len()).collect());

    let request = |column| {
        let kind = match table.kind(column) {
            Kind::Text => Kind::Number,
            other => other,
        };
        table.request(column, kind, &table.hint(column, kind))
    };
    let requests = places
        .into_iter()
        .map(request)
        .collect::<Result<Vec<_>>>()?;

    let mut values = Vec::new();
    table.scan(&requests, &mut |raw| {
        values.extend(&raw.values);
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(dense::matrix(values, requests.len()).into_dyn())
}
