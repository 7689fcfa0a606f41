//! Keeps a command from writing over what it reads, or writing two things to one file.

use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::output_file::is_stream;

/// `written` holds each option that names a file to write.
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

/// One name for a file, which need not exist yet.
pub(super) fn place(path: &Path) -> PathBuf {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_folder = || Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?));
    whole.canonicalize().ok().or_else(in_folder).unwrap_or(whole)
}
