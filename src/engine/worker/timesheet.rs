//! Where a thread's time goes. The clock is read between steps and batches, never between events.

use std::time::Instant;

use crate::counters::Counters;
use crate::engine::time_spent::TimeSpent;

#[derive(Clone, Copy)]
pub(super) enum Chore {
    Events,
    Rollback,
    EventMessages,
    Protocol,
    Waiting,
}

/// A worker's account of its time. It reads no clock unless it is switched on.
pub(super) struct Timesheet {
    last: Option<Instant>,
    /// All steps that ran events count as useful, until they are [apportioned](apportion).
    pub spent: TimeSpent,
}

impl Timesheet {
    pub fn start(on: bool) -> Self {
        Self { last: on.then(Instant::now), spent: TimeSpent::default() }
    }

    /// Charges the time since the last call to `chore`.
    #[inline]
    pub fn charge(&mut self, chore: Chore) {
        let Some(last) = &mut self.last else { return };
        let since = std::mem::replace(last, Instant::now());
        *match chore {
            Chore::Events => &mut self.spent.useful,
            Chore::Rollback => &mut self.spent.wasted,
            Chore::EventMessages => &mut self.spent.event_messages,
            Chore::Protocol => &mut self.spent.protocol_messages,
            Chore::Waiting => &mut self.spent.blocked,
        } += (*last - since).as_secs_f64();
    }
}

/// Divides the time of the steps that ran events into useful work, waste and state saving. If states were
/// saved, all that an event took beyond `event_seconds` counts as saving.
pub(in crate::engine) fn apportion(
    mut spent: TimeSpent,
    counters: &Counters,
    event_seconds: f64,
) -> TimeSpent {
    let calls = (counters.executed + counters.coasted).max(1) as f64;
    let most = if counters.states_saved > 0 { event_seconds } else { f64::INFINITY };
    let each = most.min(spent.useful / calls);
    spent.state_saving = (spent.useful - calls * each).max(0.0);
    spent.useful = counters.committed as f64 * each;
    spent.wasted += (counters.rolled_back + counters.coasted) as f64 * each;
    spent
}
