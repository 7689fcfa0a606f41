//! Carrier null messages, after Wood and Turner.
//!
//! Round a cycle, a shard's promises come back to it one lookahead later, and so time creeps. A
//! carrier is a second promise that leaves out its origin's share: it holds unless the origin sends
//! more work. When an origin's carriers come back and it has sent nothing, it waits only for itself,
//! and its horizon leaps.

use serde::{Deserialize, Serialize};

use super::Shard;
use super::channels::Inbound;
use super::trace::Note;
use crate::model::event::Key;
use crate::model::{Delay, Model};
use crate::placement::ShardId;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Carrier {
    origin: ShardId,
    /// The batches of work that the origin had sent. Only later ones can cause an earlier message.
    work_sent: u64,
    least: Key,
}

impl<M: Model> Shard<'_, M> {
    /// A bound on all arrivals that the origin's later work does not cause.
    fn arrivals_apart_from(&self, origin: ShardId, work_sent: u64) -> Key {
        let bound = |link: &Inbound| {
            let carrier =
                link.carriers.iter().find(|c| (c.origin, c.work_sent) == (origin, work_sent));
            carrier.map_or(link.promise, |carrier| carrier.least.max(link.promise))
        };
        self.channels.inbound.iter().map(bound).min().unwrap_or(Key::MAX)
    }

    /// The carriers to go with a null message, over a link with this delay.
    pub(super) fn carriers(&self, delay: Delay) -> Vec<Carrier> {
        let heard = self.channels.inbound.iter().flat_map(|link| &link.carriers);
        let mut carriers: Vec<Carrier> = heard.filter(|c| c.origin != self.id).copied().collect();
        carriers.sort_unstable_by_key(|c| (c.origin, std::cmp::Reverse(c.work_sent)));
        carriers.dedup_by_key(|carrier| carrier.origin);
        let unprompted = self.unprompted(&self.policy.knowledge, delay);
        for carrier in &mut carriers {
            let arrivals = self.arrivals_apart_from(carrier.origin, carrier.work_sent);
            carrier.least = self.policy.knowledge.over_link(arrivals, delay).min(unprompted);
        }
        carriers.push(Carrier { origin: self.id, work_sent: self.work_sent, least: Key::MAX });
        carriers
    }

    /// Raises the horizon by this shard's own carriers.
    pub(super) fn leap(&mut self) {
        self.next = self.pending.next_key();
        let quiet = !self.outbox.open().iter().any(|batch| batch.carries_work());
        let Some(delay) = self.least_delay_out.filter(|_| quiet) else { return };
        let own =
            self.unprompted(&self.policy.knowledge, delay).min(self.doubts.earliest_message());
        let horizon = self.arrivals_apart_from(self.id, self.work_sent).min(own);
        if horizon > self.horizon {
            self.horizon = horizon;
            self.trace.note(|| Note::Leapt(horizon.time));
        }
    }
}
