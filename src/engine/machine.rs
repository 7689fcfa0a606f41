//! The virtual engine's cost model.

use std::path::Path;

use serde::Deserialize;

use crate::Error;
use crate::input::Source;

/// The costs of a simulated parallel machine, in seconds. The virtual clock counts nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Machine {
    /// Running one event.
    pub event: f64,
    /// The least time that a batch of messages is in transit.
    pub latency: f64,
    /// The mean of an exponential delay on top of the latency.
    pub jitter: f64,
    /// Saving one state.
    pub state_saving: f64,
    /// On top of that, for each whole KiB of a state that is copied, in its serialised form.
    pub saving_per_kib: f64,
    /// Undoing one event.
    pub rollback: f64,
    /// Sending one message.
    pub send: f64,
    /// Receiving one message.
    pub receive: f64,
    /// The most events that a processor runs before it looks at its messages again.
    pub batch: u32,
}

impl Default for Machine {
    fn default() -> Self {
        Self {
            event: 5e-6,
            latency: 5e-6,
            jitter: 2e-6,
            state_saving: 2e-7,
            saving_per_kib: 1e-7,
            rollback: 2e-7,
            send: 2e-7,
            receive: 2e-7,
            batch: 8,
        }
    }
}

impl Machine {
    /// Reads a machine file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let source = Source::read(path.as_ref())?;
        let machine: Self = source.parse_ron()?;
        machine.validate().map_err(|(field, why)| source.error_at_field(field, why))?;
        Ok(machine)
    }

    /// Fails with a field and what is wrong with it.
    pub(super) fn validate(&self) -> Result<(), (&'static str, String)> {
        let costs = [
            ("event", self.event, 1e-9),
            ("latency", self.latency, 0.0),
            ("jitter", self.jitter, 0.0),
            ("state_saving", self.state_saving, 0.0),
            ("saving_per_kib", self.saving_per_kib, 0.0),
            ("rollback", self.rollback, 0.0),
            ("send", self.send, 0.0),
            ("receive", self.receive, 0.0),
        ];
        for (field, seconds, least) in costs {
            if !(least..=10.0).contains(&seconds) {
                return Err((
                    field,
                    format!("expected {least:?} to 10 seconds, found {seconds:?}"),
                ));
            }
        }
        match self.batch {
            1..=65_536 => Ok(()),
            other => Err(("batch", format!("expected 1 to 65536 events, found {other}"))),
        }
    }
}
