//! The integration tests. They are one program, so that they link once.

mod accuracy;
mod adaptability;
mod adaptive_protocols;
mod analysis;
mod bad_input;
mod behaviour;
mod catalogue;
mod claims;
#[cfg(feature = "cli")]
mod command_line;
mod components;
mod composition;
mod endings;
mod faults;
mod literature;
mod manual;
mod outside_truths;
#[cfg(feature = "cli")]
mod pages;
mod partitioning;
mod placement;
mod stopping;
#[cfg(feature = "cli")]
mod studies;
mod support;
mod topologies;
mod verification;
