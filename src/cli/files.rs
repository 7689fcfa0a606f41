//! Keeps a command from writing over what it reads, or writing two things to one file.

use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::output_file::is_stream;

/// Fails if a file to be written is also read, or is written twice. `written` holds each option
/// that names a file to write.
pub(super) fn check_apart<'p>(
    read: impl IntoIterator<Item = &'p Path>,
    written: &[(&str, Option<&PathBuf>)],
) -> Result<(), Error> {
    let read = read.into_iter().filter(|path| path.is_file());
    let mut taken: Vec<_> =
        read.map(|path| (place(path), "the command reads".to_owned())).collect();
    for (option, path) in written.iter().filter_map(|&(option, path)| Some((option, path?))) {
        if let Some((_, user)) =
            taken.iter().find(|(other, _)| *other == place(path) && !is_stream(path))
        {
            return Err(Error::Invalid(format!(
                "`{option}` would replace {}, which {user}",
                path.display()
            )));
        }
        taken.push((place(path), format!("`{option}` writes")));
    }
    Ok(())
}

/// A canonical path for a file that need not exist yet, so that two names for it compare equal.
pub(super) fn place(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_folder = || Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?));
    whole.canonicalize().ok().or_else(in_folder).unwrap_or(whole)
}
