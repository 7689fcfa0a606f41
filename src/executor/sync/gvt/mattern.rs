//! Two cuts, with coloured and counted messages (Mattern, in Liu, 2009).
//!
//! A shard's first report of a round is its cut, and changes the colour of what it sends. Reports
//! repeat until every batch of an older colour has been received. Each shard answers for the earliest
//! message that it has sent since its cut. No message is acknowledged, and no shard has to stop.

use std::cmp::Ordering;
use std::mem;

use super::reduction::Reduction;
use crate::component::{Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch, Timestamp};
use crate::placement::ShardId;

/// Batches sent less batches received, by colour. No sender is more than one colour ahead.
#[derive(Default)]
struct Balances {
    /// The number of cuts that this shard has made.
    colour: Colour,
    older: i64,
    own: i64,
    newer: i64,
}

pub(super) struct Mattern {
    reduction: Reduction,
    balances: Balances,
    /// Whether every report is a new cut. A round then ends only when nothing at all is in transit,
    /// which gives shards that wait anyway the best possible result.
    pub drains: bool,
    /// The earliest message sent since this round's cut, once that has been made.
    since_cut: Option<Timestamp>,
}

impl Mattern {
    pub fn new(reduction: Reduction, drains: bool) -> Self {
        Self { reduction, balances: Balances::default(), drains, since_cut: None }
    }

    fn cut(&mut self) {
        let Balances { colour, older, own, newer } = &mut self.balances;
        colour.0 += 1;
        *older += mem::replace(own, mem::take(newer));
        self.since_cut = (!self.drains).then_some(Timestamp::NEVER);
    }
}

impl Gvt for Mattern {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        self.balances.own += 1;
        self.since_cut = self.since_cut.map(|earliest| earliest.min(batch.earliest()));
        self.balances.colour
    }

    fn received(&mut self, _: ShardId, colour: Colour, _: &mut GvtPort) {
        *match colour.cmp(&self.balances.colour) {
            Ordering::Less => &mut self.balances.older,
            Ordering::Equal => &mut self.balances.own,
            Ordering::Greater => &mut self.balances.newer,
        } -= 1;
    }

    fn signal(&mut self, _: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        if self.reduction.accept(signal, port) {
            self.since_cut = None;
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if !self.reduction.awaits_own_report() {
            return;
        }
        let mut own = local.take();
        match self.since_cut {
            Some(earliest) => own.cover(earliest),
            None => self.cut(),
        }
        if self.reduction.report(own, self.balances.older, port) {
            self.since_cut = None;
        }
    }
}
