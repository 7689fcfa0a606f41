//! Writes a file so that a failed or interrupted run never destroys an earlier version of it.
//!
//! The data goes to a draft in the same folder, which is renamed over the file once it is complete.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::claims::Claims;
use super::location::{Location, is_stream};
use crate::error::Error;
use crate::input::escape_controls;

pub(crate) struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The draft, and the name that it will take. It is `None` for a device or a pipe, which is
    /// written directly.
    rename: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    /// Starts a draft for `path`. Call it before a long run, so that a path that cannot be written
    /// fails early. It refuses to replace an input, whether or not the caller has made [`Claims`].
    pub fn create(path: &Path) -> Result<Self, Error> {
        Claims::of_inputs("this program").write("an output", path)?;
        Self::open(path).map_err(|why| refusal(path, why))
    }

    /// Starts another draft for a path that [`create`](Self::create) has accepted.
    pub fn open(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.is_some() {
            let file = File::options().append(true).open(path)?;
            if is_stream(path) {
                return Ok(Self { path: path.into(), writer: BufWriter::new(file), rename: None });
            }
        }
        let target = Location::of(path)?;
        let (folder, prefix) = (target.folder(), target.draft_prefix());
        remove_abandoned(folder, &prefix);
        let draft = tempfile::Builder::new()
            .prefix(&prefix)
            .make_in(folder, |name| File::create_new(name))?;
        let (file, name) = draft.into_parts();
        // The lock tells other processes that this draft is in use. A failure is harmless: where
        // files cannot be locked, `remove_abandoned` cannot lock it either, and leaves it.
        _ = file.try_lock();
        existing.map_or(Ok(()), |metadata| file.set_permissions(metadata.permissions()))?;
        Ok(Self {
            path: path.into(),
            writer: BufWriter::new(file),
            rename: Some((name, target.path)),
        })
    }

    #[cfg(feature = "cli")]
    pub fn optional(path: &Option<PathBuf>) -> Result<Option<Self>, Error> {
        path.as_deref().map(Self::create).transpose()
    }

    /// Whether a later version can replace what is written. That is so for a file, but not for a
    /// device or a pipe.
    #[cfg(feature = "cli")]
    pub fn is_replaceable(&self) -> bool {
        self.rename.is_some()
    }

    /// Whether nothing has been written to it yet.
    #[cfg(feature = "cli")]
    pub fn is_empty(&self) -> bool {
        self.writer.buffer().is_empty()
            && self.writer.get_ref().metadata().is_ok_and(|file| file.len() == 0)
    }

    /// A nameless temporary file in the same folder. Fails if the output is a device or a pipe.
    pub fn scratch(&self) -> Result<File, Error> {
        let folder = self.rename.as_ref().and_then(|(draft, _)| draft.parent());
        let file = folder.map_or(Err(io::Error::other("it is not a file")), tempfile::tempfile_in);
        file.map_err(|why| refusal(&self.path, why))
    }

    /// Writes `text`, and [keeps](Self::keep) the file. A terminal gets no control characters.
    pub fn put(mut self, text: &str) -> Result<(), Error> {
        let is_shown = self.writer.get_ref().is_terminal();
        let text = if is_shown { escape_controls(text) } else { text.into() };
        self.write_all(text.as_bytes()).and_then(|()| self.keep()).map_err(Error::Output)
    }

    /// Appends `.partial` to the final name, so that a file under the original name is left as it is.
    /// Returns the new name, or `None` for a device or a pipe.
    #[cfg(feature = "cli")]
    pub fn set_aside(&mut self) -> Option<&Path> {
        let (_, target) = self.rename.as_mut()?;
        *target = super::location::partial(target);
        Some(target)
    }

    /// Gives the draft its final name. If an `OutputFile` is dropped without this, the draft is
    /// deleted.
    pub fn keep(mut self) -> io::Result<()> {
        self.flush()?;
        let Some((draft, target)) = self.rename else { return Ok(()) };
        if target.is_symlink() || is_stream(&target) {
            // A name that was set aside can lead elsewhere, even to another disk, so the draft is copied.
            let mut copy = Self::open(&target).map_err(|error| naming(&target, error))?;
            return io::copy(&mut File::open(&draft)?, &mut copy).and_then(|_| copy.keep());
        }
        // Some file systems report that they are full only when the file is synced.
        let stored = self.writer.get_ref().sync_all().and_then(|()| Ok(draft.persist(target)?));
        stored.map_err(|error| naming(&self.path, error))
    }
}

/// Deletes the drafts that killed processes have left. A live process holds a lock on its draft, so
/// any draft that can be locked is abandoned.
fn remove_abandoned(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(prefix)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && File::options()
                .append(true)
                .open(entry.path())
                .is_ok_and(|draft| draft.try_lock().is_ok())
        {
            _ = fs::remove_file(entry.path());
        }
    }
}

fn refusal(path: &Path, why: io::Error) -> Error {
    Error::Invalid(format!("cannot write {}: {why}", path.display()))
}

/// Puts the path in front of an error's message.
pub(crate) fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

impl io::Seek for OutputFile {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.writer.seek(to).map_err(|error| naming(&self.path, error))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| naming(&self.path, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| naming(&self.path, error))
    }
}
