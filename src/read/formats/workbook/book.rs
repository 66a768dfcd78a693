//! Opens a workbook with the decoder for its kind, and takes the cells of a sheet from that.

use std::collections::HashSet;
use std::io::{BufReader, Read};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Style, Xls, Xlsb, Xlsx};

use super::archive::Archive;
use super::grid::{Content, Grid};
use super::repeats::check_unfolded_size;
use super::serial::shows_digits;
use crate::error::{Error, Result, refuse};
use crate::read::bytes::guard::damaged;
use crate::read::bytes::shared_file::SharedFile;

/// With one of these, a workbook says that its formulas were not computed when it was saved.
const SIGNS_OF_NO_COMPUTING: [&str; 2] = ["fullCalcOnLoad=\"1\"", "calcOnSave=\"0\""];

type File = BufReader<SharedFile>;

pub struct Book {
    decoder: Sheets<File>,
    asks_to_be_computed: bool,
}

impl Book {
    pub fn of_xls(file: SharedFile) -> Result<Self> {
        // A workbook with a password has the same wrapping as the older format.
        let decoder = Xls::new(BufReader::new(file)).map_err(|cause| {
            Error::input(format!(
                "it has a password, is damaged, or is no workbook ({cause}). Save it again as \
                 .xlsx, without a password."
            ))
        })?;
        Ok(Self {
            decoder: Sheets::Xls(decoder),
            asks_to_be_computed: false,
        })
    }

    /// Opens a zip archive as the kind of workbook that its parts show.
    pub fn of_zip(file: SharedFile) -> Result<Self> {
        let mut archive = Archive::open(file.at(0))?;
        let file = BufReader::new(file);
        let mut settings = Vec::new();

        let decoder = if archive.find("workbook.bin").is_some() {
            archive.check_parts()?;
            Sheets::Xlsb(Xlsb::new(file).map_err(damaged)?)
        } else if let Some(name) = archive.find("workbook.xml") {
            archive.check_parts()?;
            archive
                .part(&name)?
                .read_to_end(&mut settings)
                .map_err(damaged)?;
            Sheets::Xlsx(Xlsx::new(file).map_err(damaged)?)
        } else if let Some(name) = archive.find("content.xml") {
            archive.check_parts()?;
            check_unfolded_size(BufReader::new(archive.part(&name)?))?;
            Sheets::Ods(Ods::new(file).map_err(damaged)?)
        } else {
            refuse!("it is a zip archive and no workbook. Unpack it, and name the table in it.");
        };
        let settings = String::from_utf8_lossy(&settings);
        Ok(Self {
            decoder,
            asks_to_be_computed: SIGNS_OF_NO_COMPUTING
                .iter()
                .any(|sign| settings.contains(sign)),
        })
    }

    pub fn names(&self) -> Vec<String> {
        self.decoder.sheet_names()
    }

    /// The names of the sheets that are neither hidden nor charts.
    pub fn visible_names(&self) -> Vec<String> {
        let sheets = self.decoder.sheets_metadata().iter();
        sheets
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.clone())
            .collect()
    }

    /// The cells of a sheet. Where the decoder can, it hands them over one by one, so that a stray
    /// one far from the rest costs nothing.
    pub fn read(&mut self, name: &str) -> Result<Grid> {
        let mut grid = Grid::default();
        let merged = match &mut self.decoder {
            Sheets::Xlsx(decoder) => {
                stream_xlsx(decoder, name, self.asks_to_be_computed, &mut grid)?;
                undate_amounts(decoder, name, &mut grid)?;
                decoder.merge_cells_by_sheet_name(name).map_err(damaged)?
            }
            Sheets::Xlsb(decoder) => {
                stream_xlsb(decoder, name, &mut grid)?;
                decoder.merge_cells_by_sheet_name(name).map_err(damaged)?
            }
            Sheets::Xls(decoder) => {
                copy_cells(&decoder.worksheet_range(name).map_err(damaged)?, &mut grid)?;
                decoder.merge_cells_by_sheet_name(name).map_err(damaged)?
            }
            Sheets::Ods(decoder) => {
                copy_cells(&decoder.worksheet_range(name).map_err(damaged)?, &mut grid)?;
                Vec::new()
            }
        };
        grid.merged_down
            .extend(merged.iter().map(|block| (block.start, block.end.0)));
        grid.cells.sort_by_key(|cell| cell.0);
        grid.settle_serials(self.counts_from_1904());
        Ok(grid)
    }

    fn counts_from_1904(&self) -> bool {
        match &self.decoder {
            Sheets::Xlsx(decoder) => decoder.has_1904_epoch(),
            Sheets::Xlsb(decoder) => decoder.has_1904_epoch(),
            Sheets::Xls(decoder) => decoder.has_1904_epoch(),
            Sheets::Ods(_) => false,
        }
    }
}

