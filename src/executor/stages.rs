//! The stages of a step, each of which passes one part's answer to the kernel or to another part.

use super::clock::{Activity, Clock};
use super::kernel::{Progress, SpeculationTerms};
use super::shard::{Shard, component_view, ports, situation};
use super::sync::adaptability::Controls;
use super::sync::cancelback;
use super::sync::risk::RiskGate;
use super::sync::synchrony::MeetingPoint;
use super::telemetry::{Note, Telemetry};
use crate::component::{Limit, Minimum};
use crate::model::Time;
use crate::model::event::Key;

impl Shard<'_> {
    #[inline]
    pub(super) fn update_lbts(&mut self) {
        self.bounds.raise_lbts(self.channels.least());
        let due = self.dissemination.resynchronisation.as_mut().and_then(|each| each.take_due());
        // A shard that was at rest may have been counted as finished, so it must stay so.
        if let Some(from) = due.filter(|_| !self.is_at_rest()) {
            self.undo_by_choice(from, Note::Resynchronised);
        }
        if self.bounds.is_next_stale() {
            self.refresh_next();
        }
        if let Some(carriers) = &self.dissemination.carriers
            && let Some(lbts) = carriers.lbts(&self.channels, situation!(self), &self.outbox)
            && self.bounds.raise_lbts(lbts)
        {
            self.telemetry.trace.note(|| Note::Leapt(lbts.time));
        }
    }

    /// Takes the end of a wave of GVT reports, which has a result unless messages were in transit.
    #[inline(never)]
    pub(super) fn learn(&mut self, gvt: Option<Minimum>) {
        let Some((gvt, host)) = gvt.zip(self.gvt.as_ref()) else { return };
        self.bounds.raise_gvt(gvt.event);
        self.dissemination
            .resynchronisation
            .iter_mut()
            .for_each(|each| each.hear_gvt(gvt.event.time));
        if !self.site.plan.learns {
            return;
        }
        self.bounds.raise_lbts(host.lbts_from(&gvt));
        // The links that are too long to get null messages have their clocks raised from here.
        if self.site.policy.null_threshold.is_some() {
            let known = self.site.policy.knowledge;
            self.channels.raise_all(|delay| known.over_link(gvt.event, delay).min(gvt.unreceived));
        }
    }

    #[inline(never)]
    pub(super) fn adapt(&mut self, clock: Clock<'_>) {
        let Some(adapter) = &mut self.adaptability else { return };
        if !adapter.begin_step(clock(&self.telemetry.counters), &self.bounds) {
            return;
        }
        let changes =
            adapter.review(component_view!(self), &self.site, &self.channels, &self.telemetry);
        if changes.is_empty() {
            return;
        }
        let (site, speculation) = (&self.site, self.aggressiveness.as_mut());
        adapter.apply(&mut Controls {
            site,
            speculation,
            risk: &mut self.risk,
            kernel: &mut *self.kernel,
        });
        for change in changes {
            if let Some(link) = change.from.and_then(|from| self.channels.link_from(from)) {
                self.acquisition.requests.switch_telling(
                    link,
                    change.setting == 1.0,
                    &self.channels,
                    site,
                    &mut self.outbox,
                );
            }
            self.telemetry.record(site.id, site.plan.units.timescale, change);
        }
    }

    /// The events that may run before they are safe. None of them has a key ≥ `stop`.
    #[inline(always)]
    pub(super) fn aggressiveness_limit(&mut self, mut stop: Key) -> Limit {
        let Some(speculation) = &mut self.aggressiveness else { return Limit::NOTHING };
        if let Some(calls) = &self.dissemination.rollback_calls {
            stop = stop.min(calls.frozen_from(self.bounds.lbts()));
        }
        speculation.limit(|| component_view!(self), stop)
    }

    #[inline]
    pub(super) fn terms(&self, aggressiveness: Limit, risk: Limit) -> SpeculationTerms {
        SpeculationTerms {
            aggressiveness,
            risk,
            trusts_cluster: self.risk.trusts_cluster(),
            stops_at_held_sends: self.synchrony == MeetingPoint::EventHorizon,
            follows_risk: self.site.plan.follows_risk,
            most_uncommitted: self.most_uncommitted(&aggressiveness),
        }
    }

    fn most_uncommitted(&self, aggressiveness: &Limit) -> usize {
        aggressiveness.uncommitted.unwrap_or(self.site.pace.most_uncommitted)
    }

    /// Runs up to `budget` events with keys < `limit`, and returns their number.
    #[inline]
    pub(super) fn run_for_good(&mut self, limit: &Key, budget: usize, clock: Clock<'_>) -> usize {
        if budget == 0 || self.bounds.next() >= *limit {
            return 0;
        }
        let progress = self.kernel.run_for_good(limit, budget, ports!(self));
        let ran = self.take_progress(progress);
        if let Some(adapter) = self.adaptability.as_mut().filter(|_| ran > 0) {
            adapter.note_final_events(ran, clock(&self.telemetry.counters));
        }
        ran
    }

    #[inline]
    fn take_progress(&mut self, Progress { ran, next, failure }: Progress) -> usize {
        self.bounds.set_next(next);
        failure.into_iter().for_each(|failure| self.bounds.fail(failure));
        ran
    }

    /// Commits the speculative events that have become safe. `ran_for_good` others have just run.
    #[inline]
    pub(super) fn collect_fossils(&mut self, aggressiveness: &Limit, ran_for_good: usize) {
        let most_uncommitted = self.most_uncommitted(aggressiveness);
        let committed = self.kernel.collect_fossils(most_uncommitted, ports!(self));
        if committed > 0 {
            self.telemetry
                .trace
                .note(|| Note::Committed(committed, self.bounds.commit_bound().time));
        }
        if committed + ran_for_good > 0 {
            self.risk.note_commit();
        }
    }

    #[inline]
    pub(super) fn speculate(
        &mut self,
        terms: &SpeculationTerms,
        budget: usize,
        clock: Clock<'_>,
    ) -> Activity {
        let in_reach = self.bounds.next() < terms.aggressiveness.until;
        let Some(speculation) = &self.aggressiveness else { return Activity::Waiting };
        let (quantum, cancels_back) = (budget.min(speculation.quantum), speculation.cancels_back);
        if let Some(time) = self
            .adaptability
            .as_mut()
            .filter(|_| in_reach)
            .and_then(|adapter| adapter.paused_until())
        {
            return Activity::Pausing(time);
        }
        if cancels_back
            && in_reach
            && self.room(terms) == 0
            && let Some(from) = cancelback::start(situation!(self), terms.most_uncommitted)
        {
            self.undo_by_choice(from, Note::CancelledBack);
        }
        let most = if in_reach { self.room(terms).min(quantum) } else { 0 };
        let progress = self.kernel.speculate(terms, most, ports!(self));
        let ran = self.take_progress(progress);
        if let Some(adapter) = self.adaptability.as_mut().filter(|_| ran > 0) {
            adapter.note_speculation(ran, clock(&self.telemetry.counters));
        }
        if ran == quantum { Activity::Busy } else { Activity::Waiting }
    }

    /// How many more events the shard may leave uncommitted.
    #[inline]
    fn room(&self, terms: &SpeculationTerms) -> usize {
        let Telemetry { memory, counters, .. } = &self.telemetry;
        memory.room(terms.most_uncommitted, &self.kernel.holdings(), counters)
    }

    /// Lets held sends go. The anti-messages of lazy cancellation go too, before any promise is made.
    #[inline]
    pub(super) fn release(&mut self, risk: &Limit) {
        self.kernel.release(&RiskGate::release_until(risk, &self.bounds), ports!(self));
    }

    /// Brings the trace, the meter and the account of memory up to date.
    #[inline]
    pub(super) fn record_step(&mut self, activity: Activity) {
        if self.telemetry.trace.is_on()
            && activity != Activity::Busy
            && self.bounds.has_event_left()
        {
            let note = if activity == Activity::Waiting { Note::Blocked } else { Note::Paused };
            self.telemetry.trace.note(|| note(self.bounds.next().time));
        }
        if let Some(adapter) = &mut self.adaptability {
            adapter.end_step(activity, &self.bounds, &self.channels);
        }
        self.kernel.take_stock(ports!(self));
    }

    /// Undoes the events with keys ≥ `from`, but none that the shard has told others it has passed.
    #[inline(never)]
    pub(super) fn undo_by_choice(&mut self, from: Key, note: fn(Time) -> Note) {
        let reported = self.gvt.as_ref().map_or(Key::MIN, |gvt| gvt.reported());
        let from = from
            .max(self.bounds.lbts())
            .max(self.bounds.gvt())
            .max(reported)
            .max(self.bounds.passed_fence());
        if self.telemetry.trace.is_on() && !self.kernel.uncommitted_from(&from).is_empty() {
            self.telemetry.trace.note(|| note(from.time));
        }
        self.kernel.undo_from(&from, ports!(self));
        self.refresh_next();
    }
}
