//! Runs a few shards under every order in which their steps and their batches can interleave.
//!
//! A shard is a function of what has happened to it, so two schedules that give each shard the same
//! history are one state. A shard cannot be copied, so each branch is replayed from the start.

use std::collections::{HashSet, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};

use bytesize::ByteSize;

use super::definition::Simulation;
use crate::engine::virtual_engine::Audit;
use crate::error::Error;
use crate::executor::{
    Activity, Allotment, Errand, Nanoseconds, Pace, Parcel, Plan, Population, Shard, ShardSetup,
};
use crate::model::event::Key;
use crate::model::{Context, Delay, Digest, Links, LpId, Model, Random, Time, Timescale};
use crate::placement::{Placer, ShardId};
use crate::process::{Environment, Heartbeat};
use crate::protocol::Protocol;
use crate::protocol::variables::{Aggressiveness, Risk};
use crate::setup::Setup;

const END: u64 = 4;
/// GVT rounds can circle for ever while other work waits. To keep the search finite, at most this
/// many of their batches may overtake such work.
const MOST_OVERTAKINGS: u32 = 2;

/// A model in which the first LP sends the last a straggler, which changes what the last LP has
/// already sent on. After those LPs it may have so many more, which have no links and no events.
struct Race(u32, u32);

impl Model for Race {
    type State = u8;
    type Event = u8;

    fn lps(&self) -> u32 {
        self.0 + self.1
    }

    fn links(&self) -> Links {
        let last = self.0 - 1;
        let pairs = [(0, last), (last, last - 1), (1, 0)];
        pairs.into_iter().map(|(from, to)| (LpId(from), LpId(to), Delay::TICK)).collect()
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        Delay::from_ticks(2)
    }

    fn init(&self, context: &mut Context<'_, u8>) -> u8 {
        match context.lp().0 {
            0 => context.schedule(Delay::ZERO, 1),
            lp if lp == self.0 - 1 => context.schedule(Delay::from_ticks(2), 1),
            _ => {}
        }
        1
    }

    fn handle(&self, state: &mut u8, event: &u8, context: &mut Context<'_, u8>) {
        *state = *state * 3 + event;
        if *event == 1 {
            context.send(LpId((context.lp().0 + self.0 - 1) % self.0), Delay::TICK, *state);
        }
    }
}

#[derive(Clone, Copy, Debug, Hash)]
enum Move {
    Step(usize),
    Receive { from: usize, to: usize },
}

struct Schedule<'a> {
    shards: Vec<Shard<'a>>,
    busy: Vec<bool>,
    /// The batches in transit, indexed by sender and then by receiver.
    links: Vec<Vec<VecDeque<Parcel>>>,
    histories: Vec<DefaultHasher>,
    overtakings: u32,
    audit: Audit,
}

impl<'a> Schedule<'a> {
    fn new(plan: &'a Plan, model: &'a Race, environment: Environment<'a>) -> Self {
        let pace = Pace { round_interval: 1, most_uncommitted: 16, most_guesses: usize::MAX };
        let setup = ShardSetup {
            plan,
            model,
            environment,
            pace,
            keeps_trace: false,
            logs_adjustments: false,
            discount: Default::default(),
            hosting: ByteSize(0),
        };
        let shard = |id| {
            let mut shard = Shard::new(id, setup, None, &|_| Ok(())).ok().unwrap();
            shard.begin_epoch(Key::at(Time::from_ticks(END)), ByteSize::mib(1));
            shard
        };
        let shards: Vec<_> = plan.placement.shards().map(shard).collect();
        let count = shards.len();
        let links = (0..count).map(|_| (0..count).map(|_| VecDeque::new()).collect()).collect();
        let (busy, histories) = (vec![true; count], vec![DefaultHasher::new(); count]);
        Self { shards, busy, links, histories, overtakings: 0, audit: Audit::new(plan, Key::MIN) }
    }

    fn name(&self) -> (Vec<u64>, u32) {
        (self.histories.iter().map(Hasher::finish).collect(), self.overtakings)
    }

    /// Whether the run has ended, by the engines' rule: a shard is at rest only if it has stepped
    /// since it was given work.
    fn is_over(&self) -> bool {
        let in_transit = self.links.iter().flatten().flatten().any(|batch| batch.carries_work());
        !in_transit && !self.busy.contains(&true) && self.shards.iter().all(Shard::is_at_rest)
    }

