//! An LP and the events that wait for it, as bytes. Checkpoints hold these, and ranks exchange them.

use std::any::Any;
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::encoding::{DIFFERS, Encoding, Why, survives};
use super::event_index::{EventIndex, Scan};
use super::lp::{Lp, StoredLp};
use crate::error::Error;
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::{Data, LpId};

/// This type and the order of its events are part of the checkpoint format.
type Record<S, E> = (StoredLp<S>, Vec<(Key, E)>);

/// What a record in CBOR starts with. One in postcard starts with its LP's id, which is never written so.
const SELF_DESCRIBING: [u8; 5] = [0xff; 5];

/// Some LPs of any model, which are encoded one at a time so that all are never in memory twice.
pub(crate) trait Records {
    fn len(&self) -> usize;

    fn id(&self, index: usize) -> LpId;

    fn state(&self, index: usize) -> &dyn Any;

    /// Fails unless the bytes give the same values again, which a skipped field does not. It is
    /// quick only if LPs are asked for in order of id.
    fn encode(&self, index: usize) -> Result<Vec<u8>, Error>;
}

struct RecordsOf<'a, S, E> {
    lps: &'a [Lp<S>],
    events: RefCell<EventIndex<'a, E>>,
}

pub(crate) fn records<'a, S: Data, E: Data>(
    lps: &'a [Lp<S>],
    events: Scan<'a, E>,
) -> Box<dyn Records + 'a> {
    let ids = || lps.iter().map(|lp| lp.id);
    let [first, last] = [ids().min(), ids().max()].map(|id| id.unwrap_or(LpId(0)));
    Box::new(RecordsOf { lps, events: RefCell::new(EventIndex::new(events, first, last)) })
}

impl<S: Data, E: Data> Records for RecordsOf<'_, S, E> {
    fn len(&self) -> usize {
        self.lps.len()
    }

    fn id(&self, index: usize) -> LpId {
        self.lps[index].id
    }

    fn state(&self, index: usize) -> &dyn Any {
        &self.lps[index].state
    }

    fn encode(&self, index: usize) -> Result<Vec<u8>, Error> {
        let lp = &self.lps[index];
        let events: Vec<(Key, &E)> = self
            .events
            .borrow_mut()
            .of(lp.id)
            .map(|event| (event.id.key, &event.payload))
            .collect();
        let attempt = |encoding: Encoding, mark: &[u8]| {
            let (mut bytes, mut decoded) = (mark.to_vec(), Vec::<Event<E>>::new());
            encoding.write(&(lp.stored(), &events), &mut bytes)?;
            let again: Lp<S> = decode(&bytes, &mut decoded)?;
            let intact = survives(&lp.state, &again.state)
                && events.len() == decoded.len()
                && events.iter().zip(&decoded).all(|((key, payload), after)| {
                    *key == after.id.key && survives(*payload, &after.payload)
                });
            if intact { Ok(bytes) } else { Err(DIFFERS.into()) }
        };
        attempt(Encoding::Compact, &[])
            .or_else(|_| attempt(Encoding::SelfDescribing, &SELF_DESCRIBING))
            .map_err(|why| unstorable(lp.id, &why))
    }
}

/// An LP's id, its source, and its index there.
pub(crate) type Entry<'r> = (LpId, &'r dyn Records, usize);

/// Each LP of `sources` in order of id. A shard's LPs are in that order already, so it merges such runs,
/// and needs no memory for each LP.
pub(crate) fn in_order<'r>(
    sources: &'r [Box<dyn Records + 'r>],
) -> Box<dyn Iterator<Item = Entry<'r>> + 'r> {
    let mut heads = BinaryHeap::new();
    for (place, source) in sources.iter().enumerate() {
        let starts = (0..source.len()).filter(|&at| at == 0 || source.id(at) < source.id(at - 1));
        heads.extend(starts.map(|at| Reverse((source.id(at), place, at))));
    }
    Box::new(std::iter::from_fn(move || {
        let Reverse((id, place, at)) = heads.pop()?;
        let source = &*sources[place];
        let next = (at + 1 < source.len()).then(|| source.id(at + 1)).filter(|&next| next > id);
        heads.extend(next.map(|next| Reverse((next, place, at + 1))));
        Some((id, source, at))
    }))
}

/// Returns the record's LP, and adds its events to `events`, addressed by the LP's id.
pub(crate) fn decode<S: Data, E: Data>(
    bytes: &[u8],
    events: &mut Vec<Event<E>>,
) -> Result<Lp<S>, Why> {
    let (encoding, bytes) = match bytes.strip_prefix(&SELF_DESCRIBING) {
        Some(rest) => (Encoding::SelfDescribing, rest),
        None => (Encoding::Compact, bytes),
    };
    let (stored, waiting): Record<S, E> = encoding.read_all(bytes)?;
    let lp = Lp::from(stored);
    for (key, payload) in waiting {
        let id = EventId { key, serial: Serial::default(), to: Slot(lp.id.0) };
        events.push(Event { id, payload });
    }
    Ok(lp)
}

fn unstorable(lp: LpId, why: &Why) -> Error {
    Error::Aborted(format!("the state of {lp} or an event for it cannot be stored: {why}"))
}
