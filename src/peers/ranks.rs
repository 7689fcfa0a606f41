//! Joining the processes that `mpirun` has started, or those of a program that uses MPI itself.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use mpi::Threading;
use mpi::environment::{self, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use crate::error::Error;

thread_local! {
    /// Only the thread that joined may call MPI.
    static JOINED: RefCell<Option<(World, Rc<SimpleCommunicator>)>> = const { RefCell::new(None) };
}

/// This process's membership of the ranks that make runs together. It ends when this is dropped.
///
/// The ranks talk on a communicator of their own, so their messages never meet any others.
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
    /// It is declared before the universe, since it must be freed before MPI is finalised.
    communicator: Rc<SimpleCommunicator>,
    /// It is `None` if the program has started MPI, and so will finalise it.
    _universe: Option<Universe>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct World {
    pub rank: usize,
    pub size: usize,
    /// The number of ranks on this computer.
    pub neighbours: usize,
}

impl Ranks {
    /// Starts MPI and joins the whole job. MPI is finalised when this is dropped, so a process can
    /// call this only once.
    pub fn join() -> Result<Self, Error> {
        check_not_finalised()?;
        let advice = "this process has already started MPI: give `Ranks::on` a communicator";
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| Error::Invalid(advice.into()))?;
        Ok(Self::owning(universe.world().duplicate(), Some(universe)))
    }

    /// Joins the ranks of a communicator, in a program that starts and finalises MPI itself. They must all
    /// call this, and all drop the result. A thread holds one `Ranks` at a time.
    ///
    /// The communicator is of version 0.8 of the `mpi` crate. It is duplicated, so the program may go on
    /// using it, or free it.
    ///
    /// ```no_run
    /// use mpi::topology::Color;
    /// use mpi::traits::Communicator;
    /// use spectrum::{Protocol, Ranks, Setup, workloads};
    ///
    /// let universe = mpi::initialize().unwrap();
    /// let world = universe.world();
    /// let half = world.split_by_color(Color::with_value(world.rank() % 2)).unwrap();
    /// let ranks = Ranks::on(&half)?;
    /// let simulation = workloads::load("examples/scenarios/phold.ron")?;
    /// simulation.run(&Setup::mpi(&Protocol::named("cmb")?, &ranks))?;
    /// # Ok::<(), spectrum::Error>(())
    /// ```
    pub fn on(communicator: &impl Communicator) -> Result<Self, Error> {
        check_not_finalised()?;
        let objection = if !environment::is_initialized() {
            "MPI has not been started: start it first, or use `Ranks::join`"
        } else if JOINED.with_borrow(Option::is_some) {
            "this thread holds a `Ranks` already: drop that one first"
        } else if communicator.test_inter() {
            "an intercommunicator joins two groups of ranks: merge it first"
        } else {
            return Ok(Self::owning(communicator.duplicate(), None));
        };
        Err(Error::Invalid(objection.into()))
    }

    fn owning(all: SimpleCommunicator, universe: Option<Universe>) -> Self {
        let neighbours = all.split_shared(0).size() as usize;
        let world = World { rank: all.rank() as usize, size: all.size() as usize, neighbours };
        let communicator = Rc::new(all);
        JOINED.set(Some((world, communicator.clone())));
        Self { world, communicator, _universe: universe }
    }

    /// The number of ranks.
    pub fn count(&self) -> u32 {
        self.world.size as u32
    }

    /// Whether this is rank 0 among them.
    pub fn is_first(&self) -> bool {
        self.world.rank == 0
    }
}

impl Drop for Ranks {
    fn drop(&mut self) {
        JOINED.set(None);
        if environment::is_finalized() {
            // The communicator has gone with MPI, and to free it now would abort the program.
            std::mem::forget(self.communicator.clone());
        } else if std::thread::panicking() && self.world.size > 1 {
            // Without an abort, the other ranks would wait for this one for ever.
            self.communicator.abort(1);
        }
    }
}

fn check_not_finalised() -> Result<(), Error> {
    match environment::is_finalized() {
        true => Err(Error::Invalid("this process has already finalised MPI".into())),
        false => Ok(()),
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ranks").field(&self.world).finish()
    }
}

impl World {
    pub fn joined() -> Result<Self, Error> {
        check_not_finalised()?;
        JOINED.with_borrow(|joined| Some(joined.as_ref()?.0)).ok_or_else(|| {
            Error::Invalid("the MPI engine runs only on the thread that holds the `Ranks`".into())
        })
    }

    pub fn communicator(self) -> Rc<SimpleCommunicator> {
        let joined = JOINED.with_borrow(|joined| Some(joined.as_ref()?.1.clone()));
        joined.expect("a run stays on the thread that holds its `Ranks`")
    }
}
