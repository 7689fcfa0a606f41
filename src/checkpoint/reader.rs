//! Checks a checkpoint's container, of either version, and finds the parts in it.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::format::{BODY, PREAMBLE, SIGNATURE, Seal, Summed, VERSION, read_array};

/// The frames of a file whose checksum holds.
pub(super) struct FrameReader {
    file: BufReader<File>,
    /// The offset at which `file` stands. Asking the file would cost a system call for each LP.
    at: u64,
    /// The offset at which the frames end.
    end: u64,
}

/// Where the content of a frame lies in its file.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    start: u64,
    pub length: u64,
}

/// The parts of the latest checkpoint in a file.
#[derive(Default)]
pub(super) struct Contents {
    /// The file's seal, unless it is of version 1.
    pub seal: Option<Seal>,
    pub header: Frame,
    /// The frame that the LPs' records follow.
    pub before_records: Frame,
    pub output: Vec<Frame>,
    /// It has a meaning only if the header tells of a log.
    pub log: Vec<Frame>,
}

fn cut_short() -> io::Error {
    io::Error::other("it is damaged: it has been cut short")
}

fn mismatch() -> io::Error {
    io::Error::other("it is damaged or cut short: its checksum does not match")
}

impl FrameReader {
    pub fn open(path: &Path) -> io::Result<(Self, Contents)> {
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let (mut file, mut opening) = (BufReader::new(File::open(path)?), Vec::new());
        file.by_ref().take(BODY).read_to_end(&mut opening)?;
        if !opening.starts_with(&SIGNATURE[..SIGNATURE.len().min(opening.len())]) {
            return Err(io::Error::other("it is not a checkpoint"));
        }
        let mut rest = opening.get(SIGNATURE.len()..).unwrap_or_default();
        match u32::from_le_bytes(read_array(&mut rest).map_err(|_| cut_short())?) {
            1 => Self::open_version_1(file),
            VERSION => Self::open_sealed(file, Seal::read(&mut rest).map_err(|_| cut_short())?),
            version => Err(io::Error::other(format!(
                "it has format version {version}, and this release reads 1 and {VERSION}"
            ))),
        }
    }

    fn open_version_1(mut file: BufReader<File>) -> io::Result<(Self, Contents)> {
        let end = file.seek(SeekFrom::End(-(size_of::<u32>() as i64)))?;
        let checksum = u32::from_le_bytes(read_array(&mut file)?);
        file.rewind()?;
        verify(&mut file, Seal { length: end, checksum })?;
        let mut reader = Self { file, at: end, end };
        let header = reader.frame_at(PREAMBLE)?;
        let output = reader.after(header)?;
        let mut last = output;
        while last.end() < end {
            last = reader.after(last)?;
        }
        let (before_records, output, log) = (output, vec![output], vec![last]);
        Ok((reader, Contents { seal: None, header, before_records, output, log }))
    }

    fn open_sealed(mut file: BufReader<File>, seal: Seal) -> io::Result<(Self, Contents)> {
        verify(&mut file, seal)?;
        let end = BODY + seal.length;
        let mut reader = Self { file, at: end, end };
        let (mut contents, mut next) = (Contents { seal: Some(seal), ..Contents::default() }, BODY);
        while next < end || contents.output.is_empty() {
            let output = reader.frame_at(next)?;
            let log = reader.after(output)?;
            let mut frame = reader.after(log)?;
            contents.output.push(output);
            contents.log.push(log);
            (contents.header, contents.before_records) = (frame, frame);
            while frame.length > 0 {
                frame = reader.after(frame)?;
            }
            next = frame.end();
        }
        Ok((reader, contents))
    }

    /// The frame that follows another.
    pub fn after(&mut self, frame: Frame) -> io::Result<Frame> {
        self.frame_at(frame.end())
    }

    fn frame_at(&mut self, offset: u64) -> io::Result<Frame> {
        let overrun = || io::Error::other("it is damaged: a frame runs past its end");
        let start = offset + size_of::<u64>() as u64;
        let room = self.end.checked_sub(start).ok_or_else(overrun)?;
        self.pass(offset, start)?;
        let length = u64::from_le_bytes(read_array(&mut self.file)?);
        if length <= room { Ok(Frame { start, length }) } else { Err(overrun()) }
    }

    /// Moves to `from`, for a caller that will then read up to `to`.
    fn pass(&mut self, from: u64, to: u64) -> io::Result<()> {
        // A relative seek keeps what has been buffered.
        self.file.seek_relative(from as i64 - std::mem::replace(&mut self.at, to) as i64)
    }

    /// Writes the contents of some frames, one after another.
    pub fn copy(&mut self, frames: &[Frame], to: &mut dyn Write) -> io::Result<()> {
        for frame in frames {
            self.pass(frame.start, frame.end())?;
            if io::copy(&mut self.file.by_ref().take(frame.length), to)? < frame.length {
                return Err(cut_short());
            }
        }
        Ok(())
    }

    pub fn bytes(&mut self, frame: Frame) -> io::Result<Vec<u8>> {
        self.pass(frame.start, frame.end())?;
        let mut bytes = vec![0; frame.length as usize];
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }
}

impl Frame {
    fn end(self) -> u64 {
        self.start + self.length
    }
}

/// Fails unless the next bytes of `file` are those that `seal` tells of.
fn verify(file: &mut impl Read, seal: Seal) -> io::Result<()> {
    let mut summed = Summed::after(Seal::default(), io::sink());
    io::copy(&mut file.take(seal.length), &mut summed)?;
    if summed.seal() == seal { Ok(()) } else { Err(mismatch()) }
}
