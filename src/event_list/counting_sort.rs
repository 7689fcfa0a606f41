//! Sorts a bucket. A counting sort leaves its events nearly in order, with none of the unpredictable
//! branches of a comparison sort, and a pass of insertion sort does the rest.

use std::mem;

use super::chunks::{Chunks, Place};
use crate::model::event::{Event, EventId};

/// Insertion sort is quadratic, so it gives up on an event that has to move further than this.
const FURTHEST_MOVE: usize = 24;

/// Holds the counters of the bins, to reuse their allocation.
#[derive(Default)]
pub(super) struct CountingSort(Vec<u32>);

impl CountingSort {
    /// Moves the events to `sorted`, which has a place for each. It bins them by time, or by sender if
    /// they all share one moment.
    ///
    /// `ticks`, if given, is `(least, most)` with `least <= time <= most` for every event.
    pub fn sort<E>(
        &mut self,
        chunks: Chunks<'_, E>,
        ticks: Option<(u64, u64)>,
        sorted: &mut [Place<E>],
    ) {
        if let Some(sources) = sources_if_simultaneous(&chunks) {
            let source = |event: &Event<E>| u64::from(event.id.key.source.0);
            self.sort_by(source, sources, chunks, sorted);
        } else {
            let time = |event: &Event<E>| event.time().ticks();
            self.sort_by(time, ticks.unwrap_or_else(|| extreme_ticks(&chunks)), chunks, sorted);
        }
    }

    /// Bins the events by the leading bits of `digit`, and then orders each bin. Every event must have
    /// `least <= digit <= most`.
    #[inline(never)]
    fn sort_by<E>(
        &mut self,
        digit: impl Fn(&Event<E>) -> u64,
        (least, most): (u64, u64),
        chunks: Chunks<'_, E>,
        sorted: &mut [Place<E>],
    ) {
        let span = most - least;
        let shift = (u64::BITS - span.leading_zeros()).saturating_sub(sorted.len().ilog2() + 2);
        let bin_of = |event: &Event<E>| ((digit(event) - least) >> shift) as usize;

        self.0.clear();
        self.0.resize((span >> shift) as usize + 1, 0);
        let bins = &mut self.0[..];
        chunks.scan(|event| bins[bin_of(event)] += 1);
        bins.iter_mut().fold(0, |start, bin| start + mem::replace(bin, start));
        chunks.move_to(sorted, |event| {
            let bin = &mut bins[bin_of(event)];
            mem::replace(bin, *bin + 1) as usize
        });
        if !insertion_sort(digit, sorted) {
            sort_each(bins, sorted);
        }
    }
}

/// The least and the greatest id of the senders, if all the events have one moment.
fn sources_if_simultaneous<E>(chunks: &Chunks<'_, E>) -> Option<(u64, u64)> {
    let first = chunks.runs().next()?.first()?.as_ref()?.id.key;
    let (mut least, mut most) = (first.source, first.source);
    for run in chunks.runs() {
        for Event { id: EventId { key, .. }, .. } in run.iter().flatten() {
            if key.moment() != first.moment() {
                return None;
            }
            (least, most) = (least.min(key.source), most.max(key.source));
        }
    }
    Some((least.0.into(), most.0.into()))
}

fn extreme_ticks<E>(chunks: &Chunks<'_, E>) -> (u64, u64) {
    let widen = |(least, most): (u64, u64), ticks: u64| (least.min(ticks), most.max(ticks));
    chunks.runs().flatten().flatten().map(|event| event.time().ticks()).fold((u64::MAX, 0), widen)
}

/// `ends` has the index just past each bin.
#[inline(never)]
fn sort_each<E>(ends: &[u32], events: &mut [Place<E>]) {
    let mut start = 0;
    for &end in ends {
        events[start..end as usize].sort_unstable_by_key(|place| place.as_ref().map(|e| e.id));
        start = end as usize;
    }
}

/// Returns false if it has given up. No event has then left its bin.
#[inline(always)]
fn insertion_sort<E>(digit: impl Fn(&Event<E>) -> u64, events: &mut [Place<E>]) -> bool {
    let (mut sorted, mut greatest) = (0, 0);
    // An event whose digit is greater than all before it is in its place, and needs no other test.
    let mut is_suspect = |place: &Place<E>| match place {
        Some(event) if digit(event) > greatest => {
            greatest = digit(event);
            false
        }
        _ => true,
    };
    while let Some(offset) = events[sorted..].iter().position(&mut is_suspect) {
        let mut at = sorted + offset;
        sorted = at + 1;
        while let [.., Some(before), Some(event)] = &mut events[..=at]
            && event.id.precedes(&before.id)
        {
            mem::swap(before, event);
            at -= 1;
            if sorted - at > FURTHEST_MOVE {
                return false;
            }
        }
    }
    true
}
