//! Aggressiveness: how far a shard runs past its horizon, and on what terms.

use super::Shard;
use super::polling::Polls;
use super::trace::Note;
use crate::model::Model;
use crate::model::event::{EventId, Key};
use crate::process::burst::BURST;
use crate::protocol::variables::{Aggressiveness, Synchrony};

/// A full budget undoes up to this fraction of itself at once, so that it need not do so often.
const CANCELBACK_SHARE: usize = 8;

/// How one speculative burst may go.
pub(super) struct Terms {
    /// The most events in it.
    pub most: usize,
    /// It must stop before this.
    pub until: Key,
    /// Its sends to other shards are held, for this cause.
    pub hold_for: Option<Key>,
    /// But not those to its own cluster.
    pub trusts_cluster: bool,
    /// Its event is a risk message.
    pub at_risk: bool,
}

impl<M: Model> Shard<'_, M> {
    /// How far in time the shard may run.
    pub(super) fn reach(&self) -> Key {
        let gate = self.polls.as_ref().and_then(Polls::gate);
        let reach = match (self.policy.aggressiveness, gate, self.policy.period) {
            _ if !self.policy.aggressive => Key::MIN,
            (Aggressiveness::Window(width), ..) => Key::at(self.horizon.time + width),
            (Aggressiveness::UntilPoll, Some(gate), _) => Key::at(gate),
            (Aggressiveness::UntilPoll, None, Some(period)) => {
                Key::at(self.horizon.time.next_multiple(period))
            }
            // Where events commit as they run, no message is a risk message.
            (Aggressiveness::Transfer(sources), ..)
                if self.policy.saving.is_none() && self.rank >= sources =>
            {
                Key::MIN
            }
            _ => Key::MAX,
        };
        reach.min(self.frozen_from())
    }

    /// How many more events the shard may leave uncommitted.
    pub(super) fn room(&self) -> usize {
        let most = match self.policy.aggressiveness {
            Aggressiveness::Events(most) | Aggressiveness::Budget(most) => most as usize,
            _ => self.pace.most_uncommitted,
        };
        most.saturating_sub(self.log.uncommitted()).min(self.affordable())
    }

    /// Whether speculation stops at the earliest message that it has made, and where that is.
    /// Routing lowers it as more are made.
    pub(super) fn find_event_horizon(&self) -> Option<Key> {
        match (self.policy.aggressiveness, self.policy.synchrony) {
            (Aggressiveness::Scratch, _) => Some(self.log.earliest_send(&self.commit_bound())),
            (_, Synchrony::EventHorizon) => Some(self.held.earliest_message()),
            _ => None,
        }
    }

    /// The terms of a speculative burst that starts with `first`, unless that has to wait.
    #[inline(always)]
    pub(super) fn terms(&self, first: &EventId) -> Option<Terms> {
        let (at_risk, until) = (first.serial.is_at_risk(), self.event_horizon.unwrap_or(Key::MAX));
        let willing = match self.policy.aggressiveness {
            Aggressiveness::Initiate => !at_risk,
            Aggressiveness::Transfer(sources) => at_risk || self.rank < sources,
            _ => true,
        };
        if !willing || first.key >= until || self.suspended == Some(*first) {
            return None;
        }
        Some(match self.risk_allowance(first) {
            Some((most, risk_limit)) => {
                let most = most.min(if self.plan.follows_risk { 1 } else { BURST });
                Terms {
                    most,
                    until: until.min(risk_limit),
                    hold_for: None,
                    trusts_cluster: true,
                    at_risk,
                }
            }
            None => Terms {
                most: 1,
                until,
                hold_for: Some(first.key),
                trusts_cluster: self.trusts_cluster(),
                at_risk,
            },
        })
    }

    /// Cancelback: a full budget undoes its furthest events, to make room for earlier ones.
    pub(super) fn make_room(&mut self, reach: &Key) {
        if let Aggressiveness::Budget(budget) = self.policy.aggressiveness
            && self.room() == 0
            && self.next < *reach
        {
            let later = self.log.uncommitted_ids().map(|id| id.key).filter(|key| *key > self.next);
            let mut later: Vec<Key> = later.collect();
            let spared = later.len().saturating_sub((budget as usize).div_ceil(CANCELBACK_SHARE));
            if !later.is_empty() {
                self.undo_by_choice(*later.select_nth_unstable(spared).1, Note::CancelledBack);
            }
        }
    }
}
