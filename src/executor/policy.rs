//! One binding as plain limits, measured for one model. Each shard has a copy, which its rules move.

use serde::{Deserialize, Serialize};

use super::Traits;
use crate::model::Delay;
use crate::model::event::Key;
use crate::placement::ShardGraph;
use crate::protocol::adaptability::Control;
use crate::protocol::variables::{
    Accuracy, Aggressiveness, Algorithm, Cancellation, NullTiming, Risk, Saving, Synchrony, Trigger,
};
use crate::protocol::{Binding, Span};

/// Where any LP may send to any, more shards than this keep promises for each link only if they must.
const MOST_OPTIONAL_LINKS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Policy {
    pub aggressiveness: Aggressiveness<Delay>,
    /// False while a rule keeps the shard from running past its horizon.
    pub aggressive: bool,
    /// The most speculative events in a step.
    pub quantum: usize,
    pub saving: Option<Saving>,
    pub tolerates: bool,
    pub reevaluates: bool,
    pub risk: Risk<Delay>,
    pub lazy: bool,
    /// It is lazy, or may become so.
    pub logs_payloads: bool,
    pub knowledge: Knowledge,
    pub period: Option<Delay>,
    pub null_messages: Option<NullTiming<Delay>>,
    pub sends_carriers: bool,
    pub resynchronisation: Option<(f64, Delay)>,
    pub trigger: Option<Trigger>,
    /// Whether it asks on a link that brings null messages, and on one that does not.
    pub asks_if_told: bool,
    pub asks_if_untold: bool,
    /// Whether each link in has a promise of its own, which rides on its batches.
    pub has_channels: bool,
    /// Whether promises alone keep its horizon moving.
    pub exchanges_promises: bool,
    pub synchrony: Synchrony<Delay>,
    /// How it would have shards meet. Synchrony with no global minimum meets at a barrier.
    pub rounds: Option<Algorithm>,
}

/// When a link brings null messages.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Telling {
    Never,
    WhenBlocked,
    Eagerly,
}

impl Policy {
    pub fn new(binding: &Binding, traits: &Traits, graph: &ShardGraph) -> Self {
        let measure = |span: Span| span.measure(&traits.units);
        let period = binding.period().map(measure);
        let knowledge = Knowledge {
            link_delays: binding.knows_link_delays(),
            period: period.filter(|&length| graph.least_delay().is_none_or(|d| d >= length)),
            lead: binding.has_appointments().then_some(traits.appointment_lead),
        };
        let null_messages = binding.null_messages().map(|timing| timing.map(measure));
        // Its horizon would move only once every other shard had written to it, and rounds are sooner.
        let swamped = graph.links_all_of() > MOST_OPTIONAL_LINKS
            && binding.global_minimum().is_some()
            && null_messages.is_none()
            && !(binding.requests() || binding.polls() || binding.asks_when_untold());
        let exchanges_promises = binding.tells_or_asks() && !swamped
            || binding.polls() && knowledge.period.is_some()
            || matches!(null_messages, Some(NullTiming::Below(limit)) if graph.longest_delay() < Some(limit));
        // Shards that learn only at a barrier have no use for promises.
        let by_barrier = binding.global_minimum() == Some(Algorithm::Barrier);
        let lazy = binding.anti_messages() == Some(Cancellation::Lazy);
        let waits = binding.synchrony != Synchrony::Asynchronous;
        Self {
            aggressiveness: binding.aggressiveness.map(measure),
            aggressive: binding.is_aggressive(),
            quantum: usize::MAX,
            saving: binding.saving(),
            tolerates: binding.tolerates(),
            reevaluates: binding.rolls_back()
                && matches!(binding.accuracy, Accuracy::Reevaluate(_)),
            risk: binding.risk.map(measure),
            lazy,
            logs_payloads: lazy || binding.switches(Control::Lazy),
            knowledge,
            period,
            null_messages,
            sends_carriers: null_messages == Some(NullTiming::Carrier)
                && !binding.undoes_by_choice(),
            resynchronisation: binding.resynchronisation().map(|(p, span)| (p, measure(span))),
            trigger: binding.trigger(),
            asks_if_told: binding.requests() && !binding.switches(Control::Telling),
            asks_if_untold: binding.requests() || binding.asks_when_untold(),
            has_channels: null_messages.is_some()
                || exchanges_promises
                || knowledge.link_delays && !by_barrier && !swamped,
            exchanges_promises,
            synchrony: binding.synchrony.map(measure),
            rounds: binding.global_minimum().or(waits.then_some(Algorithm::Barrier)),
        }
    }

    /// What a link with this delay brings to a shard of this policy, at the start.
    pub fn telling(&self, delay: Delay) -> Telling {
        match self.null_messages {
            None => Telling::Never,
            Some(NullTiming::Below(threshold)) if delay >= threshold => Telling::Never,
            Some(_) => self.telling_when_on(),
        }
    }

    pub fn telling_when_on(&self) -> Telling {
        match self.null_messages {
            Some(NullTiming::Eager) => Telling::Eagerly,
            _ => Telling::WhenBlocked,
        }
    }

    /// Whether it would have a round last until nothing at all is in transit.
    pub fn drains(&self) -> bool {
        self.rounds == Some(Algorithm::Barrier) || self.synchrony != Synchrony::Asynchronous
    }
}

/// Embedding: what a shard may add to a bound on its inputs, to get a bound on its sends.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Knowledge {
    link_delays: bool,
    /// The period, if the links between shards bear it out.
    pub period: Option<Delay>,
    /// The model's appointment lead, if appointments are in use.
    pub lead: Option<Delay>,
}

impl Knowledge {
    /// What two clusters know between them.
    pub fn with(self, other: Self) -> Self {
        Self {
            link_delays: self.link_delays || other.link_delays,
            period: self.period.max(other.period),
            lead: self.lead.max(other.lead),
        }
    }

    /// A bound on what can be sent from `bound` onwards, over a link with this delay.
    pub fn over_link(&self, bound: Key, delay: Delay) -> Key {
        let delayed = if self.link_delays { bound.time + delay } else { bound.time };
        let next_period = self.period.map_or(bound.time, |period| bound.time.next_multiple(period));
        bound.max(Key::at(delayed.max(next_period)))
    }

    /// What every link promises before any message. The sends that build the LPs obey it too.
    pub fn first_promise(&self, start: Key, delay: Delay) -> Key {
        self.over_link(start.earliest_effect(), delay)
    }

    /// Whether promises gain time over a link with this delay.
    pub fn gains_over(&self, delay: Delay) -> bool {
        self.over_link(Key::MIN, delay) > Key::MIN || self.lead > Some(Delay::ZERO)
    }
}
