//! One thread's post, for one leg.

use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytesize::ByteSize;

use super::shared::{Shared, lock};
use crate::Error;
use crate::engine::legs::{Ending, Leg};
use crate::engine::worker::{Mail, Post};
use crate::executor::{Lines, Parcel, weight_of_lines};
use crate::model::event::Key;

/// All the workers together keep no more than this part of the alarm from the shared count.
const UNTOLD_SHARE: u64 = 128;

pub(super) struct Channels<'s, E> {
    shared: &'s Shared<E>,
    index: usize,
    workers: usize,
    /// Batches of work sent less those received, since the census last heard.
    uncounted: i64,
    /// Bytes: sent less received, handed over, last added to the shared count, and not worth adding.
    in_transit: i64,
    handed_over: ByteSize,
    told: i64,
    trifle: u64,
}

impl<'s, E> Channels<'s, E> {
    pub fn new(shared: &'s Shared<E>, index: usize, workers: usize, leg: &Leg) -> Self {
        let trifle = leg.allowance.alarm.0 / UNTOLD_SHARE / workers as u64;
        Self {
            shared,
            index,
            workers,
            uncounted: 0,
            in_transit: 0,
            handed_over: ByteSize(0),
            told: 0,
            trifle,
        }
    }

    fn count(&mut self, mail: Option<Mail<E>>) -> Result<Option<Mail<E>>, Error> {
        if let Some(Mail::Batch(batch, weight)) = &mail {
            self.uncounted -= i64::from(batch.carries_work());
            self.in_transit -= weight.0 as i64;
        }
        Ok(mail)
    }
}

impl<E> Post<E> for Channels<'_, E> {
    fn send(&mut self, worker: usize, batch: Parcel<E>, weight: ByteSize) -> Result<(), Error> {
        self.uncounted += i64::from(batch.carries_work());
        self.in_transit += weight.0 as i64;
        _ = self.shared.mailboxes[worker].send(Mail::Batch(batch, weight));
        Ok(())
    }

    fn announce_fault(&mut self, key: Key) -> Result<(), Error> {
        self.shared.broadcast(self.workers, || Mail::EndBefore(key));
        Ok(())
    }

    fn stop(&mut self, ending: Ending) -> Result<(), Error> {
        self.shared.stop(self.workers, &mut lock(&self.shared.census), ending);
        Ok(())
    }

    #[inline]
    fn receive(&mut self) -> Result<Option<Mail<E>>, Error> {
        self.count(self.shared.inboxes[self.index].try_recv().ok())
    }

    fn sleep(&mut self, longest: Duration) -> Result<Option<Mail<E>>, Error> {
        self.count(self.shared.inboxes[self.index].recv_timeout(longest).ok())
    }

    fn set_at_rest(&mut self, at_rest: bool) {
        let mut census = lock(&self.shared.census);
        if !at_rest {
            return census.at_rest -= 1;
        }
        census.at_rest += 1;
        census.in_transit += mem::take(&mut self.uncounted);
        if census.at_rest == self.workers && census.in_transit == 0 {
            self.shared.stop(self.workers, &mut census, Ending::Complete);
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
