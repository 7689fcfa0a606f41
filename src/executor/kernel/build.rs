//! Makes a shard's kernel, from the model's `init` or from a cut.

use bytesize::ByteSize;

use super::egress::{Egress, post};
use super::interface::{Kernel, Ports};
use super::lps::Lps;
use super::parts::{ModelKernel, Routing};
use super::pending::Pending;
use super::recovery::Recovery;
use crate::allocation::size_of_many;
use crate::error::Error;
use crate::event_list::FirstEvents;
use crate::executor::cut::{AnyPopulation, Population};
use crate::executor::link_limits::LinkLimits;
use crate::executor::message::{Batch, BatchMaker};
use crate::executor::site::Site;
use crate::model::event::{EventId, Key, Serial, Slot};
use crate::model::{Effects, Model};
use crate::process::lp::{Handlers, Lp};
use crate::process::{Environment, weight};
use crate::protocol::variables::{Cancellation, Control};

/// New LPs are reported to the memory check this many bytes at a time, since all threads share its
/// count.
const ADMITTED_TOGETHER: ByteSize = ByteSize::kib(64);

/// A callback that is given the size of LPs as they are built, and fails if they exceed the memory
/// limit.
pub(crate) type Admission<'a> = &'a dyn Fn(ByteSize) -> Result<(), Error>;

/// Why a shard was not built.
pub(crate) struct InitError {
    /// The key that orders this error among others: that of the LP that was being built.
    pub key: Key,
    pub error: Error,
}

impl InitError {
    /// The error that a sequential run would have met first.
    pub fn first(errors: impl IntoIterator<Item = Self>) -> Option<Self> {
        errors.into_iter().min_by_key(|error| error.key)
    }
}

/// A kernel, as code outside the executor may hold it.
pub(crate) struct AnyKernel<'a>(pub(in crate::executor) Box<dyn Kernel + 'a>);

/// A model of any type, as the executor needs it.
pub(crate) trait KernelFactory: Sync {
    fn batch_maker(&self) -> BatchMaker;

    fn empty_population(&self) -> Box<dyn AnyPopulation>;

    /// The least that one of its LPs takes.
    fn lp_size(&self) -> ByteSize;

    /// Makes a kernel from the LPs and events in `share`, or else builds the shard's LPs. Their
    /// first events for other shards then wait in the outbox.
    fn kernel<'a>(
        &'a self,
        environment: Environment<'a>,
        share: Option<Box<dyn AnyPopulation>>,
        admit: Admission<'_>,
        ports: &mut Ports<'_>,
    ) -> Result<AnyKernel<'a>, InitError>;
}

impl<M: Model> KernelFactory for M {
    fn batch_maker(&self) -> BatchMaker {
        Batch::empty::<M::Event>
    }

    fn empty_population(&self) -> Box<dyn AnyPopulation> {
        Population::<M::State, M::Event>::empty()
    }

    fn lp_size(&self) -> ByteSize {
        size_of_many::<Lp<M::State>>(1)
    }

    fn kernel<'a>(
        &'a self,
        environment: Environment<'a>,
        share: Option<Box<dyn AnyPopulation>>,
        admit: Admission<'_>,
        ports: &mut Ports<'_>,
    ) -> Result<AnyKernel<'a>, InitError> {
        let lists = ports.site.plan.placement.shard_count();
        let (handlers, mut first_events) = (environment.with(self), FirstEvents::one_of(lists));
        let all = match share.map(Population::from_any) {
            Some(Population { lps, events }) => {
                first_events = FirstEvents::of_cut(events, lists);
                lps
            }
            None => build_lps(handlers, &mut first_events, admit, ports)?,
        };
        let Site { id, plan, binding, least_delay_out, .. } = *ports.site;
        let mut irreversible: Vec<bool> = Vec::new();
        if binding.is_aggressive() && all.iter().any(|lp| self.is_irreversible(lp.id)) {
            irreversible = all.iter().map(|lp| self.is_irreversible(lp.id)).collect();
        }
        let lps = Lps {
            handlers,
            first_slot: Slot(plan.placement.slots(id).start),
            loads: None,
            all,
            irreversible,
            pending: Pending::new(first_events),
            effects: Effects::default(),
            suspended: None,
        };
        let lazy = binding.anti_messages() == Some(Cancellation::Lazy);
        let routing = Routing {
            serial: Serial::default(),
            numbers_all: binding.tolerates(),
            has_links_out: least_delay_out.is_some(),
            lazy,
            logs_payloads: lazy || binding.switches(Control::Lazy),
            event_horizon: None,
            link_risk: LinkLimits::default(),
            leaving: Vec::new(),
        };
        let recovery = Recovery::new(binding, &lps);
        let kernel = ModelKernel { lps, recovery, egress: Egress::new(), routing };
        ports.telemetry.memory.sizes = kernel.type_sizes();
        Ok(AnyKernel(Box::new(kernel)))
    }
}

fn build_lps<M: Model>(
    handlers: Handlers<'_, M>,
    first_events: &mut FirstEvents<M::Event>,
    admit: Admission<'_>,
    ports: &mut Ports<'_>,
) -> Result<Vec<Lp<M::State>>, InitError> {
    let (placement, shard) = (&ports.site.plan.placement, ports.site.id);
    let (slots, mut effects, mut unadmitted) =
        (placement.slots(shard), Effects::default(), ByteSize(0));
    let mut lps = Vec::with_capacity(slots.len());
    for id in placement.lps(shard) {
        let key = Key::of_init(id);
        let lp = handlers
            .init(id, &mut effects)
            .map_err(|fault| InitError { key, error: fault.into() })?;
        unadmitted += weight::of_new_lp(&lp, &effects.sends);
        if unadmitted >= ADMITTED_TOGETHER {
            admit(std::mem::take(&mut unadmitted)).map_err(|error| InitError { key, error })?;
        }
        lps.push(lp);
        let cause = EventId { key, serial: Serial::default(), to: Slot(slots.start) };
        ports.output.keep(&cause, &mut effects.output);
        placement.address(&mut effects.sends);
        for event in effects.sends.drain(..) {
            match slots.contains(&event.id.to.0) {
                true => first_events.push(event),
                false => post(event, ports),
            }
        }
    }
    Ok(lps)
}
