//! One rank's post, for one leg.

use std::collections::VecDeque;
use std::time::{Duration, Instant};
use std::{mem, thread};

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::wire::Wire;
use super::{World, unsendable};
use crate::Error;
use crate::engine::legs::Ending;
use crate::engine::merge::Merge;
use crate::engine::worker::{Mail, Post};
use crate::executor::{Lines, Parcel};
use crate::model::Data;
use crate::model::event::Key;

/// MPI cannot wait for a message without using the core.
const NAP: Duration = Duration::from_micros(200);

#[derive(Serialize, Deserialize)]
enum Letter<E> {
    Batch(Parcel<E>),
    EndBefore(Key),
    Stop(Ending),
    /// To the first rank, with the sender's bound.
    Output(Lines, Key),
    /// Asks for a tally, as soon as the receiver is at rest.
    Wave,
    Tally(Tally),
}

/// Batches of work.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Tally {
    sent: u64,
    received: u64,
}

/// Mattern's four counters: the leg is complete if two waves in a row find the same tally, and it balances.
#[derive(Default)]
struct Waves {
    awaited: usize,
    sum: Tally,
    last: Option<Tally>,
    begun: bool,
}

pub(super) struct Courier<'c, 'm, 'o, E> {
    world: World,
    wire: &'c mut Wire,
    merge: &'c mut Merge<'m, 'o>,
    packet: Vec<u8>,
    mail: VecDeque<Mail<E>>,
    tally: Tally,
    at_rest: bool,
    owes_tally: bool,
    /// On the first rank: its waves, and the output of each rank that has not been merged.
    waves: Waves,
    outputs: Vec<(Lines, Key)>,
    bound_told: Key,
    ending: Option<Ending>,
}

impl<'c, 'm, 'o, E: Data> Courier<'c, 'm, 'o, E> {
    pub fn new(world: World, wire: &'c mut Wire, merge: &'c mut Merge<'m, 'o>) -> Self {
        let outputs = (0..if world.rank == 0 { world.size } else { 0 })
            .map(|_| (Lines::new(), Key::MIN))
            .collect();
        let (packet, mail, tally, at_rest, owes_tally, waves, ending) = Default::default();
        Self {
            world,
            wire,
            merge,
            packet,
            mail,
            tally,
            at_rest,
            owes_tally,
            waves,
            outputs,
            bound_told: Key::MIN,
            ending,
        }
    }

    /// Called by all ranks. Returns how the leg ended, and the batches that were still in transit.
    pub fn close(mut self) -> Result<(Ending, impl Iterator<Item = Parcel<E>> + use<E>), Error> {
        for (from, packet) in self.wire.drain() {
            self.open(from, &packet)?;
        }
        self.merge_output()?;
        let batches = self
            .mail
            .into_iter()
            .filter_map(|mail| if let Mail::Batch(batch, _) = mail { Some(batch) } else { None });
        Ok((self.ending.unwrap_or(Ending::Interrupted), batches))
    }

    fn post(&mut self, to: usize, letter: Letter<E>) -> Result<(), Error> {
        if to != self.world.rank {
            return self.wire.write(to, &letter);
        }
        self.read(to, letter);
        Ok(())
    }

    fn broadcast(&mut self, letter: impl Fn() -> Letter<E>) -> Result<(), Error> {
        (0..self.world.size).try_for_each(|to| self.post(to, letter()))
    }

    fn open(&mut self, from: usize, mut packet: &[u8]) -> Result<(), Error> {
        while !packet.is_empty() {
            let letter;
            (letter, packet) = postcard::take_from_bytes(packet).map_err(unsendable)?;
            self.read(from, letter);
        }
        Ok(())
    }

    fn read(&mut self, from: usize, letter: Letter<E>) {
        match letter {
            Letter::Batch(batch) => self.mail.push_back(Mail::Batch(batch, ByteSize(0))),
            Letter::EndBefore(key) => self.mail.push_back(Mail::EndBefore(key)),
            Letter::Stop(ending) => {
                self.ending = self.ending.max(Some(ending));
                self.mail.push_back(Mail::Stop);
            }
            Letter::Output(lines, bound) => {
                self.outputs[from].0.extend(lines);
                self.outputs[from].1 = bound;
            }
            Letter::Wave => self.owes_tally = true,
            Letter::Tally(Tally { sent, received }) => {
                self.waves.awaited -= 1;
                self.waves.sum.sent += sent;
                self.waves.sum.received += received;
            }
        }
    }

    fn serve_waves(&mut self) -> Result<(), Error> {
        if self.world.rank == 0 && self.waves.awaited == 0 && self.ending.is_none() {
            let Waves { sum, last, begun, .. } = self.waves;
            if last == Some(sum) && sum.sent == sum.received {
                return self.stop(Ending::Complete);
            }
            self.waves = Waves {
                awaited: self.world.size,
                sum: Tally::default(),
                last: begun.then_some(sum),
                begun: true,
            };
            self.broadcast(|| Letter::Wave)?;
        }
        if mem::take(&mut self.owes_tally) {
            self.post(0, Letter::Tally(self.tally))
        } else {
            Ok(())
        }
    }

    fn merge_output(&mut self) -> Result<(), Error> {
        if self.outputs.is_empty() {
            return Ok(());
        }
        self.merge.advance(self.outputs.iter_mut().map(|(lines, bound)| (mem::take(lines), *bound)))
    }
}

impl<E: Data> Post<E> for Courier<'_, '_, '_, E> {
    fn send(&mut self, worker: usize, batch: Parcel<E>, _: ByteSize) -> Result<(), Error> {
        self.tally.sent += u64::from(batch.carries_work());
        self.post(worker, Letter::Batch(batch))
    }

    fn announce_fault(&mut self, key: Key) -> Result<(), Error> {
        self.broadcast(|| Letter::EndBefore(key))
    }

    fn stop(&mut self, ending: Ending) -> Result<(), Error> {
        if self.ending.is_some() { Ok(()) } else { self.broadcast(|| Letter::Stop(ending)) }
    }

    fn receive(&mut self) -> Result<Option<Mail<E>>, Error> {
        if self.at_rest {
            self.serve_waves()?;
        }
        self.wire.flush();
        let mut packet = mem::take(&mut self.packet);
        while self.mail.is_empty()
            && let Some(from) = self.wire.read(&mut packet)
        {
            self.open(from, &packet)?;
        }
        self.packet = packet;
        let mail = self.mail.pop_front();
        self.tally.received +=
            u64::from(matches!(&mail, Some(Mail::Batch(batch, _)) if batch.carries_work()));
        Ok(mail)
    }

    fn sleep(&mut self, longest: Duration) -> Result<Option<Mail<E>>, Error> {
        let since = Instant::now();
        loop {
            match self.receive()? {
                None if since.elapsed() < longest => thread::sleep(NAP),
                mail => return Ok(mail),
            }
        }
    }

    fn set_at_rest(&mut self, at_rest: bool) {
        self.at_rest = at_rest;
    }

    fn hand_over(&mut self, lines: Lines, bound: Key) -> Result<(), Error> {
        if bound != mem::replace(&mut self.bound_told, bound) || !lines.is_empty() {
            self.post(0, Letter::Output(lines, bound))?;
        }
        self.merge_output()
    }

    fn weigh(&mut self, own: ByteSize) -> ByteSize {
        own + self.wire.weight() + self.merge.weight()
    }

    /// MPI itself yields the core where ranks must share one.
    fn is_crowded(&self) -> bool {
        false
    }
}
