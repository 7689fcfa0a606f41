//! LPs as bytes, in order of id, from whichever process holds them.

use std::ops::Range;

use super::Peers;
use crate::Error;
use crate::model::event::{Event, Key};
use crate::model::{Data, LpId};
use crate::process::lp::{Lp, StoredLp};

/// All the processes together send about this much at a time, so that none ever holds the whole model.
const ROUND: usize = 1 << 20;

/// An LP and the events that wait for it, in their order.
pub(super) type Record<S, E> = (StoredLp<S>, Vec<(Key, E)>);

pub(super) fn decode<S: Data, E: Data>(bytes: &[u8]) -> postcard::Result<Record<S, E>> {
    match postcard::take_from_bytes(bytes)? {
        (record, []) => Ok(record),
        _ => Err(postcard::Error::DeserializeBadEncoding),
    }
}

/// Fails unless the bytes give the same values again, which a skipped field does not.
pub(super) fn encode<S: Data, E: Data>(
    lp: &Lp<S>,
    events: &[(LpId, &Event<E>)],
) -> Result<Vec<u8>, Error> {
    let refusal = |why: String| {
        Error::Aborted(format!("the state of {} or an event for it cannot be stored: {why}", lp.id))
    };
    let events: Vec<(Key, &E)> =
        events.iter().map(|(_, event)| (event.id.key, &event.payload)).collect();
    let bytes = postcard::to_extend(&(lp.stored(), &events), Vec::new())
        .map_err(|error| refusal(error.to_string()))?;
    let (again, payloads) = decode::<S, E>(&bytes).map_err(|error| refusal(error.to_string()))?;
    let intact = survives(&lp.state, &Lp::from(again).state)
        && events.iter().zip(&payloads).all(|(before, after)| survives(before.1, &after.1));
    if intact { Ok(bytes) } else { Err(refusal("it differs when it is deserialised".into())) }
}

/// A value with a NaN in it equals nothing, so there is no telling.
#[expect(clippy::eq_op)]
fn survives<T: PartialEq>(before: &T, after: &T) -> bool {
    before == after || before != before
}

#[derive(Clone, Copy)]
pub(super) enum Audience {
    First,
    All,
}

/// Gives `audience` the records of all `count` LPs in order. `own` encodes those of its LPs that
/// lie in a range of ids.
pub(super) fn exchange(
    peers: Peers,
    audience: Audience,
    count: u32,
    mut own: impl FnMut(Range<LpId>) -> Result<Vec<(LpId, Vec<u8>)>, Error>,
    mut take: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut first, mut length) = (0u32, 1u32);
    while first < count {
        let ids = first..first.saturating_add(length).min(count);
        let own = peers.check(|| own(LpId(ids.start)..LpId(ids.end)))?;
        let bytes: usize = peers
            .agree(|| Ok(own.iter().map(|record| record.1.len()).sum::<usize>()))?
            .iter()
            .sum();
        let all = match audience {
            Audience::First => peers.gather(own)?,
            Audience::All => peers.agree(|| Ok(own))?,
        };
        let mut records: Vec<_> = all.into_iter().flatten().collect();
        records.sort_by_key(|record| record.0);
        peers.check(|| records.iter().try_for_each(|record| take(&record.1)))?;
        (first, length) =
            (ids.end, if bytes > ROUND { length.div_ceil(2) } else { length.saturating_mul(2) });
    }
    Ok(())
}

/// The items of a sorted list whose LPs lie in `ids`.
pub(super) fn within<'l, T>(list: &'l [T], ids: &Range<LpId>, id: impl Fn(&T) -> LpId) -> &'l [T] {
    &list[list.partition_point(|item| id(item) < ids.start)
        ..list.partition_point(|item| id(item) < ids.end)]
}

/// Shows all `count` LPs in order. `own` holds this process's, in order.
pub(super) fn visit_all<S: Data>(
    peers: Peers,
    count: u32,
    own: &[Lp<S>],
    mut visit: impl FnMut(&Lp<S>) -> Result<(), Error>,
) -> Result<(), Error> {
    if peers.rank().is_none() {
        return own.iter().try_for_each(visit);
    }
    let encoded = |ids| {
        within(own, &ids, |lp| lp.id)
            .iter()
            .map(|lp| Ok((lp.id, encode::<S, ()>(lp, &[])?)))
            .collect()
    };
    exchange(peers, Audience::All, count, encoded, |bytes| {
        let (lp, _) = decode::<S, ()>(bytes).map_err(|error| Error::Aborted(error.to_string()))?;
        visit(&lp.into())
    })
}