    fn possible(&self) -> impl Iterator<Item = Move> + Clone {
        let all = 0..self.shards.len();
        let pairs =
            all.clone().flat_map(move |from| (0..self.shards.len()).map(move |to| (from, to)));
        let arrivals = pairs.filter(|&(from, to)| !self.links[from][to].is_empty());
        all.filter(|&shard| self.busy[shard])
            .map(Move::Step)
            .chain(arrivals.map(|(from, to)| Move::Receive { from, to }))
    }

    /// Whether the move only delivers a batch of a GVT round, with no other kind of batch queued
    /// behind it.
    fn is_idle(&self, next: Move) -> bool {
        matches!(next, Move::Receive { from, to } if self.links[from][to].iter().all(|batch| batch.errand() == Errand::Round))
    }

    fn overtakes(&self, next: Move) -> bool {
        self.is_idle(next) && !self.possible().all(|other| self.is_idle(other))
    }

    fn moves(&self) -> Vec<Move> {
        self.possible()
            .filter(|&next| self.overtakings < MOST_OVERTAKINGS || !self.overtakes(next))
            .collect()
    }

    fn make(&mut self, next: Move) -> Result<(), Error> {
        self.overtakings += u32::from(self.overtakes(next));
        let (Move::Step(index) | Move::Receive { to: index, .. }) = next;
        next.hash(&mut self.histories[index]);
        if let Move::Receive { from, to } = next {
            let batch = self.links[from][to].pop_front().unwrap();
            self.audit.landed(&batch);
            self.busy[to] = true;
            return self.shards[to].receive(batch);
        }
        let shard = &mut self.shards[index];
        self.busy[index] =
            shard.step(Allotment::of(1), &|_| Nanoseconds::default()) != Activity::Waiting;
        let mut leaving = Vec::new();
        shard.swap_outgoing(&mut leaving);
        for batch in leaving {
            self.audit.sent(&batch)?;
            self.links[index][batch.to.index()].push_back(batch);
        }
        self.audit.stepped(ShardId(index as u32), shard.local_minimum(), shard.heard_minimum())
    }
}

/// Returns the number of states, and whether any schedule rolled back.
fn explore(protocol: &Protocol, shards: u32) -> (usize, bool) {
    let simulation = Simulation::new(Race(shards, 0)).unwrap().until(END as f64).unwrap();
    let (setup, expected) = (
        Setup::virtual_machine(protocol, shards),
        simulation.run(&Setup::sequential()).unwrap().digest,
    );
    let (plans, model, heartbeat) = (
        simulation.prepare(&setup).unwrap().plans.unwrap(),
        &Race(shards, 0),
        &Heartbeat::default(),
    );
    let (mut seen, mut branches, mut rolled_back) = (HashSet::new(), vec![Vec::new()], false);
    while let Some(mut path) = branches.pop() {
        let mut state = Schedule::new(&plans.wide, model, simulation.environment(heartbeat));
        let failure = |path: &[Move], what: &str| {
            format!("{} on {shards} shards: {what} after {path:?}", protocol.name())
        };
        let mut made = 0;
        loop {
            if let Err(error) = path[made..].iter().try_for_each(|&next| state.make(next)) {
                panic!("{}", failure(&path, &error.to_string()));
            }
            made = path.len();
            if !seen.insert(state.name()) {
                break;
            }
            if state.is_over() {
                let late = state.shards.iter().any(|shard| shard.counters().late_events > 0);
                rolled_back |= state.shards.iter().any(|shard| shard.counters().rollbacks > 0);
                let populations =
                    state.shards.into_iter().map(|shard| shard.dissolve(false).population);
                let mut lps: Vec<_> =
                    populations.flat_map(|each| Population::<u8, u8>::from_any(each).lps).collect();
                lps.sort_by_key(|lp| lp.id);
                let digest = lps
                    .iter()
                    .fold(Digest::default(), |all, lp| all.include(lp.final_digest().unwrap()));
                assert!(
                    if late { !protocol.is_accurate() } else { digest == expected },
                    "{}",
                    failure(&path, "a wrong result")
                );
                break;
            }
            let mut moves = state.moves();
            assert!(!moves.is_empty() && made < 500, "{}", failure(&path, "no progress"));
            let first = moves.remove(0);
            branches.extend(moves.into_iter().map(|other| [&path[..], &[other]].concat()));
            path.push(first);
        }
    }
    (seen.len(), rolled_back)
}

