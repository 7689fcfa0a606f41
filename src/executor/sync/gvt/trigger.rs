//! When a shard is ready for a GVT round, and whether it stops until the result.

use crate::executor::site::Site;
use crate::executor::sync::views::Situation;
use crate::model::event::Key;
use crate::protocol::variables::{GvtAlgorithm, Participation, Trigger};

/// A shard that nothing can reach joins a round after this many of the engine's intervals. Sooner, the
/// rounds would cost it more than they free downstream. Later, the others would stand idle.
const ROUNDS_UNREACHED: u64 = 8;

/// What a shard must have come to before it reports.
#[derive(Clone, Copy)]
enum Willingness {
    Always,
    WithNoSafeEvent,
    WhenBlocked,
}

pub(super) struct RoundTrigger {
    /// When a busy shard joins. With none, it does so at the engine's pace.
    when_busy: Option<Trigger>,
    willingness: Willingness,
    /// Whether the shard runs no event from when it joins a round until it hears the result.
    stops: bool,
    has_joined: bool,
    /// The events that the shard had executed when the last round ended.
    executed_before: u64,
}

impl RoundTrigger {
    pub fn new(site: &Site<'_>, algorithm: &GvtAlgorithm) -> Self {
        let willingness = match algorithm.participation() {
            _ if site.binding.synchrony.waits() => Willingness::WhenBlocked,
            Participation::Idle => Willingness::WithNoSafeEvent,
            Participation::Running | Participation::Stopped => Willingness::Always,
        };
        let (when_busy, stops) = (site.binding.trigger(), site.policy.stops_for_gvt());
        Self { when_busy, willingness, stops, has_joined: false, executed_before: 0 }
    }

    #[inline]
    pub fn halts(&self) -> bool {
        self.stops && self.has_joined
    }

    /// Joins a round if that is due, and says whether the shard may report after this step.
    #[inline]
    pub fn is_ready(&mut self, is_blocked: bool, executed: u64, shard: Situation<'_>) -> bool {
        let (site, since_round) = (shard.site, executed - self.executed_before);
        // A shard that nothing can reach never blocks, and the others must not wait for it to end.
        let is_overdue = || {
            (self.has_joined || since_round >= ROUNDS_UNREACHED * site.pace.round_interval)
                && shard.bounds.lbts() == Key::MAX
                && site.plan.placement.shard_count() > 1
        };
        let is_blocked = is_blocked || is_overdue();
        let is_willing = match self.willingness {
            Willingness::Always => true,
            Willingness::WithNoSafeEvent => is_blocked || shard.bounds.lacks_safe_event(),
            Willingness::WhenBlocked => is_blocked,
        };
        let is_due = || match self.when_busy {
            None => since_round >= site.pace.round_interval,
            Some(Trigger::Events(events)) => since_round >= events.into(),
            Some(Trigger::Uncommitted(events)) => shard.kernel.uncommitted() >= events as usize,
            Some(Trigger::Blocked) => false,
        };
        self.has_joined = self.has_joined || is_willing && (is_blocked || is_due());
        is_willing && self.has_joined
    }

    pub fn end_round(&mut self, executed: u64) {
        (self.has_joined, self.executed_before) = (false, executed);
    }
}
