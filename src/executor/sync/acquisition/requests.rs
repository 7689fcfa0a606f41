//! Null messages on demand: a blocked shard asks upstream for a better promise.

use bytesize::ByteSize;

use crate::allocation::Allocation;
use crate::executor::message::{Signal, Telling};
use crate::executor::outbox::Outbox;
use crate::executor::plan::telling_when_on;
use crate::executor::site::Site;
use crate::executor::sync::channels::{Channel, ChannelClocks, LinkIn, LinkOut};
use crate::executor::sync::promises;
use crate::executor::sync::views::{Situation, Transmitter};
use crate::executor::telemetry::{Note, Occasion};
use crate::model::event::Key;
use crate::protocol::variables::Control;

struct Supplier {
    /// Whether a request is out on the link, and no promise has come since.
    is_asked: bool,
    /// Whether the link brings null messages.
    tells: bool,
}

pub(in crate::executor) struct Requests {
    /// Whether the shard asks on a link that brings null messages.
    asks_if_told: bool,
    /// Whether it asks on a link that brings none.
    asks_if_untold: bool,
    /// One for each link in.
    suppliers: Vec<Supplier>,
    /// For each link out, the clock that its receiver has asked to have bettered, if it has.
    wanted: Vec<Option<Key>>,
    /// The number of links that have such a request.
    unanswered: usize,
}

impl Requests {
    pub(super) fn new(site: &Site<'_>, channels: &ChannelClocks) -> Self {
        let Site { id, plan, binding, .. } = *site;
        let supplier = |link: &Channel| Supplier {
            is_asked: false,
            tells: plan.telling_at_start(&plan.graph.link(link.peer, id, link.delay))
                != Telling::Never,
        };
        Self {
            asks_if_told: binding.requests() && !binding.switches(Control::Telling),
            asks_if_untold: binding.requests() || binding.asks_when_untold(),
            suppliers: channels.inbound().iter().map(supplier).collect(),
            wanted: vec![None; channels.outbound().len()],
            unanswered: 0,
        }
    }

    /// Whether each link in brings null messages.
    pub fn tellings(&self) -> impl Iterator<Item = bool> {
        self.suppliers.iter().map(|supplier| supplier.tells)
    }

    /// Turns a link's null messages on or off. The receiver decides, and starts or stops asking at once.
    /// So a link is never left with neither, though it has both until the sender hears.
    pub fn switch_telling(
        &mut self,
        LinkIn(link): LinkIn,
        on: bool,
        channels: &ChannelClocks,
        site: &Site<'_>,
        outbox: &mut Outbox,
    ) {
        self.suppliers[link].tells = on;
        let telling = if on { telling_when_on(site.binding) } else { Telling::Never };
        outbox.signal(channels.inbound()[link].peer, Signal::Tell(telling));
    }

    pub fn note_promise(&mut self, LinkIn(link): LinkIn) {
        self.suppliers[link].is_asked = false;
    }

    /// `known` is the asker's clock for the link. A request that has crossed a better promise on its way
    /// is answered already.
    pub fn accept(&mut self, LinkOut(link): LinkOut, known: Key, channels: &ChannelClocks) {
        let clock = channels.outbound()[link].clock;
        if clock <= known {
            self.unanswered += usize::from(self.wanted[link].replace(clock).is_none());
        }
    }

    #[inline]
    pub(super) fn has_unanswered(&self) -> bool {
        self.unanswered > 0
    }

    /// Whether the binding ever asks.
    #[inline]
    pub(super) fn is_in_use(&self) -> bool {
        self.asks_if_untold
    }

    #[inline(never)]
    pub(super) fn answer(
        &mut self,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        for (link, wanted) in self.wanted.iter_mut().enumerate() {
            if self.unanswered == 0 {
                break;
            }
            let Some(known) = *wanted else { continue };
            // A promise that has gone with events serves as the answer, and costs no message.
            let is_free = channels.outbound()[link].clock > known;
            if is_free || promises::tell(LinkOut(link), Occasion::Answer, channels, shard, out) {
                out.counters.answers += u64::from(!is_free);
                (*wanted, self.unanswered) = (None, self.unanswered - 1);
            }
        }
    }

    /// Asks for the promises that hold back this shard, or a shard that has asked it. A shard that
    /// expects null messages never asks. So if there are such `listeners`, this one asks for them, on
    /// the links that bring none.
    #[inline(never)]
    pub(super) fn send(
        &mut self,
        listeners: bool,
        channels: &ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        let bounds = shard.bounds;
        let (needed, asks_if_told) = match bounds.lacks_safe_event() {
            true if shard.has_work_left() => (bounds.next(), self.asks_if_told),
            true if self.unanswered > 0 => (bounds.lbts(), self.asks_if_told),
            true if listeners => (bounds.lbts(), false),
            _ => return,
        };
        for (link, supplier) in channels.inbound().iter().zip(&mut self.suppliers) {
            let may_ask = !supplier.is_asked && (asks_if_told || !supplier.tells);
            if may_ask && link.clock <= needed && link.clock < bounds.end() {
                supplier.is_asked = true;
                out.counters.requests += 1;
                out.outbox.signal(link.peer, Signal::Request { known: link.clock });
                out.trace.note(|| Note::Asked(link.peer));
            }
        }
    }

    pub fn tables(&self) -> ByteSize {
        self.suppliers.allocated() + self.wanted.allocated()
    }
}
