//! One rank's mail, for one epoch.

use std::collections::VecDeque;
use std::time::{Duration, Instant};
use std::{mem, thread};

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::wire::Wire;
use crate::coordinator::{EpochEnd, Merge};
use crate::engine::worker::{Mail, Transport};
use crate::error::Error;
use crate::executor::{BatchMaker, Lines, Parcel};
use crate::model::event::Key;
use crate::peers::{World, unsendable};
use crate::process::encoding::Encoding;

/// MPI cannot wait for a message without using the core, so a sleeping rank polls at this interval.
const NAP: Duration = Duration::from_micros(200);
const MOST_SPARE_BATCHES: usize = 16;

#[derive(Serialize, Deserialize)]
enum Letter {
    /// The bytes of a batch follow.
    Batch,
    EndBefore(Key),
    Stop(EpochEnd),
    /// Committed output for the first rank, and the key below which its sender will emit nothing more.
    Output(Lines, Key),
    /// Asks for the receiver's counts, as soon as it is at rest.
    Wave,
    Counts(BatchCounts),
}

/// The numbers of batches of work sent and received in this epoch.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct BatchCounts {
    sent: u64,
    received: u64,
}

/// Termination detection by Mattern's four counters. A wave asks every rank for its counts. The
/// epoch is complete if two waves in a row find the same sums, and sent = received.
#[derive(Default)]
struct Waves {
    /// The number of ranks that have yet to answer this wave.
    awaited: usize,
    sum: BatchCounts,
    last: Option<BatchCounts>,
    begun: bool,
}

pub(super) struct RankTransport<'c, 'm, 'o> {
    world: World,
    wire: &'c mut Wire,
    merge: &'c mut Merge<'m, 'o>,
    make_batch: BatchMaker,
    /// Batches that have been sent, whose buffers can hold those that arrive.
    spare: Vec<Parcel>,
    /// A buffer for the packet that is being read.
    packet: Vec<u8>,
    mail: VecDeque<Mail>,
    counts: BatchCounts,
    at_rest: bool,
    owes_counts: bool,
    /// The state of termination detection. Only the first rank starts waves.
    waves: Waves,
    /// On the first rank, the output of each rank that has not been merged.
    outputs: Vec<(Lines, Key)>,
    bound_told: Key,
    ending: Option<EpochEnd>,
}

impl<'c, 'm, 'o> RankTransport<'c, 'm, 'o> {
    pub fn new(
        world: World,
        wire: &'c mut Wire,
        merge: &'c mut Merge<'m, 'o>,
        make_batch: BatchMaker,
    ) -> Self {
        let outputs = (0..if world.rank == 0 { world.size } else { 0 })
            .map(|_| (Lines::new(), Key::MIN))
            .collect();
        let (packet, mail, counts, at_rest, owes_counts, waves, ending) = Default::default();
        Self {
            world,
            wire,
            merge,
            make_batch,
            spare: Vec::new(),
            packet,
            mail,
            counts,
            at_rest,
            owes_counts,
            waves,
            outputs,
            bound_told: Key::MIN,
            ending,
        }
    }

    /// All ranks call this together. It returns how the epoch ended, and the batches that were still in transit.
    pub fn close(mut self) -> Result<(EpochEnd, impl Iterator<Item = Parcel> + use<>), Error> {
        for (from, packet) in self.wire.drain() {
            self.open(from, &packet)?;
        }
        self.merge_output()?;
        let batches = self
            .mail
            .into_iter()
            .filter_map(|mail| if let Mail::Batch(batch, _) = mail { Some(batch) } else { None });
        Ok((self.ending.unwrap_or(EpochEnd::Interrupted), batches))
    }

    fn post(&mut self, to: usize, letter: Letter) -> Result<(), Error> {
        if to != self.world.rank {
            return self.wire.write(to, |packet| Encoding::Compact.write(&letter, packet));
        }
        self.read(to, letter);
        Ok(())
    }

    fn broadcast(&mut self, letter: impl Fn() -> Letter) -> Result<(), Error> {
        (0..self.world.size).try_for_each(|to| self.post(to, letter()))
    }

    fn open(&mut self, from: usize, mut packet: &[u8]) -> Result<(), Error> {
        while !packet.is_empty() {
            let letter = Encoding::Compact.read(&mut packet).map_err(unsendable)?;
            if let Letter::Batch = letter {
                let mut batch = self.spare.pop().unwrap_or_else(self.make_batch);
                batch.read(&mut packet).map_err(unsendable)?;
                self.mail.push_back(Mail::Batch(batch, ByteSize(0)));
            }
            self.read(from, letter);
        }
        Ok(())
    }

    fn read(&mut self, from: usize, letter: Letter) {
        match letter {
            Letter::Batch => {}
            Letter::EndBefore(key) => self.mail.push_back(Mail::EndBefore(key)),
            Letter::Stop(ending) => {
                self.ending = self.ending.max(Some(ending));
                self.mail.push_back(Mail::Stop);
            }
            Letter::Output(lines, bound) => {
                self.outputs[from].0.extend(lines);
                self.outputs[from].1 = bound;
            }
            Letter::Wave => self.owes_counts = true,
            Letter::Counts(BatchCounts { sent, received }) => {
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
                return self.stop(EpochEnd::Complete);
            }
            self.waves = Waves {
                awaited: self.world.size,
                sum: BatchCounts::default(),
                last: begun.then_some(sum),
                begun: true,
            };
            self.broadcast(|| Letter::Wave)?;
        }
        if mem::take(&mut self.owes_counts) {
            self.post(0, Letter::Counts(self.counts))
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

impl Transport for RankTransport<'_, '_, '_> {
    fn send(&mut self, worker: usize, mut batch: Parcel, _: ByteSize) -> Result<(), Error> {
        self.counts.sent += u64::from(batch.carries_work());
        self.wire.write(worker, |packet| {
            Encoding::Compact.write(&Letter::Batch, packet).and_then(|()| batch.write(packet))
        })?;
        if self.spare.len() < MOST_SPARE_BATCHES {
            batch.clear();
            self.spare.push(batch);
        }
        Ok(())
    }

    fn announce_fault(&mut self, key: Key) -> Result<(), Error> {
        self.broadcast(|| Letter::EndBefore(key))
    }

    fn stop(&mut self, ending: EpochEnd) -> Result<(), Error> {
        if self.ending.is_some() { Ok(()) } else { self.broadcast(|| Letter::Stop(ending)) }
    }

    fn receive(&mut self) -> Result<Option<Mail>, Error> {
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
        self.counts.received +=
            u64::from(matches!(&mail, Some(Mail::Batch(batch, _)) if batch.carries_work()));
        Ok(mail)
    }

    fn sleep(&mut self, longest: Duration) -> Result<Option<Mail>, Error> {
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
