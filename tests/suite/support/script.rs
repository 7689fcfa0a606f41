//! A model whose handlers a test writes in place.

use spectrum::Simulation;
use spectrum::model::{Context, Delay, Links, LpId, Model, Time, Timescale, Undoing};

pub type Scene<'a> = Context<'a, u64>;

#[derive(Clone)]
pub struct Script {
    pub lps: u32,
    pub links: Links,
    pub typical_delay: Delay,
    pub init: fn(&mut Scene<'_>),
    pub handle: fn(&mut u64, u64, &mut Scene<'_>),
    pub appointment: fn(Time) -> Time,
    pub link_appointment: Option<fn(LpId, LpId, Time) -> Time>,
}

pub const fn ticks(count: u64) -> Delay {
    Delay::from_ticks(count)
}

impl Default for Script {
    fn default() -> Self {
        Self {
            lps: 4,
            links: Links::any_to_any(ticks(2)),
            typical_delay: ticks(4),
            init: |_| {},
            handle: |_, _, _| {},
            appointment: |input| input,
            link_appointment: None,
        }
    }
}

impl Script {
    pub fn simulation(self) -> Simulation {
        Simulation::new(self).unwrap()
    }
}

impl Model for Script {
    type State = u64;
    type Event = u64;

    fn lps(&self) -> u32 {
        self.lps
    }

    fn links(&self) -> Links {
        self.links.clone()
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        self.typical_delay
    }

    fn init(&self, context: &mut Scene<'_>) -> u64 {
        (self.init)(context);
        0
    }

    fn handle(&self, state: &mut u64, event: &u64, context: &mut Scene<'_>) {
        context.remember(*state);
        (self.handle)(state, *event, context);
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn reverse(&self, state: &mut u64, _: &u64, undoing: &Undoing) {
        *state = undoing.memo;
    }

    fn appointment(&self, _: LpId, _: &u64, earliest_input: Time) -> Time {
        (self.appointment)(earliest_input)
    }

    fn link_appointment(&self, lp: LpId, to: LpId, _: &u64, earliest_input: Time) -> Time {
        self.link_appointment
            .map_or((self.appointment)(earliest_input), |own| own(lp, to, earliest_input))
    }
}

/// One token goes round a ring of four LPs. Each hop takes a thousand times the lookahead of its link.
pub fn slow_token() -> Simulation {
    let token = Script {
        links: (0..4).map(|lp| (LpId(lp), LpId((lp + 1) % 4), ticks(1))).collect(),
        init: |scene| (scene.lp().0..1).for_each(|_| scene.schedule(ticks(0), 0)),
        handle: |_, _, scene| scene.send(LpId((scene.lp().0 + 1) % 4), ticks(1000), 0),
        ..Script::default()
    };
    token.simulation()
}
