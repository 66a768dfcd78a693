//! The one file format of models, plans and partials: safetensors with a versioned, checksummed
//! JSON header.
//!
//! A [`Writer`] gathers named arrays and makes the bytes. A [`Container`] is such a file
//! read back and verified. The checksum is the SHA-256 of the whole file, taken while zeros stand
//! in the checksum's own place.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result, refuse};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense, memory};
use crate::text::{hexadecimal, quoted};

/// Raise this when a file could no longer be read as before, and keep reading the earlier versions.
/// A file is written as the earliest version that has all it needs, so that more releases open it.
pub const FORMAT_VERSION: u32 = 3;
/// The key of our header in the metadata of a safetensors file.
const HEADER_KEY: &str = "rff";
/// What stands in place of the checksum while the file is hashed.
const BLANK_CHECKSUM: &str = "0000000000000000000000000000000000000000000000000000000000000000";
/// Loading holds a file twice: as bytes, and as the arrays that are made from them.
const COPIES_WHILE_LOADING: f64 = 2.0;
/// The kind comes near the start of the header, within this many bytes of the file.
const KIND_WITHIN_BYTES: u64 = 256;
const COPY_AGAIN: &str = "Copy it again, or make it anew.";

/// The fields that every header starts with, and then those of its own kind.
#[derive(Serialize, Deserialize)]
struct Envelope<H> {
    format_version: u32,
    checksum: String,
    /// "model", "plan", "partial" or "part".
    kind: String,
    #[serde(flatten)]
    header: H,
}

/// Stands for a header whose own fields are not looked at yet.
#[derive(Deserialize)]
struct AnyHeader {}

struct Array<'a> {
    shape: Vec<usize>,
    values: Cow<'a, [f64]>,
}

/// An array on its way into a file.
enum Tensor<'a> {
    Numbers(Array<'a>),
    /// Small whole numbers, and their count as a shape.
    Indices(Vec<u16>, [usize; 1]),
}

impl safetensors::View for Tensor<'_> {
    fn dtype(&self) -> Dtype {
        match self {
            Self::Numbers(_) => Dtype::F64,
            Self::Indices(..) => Dtype::U16,
        }
    }

    fn shape(&self) -> &[usize] {
        match self {
            Self::Numbers(array) => &array.shape,
            Self::Indices(_, shape) => shape,
        }
    }

    fn data(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Numbers(array) if cfg!(target_endian = "little") => {
                bytemuck::cast_slice(&array.values).into()
            }
            Self::Numbers(array) => array
                .values
                .iter()
                .flat_map(|own| own.to_le_bytes())
                .collect(),
            Self::Indices(values, _) => values.iter().flat_map(|own| own.to_le_bytes()).collect(),
        }
    }

    fn data_len(&self) -> usize {
        match self {
            Self::Numbers(array) => size_of_val(&*array.values),
            Self::Indices(values, _) => size_of_val(&values[..]),
        }
    }
}

