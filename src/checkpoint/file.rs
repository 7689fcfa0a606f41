//! A checkpoint's container: a signature, a version, frames that each begin with their length, and a
//! CRC-32 of all that. Numbers are little-endian.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;

use crate::output_file::OutputFile;

const SIGNATURE: &[u8; 20] = b"spectrum checkpoint\n";
const VERSION: u32 = 1;
const PREAMBLE: u64 = (SIGNATURE.len() + size_of::<u32>()) as u64;
const CHECKSUM: u64 = size_of::<u32>() as u64;

/// A writer that keeps a CRC-32 of all that passes through it.
struct Summed<W>(W, Hasher);

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&written| self.1.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub(super) struct FrameWriter(Summed<OutputFile>);

impl FrameWriter {
    pub fn new(file: OutputFile) -> io::Result<Self> {
        let mut file = Summed(file, Hasher::new());
        file.write_all(SIGNATURE)?;
        file.write_all(&VERSION.to_le_bytes())?;
        Ok(Self(file))
    }

    pub fn frame(&mut self, length: u64, content: impl Read) -> io::Result<()> {
        self.0.write_all(&length.to_le_bytes())?;
        io::copy(&mut content.take(length), &mut self.0).map(drop)
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.frame(bytes.len() as u64, bytes)
    }

    pub fn keep(self) -> io::Result<()> {
        let Summed(mut file, checksum) = self.0;
        file.write_all(&checksum.finalize().to_le_bytes())?;
        file.keep()
    }
}

/// The frames of a file whose checksum holds.
pub(super) struct FrameReader(io::Take<BufReader<File>>);

impl FrameReader {
    pub fn open(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let (mut file, mut preamble) = (BufReader::new(File::open(path)?), Vec::new());
        file.by_ref().take(PREAMBLE).read_to_end(&mut preamble)?;
        if !preamble.starts_with(&SIGNATURE[..SIGNATURE.len().min(preamble.len())]) {
            return Err(io::Error::other("it is not a checkpoint"));
        }
        let length = file.seek(SeekFrom::End(0))?.checked_sub(PREAMBLE + CHECKSUM);
        let (Some(length), Some(&version)) = (length, preamble.last_chunk()) else {
            return Err(io::Error::other("it is damaged: it has been cut short"));
        };
        let version = u32::from_le_bytes(version);
        if version != VERSION {
            return Err(io::Error::other(format!(
                "it has format version {version}, and this release reads {VERSION}"
            )));
        }
        let (mut summed, mut stored) = (Summed(io::sink(), Hasher::new()), [0; CHECKSUM as usize]);
        file.rewind()?;
        io::copy(&mut file.by_ref().take(PREAMBLE + length), &mut summed)?;
        file.read_exact(&mut stored)?;
        if summed.1.finalize() != u32::from_le_bytes(stored) {
            return Err(io::Error::other(
                "it is damaged or cut short: its checksum does not match",
            ));
        }
        file.seek(SeekFrom::Start(PREAMBLE))?;
        Ok(Self(file.take(length)))
    }

    pub fn frame(&mut self) -> io::Result<impl Read> {
        let mut length = [0; size_of::<u64>()];
        self.0.read_exact(&mut length)?;
        Ok(self.0.by_ref().take(u64::from_le_bytes(length)))
    }

    pub fn bytes(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.frame()?.read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
