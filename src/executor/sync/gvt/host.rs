//! Joins a GVT algorithm to its shard: what goes into a round, and what the shard learns from it.

use bytesize::ByteSize;

use super::circle::Circle;
use super::route::Neighbours;
use super::selection;
use super::trigger::RoundTrigger;
use crate::allocation::Allocation;
use crate::component::{Gvt, GvtAction, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch};
use crate::executor::message::{Batch, Signal};
use crate::executor::site::Site;
use crate::executor::sync::channels::ChannelClocks;
use crate::executor::sync::embedding;
use crate::executor::sync::views::{Situation, Transmitter};
use crate::executor::telemetry::Note;
use crate::model::event::Key;
use crate::model::{Delay, Time};
use crate::placement::ShardId;

/// A shard keeps room for this many actions. Markers for all of a thousand links would need far more.
const MOST_ACTIONS_KEPT: usize = 32;

/// How a wave of reports has ended for this shard.
pub(in crate::executor) struct WaveEnd {
    /// It is `None` if messages were in transit, and all shards must report again.
    pub gvt: Option<Minimum>,
}

pub(in crate::executor) struct GvtHost {
    algorithm: Box<dyn Gvt>,
    port: GvtPort,
    pub circle: Circle,
    trigger: RoundTrigger,
    /// What the shard has reported in the wave under way. It must not go back below that by choice.
    reported: Key,
    /// Whether the algorithm may use a report again in later rounds, so that only the next report replaces it.
    reports_stand: bool,
    /// The last result.
    result: Key,
    /// Whether the outbox holds the end of a wave, which the shard passes on to others.
    is_relaying: bool,
    /// Under `Distances`, the least delay of any path from each shard to this one.
    distances: Option<Vec<Option<Delay>>>,
    /// Under `OpaquePeriods`, the longest delay of a link out.
    longest_delay_out: Option<Delay>,
}

impl GvtHost {
    /// It is `None` if the run has no rounds.
    pub fn new(site: &Site<'_>) -> Option<Self> {
        let Site { id, plan, binding, .. } = *site;
        let (named, circle) = (plan.gvt.as_ref()?, Circle::of(site));
        // A shard that lies on no cycle cannot deadlock, and the promises that it hears tell it all.
        if plan.has_local_rounds && circle.size() == 1 {
            return None;
        }
        let port = GvtPort::new(circle.number_of(id)?, circle.size());
        let drains = plan
            .in_use()
            .all(|each| each.policy.stops_for_gvt() || each.leaf.binding.synchrony.waits());
        let neighbours = || Neighbours {
            receivers: plan
                .graph
                .outbound(id)
                .iter()
                .filter_map(|link| circle.number_of(link.to))
                .collect(),
            senders: plan
                .graph
                .inbound(id)
                .iter()
                .filter_map(|link| circle.number_of(link.from))
                .collect(),
        };
        // A shard that may undo by choice must not go below what a neighbour's distances assume of it.
        let uses_distances =
            binding.has_distances() || plan.has_distances && binding.undoes_by_choice();
        Some(Self {
            algorithm: selection::algorithm(named, &port, drains, neighbours),
            port,
            circle,
            reports_stand: named.reuses_reports(),
            longest_delay_out: binding
                .has_opaque_periods()
                .then(|| plan.graph.longest_delay_from(id))
                .flatten(),
            trigger: RoundTrigger::new(site, named),
            reported: Key::MIN,
            result: Key::MIN,
            is_relaying: false,
            distances: uses_distances.then(|| plan.graph.distances_to(id)),
        })
    }

    /// Whether the shard stands at a barrier.
    #[inline]
    pub fn halts(&self) -> bool {
        self.trigger.halts()
    }

    /// Whether the coming step only passes on the end of a wave.
    #[inline]
    pub fn relays(&self) -> bool {
        self.is_relaying
    }

    /// Whether the algorithm wants the sends of speculative events held, to let the links empty.
    #[inline]
    pub fn flushes(&self) -> bool {
        self.port.holds_sends
    }

    pub fn reported(&self) -> Key {
        self.reported
    }

    pub fn result(&self) -> Key {
        self.result
    }

    pub fn uses_distances(&self) -> bool {
        self.distances.is_some()
    }

    /// The LBTS that a result gives this shard.
    pub fn lbts_from(&self, gvt: &Minimum) -> Key {
        self.distances
            .as_ref()
            .map_or(gvt.arrival, |distances| gvt.lbts_at(distances).max(gvt.arrival))
    }

    /// At the end of a step, accounts for the batches that are leaving, and reports if that is due.
    /// `is_blocked` says that the shard has run all that this round could wait for.
    #[inline]
    pub fn take_part(
        &mut self,
        is_blocked: bool,
        channels: &ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) -> Option<WaveEnd> {
        for batch in out.outbox.with_work() {
            let Some(to) = self.circle.number_of(batch.to) else { continue };
            let colour = self.algorithm.sent(&SentBatch { to, earliest: &|| batch.earliest() });
            batch.colour = colour;
        }
        let is_futile = shard.site.plan.has_local_rounds && self.is_knot_stuck(channels, shard);
        // A shard that has only relayed a result must get to use it, before it may stop for the next.
        if std::mem::take(&mut self.is_relaying)
            || is_futile
            || !self.trigger.is_ready(is_blocked, out.counters.executed, shard)
        {
            return None;
        }
        let mut take = || {
            let own = local_minimum(shard, self.circle.outside(channels), self.longest_delay_out);
            self.reported =
                if self.reports_stand { own.event } else { self.reported.max(own.event) };
            own
        };
        let running_at = (!is_blocked).then_some(shard.bounds.next().time);
        self.algorithm.advance(LocalMinimum { take: &mut take, running_at }, &mut self.port);
        self.act(out)
    }

