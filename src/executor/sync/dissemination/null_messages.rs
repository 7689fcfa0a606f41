//! Null messages (Chandy, Misra and Bryant, in Liu, 2009): promises that travel with no event.

use super::carriers::Carriers;
use crate::executor::message::{Signal, Telling};
use crate::executor::plan::Plan;
use crate::executor::site::Site;
use crate::executor::sync::channels::{Channel, ChannelClocks, LinkOut};
use crate::executor::sync::promises;
use crate::executor::sync::views::{Situation, Transmitter};
use crate::executor::telemetry::Occasion;
use crate::model::Delay;
use crate::model::event::Key;
use crate::placement::ShardId;
use crate::protocol::Binding;
use crate::protocol::variables::NullTiming;

/// When a link with this delay brings null messages, until a rule switches it. A link follows the
/// binding of its receiver, which is the shard that needs them.
pub(in crate::executor::sync) fn telling_at_start(
    plan: &Plan,
    receiver: ShardId,
    delay: Delay,
) -> Telling {
    let cluster = plan.cluster_of(receiver);
    let short_enough = cluster.policy.null_threshold.is_none_or(|threshold| delay < threshold);
    match cluster.leaf.binding.null_messages() {
        Some(_) if short_enough => telling_when_on(&cluster.leaf.binding),
        _ => Telling::Never,
    }
}

pub(in crate::executor::sync) fn telling_when_on(binding: &Binding) -> Telling {
    match binding.null_messages() {
        Some(NullTiming::Eager) => Telling::Eagerly,
        Some(NullTiming::WhenBlocked | NullTiming::Carrier | NullTiming::Below(_)) | None => {
            Telling::WhenBlocked
        }
    }
}

/// All that the last null messages were worked out from. While it is unchanged, no promise can be better.
#[derive(Clone, Copy, PartialEq)]
struct Basis {
    commit_bound: Key,
    earliest_lazy: Key,
    closing: bool,
    blocked: bool,
}

pub(in crate::executor) struct NullMessages {
    /// When each link out gets them.
    tellings: Vec<Telling>,
    /// The number of links that get any.
    listeners: usize,
    /// Whether any link has ever got them eagerly.
    eager: bool,
    last_basis: Option<Basis>,
}

impl NullMessages {
    pub(super) fn new(site: &Site<'_>, channels: &ChannelClocks) -> Self {
        let tellings = vec![Telling::Never; channels.outbound().len()];
        let mut all = Self { tellings, listeners: 0, eager: false, last_basis: None };
        for (link, channel) in channels.outbound().iter().enumerate() {
            all.switch(LinkOut(link), telling_at_start(site.plan, channel.peer, channel.delay));
        }
        all
    }

    pub fn has_listeners(&self) -> bool {
        self.listeners > 0
    }

    pub fn switch(&mut self, LinkOut(link): LinkOut, telling: Telling) {
        let before = std::mem::replace(&mut self.tellings[link], telling);
        self.listeners += usize::from(telling != Telling::Never);
        self.listeners -= usize::from(before != Telling::Never);
        self.eager |= telling == Telling::Eagerly;
        self.reconsider();
    }

    /// Has the next step look at every link, even if the shard has not moved.
    pub fn reconsider(&mut self) {
        self.last_basis = None;
    }

    #[inline]
    pub(super) fn send(
        &mut self,
        stop: &Key,
        carriers: Option<&Carriers>,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        let bounds = shard.bounds;
        let closing = shard.site.plan.closes_links && bounds.commit_bound() >= *stop;
        let blocked = || bounds.next() >= bounds.lbts().min(*stop);
        if !(closing || self.has_listeners() && (self.eager || blocked())) {
            return;
        }
        let (commit_bound, earliest_lazy) = (bounds.commit_bound(), shard.kernel.earliest_lazy());
        let basis = Basis { commit_bound, earliest_lazy, closing, blocked: blocked() };
        if self.last_basis.replace(basis) != Some(basis) {
            self.send_on_links(basis, carriers, channels, shard, out);
        }
    }

    #[inline(never)]
    fn send_on_links(
        &self,
        Basis { closing, blocked, .. }: Basis,
        carriers: Option<&Carriers>,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        for (link, &telling) in self.tellings.iter().enumerate() {
            let Channel { peer, delay, clock } = channels.outbound()[link];
            let due = closing
                || telling == Telling::Eagerly
                || blocked && telling == Telling::WhenBlocked;
            if due
                && clock < shard.bounds.end()
                && promises::tell(LinkOut(link), Occasion::Null, channels, shard, out)
            {
                out.counters.null_messages += 1;
                if let Some(carriers) = carriers {
                    out.outbox
                        .signal(peer, Signal::Carriers(carriers.for_link(delay, channels, shard)));
                }
            }
        }
    }
}
