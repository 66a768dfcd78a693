//! Paths that stand for several files, with a number in place of each name in braces.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::text::hexadecimal;

/// A digest reads this much at a time, which keeps system calls rare.
const READ_BYTES: usize = 1 << 18;

/// `pattern` with `value` in place of each `{name}`.
pub fn filled(pattern: &Path, name: &str, value: impl ToString) -> PathBuf {
    pattern
        .to_string_lossy()
        .replace(&format!("{{{name}}}"), &value.to_string())
        .into()
}

/// Whether `name` is `pattern`, perhaps with digits in place of what that has in braces.
fn matches(pattern: &str, name: &str) -> bool {
    let parts = pattern
        .split_once('{')
        .and_then(|(before, rest)| Some((before, rest.split_once('}')?.1)));
    let Some((before, after)) = parts.filter(|_| name != pattern) else {
        return name == pattern;
    };
    name.strip_prefix(before).is_some_and(|rest| {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        (1..=digits).any(|length| matches(after, &rest[length..]))
    })
}

/// What a folder holds, in order. That is nothing if there is no such folder.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let listing = std::fs::read_dir(Path::new(".").join(folder))
        .into_iter()
        .flatten()
        .flatten();
    let mut paths = Vec::from_iter(listing.map(|entry| folder.join(entry.file_name())));
    paths.sort();
    paths
}

/// The paths that `pattern` may stand for, in order.
pub fn matching(pattern: &Path) -> Vec<PathBuf> {
    let mut paths = vec![PathBuf::new()];
    for component in pattern.components() {
        let text = component.as_os_str().to_string_lossy();
        if text.contains('{') {
            paths = paths.iter().flat_map(|folder| entries(folder)).collect();
            paths.retain(|path| {
                matches(
                    &text,
                    &path.file_name().unwrap_or_default().to_string_lossy(),
                )
            });
        } else {
            paths.iter_mut().for_each(|path| path.push(component));
        }
    }
    paths
}

/// A digest of all that `pattern` stands for, which stays the same if their folder is moved. It fails
/// for a pipe, which can be read only once.
pub fn digest(pattern: &Path) -> io::Result<String> {
    let mut hash = Sha256::new();
    for path in matching(pattern) {
        // The numbers in a file's name are part of what it says.
        for (own, general) in path.iter().zip(pattern) {
            if own != general {
                hash.update(own.as_encoded_bytes());
            }
        }
        add_content(&path, &mut hash)?;
    }
    Ok(hexadecimal(&hash.finalize()))
}

fn add_content(path: &Path, hash: &mut Sha256) -> io::Result<()> {
    if path.is_dir() {
        for entry in entries(path) {
            hash.update(entry.file_name().unwrap_or_default().as_encoded_bytes());
            add_content(&entry, hash)?;
        }
        return Ok(());
    }
    if !path.is_file() {
        return Err(io::ErrorKind::NotFound.into());
    }

    let mut file = File::open(path)?;
    let mut buffer = vec![0; READ_BYTES];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(()),
            count => hash.update(&buffer[..count]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_follows_the_files_that_a_pattern_stands_for_and_no_others() {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        let current = || digest(&folder.path().join("w-{s}-{trial}.npy")).unwrap();
        write("w-10-0.npy", "a");
        let first = current();

        write("w-x-0.npy", "b");
        write("w-10-0.npy.old", "b");
        assert_eq!(current(), first);

        write("w-10-0.npy", "b");
        let changed = current();
        std::fs::rename(
            folder.path().join("w-10-0.npy"),
            folder.path().join("w-10-1.npy"),
        )
        .unwrap();
        assert!(first != changed && changed != current());
    }
}
