//! Samadi's intervals, started and stopped along a message routing graph (Bellenot, in Soliman, 1996).
//!
//! The graph is a binary tree that fans out from the first shard, joined to one that gathers into the last. The
//! start passes forwards through it. When it reaches the last shard every interval has begun, so the minima can
//! pass backwards at once. No shard has more than three neighbours, however many there are in all.

use super::acknowledgements::Interval;
use super::reduction::{Reduction, kind};
use crate::component::{Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, Minimum, SentBatch};
use crate::placement::ShardId;

pub(super) struct Bellenot {
    /// It serves only to spread the result.
    announcer: Reduction,
    before: Vec<ShardId>,
    after: Vec<ShardId>,
    interval: Interval,
    /// How many of the shards before it have passed on the start.
    starts: usize,
    /// How many of the shards after it have reported.
    reports: usize,
    gathered: Minimum,
    awaits_result: bool,
}

/// The shards that follow one in the routing graph. Its second half is the mirror image of its first.
fn successors(own: u32, shards: u32) -> Vec<ShardId> {
    let (half, mirror) = (shards.div_ceil(2), |shard| shards - 1 - shard);
    let children = 2 * own + 1..half.min(2 * own + 3);
    match mirror(own) {
        _ if !children.is_empty() => children.map(ShardId).collect(),
        image if image > own => vec![ShardId(image)],
        0 => Vec::new(),
        image => vec![ShardId(mirror((image - 1) / 2))],
    }
}

impl Bellenot {
    pub fn new(announcer: Reduction, port: &GvtPort) -> Self {
        let (ShardId(own), shards) = (port.shard(), port.shards());
        let mirror = |ShardId(shard)| ShardId(shards - 1 - shard);
        Self {
            announcer,
            before: successors(shards - 1 - own, shards).into_iter().map(mirror).collect(),
            after: successors(own, shards),
            interval: Interval::default(),
            starts: 0,
            reports: 0,
            gathered: Minimum::default(),
            awaits_result: false,
        }
    }

    fn start(&mut self, port: &mut GvtPort) {
        self.interval.start();
        self.starts = 0;
        self.after.iter().for_each(|&to| port.send(to, GvtSignal::new(kind::START)));
    }
}

impl Gvt for Bellenot {
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour {
        self.interval.add(batch);
        Colour::default()
    }

    fn received(&mut self, from: ShardId, _: Colour, port: &mut GvtPort) {
        port.send(from, GvtSignal::new(kind::ACKNOWLEDGEMENT));
    }

    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort) {
        match signal.kind() {
            kind::ACKNOWLEDGEMENT => self.interval.unacknowledged.acknowledge(from),
            kind::START if self.starts + 1 == self.before.len() => self.start(port),
            kind::START => self.starts += 1,
            kind::REPORT => {
                self.reports += 1;
                self.gathered.include(signal.into_minimum().unwrap_or_default());
            }
            _ => self.awaits_result = !self.announcer.accept(signal, port),
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if self.before.is_empty() && !self.interval.has_started() {
            self.start(port);
        }
        let is_due = !self.awaits_result && self.reports == self.after.len();
        let Some(earliest) = self.interval.stop_if(is_due) else { return };
        let mut minimum = std::mem::take(&mut self.gathered);
        minimum.include(local.take());
        minimum.cover(earliest);
        (self.reports, self.awaits_result) = (0, !self.before.is_empty());
        for &to in &self.before {
            port.report(to, GvtSignal::new(kind::REPORT).with_minimum(minimum.clone()));
        }
        if self.before.is_empty() {
            self.announcer.announce(Some(minimum), port);
        }
    }

    fn table_bytes(&self) -> u64 {
        self.interval.unacknowledged.tables().0
    }
}
