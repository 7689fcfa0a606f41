//! Acknowledged messages, and intervals that overlap (Samadi, in Soliman, 1996).
//!
//! The leader starts an interval in every shard, and stops them only when all have started. So there is
//! an instant that lies in all the intervals. A shard answers for each message that was unacknowledged
//! at its start or sent since, which covers all that was in transit at that instant.

use super::acknowledgements::Interval;
use super::reduction::{Reduction, kind};
use crate::component::{Colour, Gvt, GvtPort, GvtSignal, LocalMinimum, SentBatch};
use crate::placement::ShardId;

pub(super) struct Samadi {
    reduction: Reduction,
    interval: Interval,
    /// The number of its reporters that have said that they, and all theirs, have started.
    started: usize,
    may_stop: bool,
}

impl Samadi {
    pub fn new(reduction: Reduction) -> Self {
        Self { reduction, interval: Interval::default(), started: 0, may_stop: false }
    }

    fn start(&mut self, port: &mut GvtPort) {
        self.interval.start();
        self.reduction.spread(&GvtSignal::new(kind::START), port);
        self.confirm_start(port);
    }

    fn have_all_started(&self) -> bool {
        self.interval.has_started() && self.started == self.reduction.route.reporters
    }

    fn confirm_start(&self, port: &mut GvtPort) {
        if let Some(collector) = self.reduction.route.report_to.filter(|_| self.have_all_started())
        {
            port.send(collector, GvtSignal::new(kind::STARTED));
        }
    }

    fn stop(&mut self, port: &mut GvtPort) {
        self.may_stop = true;
        self.reduction.spread(&GvtSignal::new(kind::STOP), port);
    }
}

impl Gvt for Samadi {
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
            kind::START => self.start(port),
            kind::STARTED => {
                self.started += 1;
                self.confirm_start(port);
            }
            kind::STOP => self.stop(port),
            _ => _ = self.reduction.accept(signal, port),
        }
    }

    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort) {
        if self.reduction.leads() && !self.interval.has_started() {
            self.start(port);
        }
        if self.reduction.leads() && !self.may_stop && self.have_all_started() {
            self.stop(port);
        }
        if let Some(earliest) =
            self.interval.stop_if(self.may_stop && self.reduction.awaits_own_report())
        {
            let mut own = local.take();
            own.cover(earliest);
            (self.started, self.may_stop) = (0, false);
            self.reduction.report(own, 0, port);
        }
    }

    fn table_bytes(&self) -> u64 {
        self.interval.unacknowledged.tables().0
    }
}
