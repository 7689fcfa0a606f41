//! What a shard records of itself: counters, a trace, and an account of its memory.
//!
//! Every part of a shard writes here, so nothing that decides a result may be kept here. What is read
//! back only steers speed: an adaptive rule's observations, and how much speculation memory allows.

mod memory;
mod trace;

use serde::{Deserialize, Serialize};

use super::clock::Nanoseconds;
use crate::counters::Counters;
use crate::model::{Time, Timescale};
use crate::placement::ShardId;
use crate::protocol::variables::Control;
pub(crate) use memory::Discount;
pub(super) use memory::{Holdings, MemoryAccount, Overhead, TypeSizes};
pub(super) use trace::Trace;
pub(crate) use trace::{Note, Occasion};

#[derive(Default)]
pub(super) struct Telemetry {
    pub counters: Counters,
    /// The messages that awaited lazy cancellation, and were then sent anew.
    pub lazy_hits: u64,
    /// The messages that awaited lazy cancellation, and were then cancelled.
    pub lazy_misses: u64,
    pub trace: Trace,
    pub memory: MemoryAccount,
    /// The log of adjustments, if the run keeps one.
    pub adjustments: Option<Vec<Adjustment>>,
}

/// One change that a rule made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Adjustment {
    /// When, by the engine's clock.
    pub seconds: f64,
    /// The simulated time that the shard had reached, in model units.
    pub time: f64,
    /// The shard that made it.
    pub shard: u32,
    /// If the control is one link's, the shard at the other end.
    pub from: Option<u32>,
    /// What was adjusted, as a descriptor names it.
    pub control: String,
    /// What the rule had just observed, if anything.
    pub observed: Option<f64>,
    /// The new setting, in the unit of the control's bounds. A switch is 0 or 1. For `Migration`, it is the
    /// number of LPs that moved.
    pub setting: f64,
}

/// An [`Adjustment`], in the executor's own types.
#[derive(Clone, Copy)]
pub(crate) struct SettingChange {
    pub now: Nanoseconds,
    pub reached: Time,
    pub control: Control,
    /// If the control is one link's, the shard at the other end.
    pub from: Option<ShardId>,
    pub observed: Option<f64>,
    pub setting: f64,
}

impl Telemetry {
    /// Counts a change, and tells it to the trace and the log.
    pub fn record(&mut self, shard: ShardId, timescale: Timescale, change: SettingChange) {
        let SettingChange { now, reached, control, from, observed, setting } = change;
        self.counters.adaptations += 1;
        if let Control::Migration(_) = control {
            self.counters.migrations += setting as u64;
        }
        self.trace.note(|| Note::Adjusted(control, from, setting));
        if let Some(log) = &mut self.adjustments {
            log.push(Adjustment {
                seconds: now.seconds(),
                time: timescale.clock(reached),
                shard: shard.0,
                from: from.map(|shard| shard.0),
                control: control.name().into(),
                observed,
                setting,
            });
        }
    }
}
