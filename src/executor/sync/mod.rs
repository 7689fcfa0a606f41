//! The mechanisms of Reynolds' design variables: a file or a folder for each.
//!
//! Each part owns its state. It reads its shard through a [`Situation`], speaks to other shards
//! through a [`Transmitter`], and never sees the shard itself. So a part can be read, tested and
//! replaced alone, and only the step knows the order in which the parts act.
//!
//! | variable | part |
//! |---|---|
//! | partitioning | none, since the plan has given each shard its binding before the run |
//! | adaptability | `adaptability/` |
//! | aggressiveness | `aggressiveness.rs`, with `throttles/`, `attention.rs`, `cancelback.rs` and `freeze.rs` |
//! | accuracy | `accuracy.rs`, which directs the kernel's rollback |
//! | risk | `risk.rs`, with `throttles/` |
//! | knowledge embedding | `embedding.rs`, with `inner_paths.rs` |
//! | knowledge dissemination | `dissemination/` and `gvt/` |
//! | knowledge acquisition | `acquisition/` |
//! | synchrony | `synchrony.rs` |
//!
//! The step runs so often that its code must stay in the processor's instruction cache. So each part
//! inlines only the test of whether it has anything to do, and keeps the doing out of line.
//!
//! Dissemination and acquisition both move the channel clocks (`channels.rs`), by `promises.rs`.

pub(super) mod accuracy;
pub(super) mod acquisition;
pub(super) mod adaptability;
pub(super) mod aggressiveness;
mod attention;
pub(super) mod cancelback;
pub(super) mod channels;
pub(super) mod dissemination;
mod embedding;
mod freeze;
pub(super) mod gvt;
mod inner_paths;
mod promises;
pub(super) mod risk;
pub(super) mod synchrony;
mod throttles;
mod views;

pub(super) use views::{Situation, Transmitter};
