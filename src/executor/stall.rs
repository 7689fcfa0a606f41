//! What a shard waits for, in words.

use super::shard::Shard;
use crate::model::event::Key;

impl Shard<'_> {
    /// It is `None` if the shard has nothing left to do.
    pub fn describe_wait(&mut self) -> Option<String> {
        let (plan, end) = (self.site.plan, self.bounds.end());
        let clock = |key: Key| plan.units.timescale.clock(key.time);
        let (needed, work) = match self.kernel.peek().copied().filter(|next| next.key < end) {
            Some(next) => {
                let lp = plan.placement.lp_in(next.to);
                (next.key, format!("has an event for {lp} at time {}", clock(next.key)))
            }
            None => {
                let cause = Some(self.kernel.earliest_held_cause()).filter(|cause| *cause < end)?;
                (cause, format!("holds a message from time {}", clock(cause)))
            }
        };
        let slowest = self.channels.inbound().iter().min_by_key(|link| link.clock);
        let slowest = slowest.filter(|link| {
            (self.site.policy.exchanges_promises || plan.has_local_rounds) && link.clock <= needed
        });
        let wait = match (&self.gvt, slowest) {
            (Some(gvt), _) if gvt.halts() => "at a barrier".into(),
            (_, Some(link)) => {
                format!("for {}, whose promise stands at {}", link.peer, clock(link.clock))
            }
            (Some(_), None) => {
                format!("for the global minimum, which stands at {}", clock(self.bounds.gvt()))
            }
            (None, None) => {
                format!("for its horizon, which stands at {}", clock(self.bounds.lbts()))
            }
        };
        Some(format!("{} {work}, and waits {wait}", self.site.id))
    }
}
