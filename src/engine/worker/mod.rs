//! A worker on a real core, be it a thread or a rank.
//!
//! It steps its shards in turn, and waits for mail when none can go on. Threads and MPI differ only in
//! the [`Transport`] that carries the mail, so both get the same pacing, waiting and accounting.

mod shards;
mod stride;
mod timesheet;
mod transport;
mod work_loop;

pub(crate) use shards::{PACE, events_a_step};
pub(super) use shards::{THREAD, Worker};
pub(super) use transport::{Mail, Transport, YIELDING, spin};
