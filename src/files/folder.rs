//! Writes the files of a run into a folder that may also hold the user's own.

use std::path::{Path, PathBuf};

use super::{Staged, check_output};
use crate::error::{Result, refuse};

pub struct OutputFile {
    pub name: String,
    bytes: Vec<u8>,
}

impl OutputFile {
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            name: name.into(),
            bytes: bytes.into(),
        }
    }
}

/// Writes every file beside its place first and only then names them, so that a failure leaves
/// the earlier results as they were. It replaces only a file that `is_own`, and none of `inputs`.
pub fn write_all_or_none(
    folder: &Path,
    files: &[OutputFile],
    is_own: &dyn Fn(&str) -> bool,
    inputs: &[PathBuf],
) -> Result<()> {
    let mut staged = Vec::new();
    for file in files {
        let path = folder.join(&file.name);
        check_output(&path, inputs)?;
        if path.exists() && !is_own(&file.name) {
            check_nothing_is_lost(&path, Some(&file.bytes))?;
        }
        staged.push(Staged::bytes(&path, &file.bytes)?);
    }
    Staged::commit_all(staged)
}

/// Checks that writing `bytes` to `path`, which rff is not known to have written, would lose nothing.
pub fn check_nothing_is_lost(path: &Path, bytes: Option<&[u8]>) -> Result<()> {
    let Ok(existing) = path.metadata() else {
        return Ok(());
    };
    let is_there_already = |bytes: &[u8]| {
        existing.len() == bytes.len() as u64 && std::fs::read(path).is_ok_and(|own| own == bytes)
    };
    if !bytes.is_some_and(is_there_already) {
        refuse!(
            "{} would be replaced, and no earlier run says that it wrote it. Move the file, or \
             give another `out`.",
            path.display()
        );
    }
    Ok(())
}
