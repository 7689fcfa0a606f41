//! Saving a run at a fence, and going on from there. The frames of a checkpoint are a header, the
//! output so far, and a record for each LP. Nothing in them tells of protocol or placement.

mod file;

use std::fmt::Display;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::Path;

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::identity::Identity;
use super::records::{self, Audience};
use super::simulation::Prepared;
use super::{Outlet, Peers, Terms};
use crate::executor::Cut;
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::{Data, Delay, LpId, Model, Time, Timescale};
use crate::output_file::{OutputFile, naming};
use crate::process::lp::Lp;
use crate::process::weight;
use crate::{Counters, Error};
use file::{Reader, Writer};

#[derive(Serialize, Deserialize)]
struct Header {
    identity: Identity,
    past: Past,
    /// Where the model has asked the run to end.
    stop: Option<Time>,
}

/// What happened before a checkpoint.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Past {
    pub at: Time,
    committed: u64,
    late_events: u64,
}

impl Past {
    pub fn counters(&self) -> Counters {
        let Self { committed, late_events, .. } = *self;
        Counters { committed, executed: committed, late_events, ..Counters::default() }
    }
}

/// A run at the fence `at`.
pub(super) struct Mark {
    pub at: Key,
    /// Its earliest event.
    pub next: Key,
    /// Since it started or was resumed.
    pub counters: Counters,
}

pub(super) struct Keeper<'a> {
    peers: Peers,
    lps: u32,
    destination: Option<(&'a Path, Identity)>,
    interval: Option<Delay>,
    /// The fence at which the next checkpoint is saved.
    pub due: Key,
    pub past: Option<Past>,
}

impl<'a> Keeper<'a> {
    /// Finds any mistake before the run. Also reads this process's part of the checkpoint to resume.
    pub fn open<M: Model>(
        prepared: &Prepared<'a>,
        terms: &Terms<'_, M>,
        outlet: &mut Outlet<'_>,
    ) -> Result<(Self, Option<Cut<M>>), Error> {
        let &Prepared { simulation, setup, peers, .. } = prepared;
        let mut keeper = Self {
            peers,
            lps: simulation.lps(),
            destination: None,
            interval: None,
            due: Key::MAX,
            past: None,
        };
        peers.check(|| {
            if setup.checkpoint.is_none() && setup.resume.is_none() {
                return Ok((keeper, None));
            }
            let identity = Identity::of(simulation, terms.handlers);
            keeper.destination = setup.checkpoint.as_deref().map(|path| (path, identity));
            keeper.interval = setup
                .checkpoint_every
                .map(|every| interval(every, simulation.timescale()))
                .transpose()?;
            if let Some(path) = setup.checkpoint.as_deref().filter(|_| peers.is_first()) {
                outlet.spool = Some(BufWriter::new(OutputFile::create(path)?.scratch()?));
            }
            let resumed = setup
                .resume
                .as_deref()
                .map(|path| read(path, &identity, prepared, terms, outlet))
                .transpose()?;
            keeper.past = resumed.as_ref().map(|(past, _)| *past);
            keeper.plan_after(keeper.past.map_or(Time::ZERO, |past| past.at));
            Ok((keeper, resumed.map(|(_, cut)| cut)))
        })
    }

    fn plan_after(&mut self, time: Time) {
        self.due = self.interval.map_or(Key::MAX, |interval| Key::at(time.next_multiple(interval)));
    }

