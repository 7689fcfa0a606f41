//! The virtual engine's cost model.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::input::{InputError, Source, alternatives, names_a_file, suggestion};

const PRESETS: [(&str, &str); 4] = [
    ("default", "Machine()"),
    ("multicore", include_str!("../../examples/machines/multicore.ron")),
    ("cluster", include_str!("../../examples/machines/cluster.ron")),
    ("ethernet-1996", include_str!("../../examples/machines/ethernet-1996.ron")),
];

/// The costs of a simulated parallel machine, in seconds. The virtual clock counts nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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
    /// The further cost of saving for each whole KiB of a copied state, measured in its serialised
    /// form.
    pub saving_per_kib: f64,
    /// Undoing one event.
    pub rollback: f64,
    /// Sending one message.
    pub send: f64,
    /// Receiving one message.
    pub receive: f64,
    /// Sending or receiving one batch of messages, on top of their own costs.
    pub envelope: f64,
    /// One step of a shard, on top of its events and messages.
    pub step: f64,
    /// How many times as long an event takes when processors run side by side.
    pub slowdown: f64,
    /// The most events that a shard holds uncommitted, unless its protocol gives a number.
    pub uncommitted: u32,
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
            envelope: 0.0,
            step: 0.0,
            slowdown: 1.0,
            uncommitted: 1 << 15,
            batch: 8,
        }
    }
}

impl Machine {
    /// Reads a machine file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(&Source::read(path.as_ref())?)
    }

    /// The preset `default`, `multicore`, `cluster` or `ethernet-1996`, or else the file at this path.
    pub fn find(name_or_path: &str) -> Result<Self, Error> {
        Self::read(&Self::source(name_or_path)?)
    }

    pub(crate) fn source(name: &str) -> Result<Source, InputError> {
        let names = || PRESETS.into_iter().map(|preset| preset.0);
        match PRESETS.into_iter().find(|preset| preset.0 == name) {
            Some((name, text)) => Ok(Source::new(name, text)),
            None if names_a_file(name, name.as_ref()) => Source::read(name.as_ref()),
            None => Err(InputError::new(format!(
                "unknown machine `{name}`: expected a file's path, {}{}",
                alternatives(names()),
                suggestion(name, names())
            ))),
        }
    }

    pub(crate) fn read(source: &Source) -> Result<Self, Error> {
        let machine: Self = source.parse_ron()?;
        machine.validate().map_err(|(field, why)| source.error_at_field(field, why))?;
        Ok(machine)
    }

    /// The text of its machine file.
    pub fn to_ron(&self) -> String {
        let Self { slowdown, uncommitted, batch, .. } = self;
        let costs =
            { *self }.costs().map(|(field, seconds)| format!("    {field}: {seconds:e},\n"));
        let rest = format!(
            "    slowdown: {slowdown:?},\n    uncommitted: {uncommitted},\n    batch: {batch},\n"
        );
        format!("Machine(\n{}{rest})\n", costs.concat())
    }

    /// The same machine, with each cost rounded to three significant digits.
    pub(crate) fn rounded(mut self) -> Self {
        let round = |cost: &mut f64| *cost = format!("{cost:.2e}").parse().unwrap_or(*cost);
        self.costs().into_iter().for_each(|(_, cost)| round(cost));
        round(&mut self.slowdown);
        self
    }

    fn costs(&mut self) -> [(&'static str, &mut f64); 10] {
        [
            ("event", &mut self.event),
            ("latency", &mut self.latency),
            ("jitter", &mut self.jitter),
            ("state_saving", &mut self.state_saving),
            ("saving_per_kib", &mut self.saving_per_kib),
            ("rollback", &mut self.rollback),
            ("send", &mut self.send),
            ("receive", &mut self.receive),
            ("envelope", &mut self.envelope),
            ("step", &mut self.step),
        ]
    }

    /// Fails with a field and what is wrong with it.
    pub(super) fn validate(&self) -> Result<(), (&'static str, String)> {
        let within = |field, value: f64, least: f64, most: f64, unit: &str| {
            let why = || (field, format!("expected {least} to {most} {unit}, found {value}"));
            (least..=most).contains(&value).then_some(()).ok_or_else(why)
        };
        for (field, &mut seconds) in { *self }.costs() {
            within(field, seconds, if field == "event" { 1e-9 } else { 0.0 }, 10.0, "seconds")?;
        }
        within("slowdown", self.slowdown, 1.0, 100.0, "times")?;
        within("uncommitted", self.uncommitted.into(), 1.0, 1e8, "events")?;
        within("batch", self.batch.into(), 1.0, 65_536.0, "events")
    }
}
