//! The kernel, as the rest of the executor sees it.

use bytesize::ByteSize;

use super::terms::{Release, SpeculationTerms};
use crate::event_list::Crowd;
use crate::executor::bounds::{Bounds, Failure};
use crate::executor::cut::AnyPopulation;
use crate::executor::link_limits::LinkLimits;
use crate::executor::message::Batch;
use crate::executor::outbox::Outbox;
use crate::executor::output::UncommittedOutput;
use crate::executor::site::Site;
use crate::executor::telemetry::{Holdings, Note, Overhead, Telemetry};
use crate::model::event::{EventId, Key};
use crate::model::{Delay, LpId, Time};
use crate::placement::Placement;
use crate::process::record::Records;
use crate::protocol::variables::Saving;

/// What the kernel reads of its shard, and where it writes. No other part is given this.
pub(crate) struct Ports<'s> {
    pub(in crate::executor) site: &'s Site<'s>,
    pub(in crate::executor) bounds: &'s Bounds,
    pub(in crate::executor) outbox: &'s mut Outbox,
    pub(in crate::executor) output: &'s mut UncommittedOutput,
    pub(in crate::executor) telemetry: &'s mut Telemetry,
}

impl Ports<'_> {
    /// Records in the trace, if it is on, what has become of an event or a message.
    #[inline(always)]
    pub(super) fn note(&mut self, note: fn(LpId, Time) -> Note, id: &EventId) {
        if self.telemetry.trace.is_on() {
            self.record(note, id);
        }
    }

    #[cold]
    #[inline(never)]
    fn record(&mut self, note: fn(LpId, Time) -> Note, id: &EventId) {
        let lp = self.site.plan.placement.lp_in(id.to);
        self.telemetry.trace.note(|| note(lp, id.key.time));
    }
}

/// What a run of events has done.
pub(in crate::executor) struct Progress {
    pub ran: usize,
    /// The earliest event that is now pending.
    pub next: Key,
    pub failure: Option<Box<Failure>>,
}

/// An LP whose appointment is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::executor) struct Sender {
    /// Its place in the shard.
    pub index: usize,
    /// The receiver that the appointment is with, if it is not with all.
    pub to: Option<LpId>,
}

/// The LPs whose appointments are wanted.
#[derive(Clone, Copy)]
pub(in crate::executor) enum Senders<'a> {
    All,
    Only(&'a [Sender]),
}

/// A change in how the kernel undoes events or holds their sends, which an adaptive rule may make between any two steps.
pub(in crate::executor) enum RecoverySetting {
    SavingInterval(u32),
    LazyCancellation(bool),
    LinkRisk(LinkLimits),
}

/// What the parts in `sync` may ask of the kernel.
pub(in crate::executor) trait KernelView {
    fn holdings(&self) -> Holdings;

    /// The number of speculative events that have run and could still be undone.
    fn uncommitted(&self) -> usize;

    /// The uncommitted events with keys ≥ `from`, in no order.
    fn uncommitted_from(&self, from: &Key) -> Vec<EventId>;

    /// The number of pending events.
    fn population(&self) -> usize;

    /// The least, over the pending events, of the timestamp plus the path from the event's LP. The search may end with
    /// any answer ≤ `useless`.
    fn earliest_exit(&self, paths: &[Delay], useless: Time) -> Time;

    /// The speculative event that ran last, unless it has been undone or committed.
    fn last_guess(&self) -> Option<EventId>;

    fn holds_sends(&self) -> bool;

    /// The earliest send that waits for its cause to become certain enough.
    fn earliest_held(&self) -> Key;

    /// The key of the earliest event that has caused a held send.
    fn earliest_held_cause(&self) -> Key;

    /// The earliest message that awaits lazy cancellation.
    fn earliest_lazy(&self) -> Key;

    /// The earliest of the model's appointments for `senders`, if they handle nothing before
    /// `inputs`. Each LP is asked in its state as of `committed`. The answer is ≥ `at_least`.
    fn earliest_appointment(
        &self,
        senders: Senders<'_>,
        committed: &Key,
        inputs: Time,
        at_least: Time,
    ) -> Time;
}

