//! NumPy arrays of one or two dimensions.

use std::io::{self, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::cell::Missing;
use super::format::{Format, check_width};
use super::raw::{Raw, RawBuilder, RawVisitor, Request};
use super::source::{Source, unreadable};
use crate::error::{Error, Result, refuse};
use crate::numeric::{memory, parallel};

pub const MAGIC: &[u8] = b"\x93NUMPY";
const CHUNK_BYTES: usize = 2 << 20;
const LONGEST_HEADER: u32 = 1 << 12;

pub struct Npy {
    pub columns: usize,
    rows: usize,
    is_column_major: bool,
    size: usize,
    convert: fn(&[u8], &mut Vec<f64>),
    missing: Missing,
}

macro_rules! converter {
    ($element:ty, $is_big:expr) => {
        if $is_big {
            |bytes, out| {
                out.extend(
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|item| <$element>::from_be_bytes(*item) as f64),
                )
            }
        } else {
            |bytes, out| {
                out.extend(
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|item| <$element>::from_le_bytes(*item) as f64),
                )
            }
        }
    };
}

fn read_header(reader: &mut dyn Read) -> Result<NpyHeader> {
    let damaged = |cause: String| {
        Error::input(format!(
            "its .npy header is damaged: {cause}. Save the array again."
        ))
    };
    let mut start = [0; 12];
    reader.read_exact(&mut start).map_err(unreadable)?;
    let (length, prefix) = match start {
        [.., 1, _, low, high, _, _] => (u32::from(u16::from_le_bytes([low, high])), 10),
        [.., a, b, c, d] => (u32::from_le_bytes([a, b, c, d]), 12),
    };
    let mut header = start.to_vec();
    reader
        .take(u64::from(length.clamp(2, LONGEST_HEADER) + prefix - 12))
        .read_to_end(&mut header)
        .map_err(unreadable)?;
    // The parser trusts the length, recurses on brackets and multiplies the shape, so those are bounded first.
    let numbers = header[10..].split(|byte| !byte.is_ascii_digit());
    let digits: usize = numbers.map(<[u8]>::len).sum();
    if length > LONGEST_HEADER
        || digits > 19
        || header[10..]
            .iter()
            .filter(|byte| b"([{".contains(byte))
            .count()
            > 4
    {
        refuse!("it does not hold a plain array of numbers. Save it with array.astype(float).");
    }
    NpyHeader::from_reader(&header[..])
        .map_err(|cause| damaged(crate::text::printable(&cause.to_string(), 80)))
}

impl Npy {
    pub fn open(source: &Source, format: &Format) -> Result<Self> {
        let header = read_header(&mut source.reader()?)?;
        let (rows, columns) = match *header.shape() {
            [rows] => (rows as usize, 1),
            [rows, columns] if columns > 0 => (rows as usize, columns as usize),
            ref shape => {
                refuse!("its shape is {shape:?}, and a table is rows by columns. Reshape it.")
            }
        };
        check_width(columns)?;
        let DType::Plain(element) = header.dtype() else {
            refuse!("it holds records, not numbers. Save it with array.astype(float).");
        };
        let (size, is_big) = (
            element.size_field() as usize,
            element.endianness() == Endianness::Big,
        );
        let convert: fn(&[u8], &mut Vec<f64>) = match (element.type_char(), size) {
            (TypeChar::Float, 8) => converter!(f64, is_big),
            (TypeChar::Float, 4) => converter!(f32, is_big),
            (TypeChar::Int, 8) => converter!(i64, is_big),
            (TypeChar::Int, 4) => converter!(i32, is_big),
            (TypeChar::Int, 2) => converter!(i16, is_big),
            (TypeChar::Uint | TypeChar::Bool, 1) => converter!(u8, is_big),
            _ => refuse!(
                "its element type {element} is not supported. Save it with array.astype(float)."
            ),
        };
        let is_column_major = header.order() == Order::Fortran && columns > 1;
        if is_column_major {
            let way_out = "Save it with numpy.ascontiguousarray, and it will stream.";
            memory::require(
                rows as f64 * columns as f64,
                "an array in column order",
                way_out,
            )?;
        }
        Ok(Self {
            columns,
            rows,
            is_column_major,
            size,
            convert,
            missing: Missing::new(&format.missing),
        })
    }

    fn read(&self, reader: &mut dyn Read, rows: usize, bytes: &mut Vec<u8>) -> Result<()> {
        let wanted = rows * self.columns * self.size;
        bytes.clear();
        bytes.reserve(wanted.min(CHUNK_BYTES));
        match reader
            .take(wanted as u64)
            .read_to_end(bytes)
            .map_err(unreadable)?
        {
            count if count < wanted => Err(unreadable(io::ErrorKind::UnexpectedEof.into())),
            _ => Ok(()),
        }
    }

    fn pick(&self, bytes: &[u8], first_row: usize, requests: &[Request]) -> Result<Raw> {
        let mut raw = RawBuilder::new(requests, &self.missing);
        raw.values
            .reserve(bytes.len() / self.size / self.columns * requests.len());
        let (mut values, mut row) = (Vec::new(), first_row);
        for piece in bytes.chunks(512 * self.columns * self.size) {
            values.clear();
            (self.convert)(piece, &mut values);
            for cells in values.chunks_exact(self.columns) {
                row += 1;
                let place = |request: &Request| format!("row {row}: column {}", request.column + 1);
                raw.push_numbers(cells)
                    .map_err(|(request, cause)| Error::input(cause).at(place(request)))?;
            }
        }
        Ok(raw.finish())
    }

    pub fn scan(&self, source: &Source, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let mut reader = source.reader()?;
        read_header(&mut reader)?;
        if self.is_column_major {
            let mut bytes = Vec::new();
            self.read(&mut reader, self.rows, &mut bytes)?;
            let order = (0..self.rows)
                .flat_map(|row| (0..self.columns).map(move |column| column * self.rows + row));
            let turned: Vec<u8> = order
                .flat_map(|item| &bytes[item * self.size..][..self.size])
                .copied()
                .collect();
            reader = Box::new(io::Cursor::new(turned));
        }
        let mut chunks =
            parallel::pieces(self.rows, CHUNK_BYTES / (self.columns * self.size)).peekable();
        let mut buffers = vec![Vec::new(); 2 * parallel::threads()];
        while chunks.peek().is_some() {
            let mut batch = Vec::new();
            for (bytes, rows) in buffers.iter_mut().zip(chunks.by_ref()) {
                self.read(&mut reader, rows.len(), bytes)?;
                batch.push((rows.start, &*bytes));
            }
            for raw in parallel::try_map(batch, |(first_row, bytes)| {
                self.pick(bytes, first_row, requests)
            })? {
                if visit(raw)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
