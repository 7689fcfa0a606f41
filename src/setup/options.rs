//! The options of one run.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bytesize::ByteSize;
use crossbeam_channel::Receiver;

use super::engine_kind::Engine;
use super::inlet::{Inlet, Input};
use super::machine::Machine;
use crate::error::Error;
use crate::executor::Nanoseconds;
use crate::model::Data;
use crate::placement::Placer;
use crate::protocol::Protocol;

pub(crate) const USUAL_STALL_LIMIT: Duration = Duration::from_secs(30);

/// An engine, a protocol and a number of workers. None of them changes an accurate result.
#[derive(Clone, Debug)]
pub struct Setup {
    pub(crate) engine: Engine,
    pub(crate) protocol: Option<Protocol>,
    pub(crate) workers: u32,
    pub(crate) shard_per_lp: bool,
    pub(crate) placer: Placer,
    pub(crate) trial_events: Option<u64>,
    pub(crate) audited: bool,
    pub(crate) logs_adjustments: bool,
    /// The events between the reviews of a `Migration` rule, whatever the rule says. An audit's runs are too short for
    /// the usual wait.
    pub(crate) migration_interval: Option<u32>,
    pub(crate) machine: Machine,
    pub(crate) schedule_seed: u64,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) stall_limit: Duration,
    pub(crate) memory_limit: Option<ByteSize>,
    pub(crate) checkpoint: Option<PathBuf>,
    /// The interval between checkpoints, in model units.
    pub(crate) checkpoint_every: Option<f64>,
    pub(crate) resume: Option<PathBuf>,
    /// Whether the checkpoint to resume may be of a run with another end time.
    pub(crate) extends: bool,
    /// Whether it may be of a model with other parameters.
    pub(crate) branches: bool,
    pub(crate) interrupt: Option<Arc<AtomicBool>>,
    /// The model units that are to pass in a second, if the run keeps pace with the wall clock.
    pub(crate) real_time: Option<f64>,
    pub(crate) inputs: Option<Receiver<Input>>,
    /// The length of a stretch in model units, if the run is time-parallel.
    pub(crate) stretch: Option<f64>,
    /// The virtual engine gives up when its virtual clock is > this.
    pub(crate) deadline: Option<Duration>,
    /// The seconds that an event takes in a sequential run. If it is set, the threads time their
    /// work, and use it to tell state saving from useful work.
    pub(crate) timed_against: Option<f64>,
}

impl Setup {
    /// The sequential engine.
    pub fn sequential() -> Self {
        Self {
            engine: Engine::Sequential,
            protocol: None,
            workers: 1,
            shard_per_lp: false,
            placer: Placer::Default,
            trial_events: None,
            audited: false,
            logs_adjustments: false,
            migration_interval: None,
            machine: Machine::default(),
            schedule_seed: 1,
            time_limit: None,
            stall_limit: USUAL_STALL_LIMIT,
            memory_limit: None,
            checkpoint: None,
            checkpoint_every: None,
            resume: None,
            extends: false,
            branches: false,
            interrupt: None,
            real_time: None,
            inputs: None,
            stretch: None,
            deadline: None,
            timed_against: None,
        }
    }

    /// A run on real threads, with 1 ≤ `workers` ≤ 1,024.
    pub fn threads(protocol: &Protocol, workers: u32) -> Self {
        Self::new(Engine::Threads, protocol, workers)
    }

    /// A run on simulated processors, with 1 ≤ `workers` ≤ 16,384.
    pub fn virtual_machine(protocol: &Protocol, workers: u32) -> Self {
        Self::new(Engine::Virtual, protocol, workers)
    }

    /// A run in which 1 ≤ `workers` ≤ 1,024 threads each take a stretch of simulated time, of so many model units. It needs a
    /// [`Forgetful`](crate::model::Forgetful) model and no protocol, and gives the sequential result. A stretch should be
    /// many times as long as the model takes to forget its past.
    pub fn time_parallel(workers: u32, stretch: f64) -> Self {
        Self { engine: Engine::Threads, workers, stretch: Some(stretch), ..Self::sequential() }
    }

