//! What a shard puts into a round, when it does so, and what it learns.

use serde::{Deserialize, Serialize};

use super::{Phase, RoundSignal};
use crate::executor::trace::Note;
use crate::executor::{Activity, Shard};
use crate::model::event::Key;
use crate::model::{Delay, Model, Random, Time};
use crate::placement::ShardId;
use crate::protocol::variables::{Algorithm, NullTiming, Synchrony, Trigger};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::executor) struct Minimum {
    /// No event before this remains to run anywhere.
    pub floor: Key,
    /// Nothing before this will pass from one shard to another.
    arrival: Key,
    /// The earliest message that exists already, and may not have arrived.
    loose: Key,
    /// Under `Distances`, the time of each shard's next event.
    next: Vec<(ShardId, Time)>,
}

impl Default for Minimum {
    fn default() -> Self {
        Self { floor: Key::MAX, arrival: Key::MAX, loose: Key::MAX, next: Vec::new() }
    }
}

impl Minimum {
    pub(super) fn include(&mut self, other: Self) {
        self.floor = self.floor.min(other.floor);
        self.arrival = self.arrival.min(other.arrival);
        self.loose = self.loose.min(other.loose);
        self.next.extend(other.next);
    }

    pub(super) fn cover(&mut self, message: Key) {
        self.include(Self { floor: message, arrival: message, loose: message, next: Vec::new() });
    }

    /// The horizon of a shard at these distances from the others.
    fn horizon_at(&self, distances: &[Option<Delay>]) -> Key {
        let reach = |&(shard, next): &(ShardId, Time)| Some(next + distances[shard.index()]?);
        Key::at(self.next.iter().filter_map(reach).min().unwrap_or(Time::NEVER)).min(self.loose)
    }
}

impl<M: Model> Shard<'_, M> {
    /// Reports if it is time to. The leader is busy if it has just ended a wave.
    pub(in crate::executor) fn join_round(&mut self, activity: Activity) -> Activity {
        let Some(rounds) = &mut self.rounds else { return activity };
        let with_work = self.outbox.open().iter_mut().filter(|batch| batch.carries_work());
        with_work.for_each(|batch| rounds.account_sent(batch));

        // A shard that nothing can reach never blocks, and the others must not wait for it to end.
        let overdue = self.horizon == Key::MAX
            && self.plan.placement.shard_count() > 1
            && match rounds.phase {
                Phase::Running { since } => {
                    self.counters.executed - since >= self.pace.most_uncommitted as u64
                }
                Phase::Joined | Phase::Reported => true,
            };
        let blocked = activity != Activity::Busy || overdue;
        let willing = match (self.policy.synchrony, rounds.algorithm) {
            (Synchrony::Asynchronous, Algorithm::Marker) => blocked || self.next >= self.horizon,
            (Synchrony::Asynchronous, _) => true,
            _ => blocked,
        };
        if let Phase::Running { since } = rounds.phase {
            let due = match self.policy.trigger {
                None => self.counters.executed - since >= self.pace.round_interval,
                Some(Trigger::Events(events)) => self.counters.executed - since >= events.into(),
                Some(Trigger::Uncommitted(events)) => self.log.uncommitted() >= events as usize,
                Some(Trigger::Blocked) => false,
            };
            if willing && (blocked || due) {
                rounds.phase = Phase::Joined;
            }
        }
        if !(willing && rounds.phase == Phase::Joined && rounds.prepare(&mut self.outbox)) {
            return activity;
        }

        let own = self.own_minimum();
        let Some(rounds) = &mut self.rounds else { return activity };
        let tally = rounds.report(own);
        if let Some(collector) = rounds.route.report_to {
            self.trace.note(|| Note::Reported(collector, tally.minimum.floor.time));
            rounds.send(&mut self.outbox, collector, RoundSignal::Report(Box::new(tally)));
            return activity;
        }
        let verdict = (tally.in_transit == 0).then(|| Box::new(tally.minimum));
        self.counters.rounds += u64::from(verdict.is_some());
        self.trace.note(|| Note::EndedWave(verdict.as_ref().map(|minimum| minimum.floor.time)));
        self.accept_round_signal(self.id, RoundSignal::Verdict(verdict));
        Activity::Busy
    }

    /// What this shard could run and send if nothing more reached it. Whatever does reach it is
    /// covered by its sender's report.
    fn own_minimum(&self) -> Minimum {
        let loose = self.held.earliest_message();
        let known = &self.policy.knowledge.with(self.plan.round_knowledge);
        Minimum {
            floor: self.next.min(loose),
            arrival: self
                .least_delay_out
                .map_or(Key::MAX, |delay| self.conditional_send(known, delay)),
            loose,
            next: Vec::from_iter(self.plan.has_distances.then_some((self.id, self.next.time))),
        }
    }

    pub(in crate::executor) fn accept_round_signal(&mut self, from: ShardId, signal: RoundSignal) {
        let Some(rounds) = &mut self.rounds else { return };
        let RoundSignal::Verdict(verdict) = signal else {
            return rounds.accept(from, signal, &mut self.outbox);
        };
        rounds.end_wave(&verdict, self.counters.executed, &mut self.outbox);
        let Some(minimum) = verdict else { return };
        self.global_floor = self.global_floor.max(minimum.floor);
        if let Some((chance, margin)) = self.policy.resynchronisation {
            // Every shard tosses the same coin.
            let due = Random::new(rounds.completed, 0).chance(chance);
            self.resynchronise_to = due.then_some(Key::at(minimum.floor.time + margin));
        }
        if self.plan.learns {
            self.learn(&minimum);
        }
    }

    fn learn(&mut self, minimum: &Minimum) {
        self.horizon = self.horizon.max(minimum.arrival);
        if let Some(distances) = &self.distances {
            self.horizon = self.horizon.max(minimum.horizon_at(distances));
        }
        // Links that get no null messages get their promises from here.
        if let Some(NullTiming::Below(_)) = self.policy.null_messages {
            let knowledge = self.policy.knowledge;
            self.channels
                .raise_all(|delay| knowledge.over_link(minimum.floor, delay).min(minimum.loose));
        }
    }
}
