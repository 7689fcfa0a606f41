//! A model with its end time and seed.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use bytesize::ByteSize;

use super::erased::AnyModel;
use super::findings::Inspection;
use super::handler_timer::HandlerTimer;
use super::walk::{self, Follower};
use crate::checkpoint::FixedParameter;
use crate::component::TimeUnits;
use crate::coordinator::{
    Outlet, RunContext, RunLabel, Stopwatch, Watch, default_memory_limit, within_ulimit,
};
use crate::engine::time_parallel::Guesser;
use crate::error::Error;
use crate::executor::Traits;
use crate::model::event::Key;
use crate::model::{Conditions, Delay, LinkTable, Links, LpId, Model, Names, Time, Timescale};
use crate::peers::Peers;
use crate::process::{Environment, Heartbeat};
use crate::setup::{Engine, Setup};

/// A model, an end time and a seed: all that decides the result of a run.
#[derive(Clone)]
pub struct Simulation {
    pub(super) model: Arc<dyn AnyModel>,
    /// The same model, if it can run in parallel over time.
    pub(super) guesser: Option<Arc<dyn Guesser>>,
    pub(crate) links: Arc<LinkTable>,
    pub(crate) traits: Arc<Traits>,
    pub(super) stop_interval: Option<Delay>,
    pub(crate) end: Option<Time>,
    /// Whether `end` is earlier than the user asked for.
    pub(super) is_cut_short: bool,
    /// The checksum of its scenario's `model` field, if it came from a scenario.
    pub(crate) description: u32,
    /// The parameters that a branch cannot change.
    pub(crate) fixed: Vec<FixedParameter>,
    /// How each topology file that it was read from was understood.
    pub(crate) understood: Vec<String>,
    pub(crate) conditions: Conditions,
    pub(crate) watch: Arc<Watch>,
    warnings: Vec<String>,
}

/// The limit for this process. By default it shares its computer with the other ranks there.
pub(super) fn memory_limit(setup: &Setup, peers: Peers) -> ByteSize {
    let share = || ByteSize(default_memory_limit().0 / peers.neighbours() as u64);
    setup.memory_limit.map_or_else(share, within_ulimit)
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields
            .field("lps", &self.lps())
            .field("end", &self.end)
            .field("seed", &self.conditions.seed);
        fields.finish_non_exhaustive()
    }
}

impl Simulation {
    /// Checks the model's declarations. By default the simulation runs with seed 1 until no event
    /// is left.
    pub fn new(model: impl Model) -> Result<Self, Error> {
        Self::sharing(Arc::new(model))
    }

    pub(super) fn sharing(model: Arc<impl Model>) -> Result<Self, Error> {
        let (lps, typical_delay, stop_interval) =
            (model.lps(), model.typical_delay(), model.stop_interval());
        let links = checked_links(lps, typical_delay, stop_interval, &|| model.links())?;
        let lookahead = links.least_delay().unwrap_or(typical_delay);
        let traits = Traits {
            units: TimeUnits { timescale: model.timescale(), lookahead, typical_delay },
            appointment_lead: model.appointment_lead(),
            reversible: model.is_reversible(),
            journalled: model.has_journal(),
            has_irreversible_lps: (0..lps).any(|lp| model.is_irreversible(LpId(lp))),
            groups: model.groups(),
        };
        Ok(Self::of(model, links, traits, stop_interval))
    }

    fn of(
        model: Arc<dyn AnyModel>,
        links: LinkTable,
        traits: Traits,
        stop_interval: Option<Delay>,
    ) -> Self {
        let conditions =
            Conditions { seed: 1, timescale: traits.units.timescale, warm_up: Time::ZERO };
        let (links, traits, (warnings, watch)) =
            (Arc::new(links), Arc::new(traits), Default::default());
        Self {
            model,
            guesser: None,
            links,
            traits,
            stop_interval,
            end: None,
            is_cut_short: false,
            description: 0,
            fixed: Vec::new(),
            understood: Vec::new(),
            conditions,
            watch,
            warnings,
        }
    }

    /// Sets the end time, in model units. Events at that time or later do not run.
    pub fn until(self, end: f64) -> Result<Self, Error> {
        let end = self.timescale().time(end).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(self.ending_at(end))
    }

    pub(crate) fn ending_at(self, end: Time) -> Self {
        Self { end: Some(end), ..self }
    }

    /// The same simulation up to `until`, for a study that needs no results of it. A warm-up may
    /// then outlast it.
    pub(crate) fn cut_short(&self, until: Option<Time>) -> Self {
        Self { is_cut_short: until.is_some(), end: until.or(self.end), ..self.clone() }
    }

