//! A binding, made concrete for one model and one placement.

use super::progress;
use crate::model::event::Key;
use crate::model::{Delay, LinkTable, Timescale};
use crate::placement::{Placement, ShardGraph};
use crate::protocol::variables::{
    Accuracy, Aggressiveness, Algorithm, Cancellation, NullTiming, Risk, Saving, Synchrony, Trigger,
};
use crate::protocol::{Binding, Refusal, Span, Yardstick};

/// What all shards of a run agree on before it starts.
pub(crate) struct Plan {
    pub placement: Placement,
    pub(super) graph: ShardGraph,
    pub(super) timescale: Timescale,
    pub(super) binding: Binding,
    pub(super) aggressiveness: Aggressiveness<Delay>,
    pub(super) risk: Risk<Delay>,
    pub(super) synchrony: Synchrony<Delay>,
    pub(super) saving: Option<Saving>,
    pub(super) null_messages: Option<NullTiming<Delay>>,
    pub(super) resynchronisation: Option<(f64, Delay)>,
    pub(super) trigger: Option<Trigger>,
    pub(super) tolerates: bool,
    pub(super) requests: bool,
    /// Rounds move horizons.
    pub(super) learns: bool,
    pub(super) lazy: bool,
    pub(super) reevaluates: bool,
    pub(super) follows_risk: bool,
    pub(super) sends_carriers: bool,
    /// With no other source of knowledge, a shard closes its links when it has finished.
    pub(super) closes_links: bool,
    pub(super) period: Option<Delay>,
    pub(super) knowledge: Knowledge,
}

/// What a plan needs to know of a model, beside its links.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Traits {
    pub yardstick: Yardstick,
    pub appointment_lead: Delay,
    pub reversible: bool,
    pub journalled: bool,
}

/// How an engine wants a shard's work portioned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// The most events in one step.
    pub batch: usize,
    /// Events after which a busy shard is ready for another global minimum.
    pub round_interval: u64,
    /// A shard with this many uncommitted events waits, unless its binding gives a number.
    pub most_uncommitted: usize,
}

/// Embedding: what a shard may add to a bound on its inputs, to get a bound on its sends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Knowledge {
    link_delays: bool,
    /// The period, if the links between shards bear it out.
    pub period: Option<Delay>,
    /// The model's appointment lead, if appointments are in use.
    pub lead: Option<Delay>,
}

impl Knowledge {
    /// A bound on what can be sent from `bound` onwards, over a link with this delay.
    pub fn over_link(&self, bound: Key, delay: Delay) -> Key {
        let delayed = if self.link_delays { bound.time + delay } else { bound.time };
        let next_period = self.period.map_or(bound.time, |period| bound.time.next_multiple(period));
        bound.max(Key::at(delayed.max(next_period)))
    }

    /// What every link promises before any message: the sends that build the LPs obey it too.
    pub fn first_promise(&self, delay: Delay) -> Key {
        self.over_link(Key::MIN.earliest_effect(), delay)
    }

    /// Whether promises gain time over a link with this delay.
    pub fn gains_over(&self, delay: Delay) -> bool {
        self.over_link(Key::MIN, delay) > Key::MIN || self.lead > Some(Delay::ZERO)
    }
}

impl Plan {
    /// Places the LPs, and refuses a binding that could not progress with them.
    pub fn new(
        binding: &Binding,
        links: &LinkTable,
        traits: &Traits,
        workers: u32,
        shard_per_lp: bool,
    ) -> Result<Self, Refusal> {
        progress::check_model(binding, traits)?;
        let placed = |placement: Placement| {
            let placement = if shard_per_lp { placement.with_shard_per_lp() } else { placement };
            let plan = Self::with_placement(binding, links, traits, placement);
            progress::check(&plan).map(|()| plan)
        };
        placed(Placement::balanced(links, workers))
            .or_else(|refusal| Placement::acyclic(links, workers).map_or(Err(refusal), placed))
    }

    fn with_placement(
        binding: &Binding,
        links: &LinkTable,
        traits: &Traits,
        placement: Placement,
    ) -> Self {
        let measure = |span: Span| span.measure(&traits.yardstick);
        let (graph, period) = (ShardGraph::new(links, &placement), binding.period().map(measure));
        let mut plan = Self {
            timescale: traits.yardstick.timescale,
            binding: binding.clone(),
            aggressiveness: binding.aggressiveness.map(measure),
            risk: binding.risk.map(measure),
            synchrony: binding.synchrony.map(measure),
            saving: binding.saving(),
            null_messages: binding.null_messages().map(|timing| timing.map(measure)),
            resynchronisation: binding
                .resynchronisation()
                .map(|(chance, span)| (chance, measure(span))),
            lazy: binding.anti_messages() == Some(Cancellation::Lazy),
            reevaluates: binding.rolls_back()
                && matches!(binding.accuracy, Accuracy::Reevaluate(_)),
            follows_risk: binding.follows_risk(),
            sends_carriers: binding.null_messages() == Some(NullTiming::Carrier)
                && !binding.undoes_by_choice(),
            closes_links: false,
            trigger: binding.trigger(),
            tolerates: binding.tolerates(),
            requests: binding.requests(),
            learns: binding.global_minimum().is_some(),
            period,
            knowledge: Knowledge {
                link_delays: binding.knows_link_delays(),
                period: period.filter(|&length| graph.least_delay().is_none_or(|d| d >= length)),
                lead: binding.has_appointments().then_some(traits.appointment_lead),
            },
            placement,
            graph,
        };
        let informed = plan.exchanges_promises() || plan.learns;
        plan.closes_links = !informed && !binding.needs_no_knowledge();
        plan
    }

    /// Whether shards keep each other up to date with promises on every link, told or asked for.
    pub(super) fn exchanges_promises(&self) -> bool {
        let told = match self.null_messages {
            Some(NullTiming::Below(threshold)) => self.graph.longest_delay() < Some(threshold),
            timing => timing.is_some(),
        };
        told || self.binding.requests() || self.binding.polls() && self.knowledge.period.is_some()
    }

    /// Whether each link has a promise of its own, which rides on its batches. Shards that learn
    /// only at a barrier have no use for one.
    pub(super) fn has_channels(&self) -> bool {
        let by_barrier = self.binding.global_minimum() == Some(Algorithm::Barrier);
        let sends_promises =
            self.null_messages.is_some() || self.exchanges_promises() || self.closes_links;
        sends_promises || self.binding.knows_link_delays() && !by_barrier
    }

    /// How shards meet. Synchrony with no global minimum meets at a barrier that teaches nothing.
    pub(super) fn rounds(&self) -> Option<Algorithm> {
        let waits = self.synchrony != Synchrony::Asynchronous;
        self.binding.global_minimum().or(waits.then_some(Algorithm::Barrier))
    }

    /// Components that can have no effect on this model.
    pub fn warnings(&self) -> Vec<String> {
        let assumed = self.period.is_some() && self.knowledge.period.is_none();
        let acted_on = self.aggressiveness == Aggressiveness::UntilPoll;
        let warning = "`Period` has no effect: a link between shards is shorter, \
                       and only `aggressiveness: UntilPoll` acts on a period that is assumed";
        Vec::from_iter((assumed && !acted_on).then(|| warning.to_owned()))
    }
}
