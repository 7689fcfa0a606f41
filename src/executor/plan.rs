//! A binding, made concrete for one model and one placement.

use super::progress;
use crate::model::event::Key;
use crate::model::{Delay, LinkTable, Timescale};
use crate::placement::{Placement, ShardGraph};
use crate::protocol::variables::{Aggressiveness, Algorithm, Cancellation, Risk, Synchrony};
use crate::protocol::{Binding, Refusal, Rule, Span, Yardstick};

/// What all shards of a run agree on before it starts.
pub(crate) struct Plan {
    pub placement: Placement,
    pub(super) graph: ShardGraph,
    pub(super) timescale: Timescale,
    pub(super) binding: Binding,
    pub(super) aggressiveness: Aggressiveness<Delay>,
    pub(super) risk: Risk<Delay>,
    pub(super) synchrony: Synchrony<Delay>,
    pub(super) lazy: bool,
    pub(super) period: Option<Delay>,
    pub(super) knowledge: Knowledge,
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
        yardstick: &Yardstick,
        appointment_lead: Delay,
        shards: u32,
    ) -> Result<Self, Refusal> {
        let interval = |variable: &str, span: Span| match span.measure(yardstick) {
            Delay::ZERO => Err(empty_span(variable, span)),
            length => Ok(length),
        };
        let period = binding.period().map(|span| interval("embedding", span)).transpose()?;
        let synchrony = match binding.synchrony {
            Synchrony::Asynchronous => Synchrony::Asynchronous,
            Synchrony::UntilBlocked => Synchrony::UntilBlocked,
            Synchrony::Steps(span) => Synchrony::Steps(interval("synchrony", span)?),
        };
        let aggressiveness = match binding.aggressiveness {
            Aggressiveness::Never => Aggressiveness::Never,
            Aggressiveness::Unbounded => Aggressiveness::Unbounded,
            Aggressiveness::Window(span) => Aggressiveness::Window(span.measure(yardstick)),
            Aggressiveness::Events(events) => Aggressiveness::Events(events),
            Aggressiveness::UntilPoll => Aggressiveness::UntilPoll,
        };
        let risk = match binding.risk {
            Risk::Never => Risk::Never,
            Risk::Always => Risk::Always,
            Risk::Window(span) => Risk::Window(span.measure(yardstick)),
        };
        let placed = |placement: Placement| {
            let graph = ShardGraph::new(links, &placement);
            let knowledge = Knowledge {
                link_delays: binding.knows_link_delays(),
                period: period.filter(|&length| graph.least_delay().is_none_or(|d| d >= length)),
                lead: binding.has_appointments().then_some(appointment_lead),
            };
            let (timescale, binding) = (yardstick.timescale, binding.clone());
            let plan = Self {
                placement,
                lazy: binding.anti_messages() == Some(Cancellation::Lazy),
                graph,
                timescale,
                binding,
                aggressiveness,
                risk,
                synchrony,
                period,
                knowledge,
            };
            progress::check(&plan).map(|()| plan)
        };
        placed(Placement::balanced(links, shards))
            .or_else(|refusal| Placement::acyclic(links, shards).map_or(Err(refusal), placed))
    }

    /// Whether shards keep each other up to date with promises, told or asked for.
    pub(super) fn exchanges_promises(&self) -> bool {
        let polls_teach = self.binding.polls() && self.knowledge.period.is_some();
        self.binding.null_messages().is_some() || self.binding.requests() || polls_teach
    }

    /// With no other source of knowledge, a shard closes its links when it has finished.
    pub(super) fn closes_links(&self) -> bool {
        let informed = self.exchanges_promises() || self.binding.global_minimum().is_some();
        !informed && !self.binding.needs_no_knowledge()
    }

    /// Whether each link has a promise of its own, which rides on its batches.
    pub(super) fn has_channels(&self) -> bool {
        self.exchanges_promises() || self.closes_links() || self.binding.knows_link_delays()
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

fn empty_span(variable: &str, span: Span) -> Refusal {
    Refusal::new(
        Rule::EmptySpan,
        format!("`{span:?}` in `{variable}` is no time at all, since a link has a delay of zero"),
        "give the span as `Time(..)` or `MeanDelays(..)`, or give every link a positive delay",
    )
}
