//! What the built-in algorithms share: minima gather along a route, and the result spreads back.

use std::mem;

use super::route::Route;
use crate::component::{GvtPort, GvtSignal, Minimum};

/// The kinds of signal that the built-in algorithms send.
pub(super) mod kind {
    /// The minimum of some shards, with the number of their messages that are in transit.
    pub const REPORT: u8 = 0;
    /// GVT, or no minimum if messages were in transit and all shards must report again.
    pub const RESULT: u8 = 1;
    pub const ACKNOWLEDGEMENT: u8 = 2;
    pub const START: u8 = 3;
    pub const STARTED: u8 = 4;
    pub const STOP: u8 = 5;
    pub const MARKER: u8 = 6;
    /// The number of batches that the signal's sender has had from its receiver.
    pub const SEQUENCE: u8 = 7;
    /// A message has arrived from before what its receiver last reported.
    pub const LOWER: u8 = 8;
    pub const LOWERED: u8 = 9;
}

pub(super) struct Reduction {
    pub route: Route,
    /// The number of reports that have come in this wave.
    reports: usize,
    /// The least of their minima.
    minimum: Minimum,
    /// The sum of their counts of messages in transit.
    in_transit: i64,
    has_reported: bool,
}

impl Reduction {
    pub fn new(route: Route) -> Self {
        Self { route, reports: 0, minimum: Minimum::default(), in_transit: 0, has_reported: false }
    }

    pub fn leads(&self) -> bool {
        self.route.report_to.is_none()
    }

    /// Whether all the reports that this shard gathers are in, and its own is still to be made.
    pub fn awaits_own_report(&self) -> bool {
        !self.has_reported && self.reports == self.route.reporters
    }

    /// Passes a signal from the leader onwards.
    pub fn spread(&self, signal: &GvtSignal, port: &mut GvtPort) {
        self.route.inform.iter().for_each(|&to| port.send(to, signal.clone()));
    }

    /// Adds this shard's minimum and its count of messages in transit, and sends the sum on. Says
    /// whether that has ended the round with a GVT, as it can in the leader.
    pub fn report(&mut self, own: Minimum, in_transit: i64, port: &mut GvtPort) -> bool {
        let (mut minimum, in_transit) =
            (mem::take(&mut self.minimum), mem::take(&mut self.in_transit) + in_transit);
        minimum.include(own);
        self.reports = 0;
        if let Some(collector) = self.route.report_to {
            self.has_reported = true;
            port.report(
                collector,
                GvtSignal::new(kind::REPORT).with_count(in_transit).with_minimum(minimum),
            );
            return false;
        }
        self.announce((in_transit == 0).then_some(minimum), port);
        in_transit == 0
    }

    /// Ends a wave in the leader, and sends its result on its way to the others.
    pub fn announce(&self, gvt: Option<Minimum>, port: &mut GvtPort) {
        if !self.route.inform.is_empty() {
            let result = GvtSignal::new(kind::RESULT);
            self.spread(&gvt.clone().into_iter().fold(result, GvtSignal::with_minimum), port);
        }
        port.found(gvt);
    }

    /// Takes a report or a result, and says whether that has ended the round with a GVT.
    pub fn accept(&mut self, signal: GvtSignal, port: &mut GvtPort) -> bool {
        if signal.kind() == kind::REPORT {
            (self.reports, self.in_transit) = (self.reports + 1, self.in_transit + signal.count());
            self.minimum.include(signal.into_minimum().unwrap_or_default());
            return false;
        }
        debug_assert_eq!(
            signal.kind(),
            kind::RESULT,
            "all shards of a run have the same algorithm"
        );
        self.has_reported = false;
        self.spread(&signal, port);
        let gvt = signal.into_minimum();
        let has_ended = gvt.is_some();
        port.heard(gvt);
        has_ended
    }
}
