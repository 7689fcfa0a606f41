//! The global minimum, found in rounds.
//!
//! In every algorithm a shard makes a cut, and later reports its own minimum together with the
//! earliest message that it has sent since. Reports gather at a leader, whose verdict spreads. The
//! algorithms differ in that [`Route`], in how they cover the messages sent before the cut
//! ([`Transit`]), and in what makes the cut:
//!
//! - `Barrier`, `Mattern`, `Marker`: the first report. Waves repeat until the counts balance.
//! - `Samadi`: the manager's start. It asks for reports once all have started.
//! - `TokenRing`: the token's visit before this one.
//! - `Snapshot`: the manager's start. A shard reports once a marker has come down each link.

mod minimum;
mod route;
mod transit;

use std::collections::BTreeMap;
use std::mem;

use serde::{Deserialize, Serialize};

use super::Plan;
use super::batch::{Batch, Outbox, Signal};
use crate::model::event::Key;
use crate::placement::ShardId;
use crate::protocol::variables::Algorithm;
pub(super) use minimum::Minimum;
use route::Route;
pub(super) use transit::Epoch;
use transit::{Ledger, Transit};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum RoundSignal {
    Start,
    Started,
    Stop,
    Marker,
    Acknowledgement,
    Report(Box<Tally>),
    /// The global minimum, or none if messages were in transit and all must report again.
    Verdict(Option<Box<Minimum>>),
}

/// Some shards' part of a global minimum.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    in_transit: i64,
    minimum: Minimum,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Between rounds, since this many events had been executed.
    Running {
        since: u64,
    },
    /// In a wave, and yet to report.
    Joined,
    Reported,
}

pub(super) struct Rounds {
    algorithm: Algorithm,
    route: Route,
    transit: Transit,
    /// Every wave is a new cut, so a round ends only when nothing at all is in transit.
    drains: bool,
    /// The shard's own binding has a barrier.
    stops: bool,
    phase: Phase,
    /// The earliest message sent since the cut, once that is made.
    since_cut: Option<Key>,
    /// Under `Samadi`: the shards that have said that they started, and whether to stop.
    started: usize,
    stopped: bool,
    gathered: Tally,
    reports: usize,
    /// What this shard has reported in the wave under way. It must not go back on that by choice.
    pub pledge: Key,
    /// The verdicts heard so far, which is the same for all shards.
    completed: u64,
    /// The signals that it has sent.
    pub messages: u64,
}

impl Rounds {
    pub fn new(plan: &Plan, shard: ShardId) -> Option<Self> {
        let algorithm = plan.rounds?;
        let transit = match algorithm {
            Algorithm::Barrier | Algorithm::Mattern | Algorithm::Marker => {
                Transit::Counted(Ledger::default())
            }
            Algorithm::Samadi | Algorithm::TokenRing => Transit::Acknowledged(BTreeMap::new()),
            Algorithm::Snapshot => Transit::Flushed {
                outbound: plan.graph.outbound(shard).iter().map(|link| link.to).collect(),
                inbound: plan.graph.inbound(shard).len(),
                markers: 0,
            },
        };
        Some(Self {
            algorithm,
            route: Route::new(algorithm, shard, plan.placement.shard_count()),
            transit,
            drains: plan.in_use().all(|cluster| cluster.policy.drains()),
            stops: plan.cluster_of(shard).policy.rounds == Some(Algorithm::Barrier),
            phase: Phase::Running { since: 0 },
            since_cut: (algorithm == Algorithm::TokenRing).then_some(Key::MAX),
            started: 0,
            stopped: false,
            gathered: Tally::default(),
            reports: 0,
            pledge: Key::MIN,
            completed: 0,
            messages: 0,
        })
    }

    /// Whether the shard stands at a barrier.
    pub fn halts(&self) -> bool {
        self.stops && !matches!(self.phase, Phase::Running { .. })
    }

    fn send<E>(&mut self, outbox: &mut Outbox<E>, to: ShardId, signal: RoundSignal) {
        self.messages += 1;
        outbox.signal(to, Signal::Round(signal));
    }

    fn spread<E>(&mut self, outbox: &mut Outbox<E>, signal: &RoundSignal) {
        for index in 0..self.route.inform.len() {
            self.send(outbox, self.route.inform[index], signal.clone());
        }
    }

    fn account_sent<E>(&mut self, batch: &mut Batch<E>) {
        match &mut self.transit {
            Transit::Counted(ledger) => batch.epoch = ledger.count_sent(),
            Transit::Acknowledged(sent) => {
                sent.entry(batch.to).or_default().push_back(batch.earliest())
            }
            Transit::Flushed { .. } => {}
        }
        self.since_cut = self.since_cut.map(|earliest| earliest.min(batch.earliest()));
    }

