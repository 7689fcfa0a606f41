//! What the coordinator asks of a parallel engine.

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::memory::Allowance;
use super::merge::Merge;
use crate::error::Error;
use crate::executor::{Cut, Nanoseconds, Plan, Shard};
use crate::model::Delay;
use crate::model::event::Key;
use crate::placement::PlacementQuality;

/// A parallel engine, which holds this process's shards and runs them an epoch at a time.
pub(crate) trait Host<'a> {
    /// The shortest time, in seconds, over which a timing on this engine says more about the
    /// protocol than about noise.
    fn resolution(&self) -> f64;

    /// Takes on the shards of a plan, from a cut or from the beginning.
    fn install(&mut self, plan: &'a Plan, cut: Option<Cut>) -> Result<(), Error>;

    /// Tells a simulated machine that so many bytes of LPs and events are about to change workers.
    fn charge_for_move(&mut self, _: ByteSize) {}

    /// Runs one epoch, and returns how it ended and the seconds that it took. No work is then in
    /// transit.
    fn run(&mut self, epoch: Epoch, merge: &mut Merge<'_, '_>) -> Result<(EpochEnd, f64), Error>;

    /// Between epochs, lends its shards in order of id.
    fn shards(&mut self) -> Vec<&mut Shard<'a>>;

    /// Gives up its shards.
    fn vacate(&mut self) -> Vec<Shard<'a>>;

    /// When the last epoch ended.
    fn now(&self) -> Nanoseconds;
}

#[derive(Clone, Copy)]
pub(crate) struct Epoch {
    /// The epoch runs the events with keys < this.
    pub fence: Key,
    pub allowance: Allowance,
    /// Whether an interrupt ends the epoch. It is false once the run is already on its way to a
    /// halt.
    pub heeds_interrupt: bool,
}

/// An epoch that has just ended.
#[derive(Clone, Copy)]
pub(super) struct Lap {
    pub seconds: f64,
    /// The simulated time from its first event to its fence.
    pub length: Delay,
}

/// Why an epoch ended. If processes have heard different reasons, the last in this list holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum EpochEnd {
    /// The user has interrupted the run, or a worker has met an error.
    Interrupted,
    /// A worker has waited so long that the coordinator must check for a stall.
    Idle,
    /// The shards hold more memory than the allowance's alarm.
    Crowded,
    /// Every event has run that lies before the fence, or before a fault.
    Complete,
}

pub(crate) struct Plans {
    /// The plan for all workers.
    pub wide: Plan,
    /// The plan for one worker, if a rule may choose it.
    pub narrow: Option<Plan>,
    pub quality: PlacementQuality,
    /// Why the LPs are not placed as they usually would be.
    pub warning: Option<String>,
}
