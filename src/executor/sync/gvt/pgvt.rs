//! pGVT: a shard reports only when its last report is about to hold GVT back (D'Souza, Fan and Wilsey, in Soliman, 1996).
//!
//! The manager keeps each shard's last report, so one that is far ahead stays silent. Batches are acknowledged, and a
//! report covers those that have not been. A batch from before its receiver's last report would make that report
//! false. So the receiver has the manager lower it, and only then lets the sender forget the batch.

use std::collections::VecDeque;

use super::acknowledgements::Unacknowledged;
use super::manager::{self, MANAGER, Reports};
use super::reduction::kind;
use crate::allocation::Allocation;
use crate::component::{
    Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch, Timestamp,
};
use crate::model::Time;
use crate::model::event::Key;
use crate::placement::ShardId;

/// A report is due if GVT would reach it within this many rounds, at the pace of the last.
const ROUNDS_OF_NOTICE: f64 = 2.0;

/// An acknowledgement that has to wait for the manager.
struct Withheld {
    sender: ShardId,
    /// Whether its own batch has lowered the report. If not, it only keeps its place behind one that has.
    has_lowered: bool,
}

pub(super) struct PassiveGvt {
    unacknowledged: Unacknowledged,
    reported: Timestamp,
    is_due: bool,
    withheld: VecDeque<Withheld>,
    reports: Reports,
    /// In the manager, the reports that are due and have yet to come.
    awaited: usize,
    /// In the manager, the last result.
    gvt: Option<Time>,
}

impl PassiveGvt {
    pub fn new(port: &GvtPort) -> Self {
        Self {
            unacknowledged: Unacknowledged::default(),
            reported: Timestamp(Key::MIN),
            is_due: true,
            withheld: VecDeque::new(),
            reports: Reports::of(port),
            awaited: port.shards() as usize,
            gvt: None,
        }
    }

    fn collect(&mut self, from: ShardId, report: GvtSignal, port: &mut GvtPort) {
        self.reports.0[from.index()] = report.into_minimum();
        self.awaited -= 1;
        let Some(gvt) = (self.awaited == 0).then(|| self.reports.least()).flatten() else { return };
        let time = gvt.earliest().time();
        let soon = time + (time - self.gvt.replace(time).unwrap_or(time)).scaled(ROUNDS_OF_NOTICE);
        let is_due = |shard: ShardId| {
            self.reports.0[shard.index()].as_ref().is_none_or(|own| own.earliest().time() <= soon)
        };
        self.awaited = (0..port.shards()).map(ShardId).filter(|&shard| is_due(shard)).count();
        self.is_due = is_due(MANAGER);
        manager::distribute(gvt, |shard| is_due(shard).into(), port);
    }

    fn lower(&mut self, shard: ShardId, message: Timestamp) {
        self.reports.0[shard.index()].iter_mut().for_each(|report| report.cover(message));
    }

    fn acknowledge_withheld(&mut self, port: &mut GvtPort) {
        let free = self.withheld.iter().take_while(|one| !one.has_lowered).count();
        for Withheld { sender, .. } in self.withheld.drain(..free) {
            port.send(sender, GvtSignal::new(kind::ACKNOWLEDGEMENT));
        }
    }
}

impl Gvt for PassiveGvt {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        Colour(self.unacknowledged.add(batch).time().ticks())
    }

    fn received(&mut self, sender: ShardId, Colour(ticks): Colour, port: &mut GvtPort) {
        let message = Timestamp(Key::at(Time::from_ticks(ticks)));
        let has_lowered = message < self.reported && port.shard() != MANAGER;
        self.reported = self.reported.min(message);
        if has_lowered {
            let mut minimum = Minimum::default();
            minimum.cover(message);
            port.send(MANAGER, GvtSignal::new(kind::LOWER).with_minimum(minimum));
        } else if port.shard() == MANAGER && message == self.reported {
            self.lower(MANAGER, message);
        }
        self.withheld.push_back(Withheld { sender, has_lowered });
        self.acknowledge_withheld(port);
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        match signal.kind() {
            kind::ACKNOWLEDGEMENT => self.unacknowledged.acknowledge(from),
            kind::REPORT => self.collect(from, signal, port),
            kind::LOWER => {
                self.lower(from, signal.minimum().map_or(Timestamp::NEVER, Minimum::earliest));
                port.send(from, GvtSignal::new(kind::LOWERED));
            }
            kind::LOWERED => {
                self.withheld.front_mut().into_iter().for_each(|first| first.has_lowered = false);
                self.acknowledge_withheld(port);
            }
            _ => {
                self.is_due = signal.count() == 1;
                port.heard(signal.into_minimum());
            }
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if !std::mem::take(&mut self.is_due) {
            return;
        }
        let mut own = local.take();
        own.cover(self.unacknowledged.earliest());
        self.reported = own.earliest();
        if let Some(own) = manager::submit(GvtSignal::new(kind::REPORT).with_minimum(own), port) {
            self.collect(MANAGER, own, port);
        }
    }

    fn table_bytes(&self) -> u64 {
        (self.unacknowledged.tables() + self.withheld.allocated()).0
    }
}
