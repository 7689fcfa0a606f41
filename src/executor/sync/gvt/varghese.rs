//! One marker that crosses every link (Varghese, Chamberlain and Weihl, in Soliman, 1996).
//!
//! A link keeps its order, so the marker pushes ahead of it all that was sent before it. A shard reports on the
//! marker's last visit, and answers for what it has sent since the first. Only one signal is ever in transit, and
//! nothing is counted or acknowledged, but a tour is as long as the links are many.
//!
//! The tour follows Tarry's rule: leave by any link not yet taken, and by the one of the first arrival last.

use super::reduction::{Reduction, kind};
use super::route::Neighbours;
use crate::allocation::Allocation;
use crate::component::{
    Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch, Timestamp,
};
use crate::placement::ShardId;

/// A shard's part in the tour under way.
struct Visit {
    /// The shard from which the marker first came, unless the tour began here.
    way_back: Option<ShardId>,
    /// How many of its neighbours the shard has dealt with.
    passed: usize,
    earliest_sent: Timestamp,
}

pub(super) struct Varghese {
    /// It serves only to spread the result.
    announcer: Reduction,
    neighbours: Vec<ShardId>,
    visit: Option<Visit>,
    /// The marker's minimum, while it waits here for the shard's report.
    marker: Option<Minimum>,
    awaits_result: bool,
}

impl Varghese {
    pub fn new(announcer: Reduction, Neighbours { receivers, senders }: Neighbours) -> Self {
        // The links of the result's tree join the shards that the model leaves apart.
        let tree = announcer.route.inform.iter().copied().chain(announcer.route.report_to);
        let mut neighbours: Vec<ShardId> = tree.chain(receivers).chain(senders).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        Self { announcer, neighbours, visit: None, marker: None, awaits_result: false }
    }

    fn pass_on(&mut self, from: Option<ShardId>, minimum: Minimum, port: &mut GvtPort) {
        let first = Visit { way_back: from, passed: 0, earliest_sent: Timestamp::NEVER };
        let visit = self.visit.get_or_insert(first);
        for &next in &self.neighbours[visit.passed..] {
            visit.passed += 1;
            if Some(next) != visit.way_back {
                return port.send(next, GvtSignal::new(kind::MARKER).with_minimum(minimum));
            }
        }
        self.marker = Some(minimum);
    }
}

impl Gvt for Varghese {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        if let Some(visit) = &mut self.visit {
            visit.earliest_sent = visit.earliest_sent.min(batch.earliest());
        }
        Colour::default()
    }

    fn received(&mut self, _: ShardId, _: Colour, _: &mut GvtPort) {}

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        match signal.kind() {
            kind::MARKER => {
                self.pass_on(Some(from), signal.into_minimum().unwrap_or_default(), port)
            }
            _ => self.awaits_result = !self.announcer.accept(signal, port),
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if self.announcer.leads() && self.visit.is_none() {
            self.pass_on(None, Minimum::default(), port);
        }
        let Some(mut minimum) = self.marker.take_if(|_| !self.awaits_result) else { return };
        let visit = self.visit.take().expect("the marker waits only during a visit");
        minimum.include(local.take());
        minimum.cover(visit.earliest_sent);
        self.awaits_result = visit.way_back.is_some();
        match visit.way_back {
            Some(back) => port.report(back, GvtSignal::new(kind::MARKER).with_minimum(minimum)),
            None => self.announcer.announce(Some(minimum), port),
        }
    }

    fn table_bytes(&self) -> u64 {
        self.neighbours.allocated().0
    }
}
