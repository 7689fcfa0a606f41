//! Calls that end a cycle of Breathing Time Buckets (Steinman, in Das, 1996).
//!
//! The global event horizon is the least of the local ones. So once any shard has stopped at its own, no
//! other need run further than that before it reports. Without a call, all would wait for the shard whose
//! horizon is furthest, and one that sends nothing has none.
//!
//! Calls spread along a tree, and a shard passes on only those that are earlier than any it knows. That
//! takes far fewer messages than a broadcast by every shard.

use crate::executor::bounds::Bounds;
use crate::executor::message::Signal;
use crate::executor::site::Site;
use crate::executor::sync::gvt::Route;
use crate::executor::sync::views::{Situation, Transmitter};
use crate::executor::telemetry::Note;
use crate::model::event::Key;
use crate::placement::ShardId;
use crate::protocol::variables::RouteKind;

pub(in crate::executor) struct HorizonCalls {
    /// Its neighbours in the tree.
    neighbours: Vec<ShardId>,
    /// The earliest horizon that has been called. It lapses when the LBTS reaches it.
    horizon: Key,
    /// The neighbour that the call came from, until it has been passed on.
    heard_from: Option<ShardId>,
    /// Whether the shard makes calls and heeds them. If not, it only passes on those of another cluster.
    takes_part: bool,
}

impl HorizonCalls {
    /// It is `None` if no shard of the run makes such calls.
    pub(super) fn new(site: &Site<'_>) -> Option<Self> {
        site.plan.calls_horizons.then(|| {
            let tree = Route::new(RouteKind::Tree, site.id, site.plan.placement.shard_count());
            Self {
                neighbours: tree.report_to.into_iter().chain(tree.inform).collect(),
                horizon: Key::MIN,
                heard_from: None,
                takes_part: site.binding.calls_horizons(),
            }
        })
    }

    fn in_force(&self, lbts: Key) -> Key {
        if self.horizon > lbts { self.horizon } else { Key::MAX }
    }

    /// Whether the shard has run as far as this cycle can get.
    pub fn is_reached(&self, bounds: &Bounds) -> bool {
        self.takes_part && bounds.next() >= self.in_force(bounds.lbts())
    }

    pub fn accept(&mut self, from: ShardId, horizon: Key, lbts: Key) {
        if lbts < horizon && horizon < self.in_force(lbts) {
            (self.horizon, self.heard_from) = (horizon, Some(from));
        }
    }

    #[inline(never)]
    pub(super) fn send(&mut self, shard: Situation<'_>, out: &mut Transmitter<'_>) {
        let Situation { bounds, kernel, .. } = shard;
        let (lbts, mut heard_from) = (bounds.lbts(), self.heard_from.take());
        let own = if self.takes_part { kernel.earliest_held() } else { Key::MAX };
        if lbts < own && own <= bounds.next() && own < self.in_force(lbts).min(bounds.end()) {
            (self.horizon, heard_from) = (own, None);
            out.trace.note(|| Note::CalledHorizon(own.time));
        } else if heard_from.is_none() || self.horizon <= lbts {
            return;
        }
        for &to in self.neighbours.iter().filter(|&&to| Some(to) != heard_from) {
            out.counters.round_messages += 1;
            out.outbox.signal(to, Signal::HorizonCall(self.horizon));
        }
    }
}
