//! Reads a checkpoint back.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use bytesize::ByteSize;

use super::file::FrameReader;
use super::header::{CheckpointHeader, Past};
use super::identity::Identity;
use crate::error::Error;
use crate::executor::{AnyPopulation, Cut};
use crate::model::event::Key;
use crate::model::{LpId, Time};

/// A checkpoint that is whole, and is of the right simulation.
pub(crate) struct StoredRun<'a> {
    path: &'a Path,
    reader: FrameReader,
    lps: u32,
    pub past: Past,
    /// The time at which the model has asked the run to end, if it has.
    pub stop: Option<Time>,
}

fn refusal(path: &Path, why: impl Display) -> Error {
    Error::Invalid(format!("cannot resume from {}: {why}", path.display()))
}

impl<'a> StoredRun<'a> {
    pub fn open(path: &'a Path, expected: &Identity) -> Result<Self, Error> {
        let mut reader = FrameReader::open(path).map_err(|error| refusal(path, error))?;
        let header = reader.bytes().map_err(|error| refusal(path, error))?;
        let CheckpointHeader { identity, past, stop } =
            postcard::from_bytes(&header).map_err(|_| refusal(path, "its header is damaged"))?;
        match expected.contrast(&identity) {
            Some(how) => Err(refusal(path, format!("it is from another scenario: {how}"))),
            None => Ok(Self { path, reader, lps: identity.lps(), past, stop }),
        }
    }

    /// Copies the stored output to `output`, and adds to `population` the LPs that `is_own` picks. After
    /// each, `fit` is told their weight so far, and fails if that is too much.
    pub fn read(
        mut self,
        output: &mut dyn Write,
        mut population: Box<dyn AnyPopulation>,
        is_own: &dyn Fn(LpId) -> bool,
        fit: &dyn Fn(ByteSize) -> Result<(), Error>,
    ) -> Result<Cut, Error> {
        let (path, at, mut held) = (self.path, Key::at(self.past.at), ByteSize(0));
        let unreadable = |error: io::Error| refusal(path, error);
        io::copy(&mut self.reader.frame().map_err(unreadable)?, output).map_err(Error::Output)?;
        for id in (0..self.lps).map(LpId) {
            let bytes = self.reader.bytes().map_err(unreadable)?;
            if is_own(id) {
                let misfit =
                    || refusal(path, format!("the record of {id} does not fit this model's types"));
                held += population
                    .add_record(&bytes, at)
                    .filter(|added| added.0 == id)
                    .ok_or_else(misfit)?
                    .1;
                fit(held)?;
            }
        }
        Ok(Cut { at, population })
    }
}
