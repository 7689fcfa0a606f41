//! The promises on a shard's links, in both directions.

use super::Plan;
use super::carriers::Carrier;
use super::policy::Telling;
use crate::model::event::Key;
use crate::model::{Delay, LinkTable, LpId};
use crate::placement::{ShardId, ShardLink};

pub(super) struct Inbound {
    pub from: ShardId,
    pub delay: Delay,
    pub promise: Key,
    /// Those that came with the last null message.
    pub carriers: Vec<Carrier>,
    /// A request is out, and no better promise has come since.
    pub asked: bool,
    /// It brings null messages.
    pub told: bool,
}

pub(super) struct Outbound {
    pub to: ShardId,
    pub delay: Delay,
    /// The best promise given so far.
    pub told: Key,
    /// The receiver has asked for a better one.
    pub wanted: bool,
    /// A link follows its receiver's binding.
    pub telling: Telling,
    /// The LPs with a listed link to the receiver, by their place in this shard. It is filled only
    /// for appointments.
    pub border: Vec<usize>,
}

/// Both lists are in order of shard, and leave out links whose receivers have no use for promises.
#[derive(Default)]
pub(super) struct Channels {
    pub inbound: Vec<Inbound>,
    pub outbound: Vec<Outbound>,
    /// The least inbound promise, unless it has to be found again.
    least: Option<Key>,
    /// The number of outbound links that are `wanted`.
    pub requests: usize,
    /// The number that get null messages, and whether any ever got them eagerly.
    pub listeners: usize,
    pub eager: bool,
}

impl Channels {
    pub fn new(plan: &Plan, shard: ShardId, links: &LinkTable, start: Key) -> Self {
        let policy = |shard| &plan.cluster_of(shard).policy;
        let knowledge = |link: &ShardLink| plan.knowledge_between(link.from, link.to);
        let first = |link: &ShardLink| knowledge(link).first_promise(start, link.delay);
        let inbound = |link: ShardLink| Inbound {
            promise: first(&link),
            from: link.from,
            delay: link.delay,
            carriers: Vec::new(),
            asked: false,
            told: policy(shard).telling(link.delay) != Telling::Never,
        };
        let mut channels = Self { least: Some(Key::MIN), ..Self::default() };
        if policy(shard).has_channels {
            channels.inbound = plan.graph.inbound(shard).into_iter().map(inbound).collect();
            channels.least = None;
        } else if !plan.mixed {
            return channels;
        }
        let mut appointments = false;
        for link in plan.graph.outbound(shard).iter().filter(|link| policy(link.to).has_channels) {
            channels.outbound.push(Outbound {
                told: first(link),
                to: link.to,
                delay: link.delay,
                wanted: false,
                telling: Telling::Never,
                border: Vec::new(),
            });
            channels.set_telling(channels.outbound.len() - 1, policy(link.to).telling(link.delay));
            appointments |= knowledge(link).lead.is_some();
        }
        if appointments {
            for (index, lp) in plan.placement.lps(shard).enumerate() {
                channels.join_borders(index, lp, plan, links);
            }
        }
        channels
    }

    fn set_telling(&mut self, link: usize, telling: Telling) {
        let before = std::mem::replace(&mut self.outbound[link].telling, telling);
        self.listeners += usize::from(telling != Telling::Never);
        self.listeners -= usize::from(before != Telling::Never);
        self.eager |= telling == Telling::Eagerly;
    }

    pub fn accept_telling(&mut self, from: ShardId, telling: Telling) {
        self.link_to(from).into_iter().for_each(|link| self.set_telling(link, telling));
    }

    fn join_borders(&mut self, index: usize, lp: LpId, plan: &Plan, links: &LinkTable) {
        for &neighbour in links.listed_from(lp) {
            if let Some(link) = self.link_to(plan.placement.shard_of(neighbour))
                && self.outbound[link].border.last() != Some(&index)
            {
                self.outbound[link].border.push(index);
            }
        }
    }

    fn link_from(&self, from: ShardId) -> Option<usize> {
        self.inbound.binary_search_by_key(&from, |link| link.from).ok()
    }

    pub fn link_to(&self, to: ShardId) -> Option<usize> {
        self.outbound.binary_search_by_key(&to, |link| link.to).ok()
    }

    /// Nothing can arrive on any link before this.
    pub fn least_promise(&mut self) -> Key {
        let promises = self.inbound.iter().map(|link| link.promise);
        *self.least.get_or_insert_with(|| promises.min().unwrap_or(Key::MAX))
    }

    pub fn promise_from(&self, from: ShardId) -> Key {
        self.link_from(from).map_or(Key::MIN, |link| self.inbound[link].promise)
    }

    pub fn accept_promise(&mut self, from: ShardId, promise: Key) {
        if let Some(link) = self.link_from(from) {
            let link = &mut self.inbound[link];
            self.least.take_if(|least| *least == link.promise);
            (link.promise, link.asked) = (promise.max(link.promise), false);
        }
    }

    pub fn accept_carriers(&mut self, from: ShardId, carriers: Vec<Carrier>) {
        if let Some(link) = self.link_from(from) {
            self.inbound[link].carriers = carriers;
        }
    }

    /// Raises each inbound promise to a bound that depends on the link's delay.
    pub fn raise_all(&mut self, bound: impl Fn(Delay) -> Key) {
        self.inbound.iter_mut().for_each(|link| link.promise = link.promise.max(bound(link.delay)));
        self.least = None;
    }

    /// A request that crossed a better promise on its way is already answered.
    pub fn accept_request(&mut self, from: ShardId, known: Key) {
        if let Some(link) = self.link_to(from).map(|link| &mut self.outbound[link])
            && link.told <= known
        {
            self.requests += usize::from(!std::mem::replace(&mut link.wanted, true));
        }
    }

    pub fn record_promise(&mut self, link: usize, promise: Key) {
        let link = &mut self.outbound[link];
        link.told = promise;
        self.requests -= usize::from(std::mem::take(&mut link.wanted));
    }
}