    pub fn account_received<E>(&mut self, batch: &Batch<E>, outbox: &mut Outbox<E>) {
        match &mut self.transit {
            Transit::Counted(ledger) => ledger.count_received(batch.epoch),
            Transit::Acknowledged(_) => self.send(outbox, batch.from, RoundSignal::Acknowledgement),
            Transit::Flushed { .. } => {}
        }
    }

    /// Takes any signal but a verdict.
    fn accept<E>(&mut self, from: ShardId, signal: RoundSignal, outbox: &mut Outbox<E>) {
        match (signal, &mut self.transit) {
            (RoundSignal::Start, _) => self.start(outbox),
            (RoundSignal::Started, _) => self.started += 1,
            (RoundSignal::Stop, _) => self.stopped = true,
            (RoundSignal::Marker, Transit::Flushed { markers, .. }) => *markers += 1,
            (RoundSignal::Acknowledgement, Transit::Acknowledged(sent)) => {
                sent.entry(from).or_default().pop_front();
            }
            (RoundSignal::Report(tally), _) => {
                self.gathered.in_transit += tally.in_transit;
                self.gathered.minimum.include(tally.minimum);
                self.reports += 1;
            }
            _ => unreachable!("all shards of a run have the same algorithm"),
        }
    }

    /// Makes the cut of an algorithm that has a manager.
    fn start<E>(&mut self, outbox: &mut Outbox<E>) {
        self.since_cut = Some(self.transit.earliest_unacknowledged());
        self.spread(outbox, &RoundSignal::Start);
        match (&self.transit, self.route.report_to) {
            (Transit::Flushed { outbound, .. }, _) => {
                outbound
                    .iter()
                    .for_each(|&to| outbox.signal(to, Signal::Round(RoundSignal::Marker)));
                self.messages += outbound.len() as u64;
            }
            (_, Some(manager)) => self.send(outbox, manager, RoundSignal::Started),
            (_, None) => {}
        }
    }

    /// Takes a shard that has joined a wave as far as it can go. Says whether it may report.
    fn prepare<E>(&mut self, outbox: &mut Outbox<E>) -> bool {
        let managed = matches!(self.algorithm, Algorithm::Samadi | Algorithm::Snapshot);
        if managed && self.route.report_to.is_none() {
            if self.since_cut.is_none() {
                self.start(outbox);
            }
            if self.algorithm == Algorithm::Samadi
                && !self.stopped
                && self.started == self.route.reporters
            {
                self.stopped = true;
                self.spread(outbox, &RoundSignal::Stop);
            }
        }
        self.reports == self.route.reporters
            && match self.transit {
                Transit::Flushed { inbound, markers, .. } => {
                    self.since_cut.is_some() && markers == inbound
                }
                _ => self.stopped || !managed,
            }
    }

    /// Adds this shard's own minimum to the reports that it has gathered.
    fn report(&mut self, mut own: Minimum) -> Tally {
        self.pledge = own.floor;
        let mut tally = mem::take(&mut self.gathered);
        own.cover(self.since_cut.unwrap_or(Key::MAX));
        tally.minimum.include(own);
        match &mut self.transit {
            Transit::Counted(ledger) => {
                if self.since_cut.is_none() {
                    ledger.cut();
                    self.since_cut = (!self.drains).then_some(Key::MAX);
                }
                tally.in_transit += ledger.earlier;
            }
            Transit::Flushed { markers, .. } => (self.since_cut, *markers) = (None, 0),
            Transit::Acknowledged(_) => {
                let again = self.algorithm == Algorithm::TokenRing;
                self.since_cut = again.then(|| self.transit.earliest_unacknowledged());
            }
        }
        (self.phase, self.reports, self.started, self.stopped) = (Phase::Reported, 0, 0, false);
        tally
    }

    fn end_wave<E>(
        &mut self,
        verdict: &Option<Box<Minimum>>,
        executed: u64,
        outbox: &mut Outbox<E>,
    ) {
        if !self.route.inform.is_empty() {
            self.spread(outbox, &RoundSignal::Verdict(verdict.clone()));
        }
        (self.phase, self.pledge) = (Phase::Joined, Key::MIN);
        if verdict.is_some() {
            (self.phase, self.completed) = (Phase::Running { since: executed }, self.completed + 1);
            self.since_cut.take_if(|_| matches!(self.transit, Transit::Counted(_)));
        }
    }
}
