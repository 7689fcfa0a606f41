//! Finds the events that wait for an LP, in a list that keeps them by time.
//!
//! An index of them all would take nearly as much memory as small events do. So it covers one range of LPs
//! at a time, which suits a caller that asks in order of id.

use std::ops::Range;

use crate::cold_sort::ColdSort;
use crate::model::LpId;
use crate::model::event::Event;

/// The events are indexed in about this many ranges, each of which takes one pass over them all.
const RANGES: usize = 16;

/// A range has at least this many events, if there are so many.
const LEAST_INDEXED: usize = 256;

/// Ranges are made of bins of ids, whose events are counted once.
const BINS: u32 = 256;

/// Shows each pending event, with its receiver, to the function that it is given.
pub(crate) type Scan<'a, E> = Box<dyn Fn(&mut dyn FnMut(LpId, &'a Event<E>)) + 'a>;

pub(super) struct EventIndex<'a, E> {
    scan: Scan<'a, E>,
    bins: Bins,
    covered: Range<LpId>,
    /// The events for the LPs that are covered, in order of receiver and then of key.
    events: Vec<(LpId, &'a Event<E>)>,
}

struct Bins {
    first: LpId,
    width: u32,
    /// The events in each. It is empty until they have been counted.
    counts: Vec<usize>,
}

impl Bins {
    fn of(&self, lp: LpId) -> usize {
        ((lp.0 - self.first.0) / self.width) as usize
    }

    /// The range to index next, if it must begin with `lp`.
    fn range_from(&self, lp: LpId) -> Range<LpId> {
        let (first, wanted) = (self.of(lp), self.counts.iter().sum::<usize>() / RANGES);
        let (mut end, mut events) = (first, 0);
        while end < self.counts.len() && events < wanted.max(LEAST_INDEXED) {
            (end, events) = (end + 1, events + self.counts[end]);
        }
        lp..LpId(self.first.0.saturating_add(self.width.saturating_mul(end as u32)))
    }
}

impl<'a, E> EventIndex<'a, E> {
    /// Every receiver's id lies from `first` to `last`.
    pub fn new(scan: Scan<'a, E>, first: LpId, last: LpId) -> Self {
        let bins = Bins { first, width: (last.0 - first.0) / BINS + 1, counts: Vec::new() };
        Self { scan, bins, covered: first..first, events: Vec::new() }
    }

    /// The events for an LP, in order of key.
    pub fn of(&mut self, lp: LpId) -> impl Iterator<Item = &'a Event<E>> {
        if !self.covered.contains(&lp) {
            self.cover_from(lp);
        }
        let own = self.events[self.events.partition_point(|event| event.0 < lp)..].iter();
        own.take_while(move |event| event.0 == lp).map(|event| event.1)
    }

    fn cover_from(&mut self, lp: LpId) {
        let Self { scan, bins, covered, events } = self;
        if bins.counts.is_empty() {
            let mut counts = vec![0; BINS as usize];
            scan(&mut |to, _| counts[bins.of(to)] += 1);
            bins.counts = counts;
        }
        *covered = bins.range_from(lp);
        events.clear();
        scan(&mut |to, event| events.extend(covered.contains(&to).then_some((to, event))));
        events.cold_sort_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.id.key.cmp(&b.1.id.key)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::event::{EventId, Key, Serial, Slot};
    use crate::model::{Random, Time};

    #[test]
    fn each_lp_gets_its_events_in_order_though_few_are_indexed_at_once() {
        let (mut random, lps) = (Random::new(1, 0), 700..3000);
        let event = |_| {
            let key = Key::at(Time::from_ticks(random.below(1 << 30).into()));
            let to = Slot(lps.start + random.below(lps.len() as u32));
            Event { id: EventId { key, serial: Serial::default(), to }, payload: () }
        };
        let all: &Vec<_> = &(0..8000).map(event).collect();
        let scan: Scan<'_, ()> =
            Box::new(|visit| all.iter().for_each(|event| visit(LpId(event.id.to.0), event)));
        let (mut index, mut found) = (EventIndex::new(scan, LpId(700), LpId(2999)), Vec::new());
        for lp in lps.map(LpId) {
            found.extend(index.of(lp).map(|event| (lp, event.id.key)));
            assert!(index.events.len() < all.len() / 10);
        }
        let mut expected: Vec<_> =
            all.iter().map(|event| (LpId(event.id.to.0), event.id.key)).collect();
        expected.sort();
        assert_eq!(found, expected);
    }
}
