//! Acquisition by polling: at each multiple of the period, a shard asks every upstream shard to
//! say when it has run up to that time.

use super::batch::Signal;
use super::trace::{Note, Occasion};
use super::{Plan, Shard};
use crate::model::{Delay, Model, Time};
use crate::placement::ShardId;

struct Upstream {
    shard: ShardId,
    ran_to: Time,
    polled: bool,
}

pub(super) struct Polls {
    /// None if the shard only answers the polls of another cluster.
    period: Option<Delay>,
    /// In order of shard.
    upstream: Vec<Upstream>,
    /// Polls from downstream that cannot be answered yet.
    unanswered: Vec<(ShardId, Time)>,
}

impl Polls {
    pub fn new(plan: &Plan, shard: ShardId, start: Time) -> Option<Self> {
        let cluster = plan.polls.then(|| plan.cluster_of(shard))?;
        let period = cluster.policy.period.filter(|_| cluster.leaf.binding.polls());
        let links = period.iter().flat_map(|_| plan.graph.inbound(shard));
        let upstream =
            links.map(|link| Upstream { shard: link.from, ran_to: start, polled: false });
        Some(Self { period, upstream: upstream.collect(), unanswered: Vec::new() })
    }

    /// The next time at which this shard has to poll, if it ever does.
    pub fn gate(&self) -> Option<Time> {
        let slowest = self.upstream.iter().map(|upstream| upstream.ran_to).min();
        Some(slowest.unwrap_or(Time::NEVER).next_multiple(self.period?))
    }

    pub fn accept_poll(&mut self, from: ShardId, time: Time) {
        self.unanswered.push((from, time));
    }

    pub fn accept_answer(&mut self, from: ShardId, ran_to: Time) {
        if let Ok(found) = self.upstream.binary_search_by_key(&from, |upstream| upstream.shard) {
            self.upstream[found] = Upstream { shard: from, ran_to, polled: false };
        }
    }
}

impl<M: Model> Shard<'_, M> {
    /// Answers the polls that can be answered, and polls if this shard stands at its gate.
    pub(super) fn poll(&mut self) {
        let Some(mut polls) = self.polls.take() else { return };
        let gate = polls.gate().unwrap_or(self.horizon.time);
        // An idle shard has not run past its gate: an event may still reach it there.
        let ran_to = gate.min(self.frontier().time);
        for (asker, _) in polls.unanswered.extract_if(.., |(_, time)| *time <= ran_to) {
            self.counters.answers += 1;
            self.outbox.signal(asker, Signal::RanTo(ran_to));
            self.trace.note(|| Note::AnsweredPoll(asker, ran_to));
            if let Some(link) = self.channels.link_to(asker) {
                self.tell(link, Occasion::Answer);
            }
        }
        if ran_to == gate && (self.has_work_left() || !polls.unanswered.is_empty()) {
            for upstream in polls.upstream.iter_mut().filter(|u| u.ran_to < gate && !u.polled) {
                upstream.polled = true;
                self.counters.requests += 1;
                self.outbox.signal(upstream.shard, Signal::Poll(gate));
                self.trace.note(|| Note::Polled(upstream.shard, gate));
            }
        }
        self.polls = Some(polls);
    }
}
