//! A target time, and counts of the messages before it (Tomlinson and Garg, in Soliman, 1996).
//!
//! The manager names a target. A shard reports as soon as it has passed that, and again if a message from before it
//! arrives. Once the counts show that no such message is in transit, GVT has reached the target. Nothing is asked
//! for or acknowledged, so the manager learns of it within one message's time.
//!
//! A shard that is blocked short of the target reports too, since it may be waiting for the result.

use std::collections::BTreeMap;

use super::acknowledgements::SHORT_LIST;
use super::manager::{self, MANAGER, Reports};
use super::reduction::kind;
use crate::allocation::{Allocation, size_of_many};
use crate::component::{
    ChannelTally, Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch, Timestamp,
};
use crate::model::event::Key;
use crate::model::{Delay, Time};
use crate::placement::ShardId;

/// One peer's batches. They are numbered from one, and a link keeps them in order.
#[derive(Default)]
struct Channel {
    sent: u64,
    received: u64,
    /// The number and the earliest time of each batch sent that no round has shown to have arrived.
    unconfirmed: Vec<(u64, Time)>,
    /// The last batch that this round's first report has named. The round cannot end before that has arrived.
    vouched_for: u64,
}

impl Channel {
    /// Its `sent` is the number of the last batch from before the target.
    fn tally(&self, peer: ShardId, target: Time) -> ChannelTally {
        let batches = || self.unconfirmed.iter().copied();
        let sent =
            batches().filter(|batch| batch.1 < target).map(|batch| batch.0).max().unwrap_or(0);
        let later = batches().filter(|batch| batch.0 > sent).map(|batch| batch.1).min();
        ChannelTally {
            peer,
            sent,
            received: self.received,
            earliest: later.map_or(Key::MAX, Key::at),
        }
    }
}

pub(super) struct TomlinsonGarg {
    target: Time,
    /// The results so far, by which the manager tells a report that has crossed the last of them.
    round: i64,
    channels: BTreeMap<ShardId, Channel>,
    owes_report: bool,
    /// Whether it has reported in this round. A further report may cross the result, and so vouches for nothing.
    has_reported: bool,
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
            has_reported: false,
            tallies: vec![Box::default(); reports.0.len()],
            reports,
            reached: None,
        }
    }

    fn aim_at(&mut self, target: Time) {
        (self.target, self.round, self.owes_report) = (target, self.round + 1, true);
        self.has_reported = false;
        for channel in self.channels.values_mut() {
            let arrived = std::mem::take(&mut channel.vouched_for);
            channel.unconfirmed.retain(|batch| batch.0 > arrived);
        }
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
        let at_shards = Some(gvt.earliest().time()).filter(|&time| time <= Time::MAX);
        self.tallies.iter().flatten().for_each(|tally| gvt.cover(Timestamp(tally.earliest)));
        let reached = at_shards.unwrap_or(gvt.earliest().time());
        let gain = reached - self.reached.replace(reached).unwrap_or(reached);
        let target = reached + Delay::from_ticks(gain.ticks() / 2 + 1);
        self.reports.0.fill(None);
        self.aim_at(target);
        manager::distribute(gvt, |_| target.ticks() as i64, port);
    }
}

impl Gvt for TomlinsonGarg {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        let time = batch.earliest().time();
        let channel = self.channels.entry(batch.to()).or_default();
        channel.sent += 1;
        channel.unconfirmed.push((channel.sent, time));
        Colour(time.ticks())
    }

    fn received(&mut self, from: ShardId, Colour(ticks): Colour, _: &mut GvtPort) {
        self.channels.entry(from).or_default().received += 1;
        self.owes_report |= Time::from_ticks(ticks) < self.target;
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
        let mut report =
            GvtSignal::new(kind::REPORT).with_count(self.round).with_minimum(local.take());
        report.tallies =
            self.channels.iter().map(|(&peer, channel)| channel.tally(peer, target)).collect();
        if !std::mem::replace(&mut self.has_reported, true) {
            let named = self.channels.values_mut().zip(&report.tallies);
            named.for_each(|(channel, tally)| channel.vouched_for = tally.sent);
        }
        if let Some(own) = manager::submit(report, port) {
            self.collect(MANAGER, own, port);
        }
    }

    fn table_bytes(&self) -> u64 {
        // The manager holds a copy of each shard's tallies, which the shard counts for it.
        let each = SHORT_LIST + size_of_many::<ChannelTally>(1);
        (self.channels.allocated() + each * self.channels.len() as u64).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::component::{GvtAction, Minimum};

    #[test]
    fn a_batch_on_a_new_link_is_answered_for_though_a_report_that_crossed_the_result_has_named_it()
    {
        let (port, peer) = (&mut GvtPort::new(ShardId(1), 3), ShardId(2));
        let (mut own, result) =
            (TomlinsonGarg::new(port), GvtSignal::new(kind::RESULT).with_count(5));
        let report = |own: &mut TomlinsonGarg, port: &mut GvtPort| {
            own.advance(LocalMinimum { take: &mut Minimum::default, running_at: None }, port);
            let Some(GvtAction::Report(_, report)) = port.actions.pop() else {
                panic!("no report")
            };
            report.tallies.iter().find(|tally| tally.peer == peer).map(|tally| tally.sent)
        };
        own.signal(MANAGER, result.clone(), port);
        assert_eq!(report(&mut own, port), None);
        own.received(MANAGER, Colour(0), port);
        own.sent(&SentBatch { to: peer, earliest: &|| Key::at(Time::ZERO) });
        assert_eq!(report(&mut own, port), Some(1));
        own.signal(MANAGER, result.clone(), port);
        assert_eq!(report(&mut own, port), Some(1), "the round may have ended on the first report");
        own.signal(MANAGER, result, port);
        assert_eq!(report(&mut own, port), Some(0), "this round has waited for the batch");
    }
}
