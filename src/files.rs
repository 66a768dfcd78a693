//! Files that are written whole or not at all.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempPath};

use crate::error::{Error, Result, refuse};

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

fn temporary_beside(path: &Path) -> std::io::Result<NamedTempFile> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    // Created like any other file, so that the umask decides who may read it.
    let create = |name: &Path| std::fs::File::create_new(name);
    Builder::new()
        .prefix(".rff-")
        .suffix(".tmp")
        .make_in(folder, create)
}

/// Checks, before any long work, that `path` can be written and is none of `inputs`.
pub fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    if let Ok(real) = path.canonicalize() {
        if inputs
            .iter()
            .any(|input| input.canonicalize().is_ok_and(|input| input == real))
        {
            refuse!(
                "{} is an input of this run and would be overwritten. Write elsewhere, with --out or --output.",
                path.display()
            );
        }
        if !real.is_file() {
            refuse!(
                "{} is not a regular file, so it cannot be replaced. Write elsewhere, with --out or --output.",
                path.display()
            );
        }
    }
    match temporary_beside(path) {
        Ok(_) => Ok(()),
        Err(cause) => refuse!(
            "cannot write {}: {cause}. Write elsewhere, with --out or --output.",
            path.display()
        ),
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
