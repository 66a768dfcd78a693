//! Files that are written whole or not at all.
//!
//! The content goes to a temporary file in the same folder, which is then renamed. A run that fails
//! or is interrupted therefore leaves any earlier file of that name as it was.

mod folder;
mod litter;
pub mod pattern;
mod relative;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub use folder::{OutputFile, check_nothing_is_lost, write_all_or_none};
pub use litter::remove_on_signal;
pub use relative::seen_from;
use tempfile::{Builder, TempPath};

use self::litter::Listing;
use crate::error::{Error, Result, refuse};

/// The way out of every problem with an output path.
const WRITE_ELSEWHERE: &str = "Write elsewhere, with `out` or `output`.";

/// A longer chain of symbolic links is taken for a loop, as Linux takes it.
const MOST_LINKS: usize = 40;

/// A complete file on disk that has yet to take its name. Dropping it removes it.
pub struct Staged {
    temporary: TempPath,
    /// The name that it will take, after any symbolic links.
    path: PathBuf,
    listing: Listing,
}

impl Staged {
    /// A new hidden file in the folder of `path`, because renaming is a single step only within
    /// one file system.
    fn create(path: &Path) -> io::Result<(Self, File)> {
        let path = after_links(path)?;
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        litter::clear(folder);

        // It is created like any other file, so that the umask decides who may read a new one.
        let ((file, listing), temporary) = Builder::new()
            .prefix(&*litter::PREFIX)
            .rand_bytes(litter::RANDOM_LETTERS)
            .suffix(litter::ENDING)
            .make_in(folder, litter::create)?
            .into_parts();
        inherit_access(&file, &path);

        let staged = Self {
            temporary,
            path,
            listing,
        };
        Ok((staged, file))
    }

    /// Writes beside `path`, creating its folder if need be.
    pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Self> {
        let failed = |cause| Error::writing(path, cause);
        let (staged, file) = Self::create(path).map_err(failed)?;
        let mut writer = BufWriter::new(file);
        content(&mut writer)?;

        let file = writer
            .into_inner()
            .map_err(|cause| failed(cause.into_error()))?;
        file.sync_data().map_err(failed)?;
        Ok(staged)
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
        Self::commit_all(vec![self])
    }

    /// Names all the `files`. An interruption comes before the first or after the last.
    pub fn commit_all(files: Vec<Self>) -> Result<()> {
        let mut renames = Vec::new();
        let mut listings = Vec::new();
        for file in files {
            renames.push((file.temporary, file.path));
            listings.push(file.listing);
        }

        litter::without_interruption(|| {
            renames.into_iter().try_for_each(|(temporary, path)| {
                temporary
                    .persist(&path)
                    .map_err(|cause| Error::writing(&path, cause.error))
            })
        })
    }
}

/// Where writing to `path` leads, whether or not a file is there yet.
fn after_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else {
            return Ok(path);
        };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Gives a new `file` the group and the permissions of the one that it will replace. Some file
/// systems have neither, which is no reason to fail.
fn inherit_access(file: &File, replaced: &Path) {
    let Ok(earlier) = replaced.metadata() else {
        return;
    };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(earlier.gid()));
    }
    let _ = file.set_permissions(earlier.permissions());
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

    // The next run would take it for a part of the table.
    let folder = std::path::absolute(path).ok();
    let folder = folder.and_then(|path| path.parent()?.canonicalize().ok());
    let holds_it = |input: &PathBuf| {
        let both = input.canonicalize().ok().zip(folder.as_ref());
        both.is_some_and(|(input, folder)| folder.starts_with(input))
    };
    if path.extension().is_some_and(|ending| ending == "parquet") && inputs.iter().any(holds_it) {
        refuse!("{shown} would become a part of the table that is read. {WRITE_ELSEWHERE}");
    }

    match Staged::create(path) {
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
