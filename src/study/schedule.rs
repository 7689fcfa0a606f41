//! When the events of a sequential run could run on ideal processors, given what each costs.
//!
//! An event can start once its cause and its LP's previous event have finished. One pass keeps a finishing
//! time for each LP and a starting time for each pending event, so memory does not grow with the length of the
//! run.

use crate::event_list::{EventList, FirstEvents};
use crate::model::event::{Event, EventId};

const BUCKETS: usize = 256;

/// A time, in the unit of the events' costs, under two schedules: with a processor for each LP, and with each
/// worker running its events in timestamp order.
#[derive(Clone, Copy, Default)]
struct Depth {
    unlimited: u64,
    in_order: u64,
}

/// The cost of one worker's events, by their earliest start.
#[derive(Clone, Default)]
struct Load {
    /// A histogram of starting times. Each bucket covers `1 << scale` of them, and the buckets
    /// merge in pairs when a start lies beyond the last that is allowed.
    buckets: Vec<u64>,
    scale: u32,
    finished_in_order: u64,
}

impl Load {
    fn add(&mut self, start: u64, cost: u64) {
        while start >> self.scale >= BUCKETS as u64 {
            self.buckets = self.buckets.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.scale += 1;
        }
        let bucket = (start >> self.scale) as usize;
        self.buckets.resize(self.buckets.len().max(bucket + 1), 0);
        self.buckets[bucket] += cost;
    }

    /// A lower bound on when the worker finishes, in whatever order it runs its events. For any
    /// time t, finish ≥ t + the cost of its events that cannot start before t.
    fn earliest_finish(&self) -> u64 {
        let (mut later, mut finish) = (0, 0);
        for (bucket, cost) in self.buckets.iter().enumerate().rev() {
            later += cost;
            finish = finish.max(((bucket as u64) << self.scale) + later);
        }
        finish
    }
}

pub(super) struct Schedule<'h> {
    /// Each LP's worker.
    homes: &'h [u32],
    loads: Vec<Load>,
    /// When each LP finishes its latest event, with a processor of its own.
    finished: Vec<u64>,
    first: FirstEvents<Depth>,
    /// This mirrors the run's own event list, so it yields each event's earliest start just as that event runs.
    starts: Option<EventList<Depth>>,
}

impl<'h> Schedule<'h> {
    pub fn new(homes: &'h [u32]) -> Self {
        let workers = homes.iter().max().map_or(1, |&last| last as usize + 1);
        let (loads, finished) = (vec![Load::default(); workers], vec![0; homes.len()]);
        Self { homes, loads, finished, first: FirstEvents::default(), starts: None }
    }

    /// Takes in what an LP's `init` has sent.
    pub fn begin(&mut self, sends: &[EventId]) {
        sends.iter().for_each(|&id| self.first.push(Event { id, payload: Depth::default() }));
    }

    /// Takes in the next event of the run, and what it has sent.
    pub fn add(&mut self, event: &EventId, sends: &[EventId], cost: u64) {
        let starts = self.starts.get_or_insert_with(|| std::mem::take(&mut self.first).into_list());
        // Any events before this one were cancelled.
        let caused = std::iter::from_fn(|| starts.pop()).find(|start| start.id == *event);
        let caused = caused.map(|start| start.payload).unwrap_or_default();
        let lp = event.to.0 as usize;
        let (load, start) =
            (&mut self.loads[self.homes[lp] as usize], caused.unlimited.max(self.finished[lp]));
        load.add(start, cost);
        let done = Depth {
            unlimited: start + cost,
            in_order: caused.in_order.max(load.finished_in_order) + cost,
        };
        (self.finished[lp], load.finished_in_order) = (done.unlimited, done.in_order);
        sends.iter().for_each(|&id| starts.push(Event { id, payload: done }));
    }

    pub fn workers(&self) -> u32 {
        self.loads.len() as u32
    }

    pub fn limits(&self) -> Limits {
        let most = |of: fn(&Load) -> u64| self.loads.iter().map(of).max().unwrap_or(0);
        let work: u64 = self.loads.iter().flat_map(|load| &load.buckets).sum();
        let speedup = |length: u64| if work == 0 { 1.0 } else { work as f64 / length as f64 };
        let span = self.finished.iter().copied().max().unwrap_or(0);
        Limits {
            work,
            span,
            parallelism: speedup(span),
            busiest_share: 1.0 / speedup(most(|load| load.buckets.iter().sum())),
            bound: speedup(most(Load::earliest_finish).max(span)),
            in_order_bound: speedup(most(|load| load.finished_in_order)),
        }
    }
}

/// What a schedule allows. [`Analysis`](super::Analysis) explains the ratios.
pub(super) struct Limits {
    /// The cost of all the events.
    pub work: u64,
    /// The cost of those on the critical path.
    pub span: u64,
    pub parallelism: f64,
    pub busiest_share: f64,
    pub bound: f64,
    pub in_order_bound: f64,
}
