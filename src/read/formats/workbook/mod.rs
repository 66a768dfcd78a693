//! Reads one sheet of a workbook: `.xlsx` and `.xlsm`, the older `.xls`, `.xlsb` or `.ods`.
//!
//! This file chooses the sheet. `book` takes its cells from the decoder, once `archive` and
//! `repeats` have checked the file, into a `grid`. `serial` makes dates of its counts of days, and
//! `shown` lays it out as text, in which the table is then found.

mod archive;
mod book;
mod grid;
mod repeats;
mod serial;
mod shown;

use self::book::Book;
use self::grid::Grid;
use self::shown::Shown;
use crate::error::{Result, refuse};
use crate::read::bytes::guard::guarded;
use crate::read::bytes::shared_file::SharedFile;
use crate::read::cells::format::Format;
use crate::text::{counted, listed, quoted, suggestion};

pub struct Sheet {
    pub name: String,
    pub shown: Shown,
}

/// Reads the sheet that `format` names, or else the first that holds a table. `is_zip` is false
/// for the older format.
pub fn read(
    file: SharedFile,
    is_zip: bool,
    format: &Format,
    notes: &mut Vec<String>,
) -> Result<Sheet> {
    let (name, grid) = guarded(|| {
        let mut workbook = if is_zip {
            Book::of_zip(file)
        } else {
            Book::of_xls(file)
        }?;
        match &format.sheet {
            Some(given) => named_sheet(&mut workbook, given),
            None => first_table(&mut workbook, notes),
        }
    })?;

    if grid.unsaved_formulas > 0 {
        notes.push(format!(
            "took as missing {} with no saved value. Open the workbook in a spreadsheet and save \
             it, which computes them",
            counted(grid.unsaved_formulas, "formula")
        ));
    }
    let shown = Shown::of(grid)?;
    Ok(Sheet { name, shown })
}

/// The sheet that has a name, in any letter case, or else that number from one.
fn named_sheet(workbook: &mut Book, given: &str) -> Result<(String, Grid)> {
    let names = workbook.names();
    let by_number = || names.get(given.parse::<usize>().ok()?.checked_sub(1)?);
    let is_named = |name: &&String| name.trim().to_lowercase() == given.trim().to_lowercase();
    let Some(name) = names.iter().find(is_named).or_else(by_number) else {
        let choices = suggestion(given, names.iter().map(String::as_str));
        refuse!(
            "it has no sheet {}, which `sheet` names. {choices}",
            quoted(given)
        );
    };
    Ok((name.clone(), workbook.read(name)?))
}

/// The first visible sheet with rows of values, as a cover or a legend has not. Failing that, the
/// first with anything.
fn first_table(workbook: &mut Book, notes: &mut Vec<String>) -> Result<(String, Grid)> {
    let names = workbook.visible_names();
    let mut chosen: Option<(String, Grid)> = None;
    for name in &names {
        let grid = workbook.read(name)?;
        let is_table = grid.looks_like_table();
        let most = chosen.as_ref().map(|(_, other)| other.rows_with_values());
        if is_table || (!grid.cells.is_empty() && most < Some(grid.rows_with_values())) {
            chosen = Some((name.clone(), grid));
        }
        if is_table {
            break;
        }
    }

    let Some((name, grid)) = chosen else {
        refuse!("no visible sheet holds anything. Check the file, or name a sheet with `sheet`.");
    };
    if names.len() > 1 {
        let others = listed(names.iter().filter(|other| **other != name));
        notes.push(format!("`sheet` chooses another of its sheets: {others}"));
    }
    Ok((name, grid))
}
