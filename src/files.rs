//! Files that are written whole or not at all.
//!
//! The content goes to a temporary file in the same folder, which is then renamed. A run that fails
//! or is interrupted therefore leaves any earlier file of that name as it was.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempPath};

use crate::error::{Error, Result, refuse};

/// The way out of every problem with an output path.
const WRITE_ELSEWHERE: &str = "Write elsewhere, with --out or --output.";

/// A complete file on disk that has yet to take its name. Dropping it removes it.
pub struct Staged {
    temporary: TempPath,
    path: PathBuf,
}

impl Staged {
    /// Writes beside `path`, creating its folder if need be.
    pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Self> {
        let failed = |cause| Error::writing(path, cause);
        let mut writer = BufWriter::new(temporary_beside(path).map_err(failed)?);
        content(&mut writer)?;

        let file = writer
            .into_inner()
            .map_err(|cause| failed(cause.into_error()))?;
        file.as_file().sync_data().map_err(failed)?;

        Ok(Self {
            temporary: file.into_temp_path(),
            path: path.to_owned(),
        })
    }

    /// As [`Self::write`], for content that is already in memory.
    pub fn bytes(path: &Path, bytes: &[u8]) -> Result<Self> {
        Self::write(path, |out| {
            out.write_all(bytes)
                .map_err(|cause| Error::writing(path, cause))
        })
    }

    /// Replaces whatever has the name, in one step.
    pub fn commit(self) -> Result<()> {
        self.temporary
            .persist(&self.path)
            .map_err(|cause| Error::writing(&self.path, cause.error))
    }
}

/// A new hidden file in the folder of `path`, because renaming is a single step only within one
/// file system.
fn temporary_beside(path: &Path) -> std::io::Result<NamedTempFile> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;

    // It is created like any other file, so that the umask decides who may read it.
    let create = |name: &Path| std::fs::File::create_new(name);
    Builder::new()
        .prefix(".rff-")
        .suffix(".tmp")
        .make_in(folder, create)
}

/// Checks, before any long work, that `path` can be written and is none of `inputs`.
pub fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let shown = path.display();

    // Only a path that exists has a canonical form.
    if let Ok(existing) = path.canonicalize() {
        let is_same = |input: &PathBuf| input.canonicalize().is_ok_and(|real| real == existing);
        if inputs.iter().any(is_same) {
            refuse!("{shown} is an input of this run and would be overwritten. {WRITE_ELSEWHERE}");
        }
        if !existing.is_file() {
            refuse!("{shown} is not a regular file, so it cannot be replaced. {WRITE_ELSEWHERE}");
        }
    }

    match temporary_beside(path) {
        Ok(_) => Ok(()),
        Err(cause) => refuse!("cannot write {shown}: {cause}. {WRITE_ELSEWHERE}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_earlier_file_and_no_litter() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.csv");
        Staged::bytes(&path, b"earlier").unwrap().commit().unwrap();

        let failure = Staged::write(&path, |out| {
            out.write_all(&[0; 100_000]).unwrap();
            Err(Error::failed("no space left"))
        });

        assert!(failure.is_err());
        assert_eq!(std::fs::read(&path).unwrap(), b"earlier");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
