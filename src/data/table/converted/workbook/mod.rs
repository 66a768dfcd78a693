//! Reads one sheet of a workbook: `.xlsx` and `.xlsm`, the older `.xls`, `.xlsb` or `.ods`.
//!
//! This file opens the workbook and chooses the sheet, and `grid` lays out its cells as CSV.

mod grid;

use std::io::{self, BufReader, Read};

use calamine::{Data, DataRef, Reader, SheetType, SheetVisible, Sheets, Xlsx};

use self::grid::{Grid, MOST_UNPACKED_BYTES, too_large};
use super::Encoder;
use crate::data::table::format::Format;
use crate::data::table::guard::{damaged, guarded};
use crate::data::table::records::Delimiter;
use crate::data::table::shared_file::SharedFile;
use crate::error::{Error, Result, refuse};
use crate::text::{counted, listed, quoted, suggestion};

type File = BufReader<SharedFile>;
type Workbook = Sheets<File>;

/// A sheet as text.
pub struct Sheet {
    pub name: String,
    pub rows: SharedFile,
    pub delimiter: Delimiter,
}

/// Converts the sheet that `format` names, or else the first that holds a table. `is_zip` is false
/// for the older format.
pub fn convert(
    file: SharedFile,
    is_zip: bool,
    format: &Format,
    notes: &mut Vec<String>,
) -> Result<Sheet> {
    let (name, grid) = guarded(|| {
        let mut workbook = if is_zip {
            open_zip(file)
        } else {
            open_xls(file)
        }?;
        match &format.sheet {
            Some(given) => named_sheet(&mut workbook, given, format),
            None => first_table(&mut workbook, format, notes),
        }
    })?;

    if grid.unsaved_formulas > 0 {
        let advice = "Open the workbook in a spreadsheet and save it, which computes them";
        let formulas = counted(grid.unsaved_formulas, "formula");
        // A few are sums under the table. Many are a column of it.
        if 2 * grid.unsaved_formulas > grid.rows_with_values() {
            refuse!(
                "sheet {} has {formulas} with no saved value. {advice}.",
                quoted(&name)
            );
        }
        notes.push(format!(
            "took as missing {formulas} with no saved value. {advice}"
        ));
    }
    let (rows, delimiter) = grid.write()?;
    Ok(Sheet {
        name,
        rows,
        delimiter,
    })
}

fn open_xls(file: SharedFile) -> Result<Workbook> {
    // A workbook with a password has the same wrapping as the older format.
    calamine::Xls::new(BufReader::new(file)).map(Sheets::Xls).map_err(|cause| {
        Error::input(format!(
            "it has a password, is damaged, or is no workbook ({cause}). Save it again as .xlsx, \
             without a password."
        ))
    })
}

/// Opens a zip archive as the kind of workbook that its parts show.
fn open_zip(file: SharedFile) -> Result<Workbook> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file.at(0))).map_err(damaged)?;
    let has = |part: &str| {
        let mut names = archive.file_names().flatten();
        names.any(|name| name.to_lowercase().ends_with(part))
    };
    let open: fn(File) -> Result<Workbook> = if has("workbook.bin") {
        |file| calamine::Xlsb::new(file).map(Sheets::Xlsb).map_err(damaged)
    } else if has("workbook.xml") {
        |file| Xlsx::new(file).map(Sheets::Xlsx).map_err(damaged)
    } else if has("content.xml") {
        |file| calamine::Ods::new(file).map(Sheets::Ods).map_err(damaged)
    } else {
        refuse!("it is a zip archive and no workbook. Unpack it, and name the table in it.");
    };

    check_parts(&mut archive)?;
    open(BufReader::new(file))
}

/// Checks the size and the checksum of every part. The decoder would stop short of the checksum,
/// and would unpack whatever comes.
fn check_parts(archive: &mut zip::ZipArchive<File>) -> Result<()> {
    let mut total: u64 = 0;
    for index in 0..archive.len() {
        total = total.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
    }
    if total > MOST_UNPACKED_BYTES as u64 {
        return Err(too_large());
    }

    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let stated = part.size();
        let found = io::copy(&mut part.take(stated + 1), &mut io::sink()).map_err(damaged)?;
        if found != stated {
            return Err(damaged("a part has another size than it states"));
        }
    }
    Ok(())
}

/// The sheet that has a name, in any letter case, or else that number from one.
fn named_sheet(workbook: &mut Workbook, given: &str, format: &Format) -> Result<(String, Grid)> {
    let names = workbook.sheet_names();
    let by_number = || names.get(given.parse::<usize>().ok()?.checked_sub(1)?);
    let is_named = |name: &&String| name.trim().to_lowercase() == given.trim().to_lowercase();
    let Some(name) = names.iter().find(is_named).or_else(by_number) else {
        let choices = suggestion(given, names.iter().map(String::as_str));
        refuse!(
            "it has no sheet {}, which --sheet names. {choices}",
            quoted(given)
        );
    };
    Ok((name.clone(), read_sheet(workbook, name, format)?))
}

/// The first visible sheet with rows of values, as a cover or a legend has not. Failing that, the
/// first with anything.
fn first_table(
    workbook: &mut Workbook,
    format: &Format,
    notes: &mut Vec<String>,
) -> Result<(String, Grid)> {
    let sheets = workbook.sheets_metadata().iter();
    let names: Vec<String> = sheets
        .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect();

    let mut chosen: Option<(String, Grid)> = None;
    for name in &names {
        let grid = read_sheet(workbook, name, format)?;
        let is_table = grid.looks_like_table();
        let most = chosen.as_ref().map(|(_, other)| other.rows_with_values());
        if is_table || (!grid.is_empty() && most < Some(grid.rows_with_values())) {
            chosen = Some((name.clone(), grid));
        }
        if is_table {
            break;
        }
    }

    let Some((name, grid)) = chosen else {
        refuse!("no visible sheet holds anything. Check the file, or name a sheet with --sheet.");
    };
    if names.len() > 1 {
        let others = listed(names.iter().filter(|other| **other != name));
        notes.push(format!("--sheet chooses another of its sheets: {others}"));
    }
    Ok((name, grid))
}

fn read_sheet(workbook: &mut Workbook, name: &str, format: &Format) -> Result<Grid> {
    let mut grid = Grid::new(Encoder::new(format));
    let merged = match workbook {
        Sheets::Xlsx(workbook) => {
            stream_cells(workbook, name, &mut grid)?;
            workbook.merge_cells_by_sheet_name(name).map_err(damaged)?
        }
        Sheets::Xls(own) => {
            let merged = own.merge_cells_by_sheet_name(name).map_err(damaged)?;
            copy_cells(workbook, name, &mut grid)?;
            merged
        }
        Sheets::Xlsb(_) | Sheets::Ods(_) => {
            copy_cells(workbook, name, &mut grid)?;
            Vec::new()
        }
    };
    for region in merged {
        grid.merge(region.start, region.end);
    }
    Ok(grid)
}

/// Takes the cells one by one, so that a stray one far from the rest costs nothing.
fn stream_cells(workbook: &mut Xlsx<File>, name: &str, grid: &mut Grid) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            grid.unsaved_formulas += 1;
        }
        grid.add(cell.pos, &Data::from(cell.value))?;
    }
    Ok(())
}

fn copy_cells(workbook: &mut Workbook, name: &str, grid: &mut Grid) -> Result<()> {
    let range = workbook.worksheet_range(name).map_err(damaged)?;
    let (top, left) = range.start().unwrap_or_default();
    for (row, column, data) in range.used_cells() {
        grid.add((top + row as u32, left + column as u32), data)?;
    }
    Ok(())
}
