//! What a shard notes of its own work, and the observations that it makes from that.

use super::{Adapter, Meter};
use crate::executor::{Activity, Batch, Clock, Nanoseconds, Shard};
use crate::model::{Delay, Model, Time};
use crate::protocol::adaptability::Observation;

impl<M: Model> Shard<'_, M> {
    pub(in crate::executor) fn meter_arrival(&mut self, batch: &Batch<M::Event>) {
        if let Some(Adapter { arrivals: Some(arrivals), frontier, .. }) =
            self.adapter.as_deref_mut()
            && batch.events.iter().any(|event| event.time() < *frontier)
        {
            arrivals.add_straggler(batch.from, self.horizon.time);
        }
    }

    /// Meters the events that have just run.
    pub(in crate::executor) fn meter_events(
        &mut self,
        events: usize,
        speculative: bool,
        clock: Clock<'_>,
    ) {
        let Some(adapter) = self.adapter.as_mut().filter(|_| events > 0) else { return };
        let seconds = adapter.read(clock(&self.counters));
        let Meter { safe, safe_time, speculated, speculation_time, .. } = &mut adapter.totals;
        let (count, time) =
            if speculative { (speculated, speculation_time) } else { (safe, safe_time) };
        (*count, *time) = (*count + events as f64, *time + seconds);
        if speculative {
            adapter.pause.last = (adapter.now, events);
        }
    }

    pub(in crate::executor) fn meter_wait(&mut self, activity: Activity) {
        let Some(adapter) = &mut self.adapter else { return };
        let wants_promises = self.horizon <= self.next && self.next < self.end;
        adapter.blocked = activity == Activity::Waiting && wants_promises;
        adapter.paused = matches!(activity, Activity::Pausing(_));
        if adapter.blocked && !adapter.link_waits.is_empty() {
            let links = self.channels.inbound.iter().enumerate();
            adapter
                .blocked_on
                .extend(links.filter(|(_, l)| l.promise <= self.next).map(|(at, _)| at));
        }
    }

    /// The totals of the run so far, as of the last step.
    pub fn meter(&self) -> Meter {
        let counters = &self.counters;
        Meter {
            rolled_back: counters.rolled_back as f64,
            rollbacks: counters.rollbacks as f64,
            coasted: counters.coasted as f64,
            sent: counters.remote_events as f64,
            cancelled: counters.anti_messages as f64,
            lazy_hits: self.doubts.hits as f64,
            lazy_misses: self.doubts.misses as f64,
            ..self.adapter.as_ref().map(|adapter| adapter.totals).unwrap_or_default()
        }
    }

    pub(super) fn observe(
        &self,
        adapter: &mut Adapter,
        observation: Observation,
        mut stretch: Meter,
        link: Option<usize>,
    ) -> Option<f64> {
        let next = (self.next < self.end).then_some(self.next.time);
        let in_ticks = |delay: Delay| delay.ticks() as f64;
        match observation {
            Observation::Chance => Some(adapter.random.uniform()),
            Observation::Lead => {
                Some(in_ticks(next? - self.horizon.time) / in_ticks(self.plan.units.typical_delay))
            }
            Observation::Overshoot => {
                adapter.arrivals.as_ref()?.overshoot(next?, self.horizon.time)
            }
            Observation::Stragglers => {
                Some(adapter.arrivals.as_ref()?.stragglers(next?, self.horizon.time, |from| {
                    self.channels.promise_from(from).time
                }))
            }
            _ => {
                if let Some(wait) = link.and_then(|link| adapter.link_waits.get(link)) {
                    stretch.blocked = *wait;
                }
                let delay =
                    link.map(|at| self.channels.inbound[at].delay).or(self.least_delay_in)?;
                stretch.observe(
                    observation,
                    in_ticks(delay) / self.plan.graph.links_into(self.id) as f64,
                )
            }
        }
    }
}

impl Adapter {
    /// Returns the seconds since the last reading.
    fn read(&mut self, now: Nanoseconds) -> f64 {
        let seconds = now.seconds_since(std::mem::replace(&mut self.now, now));
        self.totals.elapsed += seconds;
        seconds
    }

    pub(super) fn begin_step(&mut self, now: Nanoseconds, frontier: Option<Time>) {
        let seconds = self.read(now);
        self.totals.blocked += if self.blocked { seconds } else { 0.0 };
        self.totals.paused += if self.paused { seconds } else { 0.0 };
        self.blocked_on.drain(..).for_each(|link| self.link_waits[link] += seconds);
        if let Some(frontier) = frontier {
            self.totals.advance += frontier.ticks() as f64 - self.frontier.ticks() as f64;
            self.frontier = frontier;
        }
    }
}