    /// One worker on each rank. Every rank must make the same runs, on the thread that joined.
    #[cfg(feature = "mpi")]
    pub fn mpi(protocol: &Protocol, ranks: &crate::peers::Ranks) -> Self {
        Self::new(Engine::Mpi, protocol, ranks.count())
    }

    /// A run on the given engine. The sequential engine ignores the protocol and the workers.
    pub fn new(engine: Engine, protocol: &Protocol, workers: u32) -> Self {
        Self { engine, workers, ..Self::sequential() }.under(protocol)
    }

    pub(crate) fn under(self, protocol: &Protocol) -> Self {
        match self.engine {
            Engine::Sequential => Self { workers: 1, ..self },
            _ => Self { protocol: Some(protocol.clone()), stretch: None, ..self },
        }
    }

    /// The sequential run that this one is judged by.
    pub(crate) fn reference(&self) -> Self {
        let Self { time_limit, memory_limit, .. } = *self;
        let reference = Self { time_limit, memory_limit, ..Self::sequential() };
        // A branch has another result than a run from the start, which a resumed run has not.
        self.resume.iter().filter(|_| self.branches).fold(reference, Self::branch)
    }

    /// Makes each LP a shard, so that a protocol sends its textbook messages even on few workers.
    /// It takes up to 4,096 LPs.
    #[must_use]
    pub fn shard_per_lp(self) -> Self {
        Self { shard_per_lp: true, ..self }
    }

    /// Chooses how LPs are placed on workers.
    #[must_use]
    pub fn placement(self, placer: Placer) -> Self {
        Self { placer, ..self }
    }

    /// Weighs LPs and links by what they do in the first `events` of a sequential trial run. The
    /// trial is no part of the outcome or its time.
    #[must_use]
    pub fn weigh_by_trial(self, events: u64) -> Self {
        Self { trial_events: Some(events), ..self }
    }

    /// Has the virtual engine check every promise and every GVT (global minimum) against the truth,
    /// messages in transit included. A false one aborts the run.
    #[must_use]
    pub fn audited(self) -> Self {
        Self { audited: true, ..self }
    }

    /// Keeps each change that a rule makes, for [`Outcome::adjustments`](crate::Outcome::adjustments).
    #[must_use]
    pub fn log_adjustments(self) -> Self {
        Self { logs_adjustments: true, ..self }
    }

    /// The virtual engine's costs.
    #[must_use]
    pub fn machine(self, machine: Machine) -> Self {
        Self { machine, ..self }
    }

    /// The seed of the virtual engine's jitter.
    #[must_use]
    pub fn schedule_seed(self, schedule_seed: u64) -> Self {
        Self { schedule_seed, ..self }
    }

    /// Gives up with [`Error::TimedOut`] after this much real time.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Gives up with [`Error::Stalled`] if a parallel run makes no progress for this long. The default
    /// is 30 seconds.
    #[must_use]
    pub fn stall_limit(self, stall_limit: Duration) -> Self {
        Self { stall_limit, ..self }
    }

