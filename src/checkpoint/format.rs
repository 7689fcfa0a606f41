//! A checkpoint's container. Numbers are little-endian.
//!
//! A file starts with a signature, a version and a [`Seal`]. Then come one or more instalments, which are
//! made of frames that each begin with their length. An instalment is the output and the log since the one
//! before, and then a snapshot: a header, a record for each LP, and an empty frame. Only the last snapshot counts.
//!
//! Version 1 has no seal. Its frames are a header, the output, the records and any log, and it ends with a
//! CRC-32 of all that.

use std::io::{self, Read, Write};

use crc32fast::Hasher;

pub(super) const SIGNATURE: &[u8; 20] = b"spectrum checkpoint\n";
pub(super) const VERSION: u32 = 2;
/// The length of the signature and the version.
pub(super) const PREAMBLE: u64 = (SIGNATURE.len() + size_of::<u32>()) as u64;
/// Where the first instalment starts.
pub(super) const BODY: u64 = PREAMBLE + (size_of::<u64>() + size_of::<u32>()) as u64;

/// Tells how much of a file is whole. Any bytes after that are an instalment that was never finished.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Seal {
    /// The length of the finished instalments.
    pub length: u64,
    /// Their CRC-32.
    pub checksum: u32,
}

impl Seal {
    pub fn read(file: &mut impl Read) -> io::Result<Self> {
        let length = u64::from_le_bytes(read_array(file)?);
        Ok(Self { length, checksum: u32::from_le_bytes(read_array(file)?) })
    }

    /// It is one write within a disk's first sector, so neither a kill nor a power cut leaves half a seal.
    pub fn write(self, file: &mut impl Write) -> io::Result<()> {
        file.write_all(&[&self.length.to_le_bytes()[..], &self.checksum.to_le_bytes()].concat())
    }
}

pub(super) fn read_array<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

/// A writer that keeps the length and the CRC-32 of all that passes through it.
pub(super) struct Summed<W> {
    pub writer: W,
    length: u64,
    checksum: Hasher,
}

impl<W> Summed<W> {
    /// Goes on from the bytes that `seal` covers.
    pub fn after(seal: Seal, writer: W) -> Self {
        Self { writer, length: seal.length, checksum: Hasher::new_with_initial(seal.checksum) }
    }

    pub fn seal(&self) -> Seal {
        Seal { length: self.length, checksum: self.checksum.clone().finalize() }
    }
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.checksum.update(&bytes[..written]);
        self.length += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
