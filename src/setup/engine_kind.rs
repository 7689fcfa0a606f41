//! The engines that a run can choose from.

use std::fmt;

use serde::Serialize;

use crate::error::Error;
use crate::peers::Peers;

/// What carries a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// A plain event loop with no protocol: the reference.
    Sequential,
    /// A simulated parallel [`Machine`](crate::Machine), which runs the real executor repeatably.
    Virtual,
    /// A thread for each worker.
    Threads,
    /// An MPI rank for each worker. It needs the feature `mpi`.
    Mpi,
}

/// The cores that this process may use.
pub(crate) fn cores() -> u32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32)
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sequential => "sequential",
            Self::Virtual => "virtual",
            Self::Threads => "threads",
            Self::Mpi => "mpi",
        })
    }
}

impl Engine {
    /// The processes that take part in a run on it.
    pub(crate) fn peers(self) -> Result<Peers, Error> {
        if self == Self::Mpi { Peers::ranks() } else { Ok(Peers::Alone) }
    }
}
