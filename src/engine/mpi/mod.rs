//! An MPI rank for each worker.
//!
//! Each rank builds and holds only its own LPs, so a model may be larger than one computer. There is no
//! master: every rank runs the coordinator, and they agree at each fence. `wire` moves bytes without ever
//! blocking, and `transport` puts mail on it and detects the end of an epoch.

mod host;
mod transport;
mod wire;

pub(crate) use host::run;
