//! What follows from one cluster's binding, once the model and the placement are known.

use super::knowledge::Knowledge;
use super::traits::Traits;
use crate::component::Span;
use crate::model::Delay;
use crate::placement::ShardGraph;
use crate::protocol::Binding;
use crate::protocol::variables::{GvtAlgorithm, Risk};

/// Where any LP may send to any, more shards than this keep channel clocks only if they must.
const MOST_OPTIONAL_LINKS: usize = 64;

pub(in crate::executor) struct Policy {
    /// The binding's risk, or less of it if another cluster tolerates late events.
    pub risk: Risk,
    pub knowledge: Knowledge,
    /// The binding's period, whether or not the links bear it out.
    pub period: Option<Delay>,
    /// If only short links get null messages, a link gets them if its delay < this.
    pub null_threshold: Option<Delay>,
    /// Whether null messages may leave some links out, so that GVT has to raise their clocks.
    pub leaves_links_untold: bool,
    /// Whether each link into a shard has a channel clock, which promises on its batches raise.
    pub has_channels: bool,
    /// Whether channel clocks alone keep the LBTS moving.
    pub exchanges_promises: bool,
    /// Whether it could have kept channel clocks, but has too many links for them to pay.
    pub is_swamped: bool,
    /// The algorithm that the cluster would choose. Synchrony with no GVT meets at a barrier.
    pub gvt: Option<GvtAlgorithm>,
}

impl Policy {
    pub fn new(binding: &Binding, traits: &Traits, graph: &ShardGraph) -> Self {
        let measure = |span: Span| span.measure(&traits.units);
        let period = binding.period().map(measure);
        let knowledge = Knowledge {
            link_delays: binding.knows_link_delays(),
            period: period.filter(|&length| graph.least_delay().is_none_or(|d| d >= length)),
            lead: binding.has_appointments().then_some(traits.appointment_lead),
            link_appointments: binding.has_link_appointments(),
            inner_paths: binding.knows_inner_paths(),
        };
        let null_threshold = binding.null_threshold().map(measure);
        // With so many links and nothing but events to raise their clocks, the least clock would move
        // only once every other shard had written. GVT always comes sooner, so the clocks are dropped.
        let swamped = graph.links_all_of() > MOST_OPTIONAL_LINKS
            && binding.gvt().is_some()
            && !binding.tells()
            && !(binding.requests() || binding.polls() || binding.asks_when_untold());
        let exchanges_promises = binding.tells_or_asks() && !swamped
            || binding.polls() && knowledge.period.is_some()
            || null_threshold
                .filter(|_| !binding.tells_by_link())
                .is_some_and(|threshold| graph.longest_delay() < Some(threshold));
        // Shards that learn only at a barrier have no use for channel clocks.
        let by_barrier = binding.gvt().is_some_and(GvtAlgorithm::is_barrier);
        Self {
            risk: binding.risk.clone(),
            knowledge,
            period,
            null_threshold,
            leaves_links_untold: null_threshold.is_some() || binding.tells_by_link(),
            has_channels: binding.tells()
                || exchanges_promises
                || knowledge.link_delays && !by_barrier && !swamped,
            exchanges_promises,
            is_swamped: swamped
                && (binding.tells_or_asks() || knowledge.link_delays && !by_barrier),
            gvt: binding
                .gvt()
                .cloned()
                .or(binding.synchrony.waits().then_some(GvtAlgorithm::Barrier)),
        }
    }

    /// Whether a shard stops from when it joins a GVT round until it hears the result.
    pub fn stops_for_gvt(&self) -> bool {
        self.gvt.as_ref().is_some_and(GvtAlgorithm::is_barrier)
    }
}
