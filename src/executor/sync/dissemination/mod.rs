//! Knowledge dissemination: what a shard tells others unasked.
//!
//! Each item of the variable's list is a type of its own, which exists only if the binding has it.
//! Two items lie elsewhere: anti-messages leave from the kernel, since a rollback sends them, and GVT
//! has a folder of its own, since synchrony uses it too.

mod carriers;
mod horizon_calls;
mod null_messages;
mod resynchronisation;
mod rollback_calls;

use super::channels::ChannelClocks;
use super::promises;
use super::views::{Situation, Transmitter};
use crate::executor::bounds::Bounds;
use crate::executor::site::Site;
use crate::executor::telemetry::Occasion;
use crate::model::event::Key;
use carriers::Carriers;
use horizon_calls::HorizonCalls;
use null_messages::NullMessages;
pub(super) use null_messages::{telling_at_start, telling_when_on};
use resynchronisation::Resynchronisation;
use rollback_calls::RollbackCalls;

pub(in crate::executor) struct Disseminator {
    pub null_messages: NullMessages,
    pub carriers: Option<Carriers>,
    pub rollback_calls: Option<RollbackCalls>,
    pub horizon_calls: Option<HorizonCalls>,
    pub resynchronisation: Option<Resynchronisation>,
}

impl Disseminator {
    pub fn new(site: &Site<'_>, channels: &ChannelClocks) -> Self {
        Self {
            null_messages: NullMessages::new(site, channels),
            carriers: site.binding.sends_carriers().then(|| Carriers::new(channels)),
            rollback_calls: site.binding.calls_rollbacks().then(|| RollbackCalls::new(site)),
            horizon_calls: HorizonCalls::new(site),
            resynchronisation: Resynchronisation::new(site),
        }
    }

    /// Whether the shard has run up to an event horizon that some shard has called.
    #[inline]
    pub fn is_cycle_over(&self, bounds: &Bounds) -> bool {
        self.horizon_calls.as_ref().is_some_and(|calls| calls.is_reached(bounds))
    }

    /// Sends what follows from this step's events and anti-messages: calls, and a promise on each batch,
    /// which costs no message of its own.
    #[inline]
    pub fn accompany_work(
        &mut self,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        if let Some(calls) = &mut self.rollback_calls {
            calls.send(out);
        }
        if let Some(calls) = &mut self.horizon_calls {
            calls.send(shard, out);
        }
        if channels.outbound().is_empty() && self.carriers.is_none() {
            return;
        }
        for position in 0..out.outbox.open().len() {
            let batch = &out.outbox.open()[position];
            if !batch.carries_work() {
                continue;
            }
            self.carriers.iter_mut().for_each(Carriers::note_work_sent);
            if let Some(link) = channels.link_to(batch.to) {
                promises::tell(link, Occasion::BesideEvents, channels, shard, out);
            }
        }
    }

    /// `stop` is where synchrony, or the end of the epoch, halts the shard.
    #[inline]
    pub fn send_null_messages(
        &mut self,
        stop: &Key,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        self.null_messages.send(stop, self.carriers.as_ref(), channels, shard, out);
    }
}
