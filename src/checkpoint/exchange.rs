//! Brings the LPs' records together in order of id, from whichever process holds them.

use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::model::LpId;
use crate::peers::Peers;
use crate::process::record::{self, Records};

/// All the processes together send about this many bytes at a time.
const PORTION: usize = 1 << 20;

/// The processes that are given the records.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    First,
    All,
}

/// Calls `take` with the record of each of the `count` LPs. This process holds those in `sources`.
pub(crate) fn exchange(
    peers: Peers,
    audience: Audience,
    count: u32,
    sources: &[Box<dyn Records + '_>],
    take: &mut dyn FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let held = record::in_order(sources);
    let (mut unsent, mut first, mut length) = (&held[..], 0u32, 1u32);
    while first < count {
        let (end, portion) = (first.saturating_add(length).min(count), unsent);
        let portion = &portion[..portion.partition_point(|lp| lp.0 < LpId(end))];
        let encode =
            |&(id, source, index): &(LpId, &dyn Records, usize)| Ok((id, source.encode(index)?));
        let own: Vec<(LpId, Vec<u8>)> = peers.check(|| portion.iter().map(encode).collect())?;
        let bytes: usize = peers
            .agree(|| Ok(own.iter().map(|record| record.1.len()).sum::<usize>()))?
            .iter()
            .sum();
        let all = match audience {
            Audience::First => peers.gather(own)?,
            Audience::All => peers.agree(|| Ok(own))?,
        };
        let mut records: Vec<_> = all.into_iter().flatten().collect();
        records.cold_sort_by_key(|record| record.0);
        peers.check(|| records.iter().try_for_each(|record| take(&record.1)))?;
        (unsent, first) = (&unsent[portion.len()..], end);
        length = if bytes > PORTION { length.div_ceil(2) } else { length.saturating_mul(2) };
    }
    Ok(())
}
