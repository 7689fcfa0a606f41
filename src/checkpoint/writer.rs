//! Writes one instalment, as a new file or onto the end of an old one. Either way the earlier checkpoint
//! stands until the new one is whole.

use std::fs::{File, TryLockError};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::format::{BODY, PREAMBLE, SIGNATURE, Seal, Summed, VERSION};
use crate::output_file::{OutputFile, naming};

pub(super) struct FrameWriter(Summed<Box<dyn Destination>>);

trait Destination: Write {
    /// Makes what has been written the checkpoint.
    fn commit(self: Box<Self>, seal: Seal) -> io::Result<()>;
}

impl FrameWriter {
    /// Starts a draft that will replace the file.
    pub fn replacing(path: &Path) -> io::Result<Self> {
        let mut file = OutputFile::open(path).map_err(|error| naming(path, error))?;
        file.write_all(SIGNATURE)?;
        file.write_all(&VERSION.to_le_bytes())?;
        Seal::default().write(&mut file)?;
        Ok(Self(Summed::after(Seal::default(), Box::new(file))))
    }

    /// Starts to add to the file, if it is still the one that was given `seal` and no one else would be harmed.
    pub fn appending(path: &Path, seal: Seal) -> Option<Self> {
        // Opening a pipe that has taken the file's name could block.
        path.is_file().then_some(())?;
        let mut file = File::options().read(true).write(true).open(path).ok()?;
        // Another run may be saving here too. A file system with no locks gives another error.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return None;
        }
        let (metadata, kept) = (file.metadata().ok()?, BODY + seal.length);
        // Whoever has made a hard link to the file expects it to keep the checkpoint of that moment.
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::nlink(&metadata) > 1 {
            return None;
        }
        file.seek(SeekFrom::Start(PREAMBLE)).ok()?;
        if metadata.len() < kept || Seal::read(&mut file).ok()? != seal {
            return None;
        }
        file.seek(SeekFrom::Start(kept)).ok()?;
        let tail = Tail { file, path: path.into(), kept };
        Some(Self(Summed::after(seal, Box::new(BufWriter::new(tail)))))
    }

    /// Writes a frame of `length` bytes, which `content` supplies.
    pub fn frame(
        &mut self,
        length: u64,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.0.write_all(&length.to_le_bytes())?;
        content(&mut self.0)
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.frame(bytes.len() as u64, |file| file.write_all(bytes))
    }

    /// Ends the instalment, and returns the seal that the file now has.
    pub fn keep(mut self) -> io::Result<Seal> {
        self.bytes(&[])?;
        let seal = self.0.seal();
        self.0.writer.commit(seal).map(|()| seal)
    }
}

impl Destination for OutputFile {
    fn commit(mut self: Box<Self>, seal: Seal) -> io::Result<()> {
        self.seek(SeekFrom::Start(PREAMBLE))?;
        seal.write(&mut self)?;
        self.keep()
    }
}

/// The end of a file that is being added to.
struct Tail {
    file: File,
    path: PathBuf,
    /// The file is cut to this length when it is closed, so that a failed save gives its room back.
    kept: u64,
}

impl Tail {
    fn reseal(&mut self, seal: Seal) -> io::Result<()> {
        // The instalment must be on the disk before any seal that covers it.
        self.file.sync_data()?;
        self.kept = BODY + seal.length;
        self.file.seek(SeekFrom::Start(PREAMBLE))?;
        seal.write(&mut self.file)?;
        self.file.sync_data()
    }
}

impl Destination for BufWriter<Tail> {
    fn commit(mut self: Box<Self>, seal: Seal) -> io::Result<()> {
        self.flush()?;
        let tail = self.get_mut();
        tail.reseal(seal).map_err(|error| naming(&tail.path, error))
    }
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| naming(&self.path, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Tail {
    fn drop(&mut self) {
        // A failure is harmless, since a reader passes over whatever the seal does not cover.
        _ = self.file.set_len(self.kept);
    }
}