/// For a formula that it has not computed, openpyxl saves nothing and XlsxWriter saves zero. Zeros
/// are taken to be such if no formula of their column has another value, and the workbook asks to
/// be computed.
fn stream_xlsx(
    decoder: &mut Xlsx<File>,
    name: &str,
    asks_to_be_computed: bool,
    grid: &mut Grid,
) -> Result<()> {
    let mut cells = decoder.worksheet_cells_reader(name).map_err(damaged)?;
    let mut zeros = Vec::new();
    let mut computed_columns = HashSet::new();
    while let Some(cell) = cells.next_cell_with_formula().map_err(damaged)? {
        let value = Data::from(cell.value);
        if cell.formula.is_none() {
            grid.add(cell.pos, &value)?;
        } else if value == Data::Empty {
            grid.unsaved_formulas += 1;
        } else if asks_to_be_computed && is_zero(&value) {
            zeros.push((cell.pos, value));
        } else {
            computed_columns.insert(cell.pos.1);
            grid.add(cell.pos, &value)?;
        }
    }

    for (place, zero) in zeros {
        if computed_columns.contains(&place.1) {
            grid.add(place, &zero)?;
        } else {
            grid.unsaved_formulas += 1;
        }
    }
    Ok(())
}

/// The decoder takes a format such as `0.00 EUR` for that of a date, because of its letters. Few
/// workbooks have one, and only they get this second pass.
fn undate_amounts(decoder: &mut Xlsx<File>, name: &str, grid: &mut Grid) -> Result<()> {
    let mut cells = decoder.worksheet_cells_reader(name).map_err(damaged)?;
    let is_amount = |style: &Style| {
        let code = style
            .number_format
            .as_ref()
            .map_or("", |own| &own.format_code);
        shows_digits(code) && code.contains(char::is_alphabetic)
    };
    let are_amounts = Vec::from_iter(cells.styles().iter().map(is_amount));
    let has_serials = grid
        .cells
        .iter()
        .any(|cell| matches!(cell.1, Content::Serial(_)));
    if !has_serials || !are_amounts.contains(&true) {
        return Ok(());
    }

    grid.cells.sort_by_key(|cell| cell.0);
    while let Some((row, column, style)) = cells.next_style_id().map_err(damaged)? {
        if are_amounts[style] {
            grid.undate((row, column));
        }
    }
    Ok(())
}

fn is_zero(value: &Data) -> bool {
    match value {
        Data::Float(number) => *number == 0.0,
        Data::DateTime(moment) => moment.as_f64() == 0.0,
        _ => false,
    }
}

fn stream_xlsb(decoder: &mut Xlsb<File>, name: &str, grid: &mut Grid) -> Result<()> {
    let mut cells = decoder.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        grid.add(cell.get_position(), &Data::from(cell.get_value().clone()))?;
    }
    Ok(())
}

fn copy_cells(range: &calamine::Range<Data>, grid: &mut Grid) -> Result<()> {
    let (top, left) = range.start().unwrap_or_default();
    for (row, column, data) in range.used_cells() {
        grid.add((top + row as u32, left + column as u32), data)?;
    }
    Ok(())
}