    /// Whether the shard's knot has finished, or waits for a promise from outside. No busy shard would pace its rounds.
    #[inline(never)]
    fn is_knot_stuck(&self, channels: &ChannelClocks, shard: Situation<'_>) -> bool {
        self.result >= self.circle.outside(channels).min(shard.bounds.end())
    }

    /// Tells the algorithm of a batch of events or anti-messages that has arrived.
    #[inline]
    pub fn received(&mut self, batch: &Batch, out: &mut Transmitter<'_>) -> Option<WaveEnd> {
        self.algorithm.received(self.circle.number_of(batch.from)?, batch.colour, &mut self.port);
        self.act(out)
    }

    pub fn signal(
        &mut self,
        from: ShardId,
        signal: GvtSignal,
        out: &mut Transmitter<'_>,
    ) -> Option<WaveEnd> {
        self.algorithm.signal(self.circle.number_of(from)?, signal, &mut self.port);
        let sent_before = out.counters.round_messages;
        let end = self.act(out);
        self.is_relaying |= end.is_some() && out.counters.round_messages > sent_before;
        end
    }

    #[inline]
    fn act(&mut self, out: &mut Transmitter<'_>) -> Option<WaveEnd> {
        if self.port.actions.is_empty() { None } else { self.carry_out_actions(out) }
    }

    #[inline(never)]
    fn carry_out_actions(&mut self, out: &mut Transmitter<'_>) -> Option<WaveEnd> {
        let mut end: Option<WaveEnd> = None;
        for action in self.port.actions.drain(..) {
            match &action {
                GvtAction::Report(to, signal) => {
                    let minimum = signal.minimum().map_or(Key::MAX, |minimum| minimum.event);
                    out.trace.note(|| Note::Reported(self.circle.member(*to), minimum.time));
                }
                GvtAction::Found(gvt) => {
                    out.counters.rounds += u64::from(gvt.is_some());
                    out.trace.note(|| {
                        match (gvt.as_ref().map(|gvt| gvt.event.time), &self.circle) {
                            (Some(time), Circle::Knot(_)) => Note::EndedLocalWave(time),
                            (time, _) => Note::EndedWave(time),
                        }
                    });
                }
                GvtAction::Send(..) | GvtAction::Heard(_) => {}
            }
            match action {
                GvtAction::Send(to, signal) | GvtAction::Report(to, signal) => {
                    out.counters.round_messages += 1;
                    out.outbox.signal(self.circle.member(to), Signal::Gvt(signal));
                }
                GvtAction::Found(gvt) | GvtAction::Heard(gvt) => {
                    if !self.reports_stand {
                        self.reported = Key::MIN;
                    }
                    if let Some(gvt) = &gvt {
                        self.result = gvt.event;
                        self.trigger.end_round(out.counters.executed);
                    }
                    end = Some(WaveEnd { gvt: gvt.or(end.and_then(|earlier| earlier.gvt)) });
                }
            }
        }
        self.port.actions.shrink_to(MOST_ACTIONS_KEPT);
        end
    }

    pub fn tables(&self) -> ByteSize {
        let knot = match &self.circle {
            Circle::All(_) => ByteSize(0),
            Circle::Knot(members) => members.allocated(),
        };
        let distances = self.distances.as_ref().map(Vec::allocated).unwrap_or_default();
        ByteSize(self.algorithm.table_bytes()) + self.port.actions.allocated() + knot + distances
    }
}

/// What the shard could run and send if nothing more reached it from its circle. Whatever does reach it is covered
/// by its sender's report, or else has a key ≥ `outside`.
fn local_minimum(shard: Situation<'_>, outside: Key, longest_delay_out: Option<Delay>) -> Minimum {
    let Site { id, plan, policy, least_delay_out, .. } = *shard.site;
    let (next, held) = (shard.bounds.next(), shard.kernel.earliest_held());
    let known = policy.knowledge.with(plan.gvt_knowledge);
    let arrival = least_delay_out.map_or(Key::MAX, |delay| {
        let own = embedding::conditional(shard, &known, delay);
        if outside == Key::MAX { own } else { own.min(known.over_link(outside, delay)) }
    });
    // Until its appointments let it send, a shard affects others no sooner than if its next event lay at this time.
    let opaque_until = longest_delay_out.map_or(Time::ZERO, |delay| arrival.time.less(delay));
    Minimum {
        event: next.min(held).min(outside),
        arrival,
        unreceived: held,
        next_events: Vec::from_iter(
            plan.has_distances.then_some((id, next.time.max(opaque_until))),
        ),
    }
}
