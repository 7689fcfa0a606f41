//! A target time, and counts of the messages before it (Tomlinson and Garg, in Soliman, 1996).
//!
//! The manager names a target. A shard reports as soon as it has passed that, and again if a message from before it
//! arrives. Once the counts show that no such message is in transit, GVT has reached the target. Nothing is asked
//! for or acknowledged, so the manager learns of it within one message's time.
//!
//! A shard that is blocked short of the target reports too, since it may be waiting for the result.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::manager::{self, MANAGER, Reports};
use super::reduction::kind;
use crate::component::{
    ChannelTally, Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch, Timestamp,
};
use crate::model::event::Key;
use crate::model::{Delay, Time};
use crate::placement::ShardId;

/// The batches of one direction of a link, by their earliest times.
#[derive(Default)]
struct Count {
    before_target: u64,
    later: BinaryHeap<Reverse<Time>>,
}

impl Count {
    fn before(&mut self, target: Time) -> u64 {
        while self.later.peek().is_some_and(|time| time.0 < target) {
            self.later.pop();
            self.before_target += 1;
        }
        self.before_target
    }
}

#[derive(Default)]
struct Channel {
    sent: Count,
    received: Count,
}

pub(super) struct TomlinsonGarg {
    target: Time,
    /// The results so far, by which the manager tells a report that has crossed the last of them.
    round: i64,
    channels: BTreeMap<ShardId, Channel>,
    owes_report: bool,
    reports: Reports,
    /// In the manager, the tallies of each shard's report, in order of peer.
    tallies: Vec<Box<[ChannelTally]>>,
    /// In the manager, the earliest time that the shards reported in the last round.
    reached: Option<Time>,
}

impl TomlinsonGarg {
    pub fn new(port: &GvtPort) -> Self {
        let reports = Reports::of(port);
        Self {
            target: Time::ZERO,
            round: 0,
            channels: BTreeMap::new(),
            owes_report: true,
            tallies: vec![Box::default(); reports.0.len()],
            reports,
            reached: None,
        }
    }

    fn aim_at(&mut self, target: Time) {
        (self.target, self.round, self.owes_report) = (target, self.round + 1, true);
    }

    fn has_arrived(&self, from: ShardId, tally: &ChannelTally) -> bool {
        let theirs = &self.tallies[tally.peer.index()];
        let found = theirs.binary_search_by_key(&from, |theirs| theirs.peer);
        tally.sent <= found.map_or(0, |place| theirs[place].received)
    }

    fn collect(&mut self, from: ShardId, mut report: GvtSignal, port: &mut GvtPort) {
        if report.count() != self.round {
            return;
        }
        self.tallies[from.index()] = std::mem::take(&mut report.tallies);
        self.reports.0[from.index()] = report.into_minimum();
        let all = || (0..).map(ShardId).zip(&self.tallies);
        let is_settled = self.reports.0.iter().all(Option::is_some)
            && all().all(|(from, own)| own.iter().all(|tally| self.has_arrived(from, tally)));
        let Some(mut gvt) = is_settled.then(|| self.reports.least()).flatten() else { return };

        // The next target lies half as far ahead as the shards have just come, so it follows their pace down too.
        let reached = gvt.earliest().time();
        let gain = reached - self.reached.replace(reached).unwrap_or(reached);
        let target = self.target.max(reached + Delay::from_ticks(gain.ticks() / 2 + 1));
        self.tallies.iter().flatten().for_each(|tally| gvt.cover(Timestamp(tally.earliest)));
        self.reports.0.fill(None);
        self.aim_at(target);
        manager::distribute(gvt, |_| target.ticks() as i64, port);
    }
}

impl Gvt for TomlinsonGarg {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        let time = batch.earliest().time();
        self.channels.entry(batch.to()).or_default().sent.later.push(Reverse(time));
        Colour(time.ticks())
    }

    fn received(&mut self, from: ShardId, Colour(ticks): Colour, _: &mut GvtPort) {
        let time = Time::from_ticks(ticks);
        self.channels.entry(from).or_default().received.later.push(Reverse(time));
        self.owes_report |= time < self.target;
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        if signal.kind() == kind::REPORT {
            return self.collect(from, signal, port);
        }
        self.aim_at(Time::from_ticks(signal.count() as u64));
        port.heard(signal.into_minimum());
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        let target = self.target;
        if !self.owes_report || local.running_at.is_some_and(|time| time < target) {
            return;
        }
        self.owes_report = false;
        let tally = |(&peer, Channel { sent, received }): (&ShardId, &mut Channel)| ChannelTally {
            peer,
            sent: sent.before(target),
            received: received.before(target),
            earliest: sent.later.peek().map_or(Key::MAX, |time| Key::at(time.0)),
        };
        let mut report =
            GvtSignal::new(kind::REPORT).with_count(self.round).with_minimum(local.take());
        report.tallies = self.channels.iter_mut().map(tally).collect();
        if let Some(own) = manager::submit(report, port) {
            self.collect(MANAGER, own, port);
        }
    }
}
