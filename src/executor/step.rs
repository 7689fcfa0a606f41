//! The step, which is the same under every protocol. It alone knows the order in which the parts act.

use super::clock::{Activity, Allotment, Clock};
use super::shard::{Shard, component_view, ports, situation, transmitter};
use crate::component::Limit;

impl Shard<'_> {
    /// Runs a batch of events, and leaves in the outbox what the other shards should hear.
    pub fn step(&mut self, allotment: Allotment, clock: Clock<'_>) -> Activity {
        // Partitioning has chosen this shard's binding, and so its parts, before the run.

        // Knowledge embedding has put lookahead into the promises heard, and they give the LBTS.
        self.update_lbts();

        // Adaptability may move any of the limits below.
        if self.adaptability.is_some() {
            self.adapt(clock);
        }

        // Synchrony says where the shard must stop, and whether it stands at a barrier now.
        let stop = self.synchrony.stop(&self.bounds);
        let halts = self.gvt.as_ref().is_some_and(|gvt| gvt.halts());

        // Messages leave when the step ends, so one that others are waiting for comes before any event.
        let relays = self.gvt.as_ref().is_some_and(|gvt| gvt.relays());
        let budget = if halts || relays { 0 } else { allotment.events };

        // Aggressiveness says how far past the LBTS it may run.
        let reach = self.aggressiveness_limit(stop);

        // Accuracy says which of those events run for good, and which must be open to rollback.
        let safe = self.bounds.lbts().min(stop);
        let for_good = self.accuracy.for_good_until(safe, &reach);
        let limit = if allotment.may_run_ahead { for_good } else { safe };
        let pause = self.dissemination.null_messages.pause_at(safe, &self.channels, &self.bounds);
        let most = if limit > safe { budget.min(self.site.pace.most_guesses) } else { budget };
        let ran = self.run_for_good(&pause.unwrap_or(limit), most, clock);
        let mut activity = if relays || ran == most.max(1) || pause.is_some() {
            Activity::Busy
        } else if !allotment.may_run_ahead && !halts && self.bounds.next() < for_good {
            Activity::Yielding
        } else {
            Activity::Waiting
        };
        if self.accuracy.rolls_back() {
            self.collect_fossils(&reach, ran);

            // Risk says which of the speculative events' sends may leave.
            let flushes = self.gvt.as_ref().is_some_and(|gvt| gvt.flushes());
            let risk =
                if flushes { Limit::NOTHING } else { self.risk.limit(|| component_view!(self)) };
            let has_news = self.release(&risk) || ran > 0;
            if ran < budget && self.bounds.lacks_safe_event() {
                let left = Allotment { events: budget - ran, ..allotment };
                activity = self.speculate(&self.terms(&reach, &risk), left, has_news, clock);
            }
            // The anti-messages of lazy cancellation must leave before any promise is made.
            self.kernel.cancel_passed(ports!(self));
        }
        self.record_step(activity);

        // Knowledge dissemination tells other shards unasked, and knowledge acquisition asks and answers.
        let (shard, channels, out) = (situation!(self), &mut self.channels, transmitter!(self));
        self.dissemination.accompany_work(&stop, channels, shard, out);
        self.acquisition.answer_and_poll(channels, shard, out);
        self.dissemination.send_null_messages(&stop, channels, shard, out);
        let listeners = self.dissemination.null_messages.has_listeners();
        self.acquisition.request(listeners, channels, shard, out);
        let is_done = !activity.can_go_on() || self.dissemination.is_cycle_over(&self.bounds);
        if let Some(end) =
            self.gvt.as_mut().and_then(|gvt| gvt.take_part(is_done, channels, shard, out))
        {
            self.learn(end.gvt);
            activity = Activity::Busy;
        }
        self.site.heartbeat.rest();
        activity
    }
}
