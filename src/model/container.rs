//! The one file format of models, plans and partials: safetensors with a versioned, checksummed JSON header.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use safetensors::tensor::{Dtype, SafeTensors};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result, refuse};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense, memory};
use crate::text::{hexadecimal, quoted};

/// Raise this when a file could no longer be read as before, and keep reading the earlier versions.
pub const FORMAT_VERSION: u32 = 1;
const KEY: &str = "rff";
/// What stands in place of the checksum while the file is hashed.
const BLANK: &str = "0000000000000000000000000000000000000000000000000000000000000000";

#[derive(Serialize, Deserialize)]
struct Envelope<H> {
    format_version: u32,
    checksum: String,
    kind: String,
    #[serde(flatten)]
    header: H,
}

#[derive(Deserialize)]
struct Anything {}

struct Array<'a> {
    shape: Vec<usize>,
    values: Cow<'a, [f64]>,
}

impl safetensors::View for Array<'_> {
    fn dtype(&self) -> Dtype {
        Dtype::F64
    }

    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn data(&self) -> Cow<'_, [u8]> {
        if cfg!(target_endian = "little") {
            bytemuck::cast_slice(&self.values).into()
        } else {
            self.values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect()
        }
    }

    fn data_len(&self) -> usize {
        8 * self.values.len()
    }
}

#[derive(Default)]
pub struct Writer<'a>(Vec<(&'static str, Array<'a>)>);

impl<'a> Writer<'a> {
    pub fn vector(&mut self, name: &'static str, values: impl Into<Cow<'a, [f64]>>) {
        let values = values.into();
        self.0.push((
            name,
            Array {
                shape: vec![values.len()],
                values,
            },
        ));
    }

    pub fn matrix(&mut self, name: &'static str, matrix: &'a Matrix) {
        self.0.push((
            name,
            Array {
                shape: matrix.shape().to_vec(),
                values: dense::entries(matrix).into(),
            },
        ));
    }

    pub fn triangle(&mut self, name: &'static str, upper: View) {
        self.vector(name, dense::pack(upper));
    }

    /// The file's bytes, and its checksum.
    pub fn finish(self, kind: &str, header: impl Serialize) -> Result<(Vec<u8>, String)> {
        let unwritable =
            |cause: String| Error::failed(format!("cannot encode the {kind}: {cause}"));
        let envelope = Envelope {
            format_version: FORMAT_VERSION,
            checksum: BLANK.into(),
            kind: kind.into(),
            header,
        };
        let header =
            serde_json::to_string(&envelope).map_err(|cause| unwritable(cause.to_string()))?;
        let metadata = HashMap::from([(KEY.to_owned(), header)]);
        let mut bytes = safetensors::serialize(self.0, Some(metadata))
            .map_err(|cause| unwritable(cause.to_string()))?;
        let checksum = hexadecimal(&Sha256::digest(&bytes));
        overwrite(&mut bytes, BLANK, &checksum);
        Ok((bytes, checksum))
    }
}

/// Replaces the first `old` with `new`, if they are of one length.
fn overwrite(bytes: &mut [u8], old: &str, new: &str) {
    if let Some(start) =
        memchr::memmem::find(bytes, old.as_bytes()).filter(|_| old.len() == new.len())
    {
        bytes[start..start + new.len()].copy_from_slice(new.as_bytes());
    }
}

pub struct Container {
    path: PathBuf,
    bytes: Vec<u8>,
    pub checksum: String,
}

impl Container {
    /// Reads and verifies a file that should be of the given kind.
    pub fn open<H: DeserializeOwned>(path: &Path, kind: &str) -> Result<(Self, H)> {
        let size = path
            .metadata()
            .map_err(|cause| Error::reading(path, cause))?
            .len();
        memory::require(
            size as f64 / 4.0,
            &path.display().to_string(),
            "Load it on a larger machine.",
        )?;
        let mut bytes = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
        let file = path.display();
        let Ok((_, metadata)) = SafeTensors::read_metadata(&bytes) else {
            refuse!(
                "{file} is cut short or damaged, or is not a {kind} that rff wrote. Copy it again, or make it anew."
            );
        };
        let json = metadata
            .metadata()
            .as_ref()
            .and_then(|metadata| metadata.get(KEY))
            .map_or("", String::as_str);
        let Ok(envelope) = serde_json::from_str::<Envelope<Anything>>(json) else {
            refuse!(
                "{file} is damaged, or is not a {kind} that rff wrote. Copy it again, or make it anew."
            );
        };
        if envelope.format_version > FORMAT_VERSION {
            refuse!(
                "{file} has format version {}, and this rff reads up to {FORMAT_VERSION}. Upgrade rff.",
                envelope.format_version
            );
        }
        overwrite(&mut bytes, &envelope.checksum, BLANK);
        if hexadecimal(&Sha256::digest(&bytes)) != envelope.checksum {
            refuse!(
                "{file} has been altered: its checksum does not match. Copy it again, or make it anew."
            );
        }
        if envelope.kind != kind {
            refuse!(
                "{file} is a {}, and a {kind} is needed here.",
                quoted(&envelope.kind)
            );
        }
        let container = Self {
            path: path.to_owned(),
            bytes,
            checksum: envelope.checksum,
        };
        let header = serde_json::from_str(json)
            .map_err(|cause| container.inconsistent(&cause.to_string()))?;
        Ok((container, header))
    }

    pub fn inconsistent(&self, what: &str) -> Error {
        Error::input(format!(
            "{} does not hold together ({what}). Make it anew, or upgrade rff.",
            self.path.display()
        ))
    }

    fn array(&self, name: &str) -> Option<(Vec<usize>, Vec<f64>)> {
        let tensors = SafeTensors::deserialize(&self.bytes).ok()?;
        let tensor = tensors
            .tensor(name)
            .ok()
            .filter(|tensor| tensor.dtype() == Dtype::F64)?;
        let values: Vec<f64> = tensor
            .data()
            .as_chunks()
            .0
            .iter()
            .map(|bytes| f64::from_le_bytes(*bytes))
            .collect();
        values
            .iter()
            .all(|value| value.is_finite())
            .then(|| (tensor.shape().to_vec(), values))
    }

    pub fn has(&self, name: &str) -> bool {
        SafeTensors::deserialize(&self.bytes).is_ok_and(|tensors| tensors.tensor(name).is_ok())
    }

    pub fn vector(&self, name: &str, length: usize) -> Result<Vec<f64>> {
        self.array(name)
            .filter(|(shape, _)| *shape == [length])
            .map(|(_, values)| values)
            .ok_or_else(|| self.inconsistent(name))
    }

    /// A matrix that is not empty, and has whichever of the two sizes are given.
    pub fn matrix(&self, name: &str, sizes: [Option<usize>; 2]) -> Result<Matrix> {
        let fits = |shape: &[usize]| {
            shape.len() == 2
                && shape
                    .iter()
                    .zip(sizes)
                    .all(|(&found, size)| found > 0 && size.is_none_or(|size| size == found))
        };
        let array = self.array(name).filter(|(shape, _)| fits(shape));
        array
            .map(|(shape, values)| dense::matrix(values, shape[1]))
            .ok_or_else(|| self.inconsistent(name))
    }

    pub fn triangle(&self, name: &str, side: usize) -> Result<Matrix> {
        self.array(name)
            .and_then(|(_, packed)| dense::unpack(&packed, side))
            .ok_or_else(|| self.inconsistent(name))
    }

    pub fn factor(&self, name: &str, side: usize) -> Result<Cholesky> {
        self.triangle(name, side).map(Cholesky::from_upper)
    }
}
