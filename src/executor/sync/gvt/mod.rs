//! Global virtual time (GVT): the earliest event or message anywhere, which is found in rounds.
//!
//! Three choices make an algorithm, and each is free of the others. The `trigger` says when a shard is
//! ready for a round. The `route` is the pattern in which reports gather. The way of covering messages
//! in transit is what the papers differ in, and each has a file: `mattern`, `samadi`, `token_ring` and
//! `chandy_lamport`. Those four implement the public [`Gvt`](crate::component::Gvt) trait and see
//! nothing else of a shard, so `tests` runs them with no model. The `host` joins one to its shard.

mod acknowledgements;
mod chandy_lamport;
mod host;
mod mattern;
mod reduction;
mod route;
mod samadi;
mod selection;
#[cfg(test)]
mod tests;
mod token_ring;
mod trigger;

pub(in crate::executor) use host::GvtHost;
pub(super) use route::Route;
