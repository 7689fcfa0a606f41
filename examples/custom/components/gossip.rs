//! A GVT algorithm with no leader. Every shard sends its report to all the others, and each works out the
//! result for itself. A round then takes one message's latency, at the price of n(n - 1) messages.
//!
//! A shard reports again only when it has all the reports of the last round. So there is an instant
//! between any two rounds at which every shard has made the one report, and none has made the next. A
//! message that was in transit then was unacknowledged at its sender's last report, or was sent since.
//! Each report covers those, and so the least of them is a true GVT.

use std::collections::{BTreeMap, VecDeque};

use spectrum::component::{
    Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch, ShardId, Timestamp,
};

const ACKNOWLEDGEMENT: u8 = 0;
const REPORT: u8 = 1;

#[derive(Clone, Default)]
pub struct Gossip {
    /// For each receiver, the earliest message of each batch that it has yet to acknowledge.
    unacknowledged: BTreeMap<ShardId, VecDeque<Timestamp>>,
    /// The messages that the next report must cover.
    in_transit: Minimum,
    /// The reports that have come from each shard, this one included. A quick shard can be a round ahead.
    reports: BTreeMap<ShardId, VecDeque<Minimum>>,
}

impl Gossip {
    fn has_report_of(&self, shard: ShardId) -> bool {
        self.reports.get(&shard).is_some_and(|reports| !reports.is_empty())
    }

    fn take_report(&mut self, from: ShardId, report: Minimum, port: &mut GvtPort) {
        self.reports.entry(from).or_default().push_back(report);
        if (0..port.shards()).all(|shard| self.has_report_of(ShardId(shard))) {
            let mut gvt = Minimum::default();
            self.reports
                .values_mut()
                .filter_map(VecDeque::pop_front)
                .for_each(|report| gvt.include(report));
            // A round counts once for each shard that has "found" its result, so only one says so.
            if port.shard() == ShardId(0) { port.found(Some(gvt)) } else { port.heard(Some(gvt)) }
        }
    }
}

impl Gvt for Gossip {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        let earliest = batch.earliest();
        self.unacknowledged.entry(batch.to()).or_default().push_back(earliest);
        self.in_transit.cover(earliest);
        Colour::default()
    }

    fn received(&mut self, from: ShardId, _: Colour, port: &mut GvtPort) {
        port.send(from, GvtSignal::new(ACKNOWLEDGEMENT));
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        match signal.minimum() {
            Some(report) => self.take_report(from, report.clone(), port),
            None => _ = self.unacknowledged.entry(from).or_default().pop_front(),
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        let own = port.shard();
        if self.has_report_of(own) {
            return;
        }
        let mut report = local.take();
        report.include(std::mem::take(&mut self.in_transit));
        self.unacknowledged.values().flatten().for_each(|&message| self.in_transit.cover(message));
        for other in (0..port.shards()).map(ShardId).filter(|&shard| shard != own) {
            port.report(other, GvtSignal::new(REPORT).with_minimum(report.clone()));
        }
        self.take_report(own, report, port);
    }
}