/// No correct protocol sends an anti-message below its promise, so this test takes one from a first
/// run and delivers it late to a second.
#[test]
fn an_anti_message_below_the_lbts_is_a_broken_promise() {
    let (model, heartbeat) = (&Race(2, 0), &Heartbeat::default());
    let simulation = Simulation::new(Race(2, 0)).unwrap().until(END as f64).unwrap();
    let setup =
        Setup::virtual_machine(&Protocol::named("time-warp").unwrap(), 2).placement(Placer::Block);
    let plans = simulation.prepare(&setup).unwrap().plans.unwrap();
    let [mut first, mut second] =
        [(); 2].map(|()| Schedule::new(&plans.wide, model, simulation.environment(heartbeat)));
    // The last shard runs ahead and sends, and then the straggler makes it cancel that.
    for next in [Move::Step(1), Move::Step(0), Move::Receive { from: 0, to: 1 }, Move::Step(1)] {
        first.make(next).unwrap();
    }
    let mut sent = first.links[1][0].drain(..);
    let mut cancellation = sent.find(|batch| batch.errand() == Errand::Cancellation).unwrap();
    cancellation.keep_only_anti_messages::<u8>();
    // In the other run, rounds go on until GVT has passed every event.
    for _ in 0..100 {
        let next = second.possible().next().unwrap();
        second.make(next).unwrap();
    }
    assert!(second.shards[0].gvt() > cancellation.earliest());
    let refused = second.shards[0].receive(cancellation);
    assert!(
        matches!(refused, Err(Error::BrokenPromise { from: LpId(1), to: LpId(0), time: 3.0, .. })),
        "{refused:?}"
    );
}

/// A memory alarm ends an epoch, lands all mail, and has shards undo their work before they have taken a step.
#[test]
fn undoing_right_after_any_arrival_breaks_no_promise() {
    let (model, heartbeat) = (&Race(2, 1), &Heartbeat::default());
    let simulation = Simulation::new(Race(2, 1)).unwrap().until(END as f64).unwrap();
    for rounds in ["Mattern), WithinKnots", "Passive)", "BauerSporrer)", "TomlinsonGarg)"] {
        let text = format!(
            "Protocol(extends: \"time-warp\", dissemination: [AntiMessages(Aggressive), GlobalMinimum({rounds}])"
        );
        let setup =
            Setup::virtual_machine(&Protocol::from_ron(&text).unwrap(), 3).placement(Placer::Block);
        let (plans, mut undone) = (simulation.prepare(&setup).unwrap().plans.unwrap(), 0);
        for seed in 0..300 {
            let mut schedule = Schedule::new(&plans.wide, model, simulation.environment(heartbeat));
            let mut random = Random::new(seed, 0);
            for _ in 0..100 {
                let moves = Vec::from_iter(schedule.possible());
                let Some(&next) = moves.get(random.below(moves.len().max(1) as u32) as usize)
                else {
                    break;
                };
                schedule
                    .make(next)
                    .unwrap_or_else(|error| panic!("{rounds}, seed {seed}: {error}"));
                if let Move::Receive { to, .. } = next
                    && random.chance(0.3)
                {
                    schedule.shards[to].cancel_back(Key::MIN);
                }
            }
            undone += schedule.shards[0].counters().rolled_back;
        }
        assert!(undone > 0, "{rounds}");
    }
}

fn explore_the_core_protocols(shards: u32) {
    for protocol in Protocol::core() {
        let binding = protocol.binding();
        let unbridled =
            binding.aggressiveness == Aggressiveness::Unbounded && binding.risk == Risk::Always;
        let (states, rolled_back) = explore(&protocol, shards);
        println!("{} on {shards} shards: {states} states", protocol.name());
        assert!(rolled_back || !unbridled, "{} met no straggler", protocol.name());
    }
}

#[test]
fn the_core_protocols_are_right_under_every_order_of_messages_between_two_shards() {
    explore_the_core_protocols(2);
}

#[test]
#[ignore = "takes a while"]
fn the_core_protocols_are_right_under_every_order_of_messages_among_three_shards() {
    explore_the_core_protocols(3);
}
