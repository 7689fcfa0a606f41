//! Knowledge dissemination: what a shard tells others unasked.
//!
//! Each item of the variable's list is a type of its own, which exists only if the binding has it.
//! Two items lie elsewhere: anti-messages leave from the kernel, since a rollback sends them, and GVT
//! has a folder of its own, since synchrony uses it too.

mod carriers;
mod dependencies;
mod horizon_calls;
mod null_messages;
mod resynchronisation;
mod rollback_calls;

use bytesize::ByteSize;

use super::channels::ChannelClocks;
use super::promises;
use super::views::{Situation, Transmitter};
use crate::executor::bounds::Bounds;
use crate::executor::message::Signal;
use crate::executor::site::Site;
use crate::executor::telemetry::Occasion;
use crate::model::event::Key;
use carriers::Carriers;
use dependencies::Dependencies;
use horizon_calls::HorizonCalls;
use null_messages::NullMessages;
use resynchronisation::Resynchronisation;
use rollback_calls::RollbackCalls;

pub(in crate::executor) struct Disseminator {
    pub null_messages: NullMessages,
    pub carriers: Option<Carriers>,
    pub rollback_calls: Option<RollbackCalls>,
    /// With these, the rollback calls are corrections.
    pub dependencies: Option<Box<Dependencies>>,
    pub horizon_calls: Option<HorizonCalls>,
    pub resynchronisation: Option<Resynchronisation>,
}

impl Disseminator {
    pub fn new(site: &Site<'_>, channels: &ChannelClocks) -> Self {
        let (calls, corrects) = (site.binding.calls_rollbacks(), site.binding.sends_corrections());
        Self {
            null_messages: NullMessages::new(site, channels),
            carriers: site.binding.sends_carriers().then(|| Carriers::new(channels)),
            rollback_calls: (calls || corrects).then(|| RollbackCalls::new(site)),
            dependencies: (corrects && !calls).then(Box::default),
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
        stop: &Key,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        if let Some(calls) = &mut self.rollback_calls {
            let is_filtered = self.dependencies.is_some();
            calls.send(if is_filtered { Signal::Correction } else { Signal::RollbackCall }, out);
            self.dependencies.iter_mut().for_each(|dependencies| dependencies.pass_on(shard, out));
        }
        if let Some(calls) = &mut self.horizon_calls {
            calls.send(shard, out);
        }
        channels.note_wait(stop, shard.bounds);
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
        self.null_messages.send(stop, self.carriers.as_mut(), channels, shard, out);
    }

    pub fn tables(&self) -> ByteSize {
        let optional = [
            self.carriers.as_ref().map(Carriers::tables),
            self.rollback_calls.as_ref().map(RollbackCalls::tables),
            self.dependencies.as_deref().map(Dependencies::tables),
        ];
        self.null_messages.tables() + optional.into_iter().flatten().sum::<ByteSize>()
    }
}
