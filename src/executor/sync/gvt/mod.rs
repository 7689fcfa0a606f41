//! Global virtual time (GVT): the earliest event or message anywhere, which is found in rounds.
//!
//! The `trigger` says when a shard is ready for a round, and the `circle` who takes part. Each algorithm has a file,
//! named after its authors. Most gather reports along a `route`, by a `reduction`, and differ in how they cover the
//! messages in transit. In the others, shards report to a `manager` of their own accord. All implement the public
//! [`Gvt`](crate::component::Gvt) trait and see nothing else of a shard, so `tests` runs them with no model. The
//! `host` joins one to its shard.

mod acknowledgements;
mod bauer_sporrer;
mod bellenot;
mod chandy_lamport;
mod circle;
mod host;
mod lin_lazowska;
mod manager;
mod mattern;
mod pgvt;
mod reduction;
mod route;
mod samadi;
mod selection;
mod speedes;
#[cfg(test)]
mod tests;
mod token_ring;
mod tomlinson_garg;
mod trigger;
mod varghese;

pub(in crate::executor) use host::GvtHost;
pub(super) use route::Route;
