//! The integration tests, which use Spectrum as a user does: through its public API and its
//! command.
//!
//! Most of them run a model in parallel and compare the result with the sequential run, which every
//! accurate protocol must match. Stragglers are rare on real threads, so the tests rely on the
//! virtual engine, whose schedules can be made hostile and can be replayed from a seed. A matching
//! result proves little if nothing went wrong on the way, so a test also asserts that the rollback,
//! alarm or refusal that it is named for took place. It asserts that of virtual runs only, since
//! the schedule of real threads differs from run to run.
//!
//! A plain `cargo test` is not optimised, so a test that takes more than a few seconds there is
//! ignored, and runs in the profile `optimised`. If it loops over many cases, `sample_and_whole!`
//! keeps a few of them in the plain run.
//!
//! Each module covers one topic. Together they are one program, so that the library is linked once.

mod accuracy;
mod adaptability;
mod adaptive_protocols;
mod analysis;
#[cfg(feature = "cli")]
mod atlas;
#[cfg(feature = "cli")]
mod audit;
mod bad_input;
mod behaviour;
mod branches;
mod catalogue;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod checkpoint_costs;
mod checkpoint_file;
mod checkpoints;
mod claims;
#[cfg(all(feature = "cli", feature = "mpi"))]
mod cluster;
#[cfg(feature = "cli")]
mod command_line;
mod components;
mod composition;
#[cfg(all(feature = "cli", unix))]
mod control_characters;
mod custom_components;
#[cfg(feature = "cli")]
mod empty_runs;
mod endings;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod event_crowds;
mod fair_runs;
mod faults;
#[cfg(feature = "cli")]
mod file_kinds;
mod further_claims;
mod guards;
#[cfg(feature = "cli")]
mod here;
mod kinds;
mod limits;
mod link_bindings;
mod literature;
#[cfg(all(feature = "cli", unix))]
mod long_runs;
mod machines;
mod manual;
mod mechanisms;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod memory_peaks;
mod migration;
mod modelling;
#[cfg(feature = "cli")]
mod modelling_commands;
mod netlists;
#[cfg(all(feature = "cli", unix))]
mod output_paths;
mod outside_truths;
#[cfg(feature = "cli")]
mod pages;
mod partitioning;
mod placement;
mod real_time;
mod results;
mod ron_mistakes;
mod shorthands;
#[cfg(all(feature = "cli", unix))]
mod signals;
mod soak;
mod stopping;
#[cfg(feature = "cli")]
mod studies;
mod support;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod sweep_memory;
mod time_limits;
mod time_parallel;
mod topologies;
mod topology_formats;
#[cfg(feature = "cli")]
mod topology_guesses;
#[cfg(feature = "cli")]
mod tutorial;
mod verification;
#[cfg(feature = "cli")]
mod workbench;
