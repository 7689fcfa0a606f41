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

/// The name that has the command line calibrate a machine.
pub(crate) const HERE: &str = "here";
/// Cache misses are taken to be no more than this share of an event.
const MOST_MISSES: f64 = 0.9;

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
    /// The most of those that may be speculative, if that is fewer.
    pub guesses: Option<u32>,
    /// The events after which a busy shard is ready for another GVT round. The default is four batches.
    pub round_interval: Option<u32>,
    /// The further cost of saving for each byte that a copied state holds in memory at that point of
    /// the run.
    pub saving_per_byte: f64,
    /// The part of `event` that goes to cache misses. It shrinks with a processor's share of the LPs.
    pub cache_misses: f64,
    /// The cores that the processors share. By default each has its own.
    pub cores: Option<u32>,
    /// Passing a shared core from one processor to another.
    pub context_switch: f64,
    /// Starting the processors of a parallel run.
    pub start: f64,
    /// Waking a processor that sleeps, as at a fence or after a long wait.
    pub wake: f64,
    /// The shortest stretch of a run by which a `Parallel` or a `Migration` rule judges it.
    pub resolution: f64,
    /// Moving one byte of an LP, or of its pending events, to another processor.
    pub moving_per_byte: f64,
    /// The standard deviation of an event's cost, as a share of `event`. Costs are then log-normal.
    pub event_spread: f64,
    /// Whether a message that rolls back the event which is running cuts that event short.
    pub preempts: bool,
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
            guesses: None,
            round_interval: None,
            saving_per_byte: 0.0,
            cache_misses: 0.0,
            cores: None,
            context_switch: 0.0,
            start: 0.0,
            wake: 0.0,
            resolution: 0.0,
            moving_per_byte: 1e-9,
            event_spread: 0.0,
            preempts: false,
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
        let names = || PRESETS.into_iter().map(|preset| preset.0).chain([HERE]);
        match PRESETS.into_iter().find(|preset| preset.0 == name) {
            Some((name, text)) => Ok(Source::new(name, text)),
            None if names_a_file(name, name.as_ref()) => Source::read(name.as_ref()),
            None if name == HERE => Err(InputError::new(
                "the machine `here` depends on a scenario: `study::calibrate` measures it",
            )),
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

    /// The text of its machine file. Costs that most machines lack are left out if they are zero.
    pub fn to_ron(&self) -> String {
        let (Self { slowdown, uncommitted, batch, .. }, mut machine) = (self, *self);
        let cost = |(field, seconds): (&str, &mut f64)| format!("    {field}: {seconds:e},\n");
        let mut text = format!(
            "Machine(\n{}    slowdown: {slowdown:?},\n    uncommitted: {uncommitted},\n    batch: {batch},\n",
            machine.costs().map(cost).concat()
        );
        text.extend(machine.further_costs().into_iter().filter(|cost| *cost.1 > 0.0).map(cost));
        let count =
            |(field, count): (&str, Option<u32>)| Some(format!("    {field}: {},\n", count?));
        text.extend(self.further_counts().into_iter().filter_map(count));
        text.extend(
            (self.event_spread > 0.0)
                .then(|| format!("    event_spread: {:?},\n", self.event_spread)),
        );
        text.extend(self.preempts.then_some("    preempts: true,\n"));
        text + ")\n"
    }

    /// What an event takes on each of so many processors.
    pub(crate) fn event_on(&self, processors: usize) -> f64 {
        if processors < 2 {
            return self.event;
        }
        let spared =
            self.cache_misses.min(MOST_MISSES * self.event) * (1.0 - 1.0 / processors as f64);
        (self.event - spared) * self.slowdown
    }

    /// The same machine, with each cost rounded to three significant digits.
    pub(crate) fn rounded(mut self) -> Self {
        let round = |cost: &mut f64| *cost = format!("{cost:.2e}").parse().unwrap_or(*cost);
        self.costs().into_iter().for_each(|(_, cost)| round(cost));
        self.further_costs().into_iter().for_each(|(_, cost)| round(cost));
        round(&mut self.slowdown);
        self
    }

    fn costs(&mut self) -> [(&'static str, &mut f64); 11] {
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
            ("moving_per_byte", &mut self.moving_per_byte),
        ]
    }

    fn further_costs(&mut self) -> [(&'static str, &mut f64); 6] {
        [
            ("saving_per_byte", &mut self.saving_per_byte),
            ("cache_misses", &mut self.cache_misses),
            ("context_switch", &mut self.context_switch),
            ("start", &mut self.start),
            ("wake", &mut self.wake),
            ("resolution", &mut self.resolution),
        ]
    }

    fn further_counts(&self) -> [(&'static str, Option<u32>); 3] {
        [("guesses", self.guesses), ("round_interval", self.round_interval), ("cores", self.cores)]
    }

    /// Fails with a field and what is wrong with it.
    pub(super) fn validate(&self) -> Result<(), (&'static str, String)> {
        let within = |field, value: f64, least: f64, most: f64, unit: &str| {
            let why = || (field, format!("expected {least} to {most} {unit}, found {value}"));
            (least..=most).contains(&value).then_some(()).ok_or_else(why)
        };
        for (field, &mut seconds) in { *self }.costs().into_iter().chain({ *self }.further_costs())
        {
            within(field, seconds, if field == "event" { 1e-9 } else { 0.0 }, 10.0, "seconds")?;
        }
        for (field, count) in self.further_counts() {
            let unit = if field == "cores" { "cores" } else { "events" };
            within(field, count.unwrap_or(1).into(), 1.0, 1e8, unit)?;
        }
        within("event_spread", self.event_spread, 0.0, 10.0, "times the mean")?;
        within("slowdown", self.slowdown, 1.0, 100.0, "times")?;
        within("uncommitted", self.uncommitted.into(), 1.0, 1e8, "events")?;
        within("batch", self.batch.into(), 1.0, 65_536.0, "events")
    }
}
