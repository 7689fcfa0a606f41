//! The kernel of one model.

use super::egress::Egress;
use super::lps::Lps;
use super::recovery::Recovery;
use crate::executor::link_limits::LinkLimits;
use crate::model::Model;
use crate::model::event::{Event, Key, Serial};

pub(super) struct ModelKernel<'a, M: Model> {
    pub lps: Lps<'a, M>,
    pub recovery: Recovery<M>,
    pub egress: Egress<M::Event>,
    pub routing: Routing<M::Event>,
}

/// What the routing of sends keeps from one burst to the next.
pub(super) struct Routing<E> {
    /// The last serial that was given to a send.
    pub serial: Serial,
    /// Whether even the sends of final events need serials. A late event can send again with a key
    /// that its LP has used before.
    pub numbers_all: bool,
    /// Whether any link leads out of the shard.
    pub has_links_out: bool,
    /// Whether a send that is undone awaits lazy cancellation.
    pub lazy: bool,
    /// Whether the log has a place for the payload of each send, since `lazy` is or may become true.
    pub logs_payloads: bool,
    /// The key at which speculation stops, under a binding that stops at the shard's own new
    /// messages. It is the earliest of those messages so far, and is set only while the shard
    /// speculates.
    pub event_horizon: Option<Key>,
    /// The limits of risk that single links out have.
    pub link_risk: LinkLimits,
    /// A buffer for the sends of a burst that go to other shards.
    pub leaving: Vec<Event<E>>,
}
