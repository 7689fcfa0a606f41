//! Reads a checkpoint back.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use bytesize::ByteSize;
use serde::de::DeserializeOwned;

use super::header::{Appendix, CheckpointHeader, Past};
use super::identity::Identity;
use super::outline::Outline;
use super::reader::{Contents, FrameReader};
use crate::error::Error;
use crate::executor::{AnyPopulation, Cut};
use crate::model::event::Key;
use crate::model::{Baseline, Conditions, Delay, LinkTable, LpId, Time};
use crate::process::LogFilter;

/// A checkpoint that is whole, and is of the right simulation.
pub(crate) struct StoredRun<'a> {
    path: &'a Path,
    reader: FrameReader,
    contents: Contents,
    lps: u32,
    pub past: Past,
    /// The time at which the model has asked the run to end, if it has.
    pub stop: Option<Time>,
    pub baseline: Option<Baseline>,
    /// Which events its log has, if it holds one.
    pub log: Option<LogFilter>,
    /// Which part of a branch's change will have no effect, if any.
    pub warning: Option<String>,
}

/// The simulation that a checkpoint must belong to.
pub(crate) struct Expectation<'a> {
    pub identity: Identity,
    pub conditions: &'a Conditions,
    pub stop_interval: Option<Delay>,
    /// Whether the checkpoint may be of a run with another end time.
    pub extends: bool,
    /// The simulation's outline and links, if the checkpoint may be of a model with other parameters.
    pub branch: Option<(&'a Outline, &'a LinkTable)>,
}

impl Expectation<'_> {
    /// Fails with the cause unless the run's model can take over the stored states. It may give a warning.
    fn admit(
        &self,
        stored: &Identity,
        outline: Option<&Outline>,
    ) -> Result<Option<String>, String> {
        let other_model = self.identity.ending_as(stored).contrast(stored);
        let Some((branch, links)) = self.branch else {
            let may_branch = outline.is_some()
                && (stored.lps(), stored.seed()) == (self.identity.lps(), self.identity.seed());
            let advice = match other_model {
                None if self.extends => return Ok(None),
                None => " (`--end TIME` gives a run another end)",
                Some(_) if may_branch => " (`--branch` goes on under changed parameters)",
                Some(_) => "",
            };
            let how = self.identity.contrast(stored);
            return how.map_or(Ok(None), |how| {
                Err(format!("it is from another scenario: {how}{advice}"))
            });
        };
        match (outline, other_model) {
            _ if stored.seed() != self.identity.seed() => Err(format!(
                "its LPs go on with the random streams of seed {}, not {}",
                stored.seed(),
                self.identity.seed()
            )),
            (Some(outline), _) => outline.admit(branch, (links, self.conditions.timescale)),
            (None, None) => Ok(None),
            (None, Some(how)) => Err(format!(
                "{how}, and it is too old to record which changes its states can take: resume it under its own \
                 scenario, and save it again"
            )),
        }
    }

    /// Why the run cannot go on from the time of a checkpoint, if it cannot.
    fn objection(&self, header: &CheckpointHeader, appendix: Option<&Appendix>) -> Option<String> {
        let (stored, clock) = (&header.identity, |time| self.conditions.timescale.clock(time));
        let (at, warm_up) =
            (header.past.at, appendix.map_or(Time::ZERO, |appendix| appendix.warm_up));
        if warm_up != self.conditions.warm_up {
            return Some(format!(
                "its warm-up is {}, not {}",
                clock(warm_up),
                clock(self.conditions.warm_up)
            ));
        }
        if let Some(end) = self.identity.end().filter(|&end| end < clock(at)) {
            return Some(format!(
                "it is at time {} already, which is past the end at {end}",
                clock(at)
            ));
        }
        // A checkpoint with no appendix does not record a request to stop that lay past its own end.
        let unrecorded = self
            .stop_interval
            .filter(|interval| appendix.is_none() && at.ticks() % interval.ticks() > 0);
        let stop = clock(at.next_multiple(unrecorded?));
        (stored.end()? < stop && self.identity.end().is_none_or(|end| end >= stop)).then(|| {
            format!("it does not record whether the model has asked to stop at time {stop}")
        })
    }
}

fn refusal(path: &Path, why: impl Display) -> Error {
    Error::Invalid(format!("cannot resume from {}: {why}", path.display()))
}

/// Takes the next optional part of the header's frame, unless the frame has ended.
fn take_part<T: DeserializeOwned>(rest: &mut &[u8]) -> postcard::Result<Option<T>> {
    if rest.is_empty() {
        return Ok(None);
    }
    let (part, after) = postcard::take_from_bytes(rest)?;
    *rest = after;
    Ok(Some(part))
}

impl<'a> StoredRun<'a> {
    pub fn open(path: &'a Path, expected: &Expectation<'_>) -> Result<Self, Error> {
        let (mut reader, contents) =
            FrameReader::open(path).map_err(|error| refusal(path, error))?;
        let frame = reader.bytes(contents.header).map_err(|error| refusal(path, error))?;
        let damaged = |_| refusal(path, "its header is damaged");
        let (header, mut rest): (CheckpointHeader, _) =
            postcard::take_from_bytes(&frame).map_err(damaged)?;
        let appendix: Option<Appendix> = take_part(&mut rest).map_err(damaged)?;
        let outline: Option<Outline> = take_part(&mut rest).map_err(damaged)?;
        let warning =
            expected.admit(&header.identity, outline.as_ref()).map_err(|why| refusal(path, why))?;
        if let Some(why) = expected.objection(&header, appendix.as_ref()) {
            return Err(refusal(path, why));
        }
        let (CheckpointHeader { identity, past, stop }, Appendix { baseline, log, .. }) =
            (header, appendix.unwrap_or_default());
        Ok(Self { path, reader, contents, lps: identity.lps(), past, stop, baseline, log, warning })
    }

    /// Copies the stored log of events.
    pub fn read_log(&mut self, log: &mut dyn Write) -> Result<(), Error> {
        self.reader.copy(&self.contents.log, log).map_err(Error::Output)
    }

    /// Copies the stored output to `output`, and adds to `population` the LPs that `is_own` picks. After
    /// each, `fit` is told their weight so far, and fails if that is too much.
    pub fn read(
        &mut self,
        output: &mut dyn Write,
        mut population: Box<dyn AnyPopulation>,
        is_own: &dyn Fn(LpId) -> bool,
        fit: &dyn Fn(ByteSize) -> Result<(), Error>,
    ) -> Result<Cut, Error> {
        let (path, at, mut held) = (self.path, Key::at(self.past.at), ByteSize(0));
        let unreadable = |error: io::Error| refusal(path, error);
        self.reader.copy(&self.contents.output, output).map_err(Error::Output)?;
        let mut frame = self.contents.before_records;
        for id in (0..self.lps).map(LpId) {
            frame = self.reader.after(frame).map_err(unreadable)?;
            if is_own(id) {
                let bytes = self.reader.bytes(frame).map_err(unreadable)?;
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
