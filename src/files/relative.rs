//! The way from a folder to a file, for records that must survive a move of both.

use std::io;
use std::path::{Component, Path, PathBuf};

/// How a record in `folder` should name the file `path`.
///
/// It is the way from the folder, so that a project can be moved or shared. A file that was named
/// in full, and lies outside both the working folder and the parent of `folder`, is taken to be no
/// part of the project, and keeps its name.
pub fn seen_from(folder: &Path, path: &Path) -> io::Result<PathBuf> {
    // The system follows `..` from where the folder really is.
    let folder = folder.canonicalize()?;
    let file = without_parent_steps(path)?;

    let working = std::env::current_dir()?.canonicalize()?;
    let is_in_project = [&working, folder.parent().unwrap_or(&folder)]
        .into_iter()
        .any(|project| project.parent().is_some() && file.starts_with(project));
    let shared = std::iter::zip(folder.components(), file.components())
        .take_while(|(a, b)| a == b)
        .count();
    if shared == 0 || (path.is_absolute() && !is_in_project) {
        return std::path::absolute(path);
    }

    let up = folder.components().skip(shared).map(|_| "..".into());
    let down = file.iter().skip(shared).map(|name| name.to_string_lossy());
    // Every system reads a forward slash.
    Ok(Vec::from_iter(up.chain(down)).join("/").into())
}

/// The full path, without `..`. Links after the last of those are not followed, since a link to
/// the data moves with the project and its target does not.
fn without_parent_steps(path: &Path) -> io::Result<PathBuf> {
    let mut full = if path.is_absolute() {
        PathBuf::new()
    } else {
        std::env::current_dir()?.canonicalize()?
    };
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => full = full.join(component).canonicalize()?,
            Component::Prefix(_) | Component::RootDir | Component::Normal(_) => {
                full.push(component);
            }
        }
    }
    Ok(full)
}
