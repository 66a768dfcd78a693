//! Opens a workbook with the decoder for its kind, and takes the cells of a sheet from that.

use std::io::{BufReader, Read};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsb, Xlsx};

use super::archive::Archive;
use super::grid::Grid;
use super::repeats::check_unfolded_size;
use crate::error::{Error, Result, refuse};
use crate::read::bytes::guard::damaged;
use crate::read::bytes::shared_file::SharedFile;
use crate::read::cells::format::Format;
use crate::read::formats::converted::Encoder;

/// With this, a program that cannot compute formulas asks the spreadsheet to do so.
const REQUEST_TO_COMPUTE: &[u8] = b"fullCalcOnLoad=\"1\"";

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
        Ok(Self {
            decoder,
            asks_to_be_computed: memchr::memmem::find(&settings, REQUEST_TO_COMPUTE).is_some(),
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
    pub fn read(&mut self, name: &str, format: &Format) -> Result<Grid> {
        let mut grid = Grid::new(Encoder::new(format));
        let merged = match &mut self.decoder {
            Sheets::Xlsx(decoder) => {
                stream_xlsx(decoder, name, self.asks_to_be_computed, &mut grid)?;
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
        for region in merged {
            grid.merge(region.start, region.end);
        }
        Ok(grid)
    }
}

/// For a formula that it has not computed, openpyxl saves nothing and XlsxWriter saves zero. Zeros
/// are taken to be such if no formula has another value, and the workbook asks to be computed.
fn stream_xlsx(
    decoder: &mut Xlsx<File>,
    name: &str,
    asks_to_be_computed: bool,
    grid: &mut Grid,
) -> Result<()> {
    let mut cells = decoder.worksheet_cells_reader(name).map_err(damaged)?;
    let mut zeros = Vec::new();
    let mut are_zeros_computed = !asks_to_be_computed;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let value = Data::from(cell.value);
        if cell.formula.is_none() {
            grid.add(cell.pos, &value)?;
        } else if value == Data::Empty {
            grid.unsaved_formulas += 1;
        } else if is_zero(&value) {
            zeros.push((cell.pos, value));
        } else {
            are_zeros_computed = true;
            grid.add(cell.pos, &value)?;
        }
    }

    if !are_zeros_computed {
        grid.unsaved_formulas += zeros.len();
        return Ok(());
    }
    zeros
        .iter()
        .try_for_each(|(place, zero)| grid.add(*place, zero))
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
