//! Acknowledged messages, and a token that collects minima on each tour (Preiss, in Soliman, 1996).
//!
//! A shard's interval runs from one of its reports to the next. Every shard has made one report before
//! any makes the next, so the intervals overlap with no signal to start them.

use super::acknowledgements::Unacknowledged;
use super::reduction::{Reduction, kind};
use crate::component::{Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch, Timestamp};
use crate::placement::ShardId;

pub(super) struct TokenRing {
    reduction: Reduction,
    unacknowledged: Unacknowledged,
    /// The earliest message that was unacknowledged at the shard's last report, or has been sent since.
    since_report: Timestamp,
}

impl TokenRing {
    pub fn new(reduction: Reduction) -> Self {
        Self {
            reduction,
            unacknowledged: Unacknowledged::default(),
            since_report: Timestamp::NEVER,
        }
    }
}

impl Gvt for TokenRing {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        self.since_report = self.since_report.min(self.unacknowledged.add(batch));
        Colour::default()
    }

    fn received(&mut self, from: ShardId, _: Colour, port: &mut GvtPort) {
        port.send(from, GvtSignal::new(kind::ACKNOWLEDGEMENT));
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        match signal.kind() {
            kind::ACKNOWLEDGEMENT => self.unacknowledged.acknowledge(from),
            _ => _ = self.reduction.accept(signal, port),
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if self.reduction.awaits_own_report() {
            let mut own = local.take();
            own.cover(std::mem::replace(&mut self.since_report, self.unacknowledged.earliest()));
            self.reduction.report(own, 0, port);
        }
    }

    fn table_bytes(&self) -> u64 {
        self.unacknowledged.tables().0
    }
}
