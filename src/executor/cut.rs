//! A run at a fence: all that is needed to go on from there, under any protocol and placement.

use std::any::{Any, type_name};
use std::hint::black_box;
use std::time::{Duration, Instant};

use bytesize::ByteSize;

use crate::allocation::pour;
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::model::event::{Event, Key};
use crate::model::{Data, LpId, Time};
use crate::placement::Placement;
use crate::process::lp::Lp;
use crate::process::record::{self, Records};
use crate::process::weight;

/// The time of a copy is taken from this many LPs at most.
const LPS_TIMED: usize = 32;
/// No further LP is timed once this has passed.
const TIME_FOR_COPIES: Duration = Duration::from_millis(1);

pub(crate) struct Cut {
    /// The events with a key < this have run, and no others.
    pub at: Key,
    pub population: Box<dyn AnyPopulation>,
}

impl Clone for Cut {
    fn clone(&self) -> Self {
        Self { at: self.at, population: self.population.duplicate() }
    }
}

impl Cut {
    /// Each shard's share of a cut, if there is one. A shard with none builds its LPs anew.
    pub fn shares(cut: Option<Self>, placement: &Placement) -> Vec<Option<Self>> {
        let Some(Self { at, population }) = cut else {
            return placement.shards().map(|_| None).collect();
        };
        let shares = population.divide(placement).into_iter();
        shares.map(|population| Some(Self { at, population })).collect()
    }
}

/// LPs and their pending events, outside any shard.
pub(crate) struct Population<S, E> {
    pub lps: Vec<Lp<S>>,
    /// They are addressed by their receivers' ids, or by slots once the population has been divided.
    pub events: Vec<Event<E>>,
}

/// A [`Population`] of any model.
pub(crate) trait AnyPopulation: Any + Send {
    /// The number of its LPs and events together.
    fn size(&self) -> usize;

    /// The time of the latest event that any of its LPs has run.
    fn latest(&self) -> Option<Time>;

    fn append(&mut self, other: Box<dyn AnyPopulation>);

    fn duplicate(&self) -> Box<dyn AnyPopulation>;

    /// Measures how long it takes to copy one of its states, and to free the copy.
    fn time_copy(&self) -> Duration;

    /// Puts the LPs in order of id.
    fn sort(&mut self);

    /// One population for each shard.
    fn divide(self: Box<Self>, placement: &Placement) -> Vec<Box<dyn AnyPopulation>>;

    /// Adds the LP in a record, and returns its id and its weight. Fails unless the bytes are a record
    /// of this model's whose events all have keys ≥ `earliest`.
    fn add_record(&mut self, bytes: &[u8], earliest: Key) -> Option<(LpId, ByteSize)>;

    /// Adds events whose payloads may be of any type. Fails unless all are the model's.
    fn admit(&mut self, events: Vec<Event<Box<dyn Any + Send>>>) -> Result<(), Error>;

    /// Takes out the LPs that `leaves` picks, with their events.
    fn split_off(&mut self, leaves: &dyn Fn(LpId) -> bool) -> Box<dyn AnyPopulation>;

    /// An estimate of the memory that its LPs and events take.
    fn weight(&self) -> ByteSize;

    /// Its LPs, with their events.
    fn records(&self) -> Box<dyn Records + '_>;
}

/// Appends one vector to another, with neither ever in memory twice.
fn append<T>(from: Vec<T>, into: &mut Vec<T>) {
    if into.is_empty() { *into = from } else { into.extend(pour(from)) }
}

impl<S: Data, E: Data> Population<S, E> {
    pub fn empty() -> Box<Self> {
        Box::new(Self { lps: Vec::new(), events: Vec::new() })
    }

    pub fn from_any(population: Box<dyn AnyPopulation>) -> Self {
        *(population as Box<dyn Any>).downcast().expect("a run has one model")
    }
}

impl<S: Data, E: Data> AnyPopulation for Population<S, E> {
    fn size(&self) -> usize {
        self.lps.len() + self.events.len()
    }

    fn latest(&self) -> Option<Time> {
        self.lps.iter().map(|lp| lp.clock).max()
    }

    fn append(&mut self, other: Box<dyn AnyPopulation>) {
        let other = Self::from_any(other);
        append(other.lps, &mut self.lps);
        append(other.events, &mut self.events);
    }

    fn duplicate(&self) -> Box<dyn AnyPopulation> {
        Box::new(Self { lps: self.lps.clone(), events: self.events.clone() })
    }

    fn time_copy(&self) -> Duration {
        let (start, mut copies) = (Instant::now(), Vec::new());
        // The copies are kept until the end, so that each needs new memory, as it does in a log.
        for lp in self.lps.iter().step_by(self.lps.len() / LPS_TIMED + 1) {
            copies.push(black_box(lp.state.clone()));
            if start.elapsed() > TIME_FOR_COPIES {
                break;
            }
        }
        let count = copies.len().max(1) as u32;
        drop(copies);
        start.elapsed() / count
    }

    fn sort(&mut self) {
        // Sorting takes memory for each LP, and blocks of them are often in order already.
        if !self.lps.is_sorted_by_key(|lp| lp.id) {
            self.lps.cold_sort_by_key(|lp| lp.id);
        }
    }

    fn divide(mut self: Box<Self>, placement: &Placement) -> Vec<Box<dyn AnyPopulation>> {
        let mut shares: Vec<Box<Self>> = placement.shards().map(|_| Self::empty()).collect();
        self.sort();
        placement.address(&mut self.events);
        for lp in pour(self.lps) {
            shares[placement.shard_of(lp.id).index()].lps.push(lp);
        }
        for event in pour(self.events) {
            shares[placement.shard_at(event.id.to).index()].events.push(event);
        }
        shares.into_iter().map(|share| share as _).collect()
    }

    fn add_record(&mut self, bytes: &[u8], earliest: Key) -> Option<(LpId, ByteSize)> {
        let first = self.events.len();
        let lp = record::decode(bytes, &mut self.events).ok()?;
        let (id, events) = (lp.id, &self.events[first..]);
        let weight = weight::of_new_lp(&lp, events);
        self.lps.push(lp);
        events.iter().all(|event| event.id.key >= earliest).then_some((id, weight))
    }

    fn admit(&mut self, events: Vec<Event<Box<dyn Any + Send>>>) -> Result<(), Error> {
        for Event { id, payload } in events {
            let wrong = |_| {
                Error::Aborted(format!(
                    "an input is not of the model's type of event, `{}`",
                    type_name::<E>()
                ))
            };
            self.events.push(Event { id, payload: *payload.downcast().map_err(wrong)? });
        }
        Ok(())
    }

    fn split_off(&mut self, leaves: &dyn Fn(LpId) -> bool) -> Box<dyn AnyPopulation> {
        Box::new(Self {
            lps: self.lps.extract_if(.., |lp| leaves(lp.id)).collect(),
            events: self.events.extract_if(.., |event| leaves(LpId(event.id.to.0))).collect(),
        })
    }

    fn weight(&self) -> ByteSize {
        // The events are weighed along with the first LP, since only their sum matters.
        let events = std::iter::once(&self.events[..]).chain(std::iter::repeat(&[][..]));
        self.lps.iter().zip(events).map(|(lp, events)| weight::of_new_lp(lp, events)).sum()
    }

    fn records(&self) -> Box<dyn Records + '_> {
        record::records(
            &self.lps,
            Box::new(|visit| {
                self.events.iter().for_each(|event| visit(LpId(event.id.to.0), event))
            }),
        )
    }
}
