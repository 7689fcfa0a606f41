//! What a shard waits for, in words.

use super::Shard;
use super::rounds::Rounds;
use crate::model::Model;
use crate::model::event::Key;

impl<M: Model> Shard<'_, M> {
    /// None if it has nothing left to do.
    pub fn describe_wait(&mut self) -> Option<String> {
        let clock = |key: Key| self.plan.units.timescale.clock(key.time);
        let (needed, work) = match self.pending.peek().copied().filter(|next| next.key < self.end) {
            Some(next) => {
                let lp = self.plan.placement.lp_in(next.to);
                (next.key, format!("has an event for {lp} at time {}", clock(next.key)))
            }
            None => {
                let cause = Some(self.held.earliest_cause()).filter(|cause| *cause < self.end)?;
                (cause, format!("holds a message from time {}", clock(cause)))
            }
        };
        let slowest = self.channels.inbound.iter().min_by_key(|link| link.promise);
        let wait =
            match slowest.filter(|link| self.policy.exchanges_promises && link.promise <= needed) {
                _ if self.rounds.as_ref().is_some_and(Rounds::halts) => "at a barrier".into(),
                Some(link) => {
                    format!("for {}, whose promise stands at {}", link.from, clock(link.promise))
                }
                None if self.rounds.is_some() => {
                    format!("for the global minimum, which stands at {}", clock(self.global_floor))
                }
                None => format!("for its horizon, which stands at {}", clock(self.horizon)),
            };
        Some(format!("{} {work}, and waits {wait}", self.id))
    }
}
