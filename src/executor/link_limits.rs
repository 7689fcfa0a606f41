//! The limits that hold between a shard and single peers (Reynolds, 1988, DV.4), as plain data.
//!
//! Aggressiveness has one for some links in, which is measured from that link's promise. Risk has one for some
//! links out, which is measured from the shard's own LBTS.

use bytesize::ByteSize;

use super::plan::Plan;
use crate::allocation::Allocation;
use crate::component::Limit;
use crate::model::{Delay, Time};
use crate::placement::{ShardId, ShardLink};
use crate::protocol::variables::{LinkSet, PairLimit};

#[derive(Clone, Copy)]
pub(super) struct LinkLimit {
    pub peer: ShardId,
    /// The window that the binding gives the link. `Never` is one of no width.
    pub window: Option<Delay>,
    /// The narrowest window that a rule gives it, which takes the place of the binding's.
    pub ruled_window: Option<Delay>,
    /// Whether a rule has switched it off.
    pub is_shut: bool,
    passes_certain: bool,
    passes_at_risk: bool,
}

impl LinkLimit {
    fn width(&self) -> Option<Delay> {
        self.is_shut.then_some(Delay::ZERO).or(self.ruled_window).or(self.window)
    }

    /// The events that it lets run, if the link's promise stands at `promise`.
    pub fn past(&self, promise: Time) -> Limit {
        let window = self.width().map_or(Limit::UNBOUNDED, |width| Limit::before(promise + width));
        match (self.passes_certain, self.passes_at_risk) {
            (true, true) => window,
            (certain, at_risk) => {
                Limit { judges_kind_from: promise, ..window.and(Limit::by_risk(certain, at_risk)) }
            }
        }
    }

    /// Whether it lets a speculative event at `cause` send. `at_risk` says whether that event is a risk message, and
    /// is `None` for a send that has been held: one that was held for its kind waits until its cause commits.
    pub fn lets_send(&self, cause: Time, at_risk: Option<bool>, lbts: Time) -> bool {
        let passes_kind = match at_risk {
            Some(true) => self.passes_at_risk,
            Some(false) => self.passes_certain,
            None => self.passes_at_risk && self.passes_certain,
        };
        passes_kind && self.width().is_none_or(|width| cause < lbts + width)
    }
}

/// The limits in order of peer. A link with none is left out.
#[derive(Clone, Default)]
pub(super) struct LinkLimits(Vec<LinkLimit>);

impl LinkLimits {
    /// `links` gives the shard's links in, or its links out, each with its peer.
    pub fn new<L: IntoIterator<Item = (ShardId, ShardLink)>>(
        bound: &[(&LinkSet, PairLimit)],
        plan: &Plan,
        links: impl FnOnce() -> L,
    ) -> Self {
        let mut all = Self::default();
        for (peer, link) in (!bound.is_empty()).then(links).into_iter().flatten() {
            for (_, limit) in bound.iter().filter(|(links, _)| plan.selects(links, &link)) {
                let own = all.entry(peer);
                let narrowed = |width: Delay| Some(own.window.map_or(width, |own| own.min(width)));
                match limit {
                    PairLimit::Never => own.window = Some(Delay::ZERO),
                    PairLimit::Window(width) => own.window = narrowed(width.measure(&plan.units)),
                    PairLimit::Initiate => own.passes_at_risk = false,
                    PairLimit::Transfer => own.passes_certain = false,
                }
            }
        }
        all
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &LinkLimit> {
        self.0.iter()
    }

    pub fn get(&self, peer: ShardId) -> Option<&LinkLimit> {
        self.0.binary_search_by_key(&peer, |limit| limit.peer).ok().map(|place| &self.0[place])
    }

    /// A peer's limit. One that is new lets everything pass.
    pub fn entry(&mut self, peer: ShardId) -> &mut LinkLimit {
        let place = self.0.partition_point(|limit| limit.peer < peer);
        if self.get(peer).is_none() {
            let open = LinkLimit {
                peer,
                window: None,
                ruled_window: None,
                is_shut: false,
                passes_certain: true,
                passes_at_risk: true,
            };
            self.0.insert(place, open);
        }
        &mut self.0[place]
    }

    /// Forgets what rules have set, before they set it all again.
    pub fn clear_rulings(&mut self) {
        self.0.iter_mut().for_each(|limit| (limit.ruled_window, limit.is_shut) = (None, false));
    }

    pub fn tables(&self) -> ByteSize {
        self.0.allocated()
    }
}
