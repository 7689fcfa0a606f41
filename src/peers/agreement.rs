//! Steps that all processes take together.

use serde::Serialize;
use serde::de::DeserializeOwned;

#[cfg(feature = "mpi")]
use super::{collective, ranks::World};
use crate::error::Error;

#[derive(Clone, Copy)]
pub(crate) enum Peers {
    Alone,
    #[cfg(feature = "mpi")]
    Ranks(World),
}

impl Peers {
    /// The ranks that this thread has joined.
    pub fn ranks() -> Result<Self, Error> {
        #[cfg(feature = "mpi")]
        return World::joined().map(Self::Ranks);
        #[cfg(not(feature = "mpi"))]
        Err(Error::Invalid(
            "this build has no MPI engine: install Open MPI and libclang, \
             and build again with `--features mpi`"
                .into(),
        ))
    }

    /// This process's MPI rank, which is also its worker's number. It is `None` if one process has
    /// all the workers.
    pub fn rank(self) -> Option<usize> {
        match self {
            Self::Alone => None,
            #[cfg(feature = "mpi")]
            Self::Ranks(world) => Some(world.rank),
        }
    }

    /// Only the first process writes output, checkpoints and reports.
    pub fn is_first(self) -> bool {
        self.rank().is_none_or(|rank| rank == 0)
    }

    /// The number of processes in the run.
    pub fn count(self) -> usize {
        match self {
            Self::Alone => 1,
            #[cfg(feature = "mpi")]
            Self::Ranks(world) => world.size,
        }
    }

    /// The number of processes that share this computer.
    pub fn neighbours(self) -> usize {
        match self {
            Self::Alone => 1,
            #[cfg(feature = "mpi")]
            Self::Ranks(world) => world.neighbours,
        }
    }

    /// Runs `work` in each process, and gives every process all the results. If it failed or
    /// panicked in any, all fail with the first error.
    pub fn agree<T: Serialize + DeserializeOwned>(
        self,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let own = Error::catching(work);
        match self {
            Self::Alone => own.map(|own| vec![own]),
            #[cfg(feature = "mpi")]
            Self::Ranks(world) => collective::agree(world, own),
        }
    }

    /// Like `agree`, but each process keeps its own result and learns only whether all succeeded.
    pub fn check<T>(self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let mut own = None;
        self.agree(|| work().map(|result| own = Some(result)))?;
        Ok(own.expect("the work succeeded"))
    }

    /// Gives the first process the values of all, and the others an empty list.
    pub fn gather<T: Serialize + DeserializeOwned>(self, own: T) -> Result<Vec<T>, Error> {
        match self {
            Self::Alone => Ok(vec![own]),
            #[cfg(feature = "mpi")]
            Self::Ranks(world) => collective::gather(world, &own),
        }
    }
}
