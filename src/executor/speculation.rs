//! The stages of a step in a shard that rolls back: it commits, releases, and then speculates.

use super::clock::{Activity, Allotment, Clock};
use super::kernel::SpeculationTerms;
use super::shard::{Shard, ports, situation};
use super::sync::cancelback;
use super::sync::risk::RiskGate;
use super::sync::synchrony::MeetingPoint;
use super::telemetry::{Note, Telemetry};
use crate::component::Limit;
use crate::model::Time;
use crate::model::event::Key;

impl Shard<'_> {
    #[inline]
    pub(super) fn terms<'l>(
        &self,
        aggressiveness: &'l Limit,
        risk: &'l Limit,
    ) -> SpeculationTerms<'l> {
        SpeculationTerms {
            aggressiveness,
            risk,
            trusts_cluster: self.risk.trusts_cluster(),
            stops_at_held_sends: self.synchrony == MeetingPoint::EventHorizon,
            follows_risk: self.site.plan.follows_risk,
            most_uncommitted: self.most_uncommitted(aggressiveness),
        }
    }

    fn most_uncommitted(&self, aggressiveness: &Limit) -> usize {
        aggressiveness.uncommitted.unwrap_or(self.site.pace.most_uncommitted)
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

    /// Lets go the held sends that risk allows, and says whether there were any.
    #[inline]
    pub(super) fn release(&mut self, risk: &Limit) -> bool {
        self.kernel.holds_sends() && {
            let release = self.risk.release(risk, situation!(self));
            self.kernel.release(&release, ports!(self))
        }
    }

    /// `has_news` says that the step has already run safe events, or released sends.
    #[inline]
    pub(super) fn speculate(
        &mut self,
        terms: &SpeculationTerms<'_>,
        allotment: Allotment,
        has_news: bool,
        clock: Clock<'_>,
    ) -> Activity {
        let in_reach = self.bounds.next() < terms.aggressiveness.until;
        let Some(speculation) = &mut self.aggressiveness else { return Activity::Waiting };
        let mut quantum =
            allotment.events.min(speculation.quantum).min(self.site.pace.most_guesses);
        let cancels_back = speculation.cancels_back;
        let is_awaited = RiskGate::keeps_others_waiting(terms.risk, situation!(self));
        if is_awaited {
            quantum = quantum.min(speculation.attention.quantum(self.bounds.lbts(), has_news));
        }
        if in_reach && !allotment.may_run_ahead {
            return Activity::Yielding;
        } else if quantum == 0 {
            return if in_reach { Activity::Busy } else { Activity::Waiting };
        }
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
        if let Some(speculation) = self.aggressiveness.as_mut().filter(|_| is_awaited) {
            speculation.attention.note_guesses(ran);
        }
        // Some limits let a send go as soon as it has been held, which may move the event horizon on.
        let has_released = ran > 0 && terms.risk.moves_as_events_run() && self.release(terms.risk);
        let can_go_on = ran == quantum || has_released && terms.stops_at_held_sends;
        if can_go_on { Activity::Busy } else { Activity::Waiting }
    }

    /// How many more events the shard may leave uncommitted.
    #[inline]
    fn room(&self, terms: &SpeculationTerms<'_>) -> usize {
        let Telemetry { memory, counters, .. } = &self.telemetry;
        memory.room(terms.most_uncommitted, &self.kernel.holdings(), counters)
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
