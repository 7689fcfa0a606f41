//! Carries migrating LPs, with their events and random streams, to the processes that are to hold them.

use bytesize::ByteSize;

use super::migration::Move;
use crate::error::Error;
use crate::executor::Cut;
use crate::peers::Peers;

/// Makes this process's part of a cut the one that the new plan gives it. Returns the weight of the LPs that left
/// their workers here.
pub(super) fn transfer(
    peers: Peers,
    cut: &mut Cut,
    Move { plan, leaves, .. }: &Move<'_>,
) -> Result<ByteSize, Error> {
    let migrants = cut.population.split_off(&|lp| leaves[lp.index()]);
    let weight = migrants.weight();
    let Some(rank) = peers.rank() else {
        cut.population.append(migrants);
        return Ok(weight);
    };
    let (records, placement) = (migrants.records(), &plan.placement);
    let encode = |index| {
        Ok((placement.worker_of(placement.shard_of(records.id(index))), records.encode(index)?))
    };
    let all = peers.agree(|| (0..records.len()).map(encode).collect::<Result<Vec<_>, Error>>())?;
    peers.check(|| {
        let mut own = all.iter().flatten().filter(|(worker, _)| *worker == rank);
        own.try_for_each(|(_, bytes)| cut.population.add_record(bytes, cut.at).map(drop))
            .ok_or_else(|| {
                Error::Aborted("an LP from another rank does not fit this model's types".into())
            })
    })?;
    Ok(weight)
}
