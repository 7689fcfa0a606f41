//! The file that a run keeps its checkpoints in, and the choice between adding to it and writing it anew.
//!
//! To add an instalment saves writing the earlier text again, but leaves the earlier snapshots in the file as
//! dead bytes. One is added only while dead bytes < earlier text. So the file is at most twice its live
//! bytes, and a rewrite copies no more old text than the snapshots since the last one have cost.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom};
use std::path::Path;

use super::format::Seal;
use super::reader::FrameReader;
use super::writer::FrameWriter;
use crate::output_file::naming;

/// A copy of all the output or all the log so far. It stands at its end.
pub(super) type Spool = BufWriter<File>;

pub(super) struct Archive<'a> {
    path: &'a Path,
    /// What this run has left in the file, once it has saved.
    last: Option<Saved>,
}

#[derive(Clone, Copy)]
struct Saved {
    seal: Seal,
    text: Text,
    has_dead_bytes: bool,
}

/// How many bytes of each stream a file holds.
#[derive(Clone, Copy, Default)]
struct Text {
    output: u64,
    log: u64,
}

/// A checkpoint that has its text, and awaits its snapshot.
pub(super) struct Instalment {
    pub writer: FrameWriter,
    text: Text,
    is_appended: bool,
}

impl Saved {
    fn is_worth_adding_to(&self) -> bool {
        let text = self.text.output + self.text.log;
        self.seal.length - text < text
    }
}

impl<'a> Archive<'a> {
    pub fn new(path: &'a Path) -> Self {
        Self { path, last: None }
    }

    /// Starts a checkpoint, with as much of the text as its file lacks.
    pub fn begin(&self, output: &mut Spool, log: Option<&mut Spool>) -> io::Result<Instalment> {
        let appending =
            |last: Saved| Some((FrameWriter::appending(self.path, last.seal)?, last.text));
        let appended = self.last.filter(Saved::is_worth_adding_to).and_then(appending);
        let is_appended = appended.is_some();
        let (mut writer, held) = match appended {
            Some(appended) => appended,
            None => (FrameWriter::replacing(self.path)?, Text::default()),
        };
        let output = self.copy_spool(output, held.output, &mut writer)?;
        let log = match log {
            Some(log) => self.copy_spool(log, held.log, &mut writer)?,
            None => writer.bytes(&[]).map(|()| 0)?,
        };
        Ok(Instalment { writer, text: Text { output, log }, is_appended })
    }

    /// Makes a frame of all that follows the first `held` bytes of a spool. Returns the spool's length.
    fn copy_spool(
        &self,
        spool: &mut Spool,
        held: u64,
        writer: &mut FrameWriter,
    ) -> io::Result<u64> {
        let named = |error| naming(self.path, error);
        let length = spool.stream_position().map_err(named)?;
        spool.seek(SeekFrom::Start(held)).map_err(named)?;
        let mut new = spool.get_ref().take(length - held);
        writer.frame(length - held, |file| io::copy(&mut new, file).map(drop)).map(|()| length)
    }

    pub fn keep(&mut self, Instalment { writer, text, is_appended }: Instalment) -> io::Result<()> {
        self.last = Some(Saved { seal: writer.keep()?, text, has_dead_bytes: is_appended });
        Ok(())
    }

    /// Writes the file anew as one instalment, if it has more. Its bytes then depend only on its last checkpoint.
    pub fn compact(&mut self) -> io::Result<()> {
        let Some(last) = self.last.take().filter(|last| last.has_dead_bytes) else { return Ok(()) };
        let (mut reader, contents) = FrameReader::open(self.path)?;
        if contents.seal != Some(last.seal) {
            return Ok(());
        }
        let mut writer = FrameWriter::replacing(self.path)?;
        writer.frame(last.text.output, |file| reader.copy(&contents.output, file))?;
        writer.frame(last.text.log, |file| reader.copy(&contents.log, file))?;
        let mut frame = contents.header;
        while frame.length > 0 {
            writer.bytes(&reader.bytes(frame)?)?;
            frame = reader.after(frame)?;
        }
        writer.keep().map(drop)
    }
}
