//! What all ranks do together, between epochs.

use std::io;
use std::time::Duration;

use mpi::Count;
use mpi::datatype::PartitionMut;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::ranks::World;
use crate::error::Error;
use crate::model::{Fault, LpId};

/// An error as other ranks hear of it.
#[derive(Serialize, Deserialize)]
enum SharedError {
    BadInput(String),
    Fault(Fault),
    BrokenPromise(LpId, LpId, f64, f64),
    TimedOut(Duration),
    Stalled(String),
    OutOfMemory(u64, f64),
    Interrupted,
    Checkpoint(String),
    Output(String),
    Aborted(String),
}

impl SharedError {
    fn of(error: &Error, rank: usize) -> Self {
        let placed = |text: &dyn std::fmt::Display| {
            if rank == 0 { text.to_string() } else { format!("on rank {rank}: {text}") }
        };
        match *error {
            Error::Input(_) | Error::Refused(_) | Error::Invalid(_) => {
                Self::BadInput(placed(error))
            }
            Error::Fault(ref fault) => Self::Fault(fault.clone()),
            Error::BrokenPromise { from, to, time, promised } => {
                Self::BrokenPromise(from, to, time, promised)
            }
            Error::TimedOut(limit) => Self::TimedOut(limit),
            Error::Stalled(ref text) => Self::Stalled(text.clone()),
            Error::OutOfMemory { limit, time } => Self::OutOfMemory(limit, time),
            Error::Interrupted => Self::Interrupted,
            Error::Checkpoint(ref why) => Self::Checkpoint(why.to_string()),
            Error::Output(ref why) => Self::Output(why.to_string()),
            Error::Replication { .. } => Self::Aborted(placed(&error.to_string())),
            Error::Aborted(ref text) => Self::Aborted(placed(text)),
        }
    }

    fn into_error(self) -> Error {
        match self {
            Self::BadInput(text) => Error::Invalid(text),
            Self::Fault(fault) => Error::Fault(fault),
            Self::BrokenPromise(from, to, time, promised) => {
                Error::BrokenPromise { from, to, time, promised }
            }
            Self::TimedOut(limit) => Error::TimedOut(limit),
            Self::Stalled(text) => Error::Stalled(text),
            Self::OutOfMemory(limit, time) => Error::OutOfMemory { limit, time },
            Self::Interrupted => Error::Interrupted,
            Self::Checkpoint(text) => Error::Checkpoint(io::Error::other(text)),
            Self::Output(text) => Error::Output(io::Error::other(text)),
            Self::Aborted(text) => Error::Aborted(text),
        }
    }
}

pub(super) fn agree<T: Serialize + DeserializeOwned>(
    world: World,
    own: Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let told =
        own.as_ref().map_err(|error| (error.to_string(), SharedError::of(error, world.rank)));
    let all: Vec<Result<T, (String, SharedError)>> = exchange(world, &told, true)?;
    all.into_iter().collect::<Result<_, _>>().map_err(|(text, first)| {
        // A rank that has met the same error keeps its own, since the shared form loses detail.
        own.err().filter(|own| own.to_string() == text).unwrap_or_else(|| first.into_error())
    })
}

pub(super) fn gather<T: Serialize + DeserializeOwned>(
    world: World,
    own: &T,
) -> Result<Vec<T>, Error> {
    exchange(world, own, false)
}

/// Gives each rank's value to all, or to the first. The values are of the crate's own types, which always serialise.
fn exchange<T: DeserializeOwned>(
    world: World,
    own: &impl Serialize,
    to_all: bool,
) -> Result<Vec<T>, Error> {
    let (all, own) =
        (world.communicator(), postcard::to_extend(own, Vec::new()).map_err(unsendable)?);
    let mut lengths = vec![0u64; world.size];
    all.all_gather_into(&(own.len() as u64), &mut lengths[..]);
    let total = Count::try_from(lengths.iter().sum::<u64>())
        .map_err(|_| Error::Aborted("the ranks have more than 2 GiB to exchange at once".into()))?;
    if !to_all && world.rank > 0 {
        all.process_at_rank(0).gather_varcount_into(&own[..]);
        return Ok(Vec::new());
    }
    let counts: Vec<Count> = lengths.iter().map(|&length| length as Count).collect();
    let starts: Vec<Count> =
        counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
    let mut bytes = vec![0u8; total as usize];
    let mut parts = PartitionMut::new(&mut bytes[..], &counts[..], &starts[..]);
    match to_all {
        true => all.all_gather_varcount_into(&own[..], &mut parts),
        false => all.process_at_rank(0).gather_varcount_into_root(&own[..], &mut parts),
    }
    starts
        .iter()
        .map(|&start| postcard::from_bytes(&bytes[start as usize..]).map_err(unsendable))
        .collect()
}

pub(crate) fn unsendable(error: impl std::fmt::Display) -> Error {
    Error::Aborted(format!("an event cannot pass between ranks: {error}"))
}
