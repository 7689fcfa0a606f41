//! A shard: LPs that share a worker and an event list, with a part for each design variable.

use bytesize::ByteSize;

use super::bounds::Bounds;
use super::cut::Cut;
use super::kernel::{Admission, InitError, Kernel, KernelFactory, Ports, RecoverySetting};
use super::outbox::Outbox;
use super::output::UncommittedOutput;
use super::plan::Plan;
use super::site::{Pace, Site};
use super::sync::accuracy::Repair;
use super::sync::acquisition::Acquirer;
use super::sync::adaptability::{Adapter, Controls};
use super::sync::aggressiveness::Speculation;
use super::sync::channels::ChannelClocks;
use super::sync::dissemination::Disseminator;
use super::sync::gvt::GvtHost;
use super::sync::risk::RiskGate;
use super::sync::synchrony::MeetingPoint;
use super::telemetry::{Discount, Telemetry, Trace};
use crate::model::event::Key;
use crate::placement::ShardId;
use crate::process::Environment;
use crate::protocol::variables::Saving;

/// Under `Copy`, a shard leaves no more events uncommitted than make this many bytes of copies, unless
/// a throttle gives another number.
const MOST_COPIED: ByteSize = ByteSize::mib(64);

pub(crate) struct Shard<'a> {
    /// It holds partitioning: the binding of the shard's cluster, and the knowledge embedded in it.
    pub(super) site: Site<'a>,
    pub(super) bounds: Bounds,
    pub(super) kernel: Box<dyn Kernel + 'a>,
    pub(super) outbox: Outbox,
    pub(super) output: UncommittedOutput,
    pub(super) telemetry: Telemetry,

    pub(super) adaptability: Option<Box<Adapter>>,
    pub(super) aggressiveness: Option<Speculation>,
    pub(super) accuracy: Repair,
    pub(super) risk: RiskGate,
    pub(super) channels: ChannelClocks,
    pub(super) dissemination: Disseminator,
    pub(super) gvt: Option<GvtHost>,
    pub(super) acquisition: Acquirer,
    pub(super) synchrony: MeetingPoint,
}

// A method cannot borrow some fields and leave the rest free, so the views that the parts get are
// made by these macros.

/// What a part may read of the shard.
macro_rules! situation {
    ($shard:ident) => {
        $crate::executor::sync::Situation {
            site: &$shard.site,
            bounds: &$shard.bounds,
            kernel: &*$shard.kernel,
        }
    };
}

/// What a throttle or an observation may read of it.
macro_rules! component_view {
    ($shard:ident) => {
        situation!($shard).for_component($shard.acquisition.next_poll(), &$shard.telemetry.counters)
    };
}

/// A part's way to send.
macro_rules! transmitter {
    ($shard:ident) => {
        &mut $crate::executor::sync::Transmitter {
            outbox: &mut $shard.outbox,
            counters: &mut $shard.telemetry.counters,
            trace: &mut $shard.telemetry.trace,
        }
    };
}

/// What the kernel reads and writes.
macro_rules! ports {
    ($shard:ident) => {
        &mut $crate::executor::kernel::Ports {
            site: &$shard.site,
            bounds: &$shard.bounds,
            outbox: &mut $shard.outbox,
            output: &mut $shard.output,
            telemetry: &mut $shard.telemetry,
        }
    };
}

pub(super) use {component_view, ports, situation, transmitter};

/// What the shards of one worker are made from.
#[derive(Clone, Copy)]
pub(crate) struct ShardSetup<'a> {
    pub plan: &'a Plan,
    pub model: &'a dyn KernelFactory,
    pub environment: Environment<'a>,
    pub pace: Pace,
    pub keeps_trace: bool,
    pub logs_adjustments: bool,
    pub discount: Discount,
    /// What the engine takes in order to host each of them.
    pub hosting: ByteSize,
}

impl<'a> Shard<'a> {
    /// Takes over its share of a cut, or else builds its LPs. Their first events for other shards
    /// then wait in the outbox.
    pub fn new(
        id: ShardId,
        setup: ShardSetup<'a>,
        share: Option<Cut>,
        admit: Admission<'_>,
    ) -> Result<Self, InitError> {
        let ShardSetup { plan, model, environment, pace, .. } = setup;
        let mut site = Site::new(id, plan, environment, pace);
        let (start, population) =
            share.map_or((Key::MIN, None), |cut| (cut.at, Some(cut.population)));
        let first_promise = |delay| site.policy.knowledge.first_promise(start, delay);
        let bounds = Bounds::new(start, site.least_delay_in.map_or(Key::MAX, first_promise));
        let mut outbox = Outbox::new(id, plan.placement.shard_count(), model.batch_maker());
        let mut output = UncommittedOutput::default();
        let (trace, adjustments) =
            (Trace::new(setup.keeps_trace), setup.logs_adjustments.then(Vec::new));
        let mut telemetry = Telemetry { trace, adjustments, ..Telemetry::default() };
        (telemetry.memory.discount, telemetry.memory.hosting) = (setup.discount, setup.hosting);
        let ports = &mut Ports {
            site: &site,
            bounds: &bounds,
            outbox: &mut outbox,
            output: &mut output,
            telemetry: &mut telemetry,
        };
        let mut kernel = model.kernel(environment, population, admit, ports)?.0;
        kernel.take_stock(ports);
        if kernel.saving() == Some(Saving::Copy) {
            let copies = (MOST_COPIED.0 as usize).div_ceil(kernel.copied_bytes().max(1));
            site.pace.most_uncommitted = pace.most_uncommitted.min(copies);
        }

        let channels = ChannelClocks::at_start(&site, start);
        let acquisition = Acquirer::new(&site, &channels, start.time);
        let (mut aggressiveness, mut risk) = (Speculation::new(&site), RiskGate::new(&site));
        kernel.adjust(RecoverySetting::LinkRisk(risk.links.clone()));
        let controls = &mut Controls {
            site: &site,
            speculation: aggressiveness.as_mut(),
            risk: &mut risk,
            kernel: &mut *kernel,
        };
        let adaptability = Adapter::new(start.time, &acquisition.requests, controls);
        site.heartbeat.rest();
        Ok(Self {
            accuracy: Repair::new(site.binding),
            dissemination: Disseminator::new(&site, &channels),
            gvt: GvtHost::new(&site),
            synchrony: MeetingPoint::new(&site),
            site,
            bounds,
            kernel,
            outbox,
            output,
            telemetry,
            adaptability,
            aggressiveness,
            risk,
            channels,
            acquisition,
        })
    }

    /// Whether, after a step, the shard will send no more work unless it is sent some. An epoch is
    /// over when this holds for all shards and no work is in transit.
    #[inline]
    pub fn is_at_rest(&self) -> bool {
        !self.bounds.has_event_left() && self.kernel.earliest_held_cause() >= self.bounds.end()
    }

    #[inline]
    pub(super) fn refresh_next(&mut self) {
        self.bounds.set_next(self.kernel.next_key());
    }
}
