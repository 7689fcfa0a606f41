//! What the simulated machine holds.

use std::collections::VecDeque;
use std::mem;

use bytesize::ByteSize;

use super::agenda::Agenda;
use super::audit::Audit;
use super::costs::EventCosts;
use super::observer::Observer;
use super::spread::Spread;
use crate::coordinator::{Advances, RunContext, StallTimer, stall_error};
use crate::engine::lineup::Lineup;
use crate::engine::time_spent::TimeSpent;
use crate::engine::worker::YIELDING;
use crate::error::Error;
use crate::executor::{Nanoseconds, Parcel, Plan, Shard};
use crate::model::Random;
use crate::model::event::{EventId, Key};
use crate::placement::ShardId;
use crate::setup::Machine;

/// A batch in transit.
pub(super) struct Flight {
    /// A copy of the batch's sender, which saves a cache miss for each batch when an inbox is
    /// searched.
    pub from: ShardId,
    pub sent: Nanoseconds,
    pub arrives: Nanoseconds,
    pub batch: Parcel,
    pub weight: ByteSize,
}

/// An event, and the time that it has the core.
#[derive(Clone, Copy)]
pub(super) struct Running {
    pub event: EventId,
    pub since: Nanoseconds,
    pub until: Nanoseconds,
}

/// A shard, and its dealings with the machine.
pub(super) struct HostedShard<'a> {
    pub shard: Shard<'a>,
    /// The batches on their way to this shard, in order of arrival and then of sending.
    pub inbox: VecDeque<Flight>,
    /// The memory that it held after its last step.
    pub footprint: ByteSize,
    pub costs: EventCosts,
    pub spread: Spread,
    pub processor: usize,
    /// The core of its processor, which never changes.
    pub core: usize,
    pub next_step: Nanoseconds,
    pub at_rest: bool,
    /// The speculative event with which its last step ends, if the machine pre-empts.
    pub running: Option<Running>,
}

/// What processors take turns on. Most machines have one for each.
#[derive(Clone, Copy)]
pub(super) struct Core {
    /// When its step ends.
    pub free_at: Nanoseconds,
    /// The processor that took its last step.
    pub holder: usize,
}

impl Core {
    /// Gives the core to a processor at `now`, and returns the seconds until that can begin.
    #[inline]
    pub fn seat(&mut self, processor: usize, now: Nanoseconds, machine: &Machine) -> f64 {
        if machine.wake > 0.0 && now.seconds_since(self.free_at) > YIELDING.as_secs_f64() {
            self.holder = processor;
            return machine.wake;
        }
        if mem::replace(&mut self.holder, processor) == processor {
            0.0
        } else {
            machine.context_switch
        }
    }
}

/// A processor's lineup, and whose turn it is.
pub(super) struct Queue<'a> {
    pub lineup: Lineup<'a>,
    /// Whether the head of the lineup goes before the shards that are waiting in turn.
    pub is_heads_turn: bool,
}

pub(super) struct VirtualMachine<'a> {
    pub context: RunContext<'a>,
    pub observer: Option<&'a mut (dyn Observer + 'static)>,
    pub machine: Machine,
    /// The plan of the shards that it hosts.
    pub plan: Option<&'a Plan>,
    pub spent: TimeSpent,
    pub jitter: Random,
    pub audit: Option<Audit>,
    pub cores: Vec<Core>,
    /// One for each processor. It is `None` unless that has several shards, and some run ahead.
    pub queues: Vec<Option<Queue<'a>>>,
    pub hosted: Vec<HostedShard<'a>>,
    /// The steps to come. An entry is stale unless it agrees with its shard's `next_step`.
    pub agenda: Agenda,
    /// A buffer for the batches of one step.
    pub leaving: Vec<Parcel>,
    /// The number of shards that are not at rest, plus the batches of work in transit.
    pub unfinished: usize,
    /// The memory that the shards and the batches in transit hold.
    pub held: ByteSize,
    /// The steps and the batches since the last check of the clock and the output.
    pub unchecked: usize,
    pub stall_timer: StallTimer,
    pub advances: Advances,
    /// The earliest fault that all shards have been told of.
    pub fault: Key,
}

impl<'a> VirtualMachine<'a> {
    pub fn new(
        context: RunContext<'a>,
        observer: Option<&'a mut (dyn Observer + 'static)>,
    ) -> Self {
        Self {
            context,
            observer,
            spent: TimeSpent::default(),
            machine: context.setup.machine,
            jitter: Random::new(context.setup.schedule_seed, u64::MAX),
            plan: None,
            audit: None,
            cores: Vec::new(),
            queues: Vec::new(),
            hosted: Vec::new(),
            agenda: Agenda::default(),
            leaving: Vec::new(),
            unfinished: 0,
            held: ByteSize(0),
            unchecked: 0,
            stall_timer: StallTimer::new(context.setup.stall_limit),
            advances: Advances::default(),
            fault: Key::MAX,
        }
    }

    pub fn stalled(&mut self, cause: &str) -> Error {
        stall_error(cause, self.hosted.iter_mut().filter_map(|hosted| hosted.shard.describe_wait()))
    }
}
