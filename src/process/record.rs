//! An LP and the events that wait for it, as bytes. Checkpoints hold these, and ranks exchange them.

use super::lp::{Lp, StoredLp};
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::{Data, LpId};

/// This type and the order of its events are part of the checkpoint format.
type Record<S, E> = (StoredLp<S>, Vec<(Key, E)>);

/// Some LPs of any model, which are encoded one at a time so that all are never in memory twice.
pub(crate) trait Records {
    fn len(&self) -> usize;

    fn id(&self, index: usize) -> LpId;

    /// Fails unless the bytes give the same values again, which a skipped field does not.
    fn encode(&self, index: usize) -> Result<Vec<u8>, Error>;
}

struct RecordsOf<'a, S, E> {
    lps: &'a [Lp<S>],
    /// Each event with its receiver, in order of receiver and then of key.
    events: Vec<(LpId, &'a Event<E>)>,
}

pub(crate) fn records<'a, S: Data, E: Data>(
    lps: &'a [Lp<S>],
    mut events: Vec<(LpId, &'a Event<E>)>,
) -> Box<dyn Records + 'a> {
    events.cold_sort_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.id.key.cmp(&b.1.id.key)));
    Box::new(RecordsOf { lps, events })
}

impl<S: Data, E: Data> Records for RecordsOf<'_, S, E> {
    fn len(&self) -> usize {
        self.lps.len()
    }

    fn id(&self, index: usize) -> LpId {
        self.lps[index].id
    }

    fn encode(&self, index: usize) -> Result<Vec<u8>, Error> {
        let lp = &self.lps[index];
        let own = self.events[self.events.partition_point(|event| event.0 < lp.id)..].iter();
        let own = own.take_while(|event| event.0 == lp.id);
        let events: Vec<(Key, &E)> = own.map(|(_, event)| (event.id.key, &event.payload)).collect();
        let refusal = |error: postcard::Error| unstorable(lp.id, &error);
        let bytes = postcard::to_extend(&(lp.stored(), &events), Vec::new()).map_err(refusal)?;
        let mut decoded: Vec<Event<E>> = Vec::new();
        let again: Lp<S> = decode(&bytes, &mut decoded).map_err(refusal)?;
        let intact = survives(&lp.state, &again.state)
            && events
                .iter()
                .zip(&decoded)
                .all(|(before, after)| survives(before.1, &after.payload));
        if intact {
            Ok(bytes)
        } else {
            Err(unstorable(lp.id, &"it differs when it is deserialised"))
        }
    }
}

/// Returns the record's LP, and adds its events to `events`, addressed by the LP's id.
pub(crate) fn decode<S: Data, E: Data>(
    bytes: &[u8],
    events: &mut Vec<Event<E>>,
) -> postcard::Result<Lp<S>> {
    let ((stored, waiting), []) = postcard::take_from_bytes::<Record<S, E>>(bytes)? else {
        return Err(postcard::Error::DeserializeBadEncoding);
    };
    let lp = Lp::from(stored);
    for (key, payload) in waiting {
        let id = EventId { key, serial: Serial::default(), to: Slot(lp.id.0) };
        events.push(Event { id, payload });
    }
    Ok(lp)
}

fn unstorable(lp: LpId, why: &dyn std::fmt::Display) -> Error {
    Error::Aborted(format!("the state of {lp} or an event for it cannot be stored: {why}"))
}

/// A value with a NaN in it equals nothing, not even itself, so it is given the benefit of the doubt.
#[expect(clippy::eq_op)]
fn survives<T: PartialEq>(before: &T, after: &T) -> bool {
    before == after || before != before
}
