//! A parallel discrete-event simulator in which the synchronisation protocol is data.
//!
//! Write a [`Model`](model::Model) once. It gives the same answer under any accurate [`Protocol`],
//! on any number of workers. Here a token goes round a ring:
//!
//! ```
//! use spectrum::model::{Context, Delay, Links, LpId, Model, Summary, Time, Timescale};
//! use spectrum::{Protocol, Setup, Simulation};
//!
//! const LPS: u32 = 8;
//! const HOP: Delay = Delay::TICK;
//!
//! fn next(lp: LpId) -> LpId {
//!     LpId((lp.0 + 1) % LPS)
//! }
//!
//! struct Ring;
//!
//! impl Model for Ring {
//!     type State = u64; // visits
//!     type Event = ();
//!
//!     fn lps(&self) -> u32 {
//!         LPS
//!     }
//!
//!     fn links(&self) -> Links {
//!         (0..LPS).map(LpId).map(|lp| (lp, next(lp), HOP)).collect()
//!     }
//!
//!     fn timescale(&self) -> Timescale {
//!         Timescale::WHOLE_UNITS
//!     }
//!
//!     fn typical_delay(&self) -> Delay {
//!         HOP
//!     }
//!
//!     fn init(&self, context: &mut Context<'_, ()>) -> u64 {
//!         if context.lp() == LpId(0) {
//!             context.schedule(Delay::ZERO, ());
//!         }
//!         0
//!     }
//!
//!     fn handle(&self, visits: &mut u64, _token: &(), context: &mut Context<'_, ()>) {
//!         *visits += 1;
//!         context.send(next(context.lp()), HOP, ());
//!     }
//!
//!     fn summarise(&self, _: LpId, visits: &u64, _: Time, summary: &mut Summary) {
//!         summary.count("visits", *visits);
//!     }
//! }
//!
//! let simulation = Simulation::new(Ring)?.until(100.0)?;
//! let reference = simulation.run(&Setup::sequential())?;
//! assert_eq!(reference.results.get("visits"), Some(100.0));
//!
//! for name in ["cmb", "time-warp"] {
//!     let outcome = simulation.run(&Setup::threads(&Protocol::named(name)?, 2))?;
//!     assert_eq!(outcome.digest, reference.digest);
//! }
//! # Ok::<(), spectrum::Error>(())
//! ```
//!
//! A handler may run more than once and be undone, so it changes only its state, and reaches the
//! world only through its [`Context`](model::Context). [`study::verify`] finds the event at which a
//! model first breaks that rule, or another that parallel runs rely on:
//!
//! ```
//! # use spectrum::{Protocol, Setup, study, workloads};
//! # let simulation = workloads::load("examples/scenarios/tiny.ron")?;
//! let setups = [Setup::virtual_machine(&Protocol::named("time-warp")?, 4)];
//! let found = study::verify(&simulation, &setups, None)?;
//! assert_eq!(found.bug, None);
//! # Ok::<(), spectrum::Error>(())
//! ```
//!
//! Derive `serde::Deserialize` for the model, and one line gives it the whole `spectrum` command,
//! with its fields read from a scenario file:
//!
//! ```text
//! fn main() -> std::process::ExitCode { spectrum::cli::main_for::<Ring>() }
//! ```
//!
//! That needs the default feature `cli`. The package's `examples` folder has this ring as a program,
//! and larger models.
//!
//! | to do this | see |
//! |---|---|
//! | Write LPs of several kinds as separate types, which is the easiest way | [`kinds`] |
//! | Keep statistics | [`Tally`](model::Tally), [`Level`](model::Level) and [`Histogram`](model::Histogram) |
//! | Get confidence intervals | [`Simulation::warm_up`] and [`study::replicate`] |
//! | Draw from a distribution | [`model::distributions`] |
//! | Order simultaneous events | [`Priority`](model::Priority) and [`Ties`](model::Ties) |
//! | See every event | [`Simulation::run_with_log`] |
//! | Print results in event order | [`Context::emit`](model::Context::emit) and [`Simulation::run_with_output`] |
//! | Cancel an event | [`Timer`](model::Timer) |
//! | Stop on a condition | [`Context::stop`](model::Context::stop) |
//! | Save large states cheaply | [`Tracked`](model::Tracked) |
//! | Choose which LPs share a worker | [`Placer`] |
//! | Survive a long run | [`Setup::checkpoint`], [`Setup::resume`] and [`Setup::memory_limit`] |
//! | Go on from a checkpoint under other parameters | [`Setup::branch`] |
//! | Keep pace with the wall clock, and take input | [`Setup::real_time`] and [`Inlet`] |
//! | Share out time, for a model that forgets its past | [`Forgetful`](model::Forgetful) and [`Setup::time_parallel`] |
//! | Run on a cluster | `Ranks`, with the feature `mpi` |
//! | Add a throttle, a law or a GVT algorithm of your own | [`component`] |
//! | Read a scenario file | [`workloads`] |
//! | Compare protocols, or keep snapshots of them | [`study`] |

mod allocation;
mod checkpoint;
#[cfg(feature = "cli")]
pub mod cli;
mod cold_sort;
pub mod component;
mod coordinator;
mod counters;
mod engine;
mod error;
mod event_list;
mod executor;
mod input;
pub mod kinds;
pub mod model;
mod output_file;
mod peers;
mod placement;
mod prefetch;
mod process;
mod protocol;
#[cfg(feature = "cli")]
mod report;
mod setup;
mod simulation;
pub mod study;
pub mod workloads;

pub use coordinator::RealTime;
pub use counters::Counters;
pub use engine::{Guesses, Prediction, TimeSpent};
pub use error::{Error, Refusal, Rule};
pub use executor::Adjustment;
pub use input::InputError;
#[cfg(feature = "mpi")]
pub use peers::Ranks;
pub use placement::{PlacementQuality, Placer};
pub use process::LogFilter;
pub use protocol::{Classification, Difference, Pacing, Protocol};
pub use setup::{Engine, Inlet, Machine, Setup};
pub use simulation::{ClusterOutcome, Outcome, Simulation, Stop};
