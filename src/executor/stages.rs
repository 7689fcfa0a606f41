//! The stages of a step, each of which passes one part's answer to the kernel or to another part. Those
//! that only a shard which rolls back goes through are in `speculation.rs`.

use super::clock::{Activity, Clock};
use super::kernel::Progress;
use super::message::Signal;
use super::shard::{Shard, component_view, ports, situation};
use super::sync::adaptability::Controls;
use super::telemetry::Note;
use crate::component::{Limit, Minimum};
use crate::model::event::Key;
use crate::protocol::variables::Control;

impl Shard<'_> {
    #[inline]
    pub(super) fn update_lbts(&mut self) {
        self.bounds.raise_lbts(self.channels.least());
        let due = self.dissemination.resynchronisation.as_mut().and_then(|each| each.take_due());
        // A shard that was at rest may have been counted as finished, so it must stay so.
        if let Some(from) = due.filter(|_| !self.is_at_rest()) {
            self.undo_by_choice(from, Note::Resynchronised);
        }
        let returned = self.aggressiveness.as_mut().and_then(|own| own.returned.take());
        if let Some(from) = returned.filter(|_| !self.is_at_rest()) {
            self.undo_by_choice(from, Note::CancelledBack);
            self.freeze(from);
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
        self.dissemination
            .resynchronisation
            .iter_mut()
            .for_each(|each| each.hear_gvt(gvt.event.time));
        // A knot's minimum is no GVT, and says nothing of the links that come into the knot.
        if self.site.plan.has_local_rounds {
            let is_within = |peer| host.circle.number_of(peer).is_some();
            self.channels
                .raise_all(|link| if is_within(link.peer) { gvt.arrival } else { Key::MIN });
            // A memory alarm may undo events before the next step, and only the LBTS keeps that above the result.
            self.bounds.raise_lbts(self.channels.least());
            return;
        }
        self.bounds.raise_gvt(gvt.event);
        if !self.site.plan.learns {
            return;
        }
        self.bounds.raise_lbts(host.lbts_from(&gvt));
        // The links that get no null messages have their clocks raised from here.
        if self.site.policy.leaves_links_untold {
            let known = self.site.policy.knowledge;
            self.channels
                .raise_all(|link| known.over_link(gvt.event, link.delay).min(gvt.unreceived));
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
            match (change.control, change.from.and_then(|from| self.channels.link_from(from))) {
                (Control::Telling, Some(link)) => {
                    let (requests, is_on) = (&mut self.acquisition.requests, change.setting == 1.0);
                    requests.switch_telling(link, is_on, &self.channels, site, &mut self.outbox);
                }
                (Control::Withholding(unit, _), Some(link)) => {
                    let span = unit.with_factor(change.setting).measure(&site.plan.units);
                    self.outbox
                        .signal(self.channels.inbound()[link.0].peer, Signal::Withhold(span));
                }
                _ => {}
            }
            self.telemetry.record(site.id, site.plan.units.timescale, change);
        }
    }

    /// The events that may run before they are safe. None of them has a key ≥ `stop`.
    #[inline(always)]
    pub(super) fn aggressiveness_limit(&mut self, stop: Key) -> Limit {
        let Some(speculation) = &mut self.aggressiveness else { return Limit::NOTHING };
        speculation.limit(|| component_view!(self), (&self.channels, self.bounds.lbts()), stop)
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
    pub(super) fn take_progress(&mut self, Progress { ran, next, failure }: Progress) -> usize {
        self.bounds.set_next(next);
        failure.into_iter().for_each(|failure| self.bounds.fail(failure));
        ran
    }

    /// Brings the trace, the meter and the account of memory up to date.
    #[inline]
    pub(super) fn record_step(&mut self, activity: Activity) {
        if self.telemetry.trace.is_on() && !activity.can_go_on() && self.bounds.has_event_left() {
            let note = if activity == Activity::Waiting { Note::Blocked } else { Note::Paused };
            self.telemetry.trace.note(|| note(self.bounds.next().time));
        }
        if let Some(adapter) = &mut self.adaptability {
            adapter.end_step(activity, &self.bounds, &self.channels, &self.outbox);
        }
        self.kernel.take_stock(ports!(self));
    }
}
