//! Polling, as in SRADS (Reynolds, 1988, note 2): at each multiple of the period, a shard asks every upstream
//! shard to say when it has run up to that time.

use bytesize::ByteSize;

use crate::allocation::Allocation;
use crate::executor::message::Signal;
use crate::executor::site::Site;
use crate::executor::sync::channels::ChannelClocks;
use crate::executor::sync::promises;
use crate::executor::sync::views::{Situation, Transmitter};
use crate::executor::telemetry::{Note, Occasion};
use crate::model::{Delay, Time};
use crate::placement::ShardId;

struct Upstream {
    shard: ShardId,
    /// Its last answer.
    ran_to: Time,
    /// Whether a poll is out, and has had no answer.
    is_polled: bool,
}

pub(in crate::executor) struct Polling {
    /// It is `None` if the shard only answers the polls of another cluster.
    period: Option<Delay>,
    /// In order of shard.
    upstream: Vec<Upstream>,
    /// The polls from downstream that cannot be answered yet.
    unanswered: Vec<(ShardId, Time)>,
}

impl Polling {
    pub(super) fn new(site: &Site<'_>, start: Time) -> Option<Self> {
        let period = site.policy.period.filter(|_| site.binding.polls());
        let links = period.iter().flat_map(|_| site.plan.graph.inbound(site.id));
        let upstream =
            links.map(|link| Upstream { shard: link.from, ran_to: start, is_polled: false });
        site.plan.polls.then(|| Self {
            period,
            upstream: upstream.collect(),
            unanswered: Vec::new(),
        })
    }

    #[inline(never)]
    pub(super) fn next_poll(&self) -> Option<Time> {
        let slowest = self.upstream.iter().map(|upstream| upstream.ran_to).min();
        Some(slowest.unwrap_or(Time::NEVER).next_multiple(self.period?))
    }

    pub fn accept_poll(&mut self, from: ShardId, time: Time) {
        self.unanswered.push((from, time));
    }

    pub fn accept_answer(&mut self, from: ShardId, ran_to: Time) {
        if let Ok(found) = self.upstream.binary_search_by_key(&from, |upstream| upstream.shard) {
            self.upstream[found] = Upstream { shard: from, ran_to, is_polled: false };
        }
    }

    #[inline(never)]
    pub(super) fn serve(
        &mut self,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        let gate = self.next_poll().unwrap_or(shard.bounds.lbts().time);
        // An idle shard has not run past its own next poll, since an event may still reach it there.
        let ran_to = gate.min(shard.bounds.frontier().time);
        for (asker, _) in self.unanswered.extract_if(.., |(_, time)| *time <= ran_to) {
            out.counters.answers += 1;
            out.outbox.signal(asker, Signal::RanTo(ran_to));
            out.trace.note(|| Note::AnsweredPoll(asker, ran_to));
            if let Some(link) = channels.link_to(asker) {
                promises::tell(link, Occasion::Answer, channels, shard, out);
            }
        }
        if ran_to == gate && (shard.has_work_left() || !self.unanswered.is_empty()) {
            for upstream in self.upstream.iter_mut().filter(|u| u.ran_to < gate && !u.is_polled) {
                upstream.is_polled = true;
                out.counters.requests += 1;
                out.outbox.signal(upstream.shard, Signal::Poll(gate));
                out.trace.note(|| Note::Polled(upstream.shard, gate));
            }
        }
    }

    pub fn tables(&self) -> ByteSize {
        self.upstream.allocated() + self.unanswered.allocated()
    }
}
