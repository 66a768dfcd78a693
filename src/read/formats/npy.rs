//! Reads a NumPy array of one or two dimensions as a table.
//!
//! An array in row order streams from the file in chunks. One in column order is read whole and
//! transposed first.

use std::io::{self, Read};

use half::f16;
use ndarray::{ArrayD, IxDyn, ShapeBuilder};

use super::body::{Body, numbered};
use super::npy_header::Header;
use crate::error::{Error, Result, refuse};
use crate::numeric::{memory, parallel};
use crate::read::bytes::chunks::CHUNKS_PER_THREAD;
use crate::read::bytes::source::{Head, Source, unreadable};
use crate::read::cells::cell::Missing;
use crate::read::cells::format::{Format, check_width};
use crate::read::cells::raw::{Raw, RawBuilder, RawVisitor, Request};
use crate::text::printable;

/// The size of the chunks that threads convert. It trades the memory in use against the number of
/// hand-overs, and must hold a row of the widest table.
const CHUNK_BYTES: usize = 2 << 20;

/// A chunk is converted this many rows at a time, so that the numbers of a narrow table are still
/// in cache when the requested columns are picked from them.
const ROWS_AT_ONCE: usize = 512;

/// How much of an unknown element type a message shows. NumPy's own codes are shorter.
const LONGEST_TYPE_SHOWN: usize = 20;

/// The type of an array's elements.
struct Element {
    /// The size in bytes.
    size: usize,
    /// Appends the value of each element in some bytes.
    convert: fn(&[u8], &mut Vec<f64>),
}

/// The [`Element`] for a Rust number type in one of the two byte orders.
macro_rules! element {
    ($number:ty, $is_big_endian:expr) => {
        element!($number, $is_big_endian, |number| number as f64)
    };
    ($number:ty, $is_big_endian:expr, $widen:expr) => {
        Element {
            size: size_of::<$number>(),
            convert: if $is_big_endian {
                |bytes, out| convert(bytes, out, |item| $widen(<$number>::from_be_bytes(item)))
            } else {
                |bytes, out| convert(bytes, out, |item| $widen(<$number>::from_le_bytes(item)))
            },
        }
    };
}

fn convert<const SIZE: usize>(bytes: &[u8], out: &mut Vec<f64>, value: impl Fn([u8; SIZE]) -> f64) {
    let (items, _) = bytes.as_chunks();
    out.extend(items.iter().map(|&item| value(item)));
}

/// NumPy's `longdouble` on x86: 64 bits of significand, then a sign and 15 bits of exponent, and
/// padding. Other processors give the same code to another layout.
fn extended(bytes: [u8; 16]) -> f64 {
    const BIAS: i32 = 16_383;
    const SPECIAL: i32 = 0x7fff;
    const FRACTION_BITS: i32 = 63;

    let bits = u128::from_le_bytes(bytes);
    let significand = bits as u64;
    let exponent = (bits >> 64) as i32 & SPECIAL;
    let is_negative = (bits >> 79) & 1 == 1;
    if exponent == SPECIAL && significand << 1 != 0 {
        return f64::NAN;
    }

    let size = significand as f64 * 2f64.powi(-FRACTION_BITS) * 2f64.powi(exponent - BIAS);
    if is_negative { -size } else { size }
}

impl Element {
    /// Reads NumPy's code for a type: a byte order, a letter for the kind, and the size in bytes.
    fn from_code(code: &str) -> Result<Self> {
        let is_big_endian = match code.chars().next() {
            Some('>') => true,
            Some('<') => false,
            // Any other mark stands for the machine's own order.
            _ => cfg!(target_endian = "big"),
        };

        Ok(
            match code.strip_prefix(['<', '>', '=', '|']).unwrap_or(code) {
                "f8" => element!(f64, is_big_endian),
                "f4" => element!(f32, is_big_endian),
                "f2" => element!(f16, is_big_endian, f16::to_f64),
                "f16" if cfg!(target_arch = "x86_64") && !is_big_endian => Self {
                    size: 16,
                    convert: |bytes, out| convert(bytes, out, extended),
                },
                "i8" => element!(i64, is_big_endian),
                "i4" => element!(i32, is_big_endian),
                "i2" => element!(i16, is_big_endian),
                "i1" => element!(i8, is_big_endian),
                "u8" => element!(u64, is_big_endian),
                "u4" => element!(u32, is_big_endian),
                "u2" => element!(u16, is_big_endian),
                "u1" | "b1" => element!(u8, is_big_endian),
                _ => refuse!(
                    "its element type {} is not supported. Save it with array.astype(float).",
                    printable(code, LONGEST_TYPE_SHOWN)
                ),
            },
        )
    }
}

/// Reads whatever follows the array, because gzip has its checksum at the very end.
fn read_to_end(reader: &mut dyn Read) -> Result<()> {
    io::copy(reader, &mut io::sink()).map_err(unreadable)?;
    Ok(())
}

