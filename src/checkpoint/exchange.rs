//! Brings the LPs' records together in order of id, from whichever process holds them.
//!
//! They travel in portions that are measured in bytes. No count of records would do, since a few large
//! states can follow any number of small ones.

use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::model::LpId;
use crate::peers::Peers;
use crate::process::record::{self, Entry, Records};

/// All the processes together send about this many bytes at a time, or else one record.
const PORTION: usize = 1 << 20;
/// However many processes there are, each may send this many bytes at a time.
const LEAST_SHARE: usize = 1 << 15;

/// The bytes of records that each process may send at a time.
pub(crate) fn share_of_portion(peers: Peers) -> usize {
    (PORTION / peers.count()).max(LEAST_SHARE)
}

/// The processes that are given the records.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    First,
    All,
}

type Encoded = (LpId, Vec<u8>);

/// This process's records that have not been sent, in order of id.
struct Unsent<'r> {
    encoded: Vec<Encoded>,
    waiting: Box<dyn Iterator<Item = Entry<'r>> + 'r>,
}

impl Unsent<'_> {
    /// Encodes records until they exceed `share` bytes. Returns the first LP that does not fit, if any.
    fn fill(&mut self, share: usize) -> Result<Option<LpId>, Error> {
        let weight = |record: &Encoded| size_of::<Encoded>() + record.1.len();
        let mut bytes: usize = self.encoded.iter().map(weight).sum();
        while bytes <= share {
            let Some((id, source, index)) = self.waiting.next() else { return Ok(None) };
            let record = (id, source.encode(index)?);
            bytes += weight(&record);
            self.encoded.push(record);
        }
        Ok(self.encoded.last().map(|record| record.0))
    }

    fn take_before(&mut self, end: LpId) -> Vec<Encoded> {
        self.encoded.drain(..self.encoded.partition_point(|record| record.0 < end)).collect()
    }
}

/// Calls `take` with the record of each of the `count` LPs. This process holds those in `sources`.
pub(crate) fn exchange(
    peers: Peers,
    audience: Audience,
    count: u32,
    sources: &[Box<dyn Records + '_>],
    take: &mut dyn FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let share = share_of_portion(peers);
    let mut unsent = Unsent { encoded: Vec::new(), waiting: record::in_order(sources) };
    let mut first = LpId(0);
    while first < LpId(count) {
        let misfit = peers.agree(|| unsent.fill(share))?.into_iter().flatten().min();
        // A record that is larger than a share goes alone.
        let end = misfit.unwrap_or(LpId(count)).max(LpId(first.0 + 1));
        let own = unsent.take_before(end);
        let all = match audience {
            Audience::First => peers.gather(own)?,
            Audience::All => peers.agree(|| Ok(own))?,
        };
        let mut records: Vec<_> = all.into_iter().flatten().collect();
        records.cold_sort_by_key(|record| record.0);
        peers.check(|| records.iter().try_for_each(|record| take(&record.1)))?;
        first = end;
    }
    Ok(())
}
