//! A model with any state, whose handlers and results a test writes in place.

use spectrum::model::{Context, Data, Delay, Links, LpId, Model, Summary, Ties, Time, Timescale};
use spectrum::{Outcome, Setup, Simulation};

pub struct Toy<S> {
    pub lps: u32,
    pub ties: Ties,
    pub init: fn(&mut Context<'_, u64>) -> S,
    pub handle: fn(&mut S, u64, &mut Context<'_, u64>),
    pub is_cancelled: fn(&S, u64) -> bool,
    pub summarise: fn(&S, Time, &mut Summary),
}

impl<S: Data> Toy<S> {
    /// One LP, which any may send to with a delay of one tick, and which ignores its events.
    pub fn new(init: fn(&mut Context<'_, u64>) -> S) -> Self {
        Self {
            lps: 1,
            ties: Ties::LowestId,
            init,
            handle: |_, _, _| {},
            is_cancelled: |_, _| false,
            summarise: |_, _, _| {},
        }
    }

    pub fn simulation(self) -> Simulation {
        Simulation::new(self).unwrap()
    }

    pub fn outcome(self) -> Outcome {
        self.simulation().run(&Setup::sequential()).unwrap()
    }
}

impl<S: Data> Model for Toy<S> {
    type State = S;
    type Event = u64;

    fn lps(&self) -> u32 {
        self.lps
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::TICK)
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        Delay::TICK
    }

    fn stop_interval(&self) -> Option<Delay> {
        Some(Delay::from_ticks(1000))
    }

    fn ties(&self) -> Ties {
        self.ties
    }

    fn init(&self, context: &mut Context<'_, u64>) -> S {
        (self.init)(context)
    }

    fn handle(&self, state: &mut S, event: &u64, context: &mut Context<'_, u64>) {
        (self.handle)(state, *event, context);
    }

    fn is_cancelled(&self, _: LpId, state: &S, event: &u64) -> bool {
        (self.is_cancelled)(state, *event)
    }

    fn summarise(&self, _: LpId, state: &S, end: Time, summary: &mut Summary) {
        (self.summarise)(state, end, summary);
    }
}
