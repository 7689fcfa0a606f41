//! Runs each algorithm with no model and no shard. Bare timestamps pass between stand-ins, in a random
//! order that keeps only the order on each link, and every result is compared with the truth.

use std::collections::VecDeque;

use super::chandy_lamport::MarkerLinks;
use super::selection;
use crate::component::{
    Colour, Gvt, GvtAction, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch, Timestamp,
};
use crate::model::event::Key;
use crate::model::{Delay, Random, Time};
use crate::placement::ShardId;
use crate::protocol::variables::{GvtAlgorithm, Participation, RouteKind, TransitKind};

enum Packet {
    Event(Time, Colour),
    Signal(GvtSignal),
}

struct StandIn {
    algorithm: Box<dyn Gvt>,
    port: GvtPort,
    pending: Vec<Time>,
    /// Every GVT that it has heard.
    heard: Vec<Time>,
    /// Whether it has reported, and has yet to hear a GVT.
    is_in_round: bool,
}

struct Testbed {
    shards: Vec<StandIn>,
    /// The packets in transit, for each sender and receiver.
    links: Vec<Vec<VecDeque<Packet>>>,
    random: Random,
    /// Whether a shard runs no event while it is in a round, as at a barrier.
    stops: bool,
    /// The number of local minima that were taken while the earliest event of all was in transit.
    close_calls: u32,
}

impl Testbed {
    fn new(shards: u32, seed: u64, make: &dyn Fn(&GvtPort) -> Box<dyn Gvt>) -> Self {
        let stand_in = |id| {
            let (port, pending) =
                (GvtPort::new(ShardId(id), shards), vec![Time::from_ticks(id.into())]);
            StandIn { algorithm: make(&port), port, pending, heard: Vec::new(), is_in_round: false }
        };
        let links = (0..shards).map(|_| (0..shards).map(|_| VecDeque::new()).collect()).collect();
        Self {
            shards: (0..shards).map(stand_in).collect(),
            links,
            random: Random::new(seed, 0),
            stops: false,
            close_calls: 0,
        }
    }

    fn earliest_pending(&self) -> Time {
        self.shards.iter().flat_map(|shard| &shard.pending).copied().min().unwrap_or(Time::NEVER)
    }

    fn true_gvt(&self) -> Time {
        let time =
            |packet: &Packet| if let Packet::Event(time, _) = packet { Some(*time) } else { None };
        self.links
            .iter()
            .flatten()
            .flatten()
            .filter_map(time)
            .fold(self.earliest_pending(), Time::min)
    }

    /// One shard runs an event, takes a packet, or takes its part in a round. Fails with a false GVT.
    fn step(&mut self, runs_events: bool) -> Result<(), Time> {
        let [own, other] = [(); 2].map(|()| self.random.below(self.shards.len() as u32) as usize);
        let is_close = self.true_gvt() < self.earliest_pending();
        let StandIn { algorithm, port, pending, is_in_round, .. } = &mut self.shards[own];
        pending.sort_unstable_by(|a, b| b.cmp(a));
        match self.random.below(8) {
            0 if runs_events && !(self.stops && *is_in_round) && !pending.is_empty() => {
                let time = pending.pop().unwrap() + Delay::from_ticks(self.random.below(20).into());
                if own == other {
                    pending.push(time);
                } else {
                    let colour = algorithm.sent(&SentBatch {
                        to: ShardId(other as u32),
                        earliest: &|| Key::at(time),
                    });
                    self.links[own][other].push_back(Packet::Event(time, colour));
                }
            }
            1 | 2 => {
                let mut take = || {
                    *is_in_round = true;
                    self.close_calls += u32::from(is_close);
                    let mut minimum = Minimum::default();
                    pending.iter().for_each(|&time| minimum.cover(Timestamp(Key::at(time))));
                    minimum
                };
                algorithm.advance(LocalMinimum(&mut take), port);
            }
            _ => match self.links[other][own].pop_front() {
                Some(Packet::Event(time, colour)) => {
                    pending.push(time);
                    algorithm.received(ShardId(other as u32), colour, port);
                }
                Some(Packet::Signal(signal)) => {
                    algorithm.signal(ShardId(other as u32), signal, port)
                }
                None => {}
            },
        }
        for action in std::mem::take(&mut self.shards[own].port.actions) {
            match action {
                GvtAction::Send(to, signal) | GvtAction::Report(to, signal) => {
                    self.links[own][to.index()].push_back(Packet::Signal(signal));
                }
                GvtAction::Found(gvt) | GvtAction::Heard(gvt) => {
                    self.shards[own].is_in_round &= gvt.is_none();
                    self.shards[own].heard.extend(gvt.map(|gvt| gvt.earliest().time()));
                }
            }
        }
        self.shards[own]
            .heard
            .last()
            .filter(|&&gvt| gvt > self.true_gvt())
            .map_or(Ok(()), |&gvt| Err(gvt))
    }
}

