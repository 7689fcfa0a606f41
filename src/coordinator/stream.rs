//! Text that a run writes as it commits, and that its checkpoints hold.

use std::fs::File;
use std::io::{self, BufWriter, Write};

pub(crate) struct Stream<'a> {
    writer: &'a mut dyn Write,
    /// A copy of all the text so far, if checkpoints are to hold it.
    pub spool: Option<BufWriter<File>>,
}

impl<'a> Stream<'a> {
    pub fn new(writer: &'a mut dyn Write) -> Self {
        Self { writer, spool: None }
    }
}

impl Write for Stream<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.writer.write_all(text)?;
        let copied = self.spool.iter_mut().try_for_each(|spool| spool.write_all(text));
        copied.map_err(|error| {
            io::Error::new(error.kind(), format!("its copy for checkpoints: {error}"))
        })?;
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
