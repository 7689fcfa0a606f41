//! Flushing, as in SPEEDES (Steinman, in Soliman, 1996).
//!
//! A shard that has joined a round goes on running events, but holds their sends. Waves of counts repeat until no
//! message is in transit, so the result has nothing to cover. The flow of risky messages stops in every round,
//! which also ends any cascade of rollbacks.

use super::mattern::Mattern;
use super::reduction::Reduction;
use crate::component::{Colour, Gvt, GvtAction, GvtPort, GvtSignal, LocalMinimum, SentBatch};
use crate::placement::ShardId;

/// The sends of safe events are never held, so the links may never empty. After this many waves, a round covers
/// what is still in transit instead.
const MOST_WAVES: u32 = 8;

pub(super) struct Speedes {
    counts: Mattern,
    /// The waves of this round that have found messages in transit.
    failed_waves: u32,
}

impl Speedes {
    pub fn new(reduction: Reduction) -> Self {
        Self { counts: Mattern::new(reduction, true), failed_waves: 0 }
    }

    /// Every shard hears the end of each wave, so all stop flushing at the same one.
    fn note_end_of_wave(&mut self, port: &mut GvtPort) {
        if let Some(GvtAction::Found(gvt) | GvtAction::Heard(gvt)) = port.actions.last() {
            self.failed_waves = if gvt.is_some() { 0 } else { self.failed_waves + 1 };
            port.holds_sends = gvt.is_none();
            self.counts.drains = self.failed_waves < MOST_WAVES;
        }
    }
}

impl Gvt for Speedes {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        self.counts.sent(batch)
    }

    fn received(&mut self, from: ShardId, colour: Colour, port: &mut GvtPort) {
        self.counts.received(from, colour, port);
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        self.counts.signal(from, signal, port);
        self.note_end_of_wave(port);
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        port.holds_sends = true;
        self.counts.advance(local, port);
        self.note_end_of_wave(port);
    }
}
