//! The integration tests. They are one program, so that they link once.

mod accuracy;
mod adaptability;
mod adaptive_protocols;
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
mod manual;
mod outside_truths;
mod partitioning;
mod placement;
mod stopping;
mod support;
mod topologies;
mod verification;
