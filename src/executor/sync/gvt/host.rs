//! Joins a GVT algorithm to its shard: what goes into a round, and what the shard learns from it.

use super::chandy_lamport::MarkerLinks;
use super::selection;
use super::trigger::RoundTrigger;
use crate::component::{Gvt, GvtAction, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch};
use crate::executor::message::{Batch, Signal};
use crate::executor::site::Site;
use crate::executor::sync::embedding;
use crate::executor::sync::views::{Situation, Transmitter};
use crate::executor::telemetry::Note;
use crate::model::Delay;
use crate::model::event::Key;
use crate::placement::ShardId;

/// How a wave of reports has ended for this shard.
pub(in crate::executor) struct WaveEnd {
    /// It is `None` if messages were in transit, and all shards must report again.
    pub gvt: Option<Minimum>,
}

pub(in crate::executor) struct GvtHost {
    algorithm: Box<dyn Gvt>,
    port: GvtPort,
    trigger: RoundTrigger,
    /// What the shard has reported in the wave under way. It must not go back below that by choice.
    reported: Key,
    /// Whether the outbox holds the end of a wave, which the shard passes on to others.
    is_relaying: bool,
    /// Under `Distances`, the least delay of any path from each shard to this one.
    distances: Option<Vec<Option<Delay>>>,
}

impl GvtHost {
    /// It is `None` if the run has no rounds.
    pub fn new(site: &Site<'_>) -> Option<Self> {
        let Site { id, plan, binding, .. } = *site;
        let (named, port) = (plan.gvt.as_ref()?, GvtPort::new(id, plan.placement.shard_count()));
        let drains = plan
            .in_use()
            .all(|each| each.policy.stops_for_gvt() || each.leaf.binding.synchrony.waits());
        let neighbours = || MarkerLinks {
            receivers: plan.graph.outbound(id).iter().map(|link| link.to).collect(),
            senders: plan.graph.inbound(id).len(),
        };
        // A shard that may undo by choice must not go below what a neighbour's distances assume of it.
        let uses_distances =
            binding.has_distances() || plan.has_distances && binding.undoes_by_choice();
        Some(Self {
            algorithm: selection::algorithm(named, &port, drains, neighbours),
            port,
            trigger: RoundTrigger::new(site, named),
            reported: Key::MIN,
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

    pub fn reported(&self) -> Key {
        self.reported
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
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) -> Option<WaveEnd> {
        for batch in out.outbox.with_work() {
            let colour =
                self.algorithm.sent(&SentBatch { to: batch.to, earliest: &|| batch.earliest() });
            batch.colour = colour;
        }
        // A shard that has only relayed a result must get to use it, before it may stop for the next.
        if std::mem::take(&mut self.is_relaying)
            || !self.trigger.is_ready(is_blocked, out.counters.executed, shard)
        {
            return None;
        }
        let mut take = || {
            let own = local_minimum(shard);
            self.reported = self.reported.max(own.event);
            own
        };
        self.algorithm.advance(LocalMinimum(&mut take), &mut self.port);
        self.act(out)
    }

    /// Tells the algorithm of a batch of events or anti-messages that has arrived.
    #[inline]
    pub fn received(&mut self, batch: &Batch, out: &mut Transmitter<'_>) -> Option<WaveEnd> {
        self.algorithm.received(batch.from, batch.colour, &mut self.port);
        self.act(out)
    }

    pub fn signal(
        &mut self,
        from: ShardId,
        signal: GvtSignal,
        out: &mut Transmitter<'_>,
    ) -> Option<WaveEnd> {
        self.algorithm.signal(from, signal, &mut self.port);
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
                    out.trace.note(|| Note::Reported(*to, minimum.time));
                }
                GvtAction::Found(gvt) => {
                    out.counters.rounds += u64::from(gvt.is_some());
                    out.trace.note(|| Note::EndedWave(gvt.as_ref().map(|gvt| gvt.event.time)));
                }
                GvtAction::Send(..) | GvtAction::Heard(_) => {}
            }
            match action {
                GvtAction::Send(to, signal) | GvtAction::Report(to, signal) => {
                    out.counters.round_messages += 1;
                    out.outbox.signal(to, Signal::Gvt(signal));
                }
                GvtAction::Found(gvt) | GvtAction::Heard(gvt) => {
                    self.reported = Key::MIN;
                    if gvt.is_some() {
                        self.trigger.end_round(out.counters.executed);
                    }
                    end = Some(WaveEnd { gvt: gvt.or(end.and_then(|earlier| earlier.gvt)) });
                }
            }
        }
        end
    }
}

/// What the shard could run and send if nothing more reached it. Whatever does reach it is covered by
/// its sender's report.
fn local_minimum(shard: Situation<'_>) -> Minimum {
    let Site { id, plan, policy, least_delay_out, .. } = *shard.site;
    let (next, held) = (shard.bounds.next(), shard.kernel.earliest_held());
    let known = policy.knowledge.with(plan.gvt_knowledge);
    Minimum {
        event: next.min(held),
        arrival: least_delay_out
            .map_or(Key::MAX, |delay| embedding::conditional(shard, &known, delay)),
        unreceived: held,
        next_events: Vec::from_iter(plan.has_distances.then_some((id, next.time))),
    }
}
