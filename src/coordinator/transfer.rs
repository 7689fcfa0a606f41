//! Carries migrating LPs, with their events and random streams, to the processes that are to hold them.

use bytesize::ByteSize;

use super::migration::Move;
use crate::checkpoint;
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
    let mut migrants = cut.population.split_off(&|lp| leaves[lp.index()]);
    let weight = migrants.weight();
    let Some(rank) = peers.rank() else {
        cut.population.append(migrants);
        return Ok(weight);
    };
    migrants.sort();
    let (records, placement) = (migrants.records(), &plan.placement);
    let encode = |index| -> Result<_, Error> {
        Ok((placement.worker_of(placement.shard_of(records.id(index))), records.encode(index)?))
    };
    // Every rank hears every portion, so the portions are small.
    let (mut unsent, share) = (0..records.len(), checkpoint::share_of_portion(peers));
    loop {
        let all = peers.agree(|| {
            let (mut own, mut bytes) = (Vec::new(), 0);
            while bytes < share
                && let Some(index) = unsent.next()
            {
                let (worker, record) = encode(index)?;
                bytes += size_of_val(&record) + record.len();
                own.push((worker, record));
            }
            Ok(own)
        })?;
        if all.iter().all(Vec::is_empty) {
            break;
        }
        peers.check(|| {
            let mut own = all.iter().flatten().filter(|(worker, _)| *worker == rank);
            own.try_for_each(|(_, bytes)| cut.population.add_record(bytes, cut.at).map(drop))
                .ok_or_else(|| {
                    Error::Aborted("an LP from another rank does not fit this model's types".into())
                })
        })?;
    }
    Ok(weight)
}
