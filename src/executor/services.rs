//! What an engine and the coordinator need of a shard besides its step: fences, output and
//! an end. These are the same under every protocol, and none of them raises an LBTS.

use bytesize::ByteSize;

use super::bounds::Failure;
use super::cut::AnyPopulation;
use super::message::Parcel;
use super::output::Lines;
use super::shard::{Shard, ports};
use super::sync::accuracy::Repair;
use super::telemetry::{Adjustment, Note, SettingChange, Telemetry};
use crate::component::Meter;
use crate::counters::Counters;
use crate::model::event::{EventId, Key};
use crate::model::{Delay, Time};
use crate::placement::{ClusterId, ShardId};
use crate::process::record::Records;

/// A shard that has never been wrong is taken to be so this often. With no doubt at all it would run to the end, and
/// leave its worker nothing better to do later.
const LEAST_DOUBT: f64 = 0.25;

/// What a shard leaves behind.
pub(crate) struct ShardResult {
    pub cluster: ClusterId,
    pub population: Box<dyn AnyPopulation>,
    pub output: Lines,
    pub counters: Counters,
    pub adjustments: Vec<Adjustment>,
}

/// Progress and output.
impl Shard<'_> {
    /// Lets the shard run the events with keys < `fence`, with `ration` for all that it holds in order to
    /// undo them.
    pub fn begin_epoch(&mut self, fence: Key, ration: ByteSize) {
        self.bounds.set_fence(fence);
        self.dissemination.null_messages.reconsider();
        self.telemetry.memory.ration = ration;
        self.weigh_overhead();
    }

    /// The batches of the last step, in exchange for an empty vector.
    pub fn swap_outgoing(&mut self, empty: &mut Vec<Parcel>) {
        self.outbox.swap(empty);
    }

    /// After a step, its earliest pending event.
    pub fn next_event(&self) -> Key {
        self.bounds.next()
    }

    /// After a step, how much it stands to lose by speculating: the distance of its next event from its LBTS, times
    /// the share of its events so far that were undone (Steinman's CO-OP, in Das, 1996).
    pub fn doubt(&self) -> Delay {
        let Counters { executed, rolled_back, .. } = self.telemetry.counters;
        let lead = self.bounds.next().time.min(Time::MAX) - self.bounds.lbts().time;
        lead.scaled(LEAST_DOUBT + rolled_back as f64 / executed.max(1) as f64)
    }

    /// The speculative event that it has run last, if any straggler for that event's LP would undo it.
    pub fn last_guess(&self) -> Option<EventId> {
        self.kernel.last_guess().filter(|_| self.accuracy == Repair::Rollback)
    }

    /// Whether events or anti-messages have arrived since its last step.
    pub fn has_unseen_work(&self) -> bool {
        self.bounds.is_next_stale()
    }

    /// After a step, its earliest event or held send.
    pub fn local_minimum(&self) -> Key {
        self.bounds.next().min(self.kernel.earliest_held())
    }

    /// The last GVT that it has heard.
    pub fn gvt(&self) -> Key {
        self.bounds.gvt()
    }

    /// The last GVT that it has heard, or the last minimum of its knot if rounds are local.
    pub fn heard_minimum(&self) -> Key {
        match &self.gvt {
            Some(host) if self.site.plan.has_local_rounds => host.result(),
            _ => self.gvt(),
        }
    }

    /// Between epochs, its earliest event, or message that has yet to leave.
    pub fn earliest(&mut self) -> Key {
        let next = self.kernel.next_key();
        let leaving = self.outbox.open().iter().map(|batch| batch.earliest());
        leaving.fold(next.min(self.kernel.earliest_held()), Key::min)
    }

    /// At the end of a run, whether it has an event left that the model has not cancelled.
    pub fn has_events_left(&self) -> bool {
        self.kernel.holds_sends() || self.outbox.event_count() > 0 || self.kernel.has_live_event()
    }

    /// The time of the latest event that it has run, for good or not.
    pub fn latest(&self) -> Time {
        self.kernel.latest()
    }

    pub fn is_speculating(&self) -> bool {
        self.kernel.uncommitted() > 0
    }

    #[inline]
    pub fn failure(&self) -> Option<&Failure> {
        self.bounds.failure()
    }

    /// Brings the end of the run forward, to a fault that some shard has met.
    pub fn end_before(&mut self, fault: Key) {
        self.bounds.end_before(fault);
    }

    /// After a step, hands over its committed output. All that it emits later has a key ≥ the one returned.
    pub fn take_output(&mut self) -> (Lines, Key) {
        let bound = self.bounds.commit_bound().min(self.bounds.end());
        (self.output.take_before(&bound), bound)
    }

    /// Says that all shards have reached the fence, so that all before it stands. Hands over that output.
    pub fn pass_fence(&mut self) -> Lines {
        self.bounds.pass_fence();
        self.output.take_before(&self.bounds.end())
    }
}

