//! The processes of a run: one alone, or the ranks of an MPI job.
//!
//! Every process follows the same course, and decides only by what all have agreed. An error in one
//! therefore ends all of them alike, and none is left waiting. A lone process agrees with itself at no
//! cost, so the layers above are written once for both cases.

mod agreement;
#[cfg(feature = "mpi")]
mod collective;
#[cfg(feature = "mpi")]
mod ranks;

pub(crate) use agreement::Peers;
#[cfg(feature = "mpi")]
pub(crate) use collective::unsendable;
#[cfg(feature = "mpi")]
pub use ranks::Ranks;
#[cfg(feature = "mpi")]
pub(crate) use ranks::World;
