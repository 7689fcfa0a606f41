//! Sequence numbers in place of acknowledgements (Lin and Lazowska, in Soliman, 1996).
//!
//! At the leader's word, each shard tells every shard that can send to it how many batches it has had from there.
//! The sender takes all that follow those to be in transit, and answers for them. So a link carries one such signal
//! in a round, however many batches it has carried.

use std::collections::BTreeMap;

use super::acknowledgements::Unacknowledged;
use super::reduction::{Reduction, kind};
use super::route::Neighbours;
use crate::allocation::Allocation;
use crate::component::{Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch};
use crate::placement::ShardId;

pub(super) struct LinLazowska {
    reduction: Reduction,
    neighbours: Neighbours,
    unacknowledged: Unacknowledged,
    /// The number of batches that have left for each shard.
    sent: BTreeMap<ShardId, i64>,
    /// The number that have come from each.
    received: BTreeMap<ShardId, i64>,
    has_started: bool,
    /// How many of its receivers have given their numbers in this round.
    answers: usize,
}

impl LinLazowska {
    pub fn new(reduction: Reduction, neighbours: Neighbours) -> Self {
        Self {
            reduction,
            neighbours,
            unacknowledged: Unacknowledged::default(),
            sent: BTreeMap::new(),
            received: BTreeMap::new(),
            has_started: false,
            answers: 0,
        }
    }

    fn start(&mut self, port: &mut GvtPort) {
        self.has_started = true;
        self.reduction.spread(&GvtSignal::new(kind::START), port);
        for &sender in &self.neighbours.senders {
            let received = self.received.get(&sender).copied().unwrap_or(0);
            port.send(sender, GvtSignal::new(kind::SEQUENCE).with_count(received));
        }
    }
}

impl Gvt for LinLazowska {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        self.unacknowledged.add(batch);
        *self.sent.entry(batch.to()).or_default() += 1;
        Colour::default()
    }

    fn received(&mut self, from: ShardId, _: Colour, _: &mut GvtPort) {
        *self.received.entry(from).or_default() += 1;
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        match signal.kind() {
            kind::START => self.start(port),
            kind::SEQUENCE => {
                let in_transit = self.sent.get(&from).copied().unwrap_or(0) - signal.count();
                self.unacknowledged.acknowledge_all_but(from, in_transit as usize);
                self.answers += 1;
            }
            _ => _ = self.reduction.accept(signal, port),
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if self.reduction.leads() && !self.has_started {
            self.start(port);
        }
        let knows_its_links = self.has_started && self.answers == self.neighbours.receivers.len();
        if knows_its_links && self.reduction.awaits_own_report() {
            let mut own = local.take();
            own.cover(self.unacknowledged.earliest());
            (self.has_started, self.answers) = (false, 0);
            self.reduction.report(own, 0, port);
        }
    }

    fn table_bytes(&self) -> u64 {
        let counts = self.sent.allocated() + self.received.allocated();
        (counts + self.neighbours.tables() + self.unacknowledged.tables()).0
    }
}
