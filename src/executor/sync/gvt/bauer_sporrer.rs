//! A manager that only watches, by the numbers of the batches on each link (Bauer and Sporrer, in Soliman, 1996).
//!
//! Each shard reports at its own pace: its minimum, how many batches each of its links has carried, and the earliest
//! that it has sent on each since its last report. From those the manager can tell what may be in transit, whenever
//! each report was made. So it need not wait for all, and nothing is asked for or acknowledged.

use std::collections::{BTreeMap, VecDeque};

use super::acknowledgements::SHORT_LIST;
use super::manager::{self, MANAGER, Reports};
use super::reduction::kind;
use crate::allocation::Allocation;
use crate::component::{
    ChannelTally, Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch, Timestamp,
};
use crate::model::event::Key;
use crate::placement::ShardId;

/// One direction of a link, as the manager knows it.
#[derive(Default)]
struct Watched {
    sent: u64,
    received: u64,
    /// For each report whose batches may not all have arrived, the number of its last batch and its earliest message.
    in_transit: VecDeque<(u64, Key)>,
}

pub(super) struct BauerSporrer {
    /// What has passed to and from each peer since the last report.
    news: BTreeMap<ShardId, ChannelTally>,
    owes_report: bool,
    reports: Reports,
    /// In the manager, each link by its sender and its receiver.
    links: BTreeMap<(ShardId, ShardId), Watched>,
    /// In the manager, whether each shard has reported since the last result.
    is_fresh: Vec<bool>,
    /// In the manager, the last result.
    gvt: Timestamp,
}

impl BauerSporrer {
    pub fn new(port: &GvtPort) -> Self {
        let reports = Reports::of(port);
        Self {
            news: BTreeMap::new(),
            owes_report: true,
            is_fresh: vec![false; reports.0.len()],
            reports,
            links: BTreeMap::new(),
            gvt: Timestamp(Key::MIN),
        }
    }

    fn news_of(&mut self, peer: ShardId) -> &mut ChannelTally {
        self.news.entry(peer).or_insert(ChannelTally::new(peer))
    }

    fn collect(&mut self, from: ShardId, report: GvtSignal, port: &mut GvtPort) {
        for &ChannelTally { peer, sent, received, earliest } in &report.tallies {
            self.links.entry((peer, from)).or_default().received += received;
            let out = self.links.entry((from, peer)).or_default();
            out.sent += sent;
            out.in_transit.extend((sent > 0).then_some((out.sent, earliest)));
        }
        self.reports.0[from.index()] = report.into_minimum();
        self.is_fresh[from.index()] = true;

        // A result goes out once half the shards have reported, if it is better. When all have, it goes out in any
        // case, since some may be waiting for it.
        let (fresh, shards) = (self.is_fresh.iter().filter(|&&is| is).count(), self.is_fresh.len());
        let is_worth_a_look = fresh == shards.div_ceil(2) || fresh == shards;
        let Some(mut gvt) = is_worth_a_look.then(|| self.reports.least()).flatten() else { return };
        for Watched { received, in_transit, .. } in self.links.values_mut() {
            in_transit.retain(|&(last, _)| last > *received);
            in_transit.iter().for_each(|&(_, earliest)| gvt.cover(Timestamp(earliest)));
        }
        if fresh == shards || gvt.earliest() > self.gvt {
            (self.gvt, self.owes_report) = (gvt.earliest(), true);
            self.is_fresh.fill(false);
            manager::distribute(gvt, |_| 0, port);
        }
    }
}

impl Gvt for BauerSporrer {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        let tally = self.news_of(batch.to());
        (tally.sent, tally.earliest) = (tally.sent + 1, tally.earliest.min(batch.earliest().0));
        Colour::default()
    }

    fn received(&mut self, from: ShardId, _: Colour, _: &mut GvtPort) {
        self.news_of(from).received += 1;
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        if signal.kind() == kind::REPORT {
            return self.collect(from, signal, port);
        }
        self.owes_report = true;
        port.heard(signal.into_minimum());
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if !std::mem::take(&mut self.owes_report) {
            return;
        }
        let mut report = GvtSignal::new(kind::REPORT).with_minimum(local.take());
        report.tallies = std::mem::take(&mut self.news).into_values().collect();
        if let Some(own) = manager::submit(report, port) {
            self.collect(MANAGER, own, port);
        }
    }

    fn table_bytes(&self) -> u64 {
        (self.news.allocated() + self.links.allocated() + SHORT_LIST * self.links.len() as u64).0
    }
}
