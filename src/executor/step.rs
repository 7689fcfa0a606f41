//! The step, which is the same under every protocol. It alone knows the order in which the parts act.

use super::clock::{Activity, Clock};
use super::shard::{Shard, component_view, situation, transmitter};

impl Shard<'_> {
    /// Runs a batch of events, and leaves in the outbox what the other shards should hear.
    pub fn step(&mut self, clock: Clock<'_>) -> Activity {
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
        let budget = if halts { 0 } else { self.site.pace.batch };

        // Aggressiveness says how far past the LBTS it may run.
        let reach = self.aggressiveness_limit(stop);

        // Accuracy says which of those events run for good, and which must be open to rollback.
        let for_good = self.accuracy.for_good_until(self.bounds.lbts().min(stop), &reach);
        let ran = self.run_for_good(&for_good, budget, clock);
        let mut activity =
            if ran == self.site.pace.batch { Activity::Busy } else { Activity::Waiting };
        if self.accuracy.rolls_back() {
            self.collect_fossils(&reach, ran);

            // Risk says which of the speculative events' sends may leave.
            let risk = self.risk.limit(|| component_view!(self));
            if ran < budget && self.bounds.lacks_safe_event() {
                activity = self.speculate(&self.terms(reach, risk), budget - ran, clock);
            }
            self.release(&risk);
        }
        self.record_step(activity);

        // Knowledge dissemination tells other shards unasked, and knowledge acquisition asks and answers.
        let (shard, channels, out) = (situation!(self), &mut self.channels, transmitter!(self));
        self.dissemination.accompany_work(channels, shard, out);
        self.acquisition.answer_and_poll(channels, shard, out);
        self.dissemination.send_null_messages(&stop, channels, shard, out);
        let listeners = self.dissemination.null_messages.has_listeners();
        self.acquisition.request(listeners, channels, shard, out);
        if let Some(end) = self.gvt.as_mut().and_then(|gvt| gvt.take_part(activity, shard, out)) {
            self.learn(end.gvt);
            activity = Activity::Busy;
        }
        self.site.heartbeat.rest();
        activity
    }
}
