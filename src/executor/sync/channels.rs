//! Channel clocks (Chandy and Misra, in Liu, 2009): the best promise on each link of a shard, in both
//! directions. The least clock of the links in is an LBTS.

use bytesize::ByteSize;

use super::inner_paths::InnerPaths;
use crate::allocation::Allocation;
use crate::executor::bounds::Bounds;
use crate::executor::kernel::Sender;
use crate::executor::site::Site;
use crate::model::Delay;
use crate::model::event::Key;
use crate::placement::{ShardId, ShardLink};

/// One link, as one of its two shards sees it.
pub(in crate::executor) struct Channel {
    /// The shard at the other end.
    pub peer: ShardId,
    pub delay: Delay,
    /// Every later message on the link has a key ≥ this.
    pub clock: Key,
    /// On a link out, how much of its promise the shard holds back while it has safe events.
    pub withheld: Delay,
}

/// A place in [`ChannelClocks::inbound`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::executor) struct LinkIn(pub usize);

/// A place in [`ChannelClocks::outbound`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::executor) struct LinkOut(pub usize);

/// Both lists are in order of peer, and leave out the links whose receivers keep no channel clocks.
pub(in crate::executor) struct ChannelClocks {
    inbound: Vec<Channel>,
    outbound: Vec<Channel>,
    /// The least inbound clock, or `None` if it has to be found again.
    least: Option<Key>,
    /// For each link out, the LPs with a listed link to its receiver.
    /// It is empty unless some link has appointments.
    borders: Vec<Vec<Sender>>,
    pub(super) inner_paths: Option<Box<InnerPaths>>,
    /// The memory of the borders and the inner paths, which never change.
    routes: ByteSize,
    /// Whether any receiver has ever had knowledge withheld.
    withholds: bool,
    /// Whether that is done in this step. A shard that has no safe event tells all, so that it cannot deadlock.
    is_reticent: bool,
}

impl ChannelClocks {
    /// A shard that keeps no clocks for its links in has `None` for them.
    fn new(inbound: Option<Vec<Channel>>, outbound: Vec<Channel>) -> Self {
        let least = inbound.is_none().then_some(Key::MIN);
        Self {
            inbound: inbound.unwrap_or_default(),
            outbound,
            least,
            borders: Vec::new(),
            inner_paths: None,
            routes: ByteSize(0),
            withholds: false,
            is_reticent: false,
        }
    }

    /// The clocks of a shard whose run starts at `start`.
    pub fn at_start(site: &Site<'_>, start: Key) -> Self {
        let Site { id, plan, policy, .. } = *site;
        let channel = |link: ShardLink| Channel {
            peer: if link.from == id { link.to } else { link.from },
            delay: link.delay,
            clock: plan.knowledge_between(link.from, link.to).first_promise(start, link.delay),
            withheld: Delay::ZERO,
        };
        let inbound =
            policy.has_channels.then(|| plan.graph.inbound(id).into_iter().map(channel).collect());
        let links_out =
            if policy.has_channels || plan.mixed { plan.graph.outbound(id) } else { Vec::new() };
        let clocked =
            links_out.into_iter().filter(|link| plan.cluster_of(link.to).policy.has_channels);
        let mut clocks = Self::new(inbound, clocked.map(channel).collect());
        if clocks.outbound.iter().any(|link| plan.knowledge_between(id, link.peer).lead.is_some()) {
            clocks.find_borders(site);
        }
        if clocks.outbound.iter().any(|link| plan.knowledge_between(id, link.peer).inner_paths) {
            let receivers: Vec<ShardId> = clocks.outbound.iter().map(|link| link.peer).collect();
            clocks.inner_paths = InnerPaths::new(site, &receivers);
        }
        let borders = clocks.borders.iter().map(Vec::allocated);
        let paths = clocks.inner_paths.iter().map(|paths| paths.tables());
        clocks.routes = clocks.borders.allocated() + borders.chain(paths).sum::<ByteSize>();
        clocks.inbound.shrink_to_fit();
        clocks.outbound.shrink_to_fit();
        clocks
    }

    pub fn tables(&self) -> ByteSize {
        self.inbound.allocated() + self.outbound.allocated() + self.routes
    }

    fn find_borders(&mut self, site: &Site<'_>) {
        let placement = &site.plan.placement;
        self.borders = vec![Vec::new(); self.outbound.len()];
        for (index, lp) in placement.lps(site.id).enumerate() {
            for &neighbour in site.links.listed_from(lp) {
                let peer = placement.shard_of(neighbour);
                let Some(LinkOut(link)) = self.link_to(peer) else { continue };
                let by_link = site.plan.knowledge_between(site.id, peer).link_appointments;
                let sender = Sender { index, to: by_link.then_some(neighbour) };
                if self.borders[link].last() != Some(&sender) {
                    self.borders[link].push(sender);
                }
            }
        }
    }

    #[inline]
    pub fn inbound(&self) -> &[Channel] {
        &self.inbound
    }

    #[inline]
    pub fn outbound(&self) -> &[Channel] {
        &self.outbound
    }

    pub fn border(&self, LinkOut(link): LinkOut) -> &[Sender] {
        self.borders.get(link).map_or(&[], Vec::as_slice)
    }

    pub fn link_from(&self, from: ShardId) -> Option<LinkIn> {
        self.inbound.binary_search_by_key(&from, |link| link.peer).ok().map(LinkIn)
    }

