//! A thread for each worker.
//!
//! Threads share no event list and no state. Whole batches move from one to another, so
//! a protocol pays here for the same messages that it would send on a cluster. The calling thread writes
//! the output and watches the time limit, so that a slow disk holds up no worker.

mod cores;
mod host;
mod lock;
mod pipe;
mod post;
mod shared;
mod transport;

pub(crate) use host::{SCHEDULING_DELAY, run};
