//! One thread's mail, for one epoch.

use std::mem;
use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytesize::ByteSize;

use super::lock::lock;
use super::post::{Address, Mailbox};
use super::shared::Shared;
use crate::coordinator::{Epoch, EpochEnd};
use crate::engine::worker::{Mail, Transport};
use crate::error::Error;
use crate::executor::{Lines, Parcel, weight_of_lines};
use crate::model::event::Key;

/// Writing to the shared count of memory is slow, so a worker does not report small changes. The
/// unreported bytes of all workers together are ≤ the memory alarm divided by this.
const UNTOLD_SHARE: u64 = 128;

pub(super) struct ThreadTransport<'s> {
    shared: &'s Shared,
    address: &'s Address,
    mailbox: MutexGuard<'s, Mailbox>,
    index: usize,
    workers: usize,
    /// Batches of work sent minus batches received, since this worker last came to rest.
    uncounted: i64,
    /// The bytes of the batches that this worker has sent, minus those that it has received.
    in_transit: i64,
    /// The bytes of output that wait for the calling thread.
    handed_over: ByteSize,
    /// The bytes that this worker has so far reported to the shared count of memory.
    told: i64,
    /// A change of up to this many bytes is left out of the shared count.
    trifle: u64,
}

impl<'s> ThreadTransport<'s> {
    /// `counted` is this worker's part of the shared count of memory, with which the epoch has begun.
    pub fn new(
        shared: &'s Shared,
        index: usize,
        workers: usize,
        epoch: &Epoch,
        counted: ByteSize,
    ) -> Self {
        let trifle = epoch.allowance.alarm.0 / UNTOLD_SHARE / workers as u64;
        Self {
            shared,
            address: &shared.addresses[index],
            mailbox: lock(&shared.mailboxes[index]),
            index,
            workers,
            uncounted: 0,
            in_transit: 0,
            handed_over: ByteSize(0),
            told: counted.0 as i64,
            trifle,
        }
    }

    fn count(&mut self, mail: Option<Mail>) -> Result<Option<Mail>, Error> {
        if let Some(Mail::Batch(batch, weight)) = &mail {
            self.uncounted -= i64::from(batch.carries_work());
            self.in_transit -= weight.0 as i64;
        }
        Ok(mail)
    }
}

impl Transport for ThreadTransport<'_> {
    fn send(&mut self, worker: usize, batch: Parcel, weight: ByteSize) -> Result<(), Error> {
        self.uncounted += i64::from(batch.carries_work());
        self.in_transit += weight.0 as i64;
        let (to, contents) = (&self.shared.addresses[worker], batch.contents());
        self.mailbox.send(worker, to, Mail::Batch(batch, weight), contents);
        Ok(())
    }

    fn announce_fault(&mut self, key: Key) -> Result<(), Error> {
        self.shared.broadcast(self.workers, || Mail::EndBefore(key));
        Ok(())
    }

    fn stop(&mut self, ending: EpochEnd) -> Result<(), Error> {
        self.shared.stop(self.workers, &mut lock(&self.shared.termination), ending);
        Ok(())
    }

    #[inline]
    fn receive(&mut self) -> Result<Option<Mail>, Error> {
        let mail = self.mailbox.receive(self.address);
        self.count(mail)
    }

    fn sleep(&mut self, longest: Duration) -> Result<Option<Mail>, Error> {
        self.shared.cores.iter().for_each(|cores| cores.give_up(self.index));
        let mail = self.mailbox.sleep(self.address, longest);
        self.shared.cores.iter().for_each(|cores| cores.take(self.index));
        self.count(mail)
    }

    fn set_at_rest(&mut self, at_rest: bool) {
        let mut termination = lock(&self.shared.termination);
        if !at_rest {
            return termination.at_rest -= 1;
        }
        termination.at_rest += 1;
        termination.in_transit += mem::take(&mut self.uncounted);
        if termination.at_rest == self.workers && termination.in_transit == 0 {
            self.shared.stop(self.workers, &mut termination, EpochEnd::Complete);
        }
    }

    fn hand_over(&mut self, lines: Lines, bound: Key) -> Result<(), Error> {
        let mut output = lock(&self.shared.outputs[self.index]);
        output.0.extend(lines);
        output.1 = bound;
        self.handed_over = weight_of_lines(&output.0);
        Ok(())
    }

    fn weigh(&mut self, own: ByteSize) -> ByteSize {
        let own = (own + self.handed_over).0 as i64 + self.in_transit;
        if own.abs_diff(self.told) > self.trifle {
            self.shared.held.fetch_add(own - mem::replace(&mut self.told, own), Relaxed);
        }
        ByteSize(self.shared.held.load(Relaxed).max(0) as u64)
    }

    fn is_crowded(&self) -> bool {
        self.shared.crowded
    }
}