fn built_in(
    route: RouteKind,
    transit: TransitKind,
    drains: bool,
) -> impl Fn(&GvtPort) -> Box<dyn Gvt> {
    move |port| {
        let receivers: Vec<_> =
            (0..port.shards()).map(ShardId).filter(|&id| id != port.shard()).collect();
        let named = GvtAlgorithm::Reduction { route, transit, trigger: Participation::Running };
        selection::algorithm(&named, port, drains, || MarkerLinks {
            senders: receivers.len(),
            receivers,
        })
    }
}

/// No result is above the truth, all shards hear the same ones, and once events stop the result is exact.
fn check(transit: TransitKind, drains: bool) {
    for route in [RouteKind::Tree, RouteKind::Ring, RouteKind::Star] {
        for shards in [1, 2, 3, 7] {
            let case = format!("{transit:?} by {route:?} on {shards} shards");
            let mut testbed =
                Testbed::new(shards, shards.into(), &built_in(route, transit, drains));
            testbed.stops = drains;
            for step in 0..60_000 {
                assert_eq!(testbed.step(step < 45_000), Ok(()), "{case}: a GVT above the truth");
            }
            let leader = testbed
                .shards
                .iter()
                .map(|shard| &shard.heard)
                .max_by_key(|heard| heard.len())
                .unwrap();
            for shard in &testbed.shards {
                assert!(leader.starts_with(&shard.heard), "{case}");
                assert_eq!(shard.heard.last(), Some(&testbed.true_gvt()), "{case}");
            }
            let rises = leader.windows(2).filter(|pair| pair[1] > pair[0]).count();
            assert!(rises > 3, "{case}: GVT rose only {rises} times");
            assert!(
                shards == 1 || testbed.close_calls > 3,
                "{case}: no message in transit mattered"
            );
        }
    }
}

#[test]
fn counted_colours_cover_the_messages_in_transit() {
    check(TransitKind::Counts, false);
}

#[test]
fn a_barrier_waits_until_no_message_is_in_transit() {
    check(TransitKind::Counts, true);
}

#[test]
fn overlapping_intervals_cover_the_messages_in_transit() {
    check(TransitKind::Intervals, false);
}

#[test]
fn acknowledgements_cover_the_messages_in_transit() {
    check(TransitKind::Acknowledgements, false);
}

#[test]
fn markers_flush_the_messages_in_transit() {
    check(TransitKind::Markers, false);
}

/// An algorithm that is never told of batches.
struct Blind(Box<dyn Gvt>);

impl Gvt for Blind {
    fn sent(&mut self, _: &SentBatch<'_>) -> Colour {
        Colour::default()
    }

    fn received(&mut self, _: ShardId, _: Colour, _: &mut GvtPort) {}

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        self.0.signal(from, signal, port);
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        self.0.advance(local, port);
    }
}

#[test]
fn the_stand_ins_catch_an_algorithm_that_ignores_the_messages_in_transit() {
    for transit in [
        TransitKind::Counts,
        TransitKind::Intervals,
        TransitKind::Acknowledgements,
        TransitKind::Markers,
    ] {
        let make = built_in(RouteKind::Tree, transit, false);
        let mut testbed = Testbed::new(3, 3, &|port| Box::new(Blind(make(port))));
        assert!((0..45_000).any(|_| testbed.step(true).is_err()), "{transit:?}");
    }
}