    /// Sets the seed of the LPs' random streams.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { conditions: Conditions { seed, ..self.conditions }, ..self }
    }

    /// Leaves what happens before this time, in model units, out of the results: out of
    /// [counts](crate::model::Summary::count), [ratios](crate::model::Summary::ratio) and
    /// statistics. Counters and output cover the whole run.
    pub fn warm_up(self, units: f64) -> Result<Self, Error> {
        let warm_up =
            self.timescale().time(units).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(Self { conditions: Conditions { warm_up, ..self.conditions }, ..self })
    }

    pub(crate) fn names(&self) -> Names {
        let model = self.model.clone();
        Names::new(move |lp| model.name_of(lp))
    }

    /// Adds the LPs' names to an error that mentions any.
    pub(super) fn naming(&self, error: Error) -> Error {
        match error {
            Error::Fault(fault) => fault.named(&self.names()).into(),
            Error::Stalled(text) => Error::Stalled(self.names().annotate(&text)),
            Error::Aborted(text) => Error::Aborted(self.names().annotate(&text)),
            other => other,
        }
    }

    /// Makes a heartbeat for each thread of a run, where the watchdog can see them.
    pub(super) fn heartbeats(&self, setup: &Setup) -> Vec<Arc<Heartbeat>> {
        let threads = if setup.engine == Engine::Threads { setup.workers as usize } else { 1 };
        let protocol = setup.protocol.as_ref().map(|protocol| protocol.name().into());
        let (timescale, names, time_limit) = (self.timescale(), self.names(), setup.time_limit);
        self.watch.new_heartbeats(threads, RunLabel { protocol, timescale, names, time_limit })
    }

    pub(crate) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// Warnings about what its scenario left unsaid, and so had to be guessed.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of LPs.
    pub fn lps(&self) -> u32 {
        self.links.lps()
    }

    /// The number of ticks in one unit of the model's time.
    pub fn timescale(&self) -> Timescale {
        self.traits.units.timescale
    }

    pub(super) fn environment<'a>(&'a self, heartbeat: &'a Heartbeat) -> Environment<'a> {
        Environment { links: &self.links, conditions: &self.conditions, telling: None, heartbeat }
    }

    /// What an engine needs for a run, with a stopwatch that starts now.
    pub(super) fn context<'a>(
        &'a self,
        setup: &'a Setup,
        peers: Peers,
        heartbeats: &'a [Arc<Heartbeat>],
    ) -> RunContext<'a> {
        RunContext {
            model: &*self.model,
            environment: self.environment(&heartbeats[0]),
            timescale: self.timescale(),
            heartbeats,
            setup,
            peers,
            memory_limit: memory_limit(setup, peers),
            stopwatch: Stopwatch::start(setup.time_limit),
        }
    }

    pub(super) fn outlet<'a>(&self, writer: &'a mut dyn Write) -> Outlet<'a> {
        Outlet::new(
            writer,
            self.watch.clone(),
            self.end.map_or(Key::MAX, Key::at),
            self.stop_interval,
        )
    }

    /// Calls `study` with the setup for a sequential run whose output is discarded.
    fn walking<T>(
        &self,
        time_limit: Option<Duration>,
        study: impl FnOnce(walk::WalkSetup<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (heartbeats, mut sink) =
            (self.heartbeats(&Setup { time_limit, ..Setup::sequential() }), io::sink());
        let (environment, outlet) = (self.environment(&heartbeats[0]), self.outlet(&mut sink));
        Error::catching(|| {
            study(walk::WalkSetup { environment, outlet, stopwatch: Stopwatch::start(time_limit) })
        })
        .map_err(|error| self.naming(error))
    }

    /// Tests the model at every event of a sequential run.
    pub(crate) fn inspect(&self, time_limit: Option<Duration>) -> Result<Inspection, Error> {
        self.walking(time_limit, |setup| self.model.inspect(setup))
    }

    /// Shows each event of a sequential run to `follower`.
    pub(crate) fn follow(
        &self,
        time_limit: Option<Duration>,
        follower: Follower<'_>,
    ) -> Result<(), Error> {
        self.follow_timed(time_limit, None, follower)
    }

    /// The same, and `timer` has the time of each event's handler when `follower` sees that event.
    pub(crate) fn follow_timed(
        &self,
        time_limit: Option<Duration>,
        timer: Option<&HandlerTimer<'_>>,
        follower: Follower<'_>,
    ) -> Result<(), Error> {
        self.walking(time_limit, |setup| self.model.follow(setup, timer, follower)).map(drop)
    }

    /// The event with this number in a sequential run, counted from zero, as the model shows it.
    pub(crate) fn quote_event(&self, number: u64) -> Option<String> {
        self.walking(None, |setup| self.model.follow(setup, None, &mut walk::stopping_at(number)))
            .ok()?
    }
}

fn checked_links(
    lps: u32,
    typical_delay: Delay,
    stop_interval: Option<Delay>,
    links: &dyn Fn() -> Links,
) -> Result<LinkTable, Error> {
    if lps == 0 {
        return Err(Error::Invalid("the model has no LPs".into()));
    }
    if typical_delay == Delay::ZERO {
        return Err(Error::Invalid("the model's typical delay must be above zero".into()));
    }
    if stop_interval == Some(Delay::ZERO) {
        return Err(Error::Invalid("the model's stop interval must be above zero".into()));
    }
    let unknown = |(from, to)| {
        Error::Invalid(format!("the model links {from} to {to}, but has only {lps} LPs"))
    };
    LinkTable::new(lps, links()).map_err(unknown)
}