pub(in crate::executor) trait Kernel: KernelView + Send {
    /// The earliest pending event.
    fn peek(&mut self) -> Option<&EventId>;

    /// The key of that event, or [`Key::MAX`] if there is none.
    fn next_key(&mut self) -> Key {
        self.peek().map_or(Key::MAX, |id| id.key)
    }

    /// Runs up to `budget` events with keys < `limit`, with no way back. A binding that tolerates
    /// late events may put `limit` past the LBTS.
    fn run_for_good(&mut self, limit: &Key, budget: usize, ports: &mut Ports<'_>) -> Progress;

    /// Runs up to `budget` events in such a way that they can be undone.
    fn speculate(
        &mut self,
        terms: &SpeculationTerms<'_>,
        budget: usize,
        ports: &mut Ports<'_>,
    ) -> Progress;

    /// Forgets how to undo the events with keys < the commit bound, and returns how many there
    /// were. `most_uncommitted` is the limit on uncommitted events, at which the log is worth
    /// compacting.
    fn collect_fossils(&mut self, most_uncommitted: usize, ports: &mut Ports<'_>) -> usize;

    /// Sends the held messages that `release` lets go, and says whether there were any.
    fn release(&mut self, release: &Release, ports: &mut Ports<'_>) -> bool;

    /// Cancels the messages that await lazy cancellation and whose causes the shard has passed.
    fn cancel_passed(&mut self, ports: &mut Ports<'_>);

    /// Takes a batch's events. With `reevaluation`, a straggler that changes nothing causes no
    /// rollback. Fails with an event that lies below the LBTS.
    fn deliver(
        &mut self,
        batch: &mut Batch,
        reevaluation: Option<&SpeculationTerms<'_>>,
        ports: &mut Ports<'_>,
    ) -> Result<(), EventId>;

    /// Cancels these events, and all that has followed from them. It leaves the list empty.
    fn annihilate(&mut self, doomed: &mut Vec<EventId>, ports: &mut Ports<'_>);

    /// Undoes every event with a key ≥ `from`.
    fn undo_from(&mut self, from: &Key, ports: &mut Ports<'_>);

    fn adjust(&mut self, setting: RecoverySetting);

    /// How the kernel saves states. `Cheapest` has been resolved to one of the other ways.
    fn saving(&self) -> Option<Saving>;

    /// The mean serialised size of a sample of its states, if it ever copies them whole.
    fn copied_bytes(&self) -> usize;

    /// Measures the kernel's memory again if it may have changed much, and frees cancelled events
    /// if they are many.
    fn take_stock(&mut self, ports: &mut Ports<'_>);

    /// Frees the cancelled events that are still in the event list.
    fn purge(&mut self);

    /// Frees those, its slack, and the copies of states that no rollback or late event can need.
    fn free_memory(&mut self, ports: &mut Ports<'_>);

    fn overhead(&self) -> Overhead;

    /// The fullest bucket of its event list.
    fn crowd(&self) -> Crowd;

    /// What its event list has yet to allocate in order to sort that bucket.
    fn slack_to_come(&self) -> ByteSize;

    /// Calls `visit` with each pending event, in no order.
    fn visit_pending(&self, visit: &mut dyn FnMut(&EventId));

    /// Starts to count the events that come to stand at each LP.
    fn count_loads(&mut self);

    /// Stops that, and gives the counts in order of slot.
    fn take_loads(&mut self) -> Vec<u64>;

    /// Whether any event is pending that the model has not cancelled.
    fn has_live_event(&self) -> bool;

    /// The time of the latest event that the kernel has run, speculatively or not. One that it passed over
    /// counts too, since a halt must not undo it once it has committed.
    fn latest(&self) -> Time;

    /// Its LPs, with the pending events that were sent before `fence`.
    fn records<'r>(&'r self, fence: Time, placement: &'r Placement) -> Box<dyn Records + 'r>;

    /// Gives up its LPs. With a placement, it also gives up its events, addressed by their receivers' ids.
    fn dissolve(self: Box<Self>, placement: Option<&Placement>) -> Box<dyn AnyPopulation>;
}
