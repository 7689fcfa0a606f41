//! Carrier null messages (Wood and Turner, in Soliman, 1996).
//!
//! Round a cycle, a shard's promises come back to it one lookahead later, and so time creeps. A
//! carrier is a second promise that leaves out its origin's share: it holds unless the origin sends
//! more work. When an origin's carriers come back and it has sent nothing, it waits only for itself,
//! and its LBTS leaps.

use std::sync::Arc;

use bytesize::ByteSize;

use crate::allocation::{Allocation, size_of_many};
use crate::executor::message::Carrier;
use crate::executor::outbox::Outbox;
use crate::executor::sync::channels::{Channel, ChannelClocks, LinkIn};
use crate::executor::sync::embedding;
use crate::executor::sync::views::Situation;
use crate::model::Delay;
use crate::model::event::Key;
use crate::placement::ShardId;

pub(in crate::executor) struct Carriers {
    /// For each link in, those that came with its last null message.
    heard: Vec<Arc<[Carrier]>>,
    /// The lists that this shard counts as its memory, for as long as any message or shard holds them.
    owned: Vec<Arc<[Carrier]>>,
    /// The batches of events or anti-messages that this shard has sent.
    work_sent: u64,
}

/// The carriers of one step's null messages. Working them out reads every list that the shard has heard,
/// so it is done once for all links.
#[derive(Default)]
pub(super) struct Issue {
    /// For each origin, the bound on arrivals that leaves out its share.
    arrivals: Vec<Carrier>,
    /// The last list that was made, and the delay of its link.
    last: Option<(Delay, Arc<[Carrier]>)>,
}

/// Searches a list for an origin. Most lists name the same origins, so it looks at `guess` first.
fn place_of(origin: ShardId, list: &[Carrier], guess: usize) -> Result<usize, usize> {
    match list.get(guess) {
        Some(carrier) if carrier.origin == origin => Ok(guess),
        _ => list.binary_search_by_key(&origin, |carrier| carrier.origin),
    }
}

/// A bound on a link's messages, but for those that the origin of `newest` causes by later work.
fn apart_from(newest: &Carrier, link: &Channel, heard: &[Carrier], guess: usize) -> Key {
    let carrier = place_of(newest.origin, heard, guess).ok().map(|place| &heard[place]);
    let current = carrier.filter(|carrier| carrier.work_sent == newest.work_sent);
    current.map_or(link.clock, |carrier| carrier.least.max(link.clock))
}

impl Carriers {
    pub(super) fn new(channels: &ChannelClocks) -> Self {
        let heard = vec![Arc::default(); channels.inbound().len()];
        Self { heard, owned: Vec::new(), work_sent: 0 }
    }

    pub fn accept(&mut self, LinkIn(link): LinkIn, carriers: Arc<[Carrier]>) {
        // A list that has come from another process has nobody else to count it.
        if Arc::strong_count(&carriers) == 1 {
            self.own(&carriers);
        }
        self.heard[link] = carriers;
    }

    fn own(&mut self, list: &Arc<[Carrier]>) {
        self.owned.retain(|list| Arc::strong_count(list) > 1);
        self.owned.push(list.clone());
    }

    pub(super) fn tables(&self) -> ByteSize {
        let carriers = self.owned.iter().map(|list| list.len()).sum();
        self.heard.allocated() + size_of_many::<Carrier>(carriers)
    }

    pub(super) fn note_work_sent(&mut self) {
        self.work_sent += 1;
    }

    /// The carriers to go with a null message, over a link with this delay.
    #[inline(never)]
    pub(super) fn for_link(
        &mut self,
        delay: Delay,
        issue: &mut Issue,
        channels: &ChannelClocks,
        shard: Situation<'_>,
    ) -> Arc<[Carrier]> {
        match &issue.last {
            Some((last, list)) if *last == delay => return list.clone(),
            Some(_) => {}
            None => issue.arrivals = self.arrivals(channels, shard),
        }
        let (own, known) = (self.own_carrier(shard), &shard.site.policy.knowledge);
        let unprompted = embedding::unprompted(shard, known, delay);
        let onward = |carrier: &Carrier| match carrier.origin == own.origin {
            true => own,
            false => {
                Carrier { least: known.over_link(carrier.least, delay).min(unprompted), ..*carrier }
            }
        };
        let list = issue.arrivals.iter().map(onward).collect();
        self.own(&list);
        issue.last.insert((delay, list)).1.clone()
    }

    /// The LBTS that the shard's own carriers give it. They give none while work waits in its outbox.
    #[inline(never)]
    pub fn lbts(
        &self,
        channels: &ChannelClocks,
        shard: Situation<'_>,
        outbox: &Outbox,
    ) -> Option<Key> {
        let quiet = !outbox.open().iter().any(|batch| batch.carries_work());
        let delay = shard.site.least_delay_out.filter(|_| quiet)?;
        let own = embedding::unprompted(shard, &shard.site.policy.knowledge, delay)
            .min(shard.kernel.earliest_lazy());
        let (newest, links) = (self.own_carrier(shard), channels.inbound().iter().zip(&self.heard));
        let arrivals =
            links.map(|(link, heard)| apart_from(&newest, link, heard, newest.origin.index()));
        Some(arrivals.fold(own, Key::min))
    }

    fn own_carrier(&self, shard: Situation<'_>) -> Carrier {
        Carrier { origin: shard.site.id, work_sent: self.work_sent, least: Key::MAX }
    }

    /// For each origin, a bound on all arrivals but those that it causes after its newest carrier set out.
    fn arrivals(&self, channels: &ChannelClocks, shard: Situation<'_>) -> Vec<Carrier> {
        let mut all = vec![self.own_carrier(shard)];
        for (guess, carrier) in self.heard.iter().flat_map(|list| list.iter().enumerate()) {
            match place_of(carrier.origin, &all, guess) {
                Ok(place) => all[place].work_sent = all[place].work_sent.max(carrier.work_sent),
                Err(place) => all.insert(place, Carrier { least: Key::MAX, ..*carrier }),
            }
        }
        for (link, heard) in channels.inbound().iter().zip(&self.heard) {
            for (guess, newest) in all.iter_mut().enumerate() {
                newest.least = newest.least.min(apart_from(newest, link, heard, guess));
            }
        }
        all
    }
}
