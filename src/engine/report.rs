//! What an engine hands back.

use std::time::Duration;

use serde::Serialize;

use super::ledger::Readings;
use super::time_spent::TimeSpent;
use crate::coordinator::FinalState;

pub(crate) struct EngineReport {
    pub state: FinalState,
    pub wall: Duration,
    pub time: Option<TimeSpent>,
    pub prediction: Option<Prediction>,
    pub readings: Readings,
}

impl EngineReport {
    /// The report of an engine that has timed nothing but the whole run.
    pub(super) fn new(state: FinalState, wall: Duration) -> Self {
        Self { state, wall, time: None, prediction: None, readings: Readings::default() }
    }
}

/// How the run would go on the virtual machine.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// When its last processor finishes.
    pub makespan_seconds: f64,
    /// The time of a sequential run of the committed events on the same machine, divided by the
    /// makespan.
    pub speedup: f64,
}