    /// Holds this process's states, events, logs and waiting output to about `bytes`, by slowing
    /// the run. The default is three quarters of the computer's memory.
    #[must_use]
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(ByteSize(bytes)), ..self }
    }

    /// Saves the run here when it is [interrupted](Self::interruptible), and as often as
    /// [asked](Self::checkpoint_every). Each checkpoint replaces the last in one step. A run that reaches
    /// its end time without having saved one saves it there, so that it can be [extended](Self::extend).
    /// The run is refused if this is a scenario, a descriptor or another input that the process has read.
    #[must_use]
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(path.into()), ..self }
    }

    /// Saves the [checkpoint](Self::checkpoint) at the multiples of this time, in model units.
    #[must_use]
    pub fn checkpoint_every(self, interval: f64) -> Self {
        Self { checkpoint_every: Some(interval), ..self }
    }

    /// Goes on from a checkpoint of the same simulation, whatever setup made it. The output from before
    /// the checkpoint is written again first.
    #[must_use]
    pub fn resume(self, path: impl Into<PathBuf>) -> Self {
        Self { resume: Some(path.into()), ..self }
    }

    /// The same as [`resume`](Self::resume), but the simulation may end at another time than the one that
    /// saved the checkpoint.
    #[must_use]
    pub fn extend(self, path: impl Into<PathBuf>) -> Self {
        Self { extends: true, ..self.resume(path) }
    }

    /// The same as [`extend`](Self::extend), but the model may have other parameters, which hold from the
    /// checkpoint's time on. Many runs can so share one past. A change that the saved states cannot take, such as
    /// one of the seed, the LPs or a [fixed](crate::Simulation::fix) parameter, is refused with its cause.
    #[must_use]
    pub fn branch(self, path: impl Into<PathBuf>) -> Self {
        Self { branches: true, ..self.extend(path) }
    }

    /// Once `flag` is set, the run stops at a committed time, with [`Stop::Interrupted`](crate::Stop).
    #[must_use]
    pub fn interruptible(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Paces the run by the wall clock. No event runs before it is due, output is flushed as it comes, and
    /// [`Outcome::real_time`](crate::Outcome::real_time) says how late the run fell.
    #[must_use]
    pub fn real_time(self, units_per_second: f64) -> Self {
        Self { real_time: Some(units_per_second), ..self }
    }

    /// Opens a [real-time](Self::real_time) run to events from outside. `E` must be the model's type of event. The run
    /// does not end for want of events while the inlet or a clone of it exists.
    #[must_use]
    pub fn with_inlet<E: Data>(self) -> (Self, Inlet<E>) {
        let (inlet, inputs) = Inlet::open();
        (Self { inputs: Some(inputs), ..self }, inlet)
    }

    /// Its machine, if its engine has one.
    #[cfg(feature = "cli")]
    pub(crate) fn virtual_costs(&self) -> Option<Machine> {
        (self.engine == Engine::Virtual).then_some(self.machine)
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed))
    }

    /// The protocol's name, or else "sequential" or "time-parallel".
    pub fn protocol_name(&self) -> &str {
        let plain = if self.stretch.is_some() { "time-parallel" } else { "sequential" };
        self.protocol.as_ref().map_or(plain, Protocol::name)
    }

    /// Whether a run must give the sequential result.
    pub fn is_accurate(&self) -> bool {
        self.protocol.as_ref().is_none_or(Protocol::is_accurate)
    }

    pub(crate) fn check_deadline(&self, now: Nanoseconds) -> Result<(), Error> {
        self.deadline
            .filter(|&deadline| now > deadline.into())
            .map_or(Ok(()), |d| Err(Error::TimedOut(d)))
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Self { engine, workers, .. } = self;
        let most = if *engine == Engine::Threads { 1024 } else { 16_384 };
        if !(1..=most).contains(workers) {
            let range = format!("the {engine} engine takes 1 to {most} workers, not {workers}");
            return Err(Error::Invalid(range));
        }
        if self.checkpoint_every.is_some() && self.checkpoint.is_none() {
            return Err(Error::Invalid(
                "an interval between checkpoints needs a file to save them in".into(),
            ));
        }
        if let Some(pace) = self.real_time.filter(|pace| !(pace.is_finite() && *pace > 0.0)) {
            return Err(Error::Invalid(format!(
                "a real-time run needs a number of units a second above zero, not {pace}"
            )));
        }
        if self.inputs.is_some() && (self.real_time.is_none() || *engine == Engine::Mpi) {
            return Err(Error::Invalid("an inlet needs a real-time run in one process".into()));
        }
        let invalid = |(field, why)| Error::Invalid(format!("the machine's `{field}`: {why}"));
        self.machine.validate().map_err(invalid)
    }
}
