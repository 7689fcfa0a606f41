//! The log of committed events: which events it has, and what a line says.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::input::escape_controls;
use crate::model::event::Key;
use crate::model::names::on_one_line;
use crate::model::{Conditions, LpId, Time};

/// Which events go into a [log](crate::Simulation::run_with_log). By default all do.
///
/// Its fields are part of the checkpoint format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[must_use]
pub struct LogFilter {
    /// The receivers whose events are logged, or `None` for all.
    lps: Option<BTreeSet<LpId>>,
    from: Time,
    until: Option<Time>,
}

impl LogFilter {
    /// Keeps only the events that these LPs handle.
    pub fn lps(self, lps: impl IntoIterator<Item = LpId>) -> Self {
        Self { lps: Some(lps.into_iter().collect()), ..self }
    }

    /// Keeps only the events at this time or later.
    pub fn from(self, from: Time) -> Self {
        Self { from, ..self }
    }

    /// Keeps only the events before this time.
    pub fn until(self, until: Time) -> Self {
        Self { until: Some(until), ..self }
    }

    pub(super) fn takes(&self, lp: LpId, time: Time) -> bool {
        time >= self.from
            && self.until.is_none_or(|until| time < until)
            && self.lps.as_ref().is_none_or(|lps| lps.contains(&lp))
    }

    /// The time of the first event that it can take.
    pub(crate) fn start(&self) -> Time {
        self.from
    }
}

/// The time, the LP, the sender and the payload, between tabs.
pub(super) fn line(
    (lp, key, payload): (LpId, &Key, &str),
    conditions: &Conditions,
    name: &dyn Fn(LpId) -> Option<String>,
) -> String {
    let [lp, sender] = [lp, key.sender(conditions.seed)]
        .map(|lp| name(lp).map_or_else(|| lp.0.to_string(), |name| on_one_line(&name)));
    let (time, payload) = (conditions.timescale.clock(key.time), on_one_line(payload));
    let [lp, sender, payload] = [&lp, &sender, &payload].map(|text| escape_controls(text));
    format!("{time}\t{lp}\t{sender}\t{payload}")
}
