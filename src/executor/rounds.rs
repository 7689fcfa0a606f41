//! The global minimum, found in rounds.
//!
//! A round is one or more waves. In a wave, reports gather at a leader, and its verdict spreads.
//! Each report is a cut: it counts the batches sent and received before the shard's present epoch.
//! If the counts of all shards balance, no such batch is in transit, and the minimum holds.
//! Otherwise there is another wave. This is the counting of Mattern (1993). The algorithms differ
//! in the route that reports take, in when a shard reports, and in whether it stops meanwhile.

use super::batch::{Batch, Outbox, Signal};
use super::trace::Note;
use super::{Activity, Plan, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::placement::ShardId;
use crate::protocol::variables::{Algorithm, Synchrony};

const TREE_ARITY: u32 = 4;

/// The colour of a batch: the number of cuts that its sender had made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Epoch(u64);

#[derive(Clone, Copy, Debug)]
pub(super) struct Minimum {
    /// No event before this remains to run anywhere.
    pub floor: Key,
    /// Nothing before this will pass from one shard to another.
    pub arrival: Key,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tally {
    in_transit: i64,
    minimum: Minimum,
}

impl Tally {
    const EMPTY: Self =
        Self { in_transit: 0, minimum: Minimum { floor: Key::MAX, arrival: Key::MAX } };

    fn include(&mut self, other: Self) {
        self.in_transit += other.in_transit;
        self.minimum.floor = self.minimum.floor.min(other.minimum.floor);
        self.minimum.arrival = self.minimum.arrival.min(other.minimum.arrival);
    }
}

/// Batches sent less batches received, by epoch. No sender is more than one epoch ahead.
#[derive(Default)]
struct Ledger {
    epoch: Epoch,
    earlier: i64,
    current: i64,
    next: i64,
}

impl Ledger {
    fn cut(&mut self) {
        self.epoch.0 += 1;
        self.earlier += std::mem::replace(&mut self.current, std::mem::take(&mut self.next));
    }
}

/// One shard's place in the pattern of a wave.
struct Route {
    reporters: usize,
    /// The leader has none.
    report_to: Option<ShardId>,
    inform: Vec<ShardId>,
}

impl Route {
    fn tree(ShardId(own): ShardId, shards: u32) -> Self {
        let children = own * TREE_ARITY + 1..shards.min((own + 1) * TREE_ARITY + 1);
        let report_to = own.checked_sub(1).map(|offset| ShardId(offset / TREE_ARITY));
        Self { reporters: children.len(), report_to, inform: children.map(ShardId).collect() }
    }

    /// The last shard leads. Its verdict goes round on the next tour.
    fn ring(ShardId(own): ShardId, shards: u32) -> Self {
        let (successor, leader) = (ShardId((own + 1) % shards), ShardId(shards - 1));
        Self {
            reporters: usize::from(own > 0),
            report_to: (own != leader.0).then_some(successor),
            inform: Vec::from_iter((successor != leader).then_some(successor)),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Between rounds, since this many events had been executed.
    Running {
        since: u64,
    },
    /// In a wave, and yet to report.
    Joined {
        first_wave: bool,
    },
    Reported,
}

pub(super) struct Rounds {
    algorithm: Algorithm,
    route: Route,
    /// Every wave is a new cut, so a round ends only when nothing at all is in transit.
    flushes: bool,
    phase: Phase,
    ledger: Ledger,
    /// The earliest message sent since this round's cut. The counts do not cover those.
    earliest_since_cut: Key,
    gathered: Tally,
    reports: usize,
}

impl Rounds {
    pub fn new(plan: &Plan, shard: ShardId) -> Option<Self> {
        let (algorithm, shards) = (plan.rounds()?, plan.placement.shard_count());
        Some(Self {
            algorithm,
            route: match algorithm {
                Algorithm::Barrier | Algorithm::Mattern => Route::tree(shard, shards),
                Algorithm::Marker => Route::ring(shard, shards),
            },
            flushes: algorithm == Algorithm::Barrier || plan.synchrony != Synchrony::Asynchronous,
            phase: Phase::Running { since: 0 },
            ledger: Ledger::default(),
            earliest_since_cut: Key::MAX,
            gathered: Tally::EMPTY,
            reports: 0,
        })
    }

    /// Whether the shard stands at a barrier.
    pub fn halts(&self) -> bool {
        self.algorithm == Algorithm::Barrier && !matches!(self.phase, Phase::Running { .. })
    }

    fn count_sent<E>(&mut self, batch: &mut Batch<E>) {
        batch.epoch = self.ledger.epoch;
        self.ledger.current += 1;
        let cut = matches!(self.phase, Phase::Reported | Phase::Joined { first_wave: false });
        if cut && !self.flushes {
            self.earliest_since_cut = self.earliest_since_cut.min(batch.earliest());
        }
    }

    pub fn count_received(&mut self, epoch: Epoch) {
        *match epoch.cmp(&self.ledger.epoch) {
            std::cmp::Ordering::Less => &mut self.ledger.earlier,
            std::cmp::Ordering::Equal => &mut self.ledger.current,
            std::cmp::Ordering::Greater => &mut self.ledger.next,
        } -= 1;
    }

    pub fn accept_report(&mut self, tally: Tally) {
        self.gathered.include(tally);
        self.reports += 1;
    }

    /// Adds this shard's own minimum to the reports that it has gathered.
    fn report(&mut self, own: Minimum) -> Tally {
        if self.flushes || self.phase == (Phase::Joined { first_wave: true }) {
            self.ledger.cut();
            self.earliest_since_cut = Key::MAX;
        }
        let sent = self.earliest_since_cut;
        let minimum = Minimum { floor: own.floor.min(sent), arrival: own.arrival.min(sent) };
        let mut tally = std::mem::replace(&mut self.gathered, Tally::EMPTY);
        tally.include(Tally { in_transit: self.ledger.earlier, minimum });
        (self.phase, self.reports) = (Phase::Reported, 0);
        tally
    }

    fn end_wave<E>(&mut self, verdict: Option<Minimum>, executed: u64, outbox: &mut Outbox<E>) {
        self.route.inform.iter().for_each(|&shard| outbox.signal(shard, Signal::Verdict(verdict)));
        self.phase = match verdict {
            Some(_) => Phase::Running { since: executed },
            None => Phase::Joined { first_wave: false },
        };
    }
}

impl<M: Model> Shard<'_, M> {
    /// Reports if it is time to. The leader is busy if it has just ended a wave.
    pub(super) fn join_round(&mut self, activity: Activity) -> Activity {
        let Some(rounds) = &mut self.rounds else { return activity };
        let with_work = self.outbox.open().iter_mut().filter(|batch| batch.carries_work());
        with_work.for_each(|batch| rounds.count_sent(batch));

        let blocked = activity == Activity::Waiting;
        let willing = match (self.plan.synchrony, rounds.algorithm) {
            (Synchrony::Asynchronous, Algorithm::Marker) => blocked || self.next >= self.horizon,
            (Synchrony::Asynchronous, _) => true,
            _ => blocked,
        };
        if let Phase::Running { since } = rounds.phase
            && willing
            && (blocked || self.counters.executed - since >= self.pace.round_interval)
        {
            rounds.phase = Phase::Joined { first_wave: true };
        }
        let joined = matches!(rounds.phase, Phase::Joined { .. });
        if !(willing && joined && rounds.reports == rounds.route.reporters) {
            return activity;
        }

        let own = self.own_minimum();
        let Some(rounds) = &mut self.rounds else { return activity };
        let tally = rounds.report(own);
        if let Some(collector) = rounds.route.report_to {
            self.outbox.signal(collector, Signal::Report(tally));
            self.trace.note(|| Note::Reported(collector, tally.minimum.floor.time));
            return activity;
        }
        let verdict = (tally.in_transit == 0).then_some(tally.minimum);
        self.counters.rounds += u64::from(verdict.is_some());
        self.trace.note(|| Note::EndedWave(verdict.map(|minimum| minimum.floor.time)));
        self.accept_verdict(verdict);
        Activity::Busy
    }

    /// What this shard could run and send if nothing more reached it. Whatever does reach it is
    /// covered by its sender's report.
    fn own_minimum(&self) -> Minimum {
        let held = self.held.earliest_message();
        let arrival = self.least_delay_out.map_or(Key::MAX, |delay| {
            let unprompted = self.plan.knowledge.over_link(self.next.earliest_effect(), delay);
            unprompted.min(held).max(self.promise(delay, 0..self.lps.len()))
        });
        Minimum { floor: self.next.min(held), arrival }
    }

    pub(super) fn accept_verdict(&mut self, verdict: Option<Minimum>) {
        if let Some(rounds) = &mut self.rounds {
            rounds.end_wave(verdict, self.counters.executed, &mut self.outbox);
        }
        if let Some(minimum) = verdict {
            self.global_floor = self.global_floor.max(minimum.floor.time);
            if self.plan.binding.global_minimum().is_some() {
                self.horizon = self.horizon.max(minimum.arrival);
            }
        }
    }
}
