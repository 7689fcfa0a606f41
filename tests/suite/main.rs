//! The integration tests. They are one program, so that they link once.

mod accuracy;
mod adaptability;
mod adaptive_protocols;
mod analysis;
mod bad_input;
mod behaviour;
mod catalogue;
mod checkpoints;
mod claims;
#[cfg(all(feature = "cli", feature = "mpi"))]
mod cluster;
#[cfg(feature = "cli")]
mod command_line;
mod components;
mod composition;
mod endings;
mod faults;
mod guards;
mod limits;
mod literature;
#[cfg(all(feature = "cli", unix))]
mod long_runs;
mod manual;
mod outside_truths;
#[cfg(feature = "cli")]
mod pages;
mod partitioning;
mod placement;
mod soak;
mod stopping;
#[cfg(feature = "cli")]
mod studies;
mod support;
mod topologies;
mod verification;