    pub fn link_to(&self, to: ShardId) -> Option<LinkOut> {
        self.outbound.binary_search_by_key(&to, |link| link.peer).ok().map(LinkOut)
    }

    /// All that can still arrive, on any link, has a key ≥ this.
    #[inline]
    pub fn least(&mut self) -> Key {
        let clocks = self.inbound.iter().map(|link| link.clock);
        *self.least.get_or_insert_with(|| clocks.min().unwrap_or(Key::MAX))
    }

    pub fn clock_from(&self, from: ShardId) -> Key {
        self.link_from(from).map_or(Key::MIN, |LinkIn(link)| self.inbound[link].clock)
    }

    /// Takes a promise that has arrived. A clock never falls.
    pub fn accept(&mut self, LinkIn(link): LinkIn, promise: Key) {
        let clock = &mut self.inbound[link].clock;
        self.least.take_if(|least| least == clock);
        *clock = promise.max(*clock);
    }

    /// Raises each inbound clock to a bound that depends on its link.
    pub fn raise_all(&mut self, bound: impl Fn(&Channel) -> Key) {
        (0..self.inbound.len())
            .for_each(|link| self.accept(LinkIn(link), bound(&self.inbound[link])));
    }

    pub fn withhold(&mut self, LinkOut(link): LinkOut, span: Delay) {
        (self.outbound[link].withheld, self.withholds) = (span, true);
    }

    /// Notes, before any promise of a step is made, whether the shard has a safe event before `stop`.
    #[inline]
    pub fn note_wait(&mut self, stop: &Key, bounds: &Bounds) {
        if self.withholds {
            self.is_reticent = bounds.next() < bounds.lbts().min(*stop);
        }
    }

    /// Whether a promise may be other than the plain one.
    #[inline]
    pub(super) fn refines_promises(&self) -> bool {
        self.is_reticent || self.inner_paths.is_some()
    }

    /// What the shard tells unasked of a promise (Reynolds, 1988, DV.4).
    #[inline]
    pub fn volunteered(&self, LinkOut(link): LinkOut, promise: Key) -> Key {
        let withheld = self.outbound[link].withheld;
        if self.is_reticent && withheld > Delay::ZERO {
            Key::at(promise.time.less(withheld))
        } else {
            promise
        }
    }

    /// Records a promise that this shard could make, and says whether it is better than the last.
    pub fn improve(&mut self, LinkOut(link): LinkOut, promise: Key) -> bool {
        let clock = &mut self.outbound[link].clock;
        promise > std::mem::replace(clock, promise.max(*clock))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Random, Time};

    fn at(ticks: u64) -> Key {
        Key::at(Time::from_ticks(ticks))
    }

    /// Each link's delay is its peer's number.
    fn channels(peers: &[u32]) -> Vec<Channel> {
        let channel = |&peer: &u32| Channel {
            peer: ShardId(peer),
            delay: Delay::from_ticks(peer.into()),
            clock: at(0),
            withheld: Delay::ZERO,
        };
        peers.iter().map(channel).collect()
    }

    #[test]
    fn the_lbts_is_the_least_of_the_best_promises_after_any_sequence_of_them() {
        let (peers, mut random) = ([1, 4, 5, 9], Random::new(1, 0));
        let (mut clocks, mut best) =
            (ChannelClocks::new(Some(channels(&peers)), Vec::new()), [0; 4]);
        let (mut rises, mut stale) = (0, 0);
        for round in 0..2000 {
            let (before, promise) = (clocks.least(), round + u64::from(random.below(40)));
            if random.chance(0.05) {
                clocks.raise_all(|link| at(round + link.delay.ticks()));
                best = std::array::from_fn(|link| best[link].max(round + u64::from(peers[link])));
            } else {
                let link = random.below(4) as usize;
                clocks.accept(clocks.link_from(ShardId(peers[link])).unwrap(), at(promise));
                stale += u32::from(promise < best[link]);
                best[link] = best[link].max(promise);
            }
            assert_eq!(clocks.least(), at(best.into_iter().min().unwrap()));
            assert_eq!(peers.map(|peer| clocks.clock_from(ShardId(peer))), best.map(at));
            rises += u32::from(clocks.least() > before);
        }
        assert!(rises > 100 && stale > 100, "{rises} rises, and {stale} stale promises");
    }

    #[test]
    fn a_shard_with_no_links_in_is_safe_for_ever_and_one_with_no_clocks_learns_nothing() {
        assert_eq!(ChannelClocks::new(Some(Vec::new()), Vec::new()).least(), Key::MAX);
        let mut unclocked = ChannelClocks::new(None, channels(&[2]));
        unclocked.raise_all(|_| at(50));
        assert_eq!((unclocked.least(), unclocked.link_from(ShardId(2))), (Key::MIN, None));
    }

    #[test]
    fn only_a_better_promise_is_worth_sending() {
        let mut clocks = ChannelClocks::new(None, channels(&[2, 7]));
        let link = clocks.link_to(ShardId(7)).unwrap();
        assert_eq!(
            [5, 5, 3, 6].map(|ticks| clocks.improve(link, at(ticks))),
            [true, false, false, true]
        );
        assert_eq!([0, 1].map(|link| clocks.outbound()[link].clock), [at(0), at(6)]);
    }
}