    /// From this process's LPs and events, in any order. It does nothing if the run has no file for it.
    pub fn save<'c, S: Data, E: Data>(
        &mut self,
        outlet: &mut Outlet<'_>,
        mark: Mark,
        lps: impl Iterator<Item = &'c Lp<S>>,
        events: impl Iterator<Item = (LpId, &'c Event<E>)>,
    ) -> Result<(), Error> {
        let Some((path, identity)) = self.destination else { return Ok(()) };
        let Mark { at, next, mut counters } = mark;
        self.plan_after(next.time);
        self.past.iter().for_each(|past| counters.merge(&past.counters()));
        let past =
            Past { at: at.time, committed: counters.standing(), late_events: counters.late_events };
        let header = Header { identity, past, stop: outlet.stopped.then_some(outlet.end.time) };
        let mut writer =
            self.peers.check(|| begin(path, &header, outlet).map_err(Error::Checkpoint))?;

        let (mut lps, mut events): (Vec<_>, Vec<_>) = (lps.collect(), events.collect());
        lps.sort_unstable_by_key(|lp| lp.id);
        events.sort_unstable_by_key(|(to, event)| (*to, event.id.key));
        let record = |lp: &&Lp<S>| {
            let own = records::within(&events, &(lp.id..LpId(lp.id.0 + 1)), |event| event.0);
            Ok((lp.id, records::encode(lp, own)?))
        };
        let own = |ids| records::within(&lps, &ids, |lp| lp.id).iter().map(record).collect();
        let write = |bytes: &[u8]| {
            writer.iter_mut().try_for_each(|file| file.bytes(bytes)).map_err(Error::Checkpoint)
        };
        records::exchange(self.peers, Audience::First, self.lps, own, write)?;
        self.peers.check(|| writer.map_or(Ok(()), Writer::keep).map_err(Error::Checkpoint))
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

/// Only the process that keeps the output writes the file.
fn begin(path: &Path, header: &Header, outlet: &mut Outlet<'_>) -> io::Result<Option<Writer>> {
    let Some(spool) = &mut outlet.spool else { return Ok(None) };
    let mut writer = Writer::new(OutputFile::open(path).map_err(|error| naming(path, error))?)?;
    writer.bytes(&postcard::to_extend(header, Vec::new()).map_err(io::Error::other)?)?;
    let length = spool.stream_position().map_err(|error| naming(path, error))?;
    spool.rewind()?;
    writer.frame(length, spool.get_ref())?;
    Ok(Some(writer))
}

fn read<M: Model>(
    path: &Path,
    identity: &Identity,
    prepared: &Prepared<'_>,
    terms: &Terms<'_, M>,
    outlet: &mut Outlet<'_>,
) -> Result<(Past, Cut<M>), Error> {
    let refusal =
        |why: &dyn Display| Error::Invalid(format!("cannot resume from {}: {why}", path.display()));
    let unreadable = |error: io::Error| refusal(&error);
    let mut reader = Reader::open(path).map_err(unreadable)?;
    let Header { identity: stored, past, stop } =
        postcard::from_bytes(&reader.bytes().map_err(unreadable)?)
            .map_err(|_| refusal(&"its header is damaged"))?;
    if let Some(how) = identity.contrast(&stored) {
        return Err(refusal(&format!("it is from another scenario: {how}")));
    }
    if let Some(stop) = stop {
        (outlet.end, outlet.stopped) = (Key::at(stop), true);
    }
    let (mut sink, peers) = (io::sink(), prepared.peers);
    let output: &mut dyn Write = if peers.is_first() { outlet } else { &mut sink };
    io::copy(reader.frame().map_err(unreadable)?.by_ref(), output).map_err(Error::Output)?;

    let (mut cut, mut held) = (Cut::empty(Key::at(past.at)), ByteSize(0));
    for id in (0..prepared.simulation.lps()).map(LpId) {
        let bytes = reader.bytes().map_err(unreadable)?;
        if peers.rank().is_some_and(|rank| prepared.home(id) != rank) {
            continue;
        }
        let record = records::decode(&bytes).ok().map(|(lp, events)| (Lp::from(lp), events));
        let (lp, events) = record
            .filter(|(lp, events)| lp.id == id && events.iter().all(|(key, _)| *key >= cut.at))
            .ok_or_else(|| {
                refusal(&format!("the record of {id} does not fit this model's types"))
            })?;
        let event = |(key, payload)| Event {
            id: EventId { key, serial: Serial::default(), to: Slot(id.0) },
            payload,
        };
        let first = cut.events.len();
        cut.events.extend(events.into_iter().map(event));
        held += weight::of_new_lp(&lp, &cut.events[first..]);
        terms.fit(held, past.at)?;
        cut.lps.push(lp);
    }
    Ok((past, cut))
}
