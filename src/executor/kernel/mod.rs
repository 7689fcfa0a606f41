//! All of a shard that touches states or payloads: it runs events, routes their sends, saves states,
//! rolls back, cancels messages and holds sends.
//!
//! This is the only part of the executor that is generic over the model, so that a model's handler
//! is inlined into the loop that runs it. The kernel decides nothing. The step tells it how far to
//! run and on what terms, through the [`Kernel`] trait, a few times for each batch of events.
//!
//! It has three parts: the LPs with their event list (`lps`), what it takes to undo their events
//! (`recovery`), and the way out to other shards (`egress`).

mod build;
mod checkpoint_queue;
mod egress;
mod erased;
mod held;
mod interface;
mod jump_forward;
mod lazy_queue;
mod loads;
mod log;
mod lps;
mod parts;
mod pending;
mod pruning;
mod recovery;
mod reevaluation;
mod ring;
mod rollback;
mod route;
mod run;
mod runner;
mod terms;
mod weighing;

pub(crate) use build::{Admission, InitError, KernelFactory};
pub(super) use interface::{Kernel, KernelView, Ports, Progress, RecoverySetting, Sender, Senders};
pub(super) use terms::{Release, SpeculationTerms};
