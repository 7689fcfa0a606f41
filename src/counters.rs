//! What a protocol did and paid.

use serde::{Deserialize, Serialize};

/// Totals over all shards. Messages count only if they pass between shards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counters {
    /// Events whose effects stand.
    pub committed: u64,
    /// Calls of the handler, those that were undone included.
    pub executed: u64,
    /// Events that were undone.
    pub rolled_back: u64,
    /// Times that an LP was rolled back.
    pub rollbacks: u64,
    /// Events committed out of order. Zero under every accurate protocol.
    pub late_events: u64,
    /// Copies made of LP states.
    pub states_saved: u64,
    /// Messages taken back.
    pub anti_messages: u64,
    /// Unasked promises that travelled with no event.
    pub null_messages: u64,
    /// Requests and polls.
    pub requests: u64,
    /// Rounds of the global minimum.
    pub rounds: u64,
    /// The most events that one shard held uncommitted.
    pub peak_uncommitted: u64,
    /// Changes of binding.
    pub adaptations: u64,
    /// Answers to polls, and answers to requests that travelled with no event.
    pub answers: u64,
    /// Events sent to another shard.
    pub remote_events: u64,
    /// Events run again only to bring a state back.
    pub coasted: u64,
    /// Messages that served the global minimum, acknowledgements included.
    pub round_messages: u64,
    /// Warnings of a rollback, one for each receiver, and batches returned to their senders.
    pub rollback_calls: u64,
    /// LPs moved between workers by a `Migration` rule.
    #[serde(default)]
    pub migrations: u64,
}

impl Counters {
    /// Events that have run and not been undone, so far.
    pub(crate) fn standing(&self) -> u64 {
        self.executed - self.rolled_back
    }

    pub(crate) fn sum(parts: &[Self]) -> Self {
        let mut sum = Self::default();
        parts.iter().for_each(|part| sum.merge(part));
        sum
    }

    pub(crate) fn merge(&mut self, shard: &Self) {
        self.committed += shard.committed;
        self.executed += shard.executed;
        self.rolled_back += shard.rolled_back;
        self.rollbacks += shard.rollbacks;
        self.late_events += shard.late_events;
        self.states_saved += shard.states_saved;
        self.anti_messages += shard.anti_messages;
        self.null_messages += shard.null_messages;
        self.requests += shard.requests;
        self.rounds += shard.rounds;
        self.peak_uncommitted = self.peak_uncommitted.max(shard.peak_uncommitted);
        self.adaptations += shard.adaptations;
        self.answers += shard.answers;
        self.remote_events += shard.remote_events;
        self.coasted += shard.coasted;
        self.round_messages += shard.round_messages;
        self.rollback_calls += shard.rollback_calls;
        self.migrations += shard.migrations;
    }

    /// Each counter with its name, as in the JSON report.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        [
            ("committed", self.committed),
            ("executed", self.executed),
            ("rolled_back", self.rolled_back),
            ("rollbacks", self.rollbacks),
            ("late_events", self.late_events),
            ("states_saved", self.states_saved),
            ("anti_messages", self.anti_messages),
            ("null_messages", self.null_messages),
            ("requests", self.requests),
            ("rounds", self.rounds),
            ("peak_uncommitted", self.peak_uncommitted),
            ("adaptations", self.adaptations),
            ("answers", self.answers),
            ("remote_events", self.remote_events),
            ("coasted", self.coasted),
            ("round_messages", self.round_messages),
            ("rollback_calls", self.rollback_calls),
            ("migrations", self.migrations),
        ]
        .into_iter()
    }
}