/// What it records of itself.
impl Shard<'_> {
    #[inline]
    pub fn counters(&self) -> &Counters {
        &self.telemetry.counters
    }

    /// The totals of the run so far, if the shard meters itself.
    pub fn meter(&self) -> Meter {
        self.adaptability
            .as_ref()
            .map(|adapter| adapter.totals(&self.telemetry))
            .unwrap_or_default()
    }

    pub fn id(&self) -> ShardId {
        self.site.id
    }

    /// Starts to count the events that come to stand at each of its LPs.
    pub fn count_loads(&mut self) {
        self.kernel.count_loads();
    }

    /// Stops that, and gives the counts in order of slot.
    pub fn take_loads(&mut self) -> Vec<u64> {
        self.kernel.take_loads()
    }

    /// The notes made since this was last called.
    pub fn take_notes(&mut self) -> Vec<Note> {
        self.telemetry.trace.take()
    }

    /// Records a change that a rule of the whole run has made.
    pub fn record_change(&mut self, change: SettingChange) {
        self.telemetry.record(self.site.id, self.site.plan.units.timescale, change);
    }
}

/// Cuts.
impl Shard<'_> {
    /// The earliest fence that lies past all that it cannot undo.
    pub fn earliest_halt(&self) -> Key {
        let undoable =
            if self.accuracy.rolls_back() { self.bounds.lbts().time } else { Time::NEVER };
        Key::at(self.latest().min(undoable) + Delay::TICK).max(self.bounds.passed_fence())
    }

    /// Undoes all that it ran past the fence at which it stands, and returns the earliest event that waits
    /// there. It must take no further step, since its anti-messages are not sent. They are not needed,
    /// because an event's key shows whether it was sent before the fence.
    pub fn rewind(&mut self) -> Key {
        let (fence, anti_messages) = (self.bounds.end(), self.telemetry.counters.anti_messages);
        self.kernel.undo_from(&fence, ports!(self));
        self.refresh_next();
        self.telemetry.counters.anti_messages = anti_messages;
        self.site.heartbeat.rest();
        let mut earliest = Key::MAX;
        self.kernel.visit_pending(&mut |id| {
            if id.key.sent_at() < fence.time {
                earliest = earliest.min(id.key);
            }
        });
        earliest
    }

    /// At a fence, its LPs with the events that wait for them.
    pub fn records(&self) -> Box<dyn Records + '_> {
        self.kernel.records(self.bounds.end().time, &self.site.plan.placement)
    }

    /// Ends the shard at a fence, when all that it has run stands.
    pub fn dissolve(self, keeps_events: bool) -> ShardResult {
        let (Telemetry { counters, adjustments, .. }, placement) =
            (self.telemetry, &self.site.plan.placement);
        ShardResult {
            cluster: placement.cluster_of(self.site.id),
            population: self.kernel.dissolve(keeps_events.then_some(placement)),
            output: self.output.into_lines(),
            counters: Counters { committed: counters.standing(), ..counters },
            adjustments: adjustments.unwrap_or_default(),
        }
    }
}