fn checksum_of(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

/// Replaces the first `old` with `new`. It does nothing if their lengths differ, as they can in a
/// damaged file.
fn overwrite(bytes: &mut [u8], old: &str, new: &str) {
    if old.len() == new.len()
        && let Some(start) = memchr::memmem::find(bytes, old.as_bytes())
    {
        bytes[start..start + new.len()].copy_from_slice(new.as_bytes());
    }
}

/// The arrays of a file that is being made.
#[derive(Default)]
pub struct Writer<'a> {
    arrays: Vec<(String, Tensor<'a>)>,
}

impl<'a> Writer<'a> {
    fn add(&mut self, name: impl Into<String>, shape: &[usize], values: Cow<'a, [f64]>) {
        let shape = shape.to_vec();
        self.arrays
            .push((name.into(), Tensor::Numbers(Array { shape, values })));
    }

    pub fn vector(&mut self, name: impl Into<String>, values: impl Into<Cow<'a, [f64]>>) {
        let values = values.into();
        self.add(name, &[values.len()], values);
    }

    pub fn matrix(&mut self, name: impl Into<String>, matrix: &'a Matrix) {
        self.add(name, matrix.shape(), dense::entries(matrix).into());
    }

    pub fn owned_matrix(&mut self, name: impl Into<String>, matrix: Matrix) {
        self.add(
            name,
            matrix.shape(),
            dense::entries(&matrix).to_vec().into(),
        );
    }

    pub fn indices(&mut self, name: impl Into<String>, values: Vec<u16>) {
        let shape = [values.len()];
        self.arrays
            .push((name.into(), Tensor::Indices(values, shape)));
    }

    /// Adds an upper triangle, packed row after row into a vector.
    pub fn triangle(&mut self, name: impl Into<String>, upper: View) {
        self.vector(name, dense::pack(upper));
    }

    /// The bytes of the file.
    pub fn finish(self, kind: &str, version: u32, header: impl Serialize) -> Result<Vec<u8>> {
        let failed =
            |cause: &dyn Display| Error::failed(format!("cannot encode the {kind}: {cause}"));
        let envelope = Envelope {
            format_version: version,
            checksum: BLANK_CHECKSUM.into(),
            kind: kind.into(),
            header,
        };
        let json = serde_json::to_string(&envelope).map_err(|cause| failed(&cause))?;
        let metadata = HashMap::from([(HEADER_KEY.to_owned(), json)]);
        let mut bytes =
            safetensors::serialize(self.arrays, Some(metadata)).map_err(|cause| failed(&cause))?;

        let checksum = checksum_of(&bytes);
        overwrite(&mut bytes, BLANK_CHECKSUM, &checksum);
        Ok(bytes)
    }
}

fn read_whole(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::reading(path, cause);
    let size = path.metadata().map_err(unreadable)?.len();
    memory::require(
        COPIES_WHILE_LOADING * size as f64 / size_of::<f64>() as f64,
        &path.display().to_string(),
        "Load it on a larger machine.",
    )?;
    std::fs::read(path).map_err(unreadable)
}

/// The text of our header, which is empty if there is none. Returns nothing unless `bytes` are a
/// whole safetensors file.
fn header_text(bytes: &[u8]) -> Option<String> {
    let (_, layout) = SafeTensors::read_metadata(bytes).ok()?;
    let metadata = layout.metadata().as_ref();
    let text = metadata.and_then(|metadata| metadata.get(HEADER_KEY));
    Some(text.cloned().unwrap_or_default())
}

/// Whether `path` can be read, is not empty, and does not start as a file of this kind does. The
/// rest of it may be damaged, and is not looked at.
pub fn holds_another_kind(path: &Path, kind: &str) -> bool {
    let Ok(file) = File::open(path) else {
        return false;
    };
    let mut start = Vec::new();
    if file
        .take(KIND_WITHIN_BYTES)
        .read_to_end(&mut start)
        .is_err()
    {
        return false;
    }

    // The quotes are escaped because our header is a string inside that of safetensors.
    let mark = format!(r#"kind\":\"{kind}"#);
    !start.is_empty() && memchr::memmem::find(&start, mark.as_bytes()).is_none()
}

/// A file whose version, checksum and kind have been verified.
///
/// Each method that reads an array fails if it is missing, has another shape, or holds a value that
/// is not finite.
pub struct Container {
    /// The name for messages.
    label: String,
    bytes: Vec<u8>,
    pub checksum: String,
}

impl Container {
    /// Reads and verifies a file that should be of the given kind, and parses its header.
    pub fn open<H: DeserializeOwned>(path: &Path, kind: &str) -> Result<(Self, H)> {
        Self::parse(read_whole(path)?, path.display().to_string(), kind)
    }

    /// The same for the content of a file, which messages call `file`.
    pub fn parse<H: DeserializeOwned>(
        mut bytes: Vec<u8>,
        file: String,
        kind: &str,
    ) -> Result<(Self, H)> {
        let Some(json) = header_text(&bytes) else {
            refuse!(
                "{file} is cut short or damaged, or is not a {kind} that rff wrote. {COPY_AGAIN}"
            );
        };
        let Ok(envelope) = serde_json::from_str::<Envelope<AnyHeader>>(&json) else {
            refuse!("{file} is damaged, or is not a {kind} that rff wrote. {COPY_AGAIN}");
        };

        // The version comes first, since a newer format may have another kind of checksum.
        let version = envelope.format_version;
        if version > FORMAT_VERSION {
            refuse!(
                "{file} has format version {version}, and this rff reads up to {FORMAT_VERSION}. \
                 Upgrade rff."
            );
        }
        overwrite(&mut bytes, &envelope.checksum, BLANK_CHECKSUM);
        if checksum_of(&bytes) != envelope.checksum {
            refuse!("{file} has been altered: its checksum does not match. {COPY_AGAIN}");
        }
        if envelope.kind != kind {
            let found = quoted(&envelope.kind);
            refuse!("{file} is a {found}, and a {kind} is needed here.");
        }

        let container = Self {
            label: file,
            bytes,
            checksum: envelope.checksum,
        };
        match serde_json::from_str(&json) {
            Ok(header) => Ok((container, header)),
            Err(cause) => Err(container.inconsistent(&cause.to_string())),
        }
    }

    /// The error for a file that has a good checksum, but whose part `what` does not fit the rest.
    pub fn inconsistent(&self, what: &str) -> Error {
        Error::input(format!(
            "{} does not hold together ({what}). Make it anew, or upgrade rff.",
            self.label
        ))
    }

    pub fn has(&self, name: &str) -> bool {
        SafeTensors::deserialize(&self.bytes).is_ok_and(|tensors| tensors.tensor(name).is_ok())
    }

    pub fn vector(&self, name: &str, length: usize) -> Result<Vec<f64>> {
        let array = self.array(name)?;
        if array.shape != [length] {
            return Err(self.inconsistent(name));
        }
        Ok(array.values.into_owned())
    }

    /// A matrix that is not empty. `sizes` are its rows and its columns, where they are known
    /// beforehand.
    pub fn matrix(&self, name: &str, sizes: [Option<usize>; 2]) -> Result<Matrix> {
        let array = self.array(name)?;
        let fits = |found: usize, wanted: Option<usize>| {
            found > 0 && wanted.is_none_or(|wanted| wanted == found)
        };
        match array.shape[..] {
            [rows, columns] if fits(rows, sizes[0]) && fits(columns, sizes[1]) => {
                Ok(dense::matrix(array.values.into_owned(), columns))
            }
            _ => Err(self.inconsistent(name)),
        }
    }

    /// What [`Writer::triangle`] wrote, as the upper triangle of a square matrix.
    pub fn triangle(&self, name: &str, side: usize) -> Result<Matrix> {
        let packed = self.array(name)?.values;
        dense::unpack(&packed, side).ok_or_else(|| self.inconsistent(name))
    }

    /// A triangle that is a Cholesky factor.
    pub fn factor(&self, name: &str, side: usize) -> Result<Cholesky> {
        self.triangle(name, side).map(Cholesky::from_upper)
    }

    /// What [`Writer::indices`] wrote.
    pub fn indices(&self, name: &str, length: usize) -> Result<Vec<u16>> {
        let tensor = self.tensor(name, Dtype::U16)?;
        if tensor.shape() != [length] {
            return Err(self.inconsistent(name));
        }
        let (words, _) = tensor.data().as_chunks();
        Ok(words.iter().copied().map(u16::from_le_bytes).collect())
    }

    fn tensor(&self, name: &str, dtype: Dtype) -> Result<TensorView<'_>> {
        let tensors = SafeTensors::deserialize(&self.bytes).ok();
        let tensor = tensors.and_then(|tensors| tensors.tensor(name).ok());
        let tensor = tensor.filter(|tensor| tensor.dtype() == dtype);
        tensor.ok_or_else(|| self.inconsistent(name))
    }

    fn array(&self, name: &str) -> Result<Array<'static>> {
        let tensor = self.tensor(name, Dtype::F64)?;
        let (words, _) = tensor.data().as_chunks();
        let values: Vec<f64> = words.iter().copied().map(f64::from_le_bytes).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(self.inconsistent(name));
        }
        Ok(Array {
            shape: tensor.shape().to_vec(),
            values: values.into(),
        })
    }
}
