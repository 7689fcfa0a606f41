//! The order in which the shards of one worker may run past their LBTS: earliest first, or else likeliest first.
//!
//! A worker knows its own shards' next events. If it let a later one speculate first, it would cause
//! rollbacks that no protocol's author would accept as the protocol's own. Mail and safe events need no
//! such order, and are served in turn.

use std::collections::BTreeSet;

use crate::executor::{Activity, Allotment, Plan, Shard};
use crate::model::Time;
use crate::model::event::Key;
use crate::placement::ShardId;

/// The head waits for other shards no more than this many times in a row, since their null messages may never end.
const MOST_PUT_OFF: u32 = 256;

pub(super) struct Lineup<'a> {
    plan: &'a Plan,
    /// The worker's shards have consecutive ids, from this one.
    first_id: ShardId,
    /// The place in line of each shard, which is usually its earliest event, or [`Key::MAX`] while it cannot run any.
    keys: Vec<Key>,
    /// The shards that can run an event.
    order: BTreeSet<(Key, ShardId)>,
    /// Whether speculation takes turns with mail and safe events. Where no risk is taken it helps no
    /// other shard, and so waits until they are done.
    pub alternates: bool,
    /// The times in a row that the head has had to wait for them.
    put_off: u32,
}

impl<'a> Lineup<'a> {
    /// It is `None` if there is nothing to put in order. Every shard starts at the head, so that none
    /// runs ahead before all have taken a step and shown their earliest events.
    pub fn new(plan: &'a Plan, first_id: ShardId, shards: usize) -> Option<Self> {
        (shards > 1 && plan.is_aggressive()).then(|| Self {
            plan,
            first_id,
            keys: vec![Key::MIN; shards],
            order: (first_id.0..).take(shards).map(|id| (Key::MIN, ShardId(id))).collect(),
            alternates: plan.takes_risk(),
            put_off: 0,
        })
    }

    /// The shard with the earliest event, of those that can run one.
    pub fn head(&self) -> Option<ShardId> {
        self.order.first().map(|&(_, id)| id)
    }

    /// Whether the head may speculate now, given whether any shard has mail or safe events to deal with.
    pub fn grants_turn(&mut self, others_are_busy: bool) -> bool {
        let waits = others_are_busy && !self.alternates && self.put_off < MOST_PUT_OFF;
        self.put_off = if waits { self.put_off + 1 } else { 0 };
        !waits
    }

    /// What the shard may do in a step of at most `batch` events.
    ///
    /// The head runs about one event for each of its LPs, and then gives way. A shard of one LP thus
    /// never passes its neighbours, and a large one still gets whole batches.
    pub fn allotment(&self, id: ShardId, batch: usize) -> Allotment {
        match self.order.first() {
            Some(&(key, head)) if head == id && key > Key::MIN => {
                Allotment::of(batch.min(self.plan.placement.slots(id).len()))
            }
            _ => Allotment { events: batch, may_run_ahead: false },
        }
    }

    pub fn note_step(&mut self, id: ShardId, shard: &Shard<'_>, activity: Activity) {
        let key = match activity.can_go_on() {
            false => Key::MAX,
            true if self.plan.prefers_likeliest => Key::at(Time::from_ticks(1) + shard.doubt()),
            true => shard.next_event(),
        };
        self.place(id, key);
    }

    /// Notes that a shard has been sent work from `earliest` onwards.
    pub fn note_work(&mut self, id: ShardId, earliest: Key) {
        // How likely it now is to be right shows only in its next step, so it goes to the head for that.
        let earliest = if self.plan.prefers_likeliest { Key::MIN } else { earliest };
        self.place(id, earliest.min(self.keys[id.index() - self.first_id.index()]));
    }

    fn place(&mut self, id: ShardId, key: Key) {
        let before = std::mem::replace(&mut self.keys[id.index() - self.first_id.index()], key);
        if before != key {
            self.order.remove(&(before, id));
            self.order.extend((key < Key::MAX).then_some((key, id)));
        }
    }
}
