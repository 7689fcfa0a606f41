//! A file that is replaced only by a complete new version.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::Error;

pub(super) struct OutputFile {
    writer: BufWriter<File>,
    /// The draft and its final name. A device or a pipe is written directly.
    rename: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    /// Fails now, rather than after a long run, if the path cannot be written.
    pub fn create(path: &Path) -> Result<Self, Error> {
        Self::open(path)
            .map_err(|why| Error::Invalid(format!("cannot write {}: {why}", path.display())))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if let Some(metadata) = &existing {
            let file = File::options().append(true).open(path)?;
            if !metadata.is_file() || path.starts_with("/dev") {
                return Ok(Self { writer: BufWriter::new(file), rename: None });
            }
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(&target);
        fs::metadata(folder)?;
        let draft = tempfile::Builder::new()
            .prefix(".spectrum-")
            .make_in(folder, |name| File::create_new(name))?;
        let (file, name) = draft.into_parts();
        existing.map_or(Ok(()), |metadata| file.set_permissions(metadata.permissions()))?;
        Ok(Self { writer: BufWriter::new(file), rename: Some((name, target)) })
    }

    pub fn optional(path: &Option<PathBuf>) -> Result<Option<Self>, Error> {
        path.as_deref().map(Self::create).transpose()
    }

    /// Whether a later version can take its place, as it cannot in a device or a pipe.
    pub fn is_replaceable(&self) -> bool {
        self.rename.is_some()
    }

    pub fn put(self, text: &str) -> Result<(), Error> {
        self.fill(|file| file.write_all(text.as_bytes()).map_err(Error::Output))
    }

    /// Keeps what `write` wrote only if it succeeds.
    pub fn fill<T>(
        mut self,
        write: impl FnOnce(&mut dyn Write) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let result = write(&mut self.writer)?;
        self.writer.flush().map_err(Error::Output)?;
        if let Some((draft, target)) = self.rename {
            draft.persist(target).map_err(|failure| Error::Output(failure.error))?;
        }
        Ok(result)
    }
}
