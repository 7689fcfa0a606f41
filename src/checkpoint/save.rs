//! Says when a checkpoint is due, and writes it.

use std::io;
use std::path::Path;

use super::archive::{Archive, Spool};
use super::exchange::{Audience, exchange};
use super::header::{Appendix, CheckpointHeader, Past};
use super::identity::Identity;
use super::outline::Outline;
use crate::counters::Counters;
use crate::error::Error;
use crate::model::event::Key;
use crate::model::{Baseline, Conditions, Delay, Time, Timescale};
use crate::peers::Peers;
use crate::process::LogFilter;
use crate::process::record::Records;

/// A run that stands at a fence.
pub(crate) struct SavePoint<'s> {
    pub fence: Key,
    /// Its earliest pending event.
    pub next: Key,
    /// What this process has done since it started or was resumed.
    pub counters: Counters,
    /// The time at which the model has asked it to end, if it has.
    pub requested_stop: Option<Time>,
    pub baseline: Option<Baseline>,
    /// A copy of all its output so far. Only the process that writes the checkpoint has one.
    pub output: Option<&'s mut Spool>,
    /// The same of its log of events, if it keeps one.
    pub log: Option<(&'s LogFilter, &'s mut Spool)>,
}

pub(crate) struct Checkpointer<'a> {
    peers: Peers,
    archive: Archive<'a>,
    identity: Identity,
    /// Only the process that writes the checkpoint needs it.
    outline: Option<Outline>,
    interval: Option<Delay>,
    due: Key,
    warm_up: Time,
    has_saved: bool,
    /// What happened before the checkpoint that this run went on from, if it did.
    past: Option<Past>,
}

impl<'a> Checkpointer<'a> {
    /// `every` is the interval between checkpoints, in model units.
    pub fn new(
        peers: Peers,
        path: &'a Path,
        (identity, outline): (Identity, Option<Outline>),
        every: Option<f64>,
        &Conditions { timescale, warm_up, .. }: &Conditions,
    ) -> Result<Self, Error> {
        let interval = every.map(|every| interval(every, timescale)).transpose()?;
        let mut checkpointer = Self {
            peers,
            archive: Archive::new(path),
            identity,
            outline,
            interval,
            due: Key::MAX,
            warm_up,
            has_saved: false,
            past: None,
        };
        checkpointer.plan_after(Time::ZERO);
        Ok(checkpointer)
    }

    pub fn resume(&mut self, past: Past) {
        self.past = Some(past);
        self.plan_after(past.at);
    }

    /// The fence at which the next checkpoint is to be saved.
    pub fn due(&self) -> Key {
        self.due
    }

    pub fn has_saved(&self) -> bool {
        self.has_saved
    }

    fn plan_after(&mut self, time: Time) {
        self.due = self.interval.map_or(Key::MAX, |interval| Key::at(time.next_multiple(interval)));
    }

    /// Writes a checkpoint. `records` has the LPs of this process, in any order.
    pub fn save(
        &mut self,
        point: SavePoint<'_>,
        records: &[Box<dyn Records + '_>],
    ) -> Result<(), Error> {
        let SavePoint { fence, next, counters, requested_stop: stop, baseline, output, log } =
            point;
        self.plan_after(next.time);
        self.has_saved = true;
        let mut counters = Counters::sum(&self.peers.agree(|| Ok(counters))?);
        self.past.iter().for_each(|past| counters.merge(&past.counters()));
        let past = Past {
            at: fence.time,
            committed: counters.standing(),
            late_events: counters.late_events,
        };
        let (filter, log) = log.unzip();
        let appendix = Appendix { warm_up: self.warm_up, baseline, log: filter.cloned() };
        let header = (CheckpointHeader { identity: self.identity, past, stop }, appendix);
        let begin = |output| {
            let mut instalment = self.archive.begin(output, log)?;
            instalment.writer.bytes(&encode(&header, self.outline.as_ref())?)?;
            Ok(instalment)
        };
        let mut instalment =
            self.peers.check(|| output.map(begin).transpose().map_err(Error::Checkpoint))?;
        let mut write = |bytes: &[u8]| {
            instalment
                .iter_mut()
                .try_for_each(|to| to.writer.bytes(bytes))
                .map_err(Error::Checkpoint)
        };
        exchange(self.peers, Audience::First, self.identity.lps(), records, &mut write)?;
        let keep = |instalment| self.archive.keep(instalment).map_err(Error::Checkpoint);
        self.peers.check(|| instalment.map_or(Ok(()), keep))
    }

    /// Rids the file of earlier checkpoints, once the run has reached its end.
    pub fn finish(&mut self) {
        // If this fails, as it may on a full disk, the file is larger than it need be but just as good.
        _ = self.archive.compact();
    }
}

fn interval(units: f64, timescale: Timescale) -> Result<Delay, Error> {
    let why = match timescale.delay(units) {
        Ok(interval) if interval > Delay::ZERO => return Ok(interval),
        Ok(_) => "it must be above zero".into(),
        Err(why) => why.to_string(),
    };
    Err(Error::Invalid(format!("the interval between checkpoints: {why}")))
}

fn encode(header: &(CheckpointHeader, Appendix), outline: Option<&Outline>) -> io::Result<Vec<u8>> {
    let frame = match outline {
        Some(outline) => postcard::to_extend(&(header, outline), Vec::new()),
        None => postcard::to_extend(header, Vec::new()),
    };
    frame.map_err(io::Error::other)
}