/// The array in the bytes of a `.npy` file, in any number of dimensions.
pub fn whole_array(file: &[u8]) -> Result<ArrayD<f64>> {
    let header = Header::parse(file)?;
    let element = Element::from_code(&header.element_type)?;
    let bytes = &file[header.data_start..];
    let mut sizes = header.shape.iter();
    if sizes.try_fold(element.size, |total, &size| total.checked_mul(size)) != Some(bytes.len()) {
        refuse!(
            "its length does not match its shape, {:?}. Save the array again.",
            header.shape
        );
    }

    let mut values = Vec::new();
    (element.convert)(bytes, &mut values);
    ArrayD::from_shape_vec(IxDyn(&header.shape).set_f(header.is_column_major), values)
        .map_err(|cause| Error::input(format!("its shape cannot be used: {cause}.")))
}

/// An open `.npy` file.
pub struct Npy {
    source: Source,
    columns: usize,
    rows: usize,
    is_column_major: bool,
    element: Element,
    /// The offset of the first element.
    data_start: usize,
    missing: Missing,
}

impl Npy {
    pub fn open(source: Source, head: &Head, format: &Format) -> Result<Self> {
        let header = Header::parse(&head.bytes)?;
        let shape = &header.shape;
        let (rows, columns) = match shape[..] {
            [rows] => (rows, 1),
            [rows, columns] if columns > 0 => (rows, columns),
            _ => refuse!("its shape is {shape:?}, and a table is rows by columns. Reshape it."),
        };
        check_width(columns)?;

        let element = Element::from_code(&header.element_type)?;
        if rows.checked_mul(columns * element.size).is_none() {
            refuse!("its shape is {shape:?}, which no file can hold. Save the array again.");
        }

        // A single column is laid out the same in either order.
        let is_column_major = header.is_column_major && columns > 1;
        if is_column_major {
            memory::require(
                rows as f64 * columns as f64,
                "an array in column order",
                "Save it with numpy.ascontiguousarray, and it will stream.",
            )?;
        }

        Ok(Self {
            source,
            columns,
            rows,
            is_column_major,
            element,
            data_start: header.data_start,
            missing: Missing::new(&format.missing),
        })
    }

    fn row_bytes(&self) -> usize {
        self.columns * self.element.size
    }

    /// Replaces `bytes` with the next `rows` rows' worth of elements.
    fn read_rows(&self, reader: &mut dyn Read, rows: usize, bytes: &mut Vec<u8>) -> Result<()> {
        let wanted = rows * self.row_bytes();
        bytes.clear();
        // The header may claim more than the file has, so the buffer grows only as bytes arrive.
        bytes.reserve(wanted.min(CHUNK_BYTES));

        let mut limited = reader.take(wanted as u64);
        let count = limited.read_to_end(bytes).map_err(unreadable)?;
        if count < wanted {
            return Err(unreadable(io::ErrorKind::UnexpectedEof.into()));
        }
        Ok(())
    }

    /// Reads the whole of an array in column order, and gives its bytes in row order.
    fn transposed(&self, reader: &mut dyn Read) -> Result<Vec<u8>> {
        let mut by_column = Vec::new();
        self.read_rows(reader, self.rows, &mut by_column)?;
        read_to_end(reader)?;

        let size = self.element.size;
        let mut by_row = Vec::with_capacity(by_column.len());
        for row in 0..self.rows {
            for column in 0..self.columns {
                let start = (column * self.rows + row) * size;
                by_row.extend_from_slice(&by_column[start..start + size]);
            }
        }
        Ok(by_row)
    }

    /// Converts a chunk to numbers and picks the requested columns. `rows_before` places an error.
    fn parse(&self, bytes: &[u8], rows_before: usize, requests: &[Request]) -> Result<Raw> {
        let mut raw = RawBuilder::new(requests, &self.missing);
        let rows = bytes.len() / self.row_bytes();
        raw.values.reserve(rows * requests.len());

        let mut values = Vec::new();
        let mut row = rows_before;
        for piece in bytes.chunks(ROWS_AT_ONCE * self.row_bytes()) {
            values.clear();
            (self.element.convert)(piece, &mut values);
            for cells in values.chunks_exact(self.columns) {
                row += 1;
                raw.push_numbers(cells).map_err(|(request, cause)| {
                    Error::input(cause).at(format!("row {row}: column {}", request.column + 1))
                })?;
            }
        }
        Ok(raw.finish())
    }
}

impl Body for Npy {
    fn names(&self) -> Vec<String> {
        numbered(self.columns)
    }

    fn has_header(&self) -> bool {
        false
    }

    /// Chunks are read in turn and converted in parallel.
    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let mut reader = self.source.reader_from(self.data_start)?;
        if self.is_column_major {
            reader = Box::new(io::Cursor::new(self.transposed(&mut reader)?));
        }

        let mut chunks = parallel::pieces(self.rows, CHUNK_BYTES / self.row_bytes()).peekable();
        let mut buffers = vec![Vec::new(); CHUNKS_PER_THREAD * parallel::threads()];
        while chunks.peek().is_some() {
            let mut batch = Vec::new();
            for (bytes, rows) in buffers.iter_mut().zip(chunks.by_ref()) {
                self.read_rows(&mut reader, rows.len(), bytes)?;
                batch.push((rows.start, &*bytes));
            }

            let parsed = parallel::try_map(batch, |(rows_before, bytes)| {
                self.parse(bytes, rows_before, requests)
            })?;
            for raw in parsed {
                if visit(raw)?.is_break() {
                    return Ok(());
                }
            }
        }
        read_to_end(&mut reader)
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }
}
