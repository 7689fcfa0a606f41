//! A distributed snapshot (Chandy and Lamport, in Soliman, 1996).
//!
//! At the leader's word each shard makes its cut, and sends a marker down each of its links. A link keeps
//! its order, so a shard that has a marker from every link in has all that was sent to it before the
//! cuts. It answers for what it has sent since its own.

use super::reduction::{Reduction, kind};
use super::route::Neighbours;
use crate::component::{Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch, Timestamp};
use crate::placement::ShardId;

pub(super) struct ChandyLamport {
    reduction: Reduction,
    neighbours: Neighbours,
    /// The number of markers that have arrived in this round.
    markers: usize,
    /// The earliest message sent since this round's cut, once that has been made.
    since_cut: Option<Timestamp>,
}

impl ChandyLamport {
    pub fn new(reduction: Reduction, neighbours: Neighbours) -> Self {
        Self { reduction, neighbours, markers: 0, since_cut: None }
    }

    fn cut(&mut self, port: &mut GvtPort) {
        self.since_cut = Some(Timestamp::NEVER);
        self.reduction.spread(&GvtSignal::new(kind::START), port);
        self.neighbours
            .receivers
            .iter()
            .for_each(|&to| port.send(to, GvtSignal::new(kind::MARKER)));
    }
}

impl Gvt for ChandyLamport {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        self.since_cut = self.since_cut.map(|earliest| earliest.min(batch.earliest()));
        Colour::default()
    }

    fn received(&mut self, _: ShardId, _: Colour, _: &mut GvtPort) {}

    fn signal(&mut self, _: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        match signal.kind() {
            kind::START => self.cut(port),
            kind::MARKER => self.markers += 1,
            _ => _ = self.reduction.accept(signal, port),
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if self.reduction.leads() && self.since_cut.is_none() {
            self.cut(port);
        }
        let is_due =
            self.markers == self.neighbours.senders.len() && self.reduction.awaits_own_report();
        if let Some(earliest) = self.since_cut.take_if(|_| is_due) {
            let mut own = local.take();
            own.cover(earliest);
            self.markers = 0;
            self.reduction.report(own, 0, port);
        }
    }

    fn table_bytes(&self) -> u64 {
        self.neighbours.tables().0
    }
}
