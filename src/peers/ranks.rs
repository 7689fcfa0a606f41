//! Joining the processes that `mpirun` has started.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

use mpi::Threading;
use mpi::environment::{self, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use crate::error::Error;

thread_local! {
    /// Only the thread that joined may call MPI.
    static JOINED: Cell<Option<World>> = const { Cell::new(None) };
}

/// This process's membership of the MPI job that `mpirun` has started, or of a job of its own. The
/// process leaves the job when this is dropped.
///
/// Every rank runs the same program, and gets the same outcome or the same error. Only the first
/// writes the output and the checkpoints, and has the log of adjustments.
///
/// ```no_run
/// use spectrum::{Protocol, Ranks, Setup, workloads};
///
/// let ranks = Ranks::join()?;
/// let simulation = workloads::load("examples/scenarios/phold.ron")?;
/// let outcome = simulation.run(&Setup::mpi(&Protocol::find("mine.ron")?, &ranks))?;
/// if ranks.is_first() {
///     println!("{}", outcome.digest);
/// }
/// # Ok::<(), spectrum::Error>(())
/// ```
pub struct Ranks {
    world: World,
    _universe: Universe,
    _stays_on_its_thread: PhantomData<*const ()>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct World {
    pub rank: usize,
    pub size: usize,
    /// The number of ranks on this computer.
    pub neighbours: usize,
}

impl Ranks {
    /// Starts MPI and joins the job. A process can join only once.
    pub fn join() -> Result<Self, Error> {
        let started = (!environment::is_finalized())
            .then(|| mpi::initialize_with_threading(Threading::Funneled));
        let (universe, _) = started
            .flatten()
            .ok_or_else(|| Error::Invalid("this process has already started MPI".into()))?;
        let all = universe.world();
        let neighbours = all.split_shared(0).size() as usize;
        let world = World { rank: all.rank() as usize, size: all.size() as usize, neighbours };
        JOINED.set(Some(world));
        Ok(Self { world, _universe: universe, _stays_on_its_thread: PhantomData })
    }

    /// The number of ranks in the job.
    pub fn count(&self) -> u32 {
        self.world.size as u32
    }

    /// Whether this is rank 0.
    pub fn is_first(&self) -> bool {
        self.world.rank == 0
    }
}

impl Drop for Ranks {
    fn drop(&mut self) {
        JOINED.set(None);
        if std::thread::panicking() && self.world.size > 1 {
            // Without an abort, the other ranks would wait for this one for ever.
            self.world.communicator().abort(1);
        }
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ranks").field(&self.world).finish()
    }
}

impl World {
    pub fn joined() -> Result<Self, Error> {
        JOINED.get().ok_or_else(|| {
            Error::Invalid("the MPI engine runs only on the thread that holds the `Ranks`".into())
        })
    }

    pub fn communicator(self) -> SimpleCommunicator {
        SimpleCommunicator::world()
    }
}
