//! Null messages (Chandy, Misra and Bryant, in Liu, 2009): promises that travel with no event.
//!
//! If shards tell only when blocked, two neighbours can fall into taking turns. One gets a new promise
//! just before it would block, and so runs on in silence, while the other waits for it. `WhenDue` breaks
//! that: a shard that has caught up with its own last promise renews it, since the receiver has had to
//! stop there.
//!
//! Those renewals alone keep a cycle moving (De Vries, in Soliman, 1996), which is `OnlyWhenDue`. The shard that is
//! furthest behind waits for a promise that its sender has reached, and so will renew.

use bytesize::ByteSize;

use super::carriers::{Carriers, Issue};
use crate::allocation::Allocation;
use crate::executor::bounds::Bounds;
use crate::executor::message::{Signal, Telling};
use crate::executor::site::Site;
use crate::executor::sync::channels::{Channel, ChannelClocks, LinkOut};
use crate::executor::sync::promises;
use crate::executor::sync::views::{Situation, Transmitter};
use crate::executor::telemetry::Occasion;
use crate::model::Delay;
use crate::model::event::Key;

/// All that the last null messages were worked out from. While it is unchanged, no promise can be better.
#[derive(Clone, Copy, PartialEq)]
struct Basis {
    commit_bound: Key,
    earliest_lazy: Key,
    closing: bool,
    blocked: bool,
    /// Whether the shard has no event left before it must stop.
    idle: bool,
}

pub(in crate::executor) struct NullMessages {
    /// When each link out gets them.
    tellings: Vec<Telling>,
    /// The number of links that get any.
    listeners: usize,
    /// Whether any link gets them only when the shard is idle.
    has_idle_links: bool,
    /// While its commit bound < this, a shard that is not blocked has no null message to send.
    silent_until: Key,
    /// Whether the shard has been blocked since it last ran an event.
    has_waited: bool,
    last_basis: Option<Basis>,
}

impl NullMessages {
    pub(super) fn new(site: &Site<'_>, channels: &ChannelClocks) -> Self {
        let tellings = vec![Telling::Never; channels.outbound().len()];
        let mut all = Self {
            tellings,
            listeners: 0,
            has_idle_links: false,
            silent_until: Key::MAX,
            has_waited: false,
            last_basis: None,
        };
        for (link, channel) in channels.outbound().iter().enumerate() {
            all.switch(
                LinkOut(link),
                site.plan.telling_at_start(&site.plan.graph.link(
                    site.id,
                    channel.peer,
                    channel.delay,
                )),
            );
        }
        all
    }

    pub fn has_listeners(&self) -> bool {
        self.listeners > 0
    }

    pub fn switch(&mut self, LinkOut(link): LinkOut, telling: Telling) {
        let before = std::mem::replace(&mut self.tellings[link], telling);
        self.listeners += usize::from(telling != Telling::Never);
        self.has_idle_links |= telling == Telling::WhenIdle;
        self.listeners -= usize::from(before != Telling::Never);
        if matches!(telling, Telling::Eagerly | Telling::WhenDue | Telling::OnlyWhenDue) {
            self.silent_until = Key::MIN;
        }
        self.reconsider();
    }

    /// Has the next step look at every link, even if the shard has not moved.
    pub fn reconsider(&mut self) {
        self.last_basis = None;
    }

    /// Where the coming step should end, if a promise falls due before `safe`. A shard that has waited may
    /// wake with two lookaheads of work, and its neighbour can use the second only if it hears after the
    /// first. Only one step after each wait is cut, so short links cannot make all steps short.
    #[inline]
    pub fn pause_at(
        &mut self,
        safe: Key,
        channels: &ChannelClocks,
        bounds: &Bounds,
    ) -> Option<Key> {
        if !self.has_waited || bounds.next() >= safe {
            return None;
        }
        self.has_waited = false;
        let links = self.tellings.iter().zip(channels.outbound());
        let due = links
            .filter(|(telling, _)| matches!(telling, Telling::WhenDue | Telling::OnlyWhenDue))
            .map(|(_, link)| link.clock);
        due.min().filter(|&due| due < safe)
    }

    #[inline]
    pub(super) fn send(
        &mut self,
        stop: &Key,
        carriers: Option<&mut Carriers>,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        let bounds = shard.bounds;
        let closing = shard.site.plan.closes_links && bounds.commit_bound() >= *stop;
        let blocked = || bounds.next() >= bounds.lbts().min(*stop);
        let may_tell = || bounds.commit_bound() >= self.silent_until || blocked();
        if !(closing || self.has_listeners() && may_tell()) {
            return;
        }
        let (commit_bound, earliest_lazy) = (bounds.commit_bound(), shard.kernel.earliest_lazy());
        let basis = Basis {
            commit_bound,
            earliest_lazy,
            closing,
            blocked: blocked(),
            idle: self.has_idle_links && bounds.next() >= *stop,
        };
        self.has_waited |= basis.blocked;
        if self.last_basis.replace(basis) != Some(basis) {
            self.send_on_links(basis, carriers, channels, shard, out);
        }
    }

    #[inline(never)]
    fn send_on_links(
        &mut self,
        Basis { commit_bound, closing, blocked, idle, .. }: Basis,
        mut carriers: Option<&mut Carriers>,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        self.silent_until = Key::MAX;
        let mut issue = Issue::default();
        for (link, &telling) in self.tellings.iter().enumerate() {
            let Channel { peer, delay, clock, withheld } = channels.outbound()[link];
            let due = closing
                || match telling {
                    Telling::Never => false,
                    Telling::WhenIdle => idle,
                    Telling::OnlyWhenDue => blocked && commit_bound >= clock,
                    Telling::WhenBlocked | Telling::WhenDue | Telling::Eagerly => blocked,
                }
                || due_from(telling, clock, withheld).is_some_and(|from| commit_bound >= from);
            if due
                && clock < shard.bounds.end()
                && promises::tell(LinkOut(link), Occasion::Null, channels, shard, out)
            {
                out.counters.null_messages += 1;
                if let Some(carriers) = &mut carriers {
                    out.outbox.signal(
                        peer,
                        Signal::Carriers(carriers.for_link(delay, &mut issue, channels, shard)),
                    );
                }
            }
            let due_next = due_from(telling, channels.outbound()[link].clock, withheld);
            self.silent_until = self.silent_until.min(due_next.unwrap_or(Key::MAX));
        }
    }

    pub fn tables(&self) -> ByteSize {
        self.tellings.allocated()
    }
}

/// The commit bound from which a link with this clock gets a null message, even if the shard is not
/// blocked.
fn due_from(telling: Telling, clock: Key, withheld: Delay) -> Option<Key> {
    match telling {
        Telling::Eagerly => Some(Key::MIN),
        Telling::WhenDue | Telling::OnlyWhenDue => Some(clock.max(Key::at(clock.time + withheld))),
        Telling::WhenBlocked | Telling::WhenIdle | Telling::Never => None,
    }
}
