//! Runs each algorithm with no model and no shard. Bare timestamps pass between stand-ins, in a random
//! order that keeps only the order on each link, and every result is compared with the truth.

use std::collections::{BTreeSet, VecDeque};

use super::reduction::kind;
use super::route::Neighbours;
use super::selection;
use crate::component::{
    Colour, Gvt, GvtAction, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch, Timestamp,
};
use crate::model::event::Key;
use crate::model::{Delay, Random, Time};
use crate::placement::ShardId;
use crate::protocol::variables::{GvtAlgorithm, Participation, RouteKind, TransitKind};

const SIZES: [u32; 4] = [1, 2, 3, 7];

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
    /// The kind, the sender and the receiver of every signal so far.
    signals: Vec<(u8, usize, usize)>,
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
            signals: Vec::new(),
        }
    }

    fn count(&self, kind: u8) -> usize {
        self.signals.iter().filter(|signal| signal.0 == kind).count()
    }

    fn rounds(&self) -> usize {
        self.shards.iter().map(|shard| shard.heard.len()).max().unwrap()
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
        let is_stopped = self.stops && *is_in_round || port.holds_sends;
        match self.random.below(8) {
            0 if runs_events && !is_stopped && !pending.is_empty() => {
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
                let is_running = runs_events && !is_stopped;
                let running_at = pending.last().copied().filter(|_| is_running);
                algorithm.advance(LocalMinimum { take: &mut take, running_at }, port);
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
                    self.signals.push((signal.kind(), own, to.index()));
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

fn built_in(named: &GvtAlgorithm, drains: bool) -> impl Fn(&GvtPort) -> Box<dyn Gvt> {
    move |port| {
        let others: Vec<_> =
            (0..port.shards()).map(ShardId).filter(|&id| id != port.shard()).collect();
        let neighbours = || Neighbours { senders: others.clone(), receivers: others };
        selection::algorithm(named, port, drains, neighbours)
    }
}

/// No result is above the truth, all shards hear the same ones, and once events stop the result is exact.
fn checked(named: &GvtAlgorithm, shards: u32, drains: bool) -> Testbed {
    let case = format!("{named:?} on {shards} shards");
    let mut testbed = Testbed::new(shards, shards.into(), &built_in(named, drains));
    testbed.stops = drains;
    let steps = 60_000 * shards.div_ceil(7).pow(2);
    for step in 0..steps {
        assert_eq!(testbed.step(step < steps / 4 * 3), Ok(()), "{case}: a GVT above the truth");
    }
    let leader =
        testbed.shards.iter().map(|shard| &shard.heard).max_by_key(|heard| heard.len()).unwrap();
    for shard in &testbed.shards {
        assert!(leader.starts_with(&shard.heard), "{case}");
        assert_eq!(shard.heard.last(), Some(&testbed.true_gvt()), "{case}");
    }
    let rises = leader.windows(2).filter(|pair| pair[1] > pair[0]).count();
    assert!(rises > 3, "{case}: GVT rose only {rises} times");
    assert!(shards == 1 || testbed.close_calls > 3, "{case}: no message in transit mattered");
    testbed
}

fn reduction(route: RouteKind, transit: TransitKind) -> GvtAlgorithm {
    GvtAlgorithm::Reduction { route, transit, trigger: Participation::Running }
}

fn check(transit: TransitKind, drains: bool) {
    for route in [RouteKind::Tree, RouteKind::Ring, RouteKind::Star] {
        for shards in SIZES {
            checked(&reduction(route, transit), shards, drains);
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

#[test]
fn lin_and_lazowska_send_one_number_a_link_in_place_of_acknowledgements() {
    check(TransitKind::Sequences, false);
    let testbed = checked(&GvtAlgorithm::LinLazowska, 7, false);
    assert_eq!(testbed.count(kind::ACKNOWLEDGEMENT), 0);
    assert!(testbed.count(kind::SEQUENCE) <= 7 * 6 * (testbed.rounds() + 1));
}

fn assert_bellenot_has_three_neighbours_at_most(sizes: impl Iterator<Item = u32>) {
    for shards in sizes {
        let testbed = checked(&GvtAlgorithm::Bellenot, shards, false);
        let routed =
            testbed.signals.iter().filter(|one| [kind::START, kind::REPORT].contains(&one.0));
        let pairs: BTreeSet<_> = routed.map(|&(_, from, to)| (from, to)).collect();
        assert!((0..12).all(|shard| pairs.iter().filter(|pair| pair.0 == shard).count() <= 3));
    }
}

#[test]
fn bellenot_starts_and_reports_to_no_more_than_three_neighbours() {
    assert_bellenot_has_three_neighbours_at_most(1..=6);
}

#[test]
#[ignore = "takes a while"]
fn bellenot_keeps_to_three_neighbours_among_more_shards() {
    assert_bellenot_has_three_neighbours_at_most(7..=12);
}

#[test]
fn tomlinson_and_garg_reach_each_target_with_only_reports_and_results() {
    for shards in SIZES {
        let testbed = checked(&GvtAlgorithm::TomlinsonGarg, shards, false);
        assert_eq!(
            testbed.count(kind::REPORT) + testbed.count(kind::RESULT),
            testbed.signals.len()
        );
    }
}

#[test]
fn the_target_of_tomlinson_and_garg_comes_back_after_a_gap() {
    let mut testbed = Testbed::new(2, 1, &built_in(&GvtAlgorithm::TomlinsonGarg, false));
    (0..2000).for_each(|_| testbed.step(true).unwrap());
    let gap = |time: &mut Time| *time = *time + Delay::from_ticks(1 << 40);
    (0..2000).for_each(|_| testbed.step(false).unwrap());
    testbed.shards.iter_mut().flat_map(|shard| &mut shard.pending).for_each(gap);
    (0..2000).for_each(|_| testbed.step(false).unwrap());
    // With this many events, hardly a shard is ever blocked, so each round now rests on its target.
    testbed
        .shards
        .iter_mut()
        .for_each(|shard| shard.pending.extend([shard.heard[shard.heard.len() - 1]; 8]));
    let rounds = testbed.rounds();
    (0..20_000).for_each(|_| testbed.step(true).unwrap());
    assert!(testbed.rounds() > rounds + 20, "{} after {rounds}", testbed.rounds());
}

#[test]
fn under_pgvt_a_shard_that_is_ahead_stays_silent() {
    let [.., testbed] = SIZES.map(|shards| checked(&GvtAlgorithm::Passive, shards, false));
    assert!(testbed.count(kind::REPORT) < 3 * testbed.rounds() && testbed.count(kind::LOWER) > 0);
}

#[test]
fn bauer_and_sporrer_find_a_result_before_all_have_reported_again() {
    let [.., testbed] = SIZES.map(|shards| checked(&GvtAlgorithm::BauerSporrer, shards, false));
    assert!(testbed.count(kind::REPORT) < 6 * (testbed.rounds() - 1));
    assert_eq!(testbed.count(kind::REPORT) + testbed.count(kind::RESULT), testbed.signals.len());
}

#[test]
fn the_marker_of_varghese_crosses_each_link_once_a_tour() {
    for shards in [1, 2, 3, 4] {
        let (testbed, links) =
            (checked(&GvtAlgorithm::Varghese, shards, false), shards * (shards - 1));
        let tours = testbed.count(kind::MARKER).checked_div(links as usize);
        assert!(tours.is_none_or(|tours| tours.abs_diff(testbed.rounds()) <= 1));
    }
}

#[test]
fn speedes_holds_sends_from_a_report_until_the_result() {
    let [.., mut testbed] = SIZES.map(|shards| checked(&GvtAlgorithm::Speedes, shards, false));
    for _ in 0..5000 {
        testbed.step(true).unwrap();
        assert!(testbed.shards.iter().all(|shard| shard.port.holds_sends || !shard.is_in_round));
    }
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
    use {GvtAlgorithm::*, TransitKind::*};
    let reductions = [Counts, Intervals, Acknowledgements, Markers, Sequences]
        .map(|transit| reduction(RouteKind::Tree, transit));
    let others = [Bellenot, TomlinsonGarg, Passive, BauerSporrer, Varghese, Speedes];
    for named in reductions.iter().chain(&others) {
        let make = built_in(named, false);
        let mut testbed = Testbed::new(3, 3, &|port| Box::new(Blind(make(port))));
        assert!((0..45_000).any(|_| testbed.step(true).is_err()), "{named:?}");
    }
}
