//! A model built to trip protocols. Its delays are a few ticks, so that most events tie. What it
//! sends depends on the order of all that it has received, and it emits output.

use serde::{Deserialize, Serialize};

use crate::model::{
    Context, Delay, Journal, Links, LpId, Model, Random, Time, Timescale, Tracked, Undoing,
};

/// How the LPs are linked.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    /// Every LP to every other.
    AnyToAny,
    /// A ring in both directions, with random chords.
    Web,
    /// Links lead only upwards, in an order that is not that of the ids.
    Acyclic,
    /// Rings of three that have nothing to do with each other.
    Islands,
}

/// The model. It is public only for this crate's own tests.
pub struct StressModel {
    shape: Shape,
    lookahead: Delay,
    seed: u64,
    neighbours: Vec<Vec<(LpId, Delay)>>,
    on_event: Box<dyn Fn() + Send + Sync>,
    stop_interval: Option<Delay>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Knot {
    history: u32,
    /// These change whenever the history does, so that incremental saving has something to undo.
    tallies: Tracked<u8>,
    /// The LP sends nothing that arrives before this time, so it has appointments to offer.
    quiet_until: Time,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Thread {
    value: u8,
    /// Whether the receiver passes on another lasting event, so that the chain never ends.
    lasting: bool,
    /// Whether the receiver passes on one more event, with which the chain ends.
    echo: bool,
}

impl StressModel {
    /// Its handler calls `on_event` each time. If it is given a stop interval, some of its events ask to stop the run.
    pub fn new(
        (shape, lps, lookahead, seed): (Shape, u32, u64, u64),
        stop_interval: Option<Delay>,
        on_event: Box<dyn Fn() + Send + Sync>,
    ) -> Self {
        let mut random = Random::new(seed, 0);
        let height = |lp: u32| (lp * 7 % 5, lp);
        let mut neighbours_of = |lp: u32| {
            let chords = [random.below(lps), random.below(lps), random.below(lps)];
            let targets: Vec<u32> = match shape {
                Shape::AnyToAny => (0..lps).collect(),
                Shape::Web => vec![(lp + 1) % lps, (lp + lps - 1) % lps, chords[0]],
                Shape::Acyclic => {
                    chords.into_iter().filter(|&to| height(to) > height(lp)).collect()
                }
                Shape::Islands => vec![(lp - lp % 3 + (lp + 1) % 3).min(lps - 1)],
            };
            // Only chords are longer than the lookahead.
            let longer = |at: usize| shape != Shape::AnyToAny && at == 2;
            let link =
                |(at, to)| (LpId(to), Delay::from_ticks(lookahead + 2 * u64::from(longer(at))));
            targets.into_iter().enumerate().map(link).collect()
        };
        let neighbours = (0..lps).map(&mut neighbours_of).collect();
        Self {
            shape,
            seed,
            lookahead: Delay::from_ticks(lookahead),
            neighbours,
            on_event,
            stop_interval,
        }
    }

    fn pass_on(
        &self,
        knot: &Knot,
        lasting: bool,
        may_echo: bool,
        context: &mut Context<'_, Thread>,
    ) {
        let luck = if lasting { context.random().bits() } else { knot.tallies[0].into() };
        let choice = u64::from(knot.history) ^ luck;
        let extra = Delay::from_ticks([0, 0, 1, 3][choice as usize % 4]);
        let thread = Thread { value: (choice >> 8) as u8 % 2, lasting, echo: may_echo };
        let neighbours = &self.neighbours[context.lp().index()];
        match neighbours.get((choice >> 16) as usize % (neighbours.len() + 1)) {
            Some(&(to, least)) => {
                let delay = (least + extra).max(knot.quiet_until - context.now());
                context.send(to, delay, thread);
            }
            None => context.schedule(extra, thread),
        }
    }
}

impl Knot {
    fn stir(&mut self, amount: u8) {
        let index = self.history as usize % 4;
        self.tallies.set(index, self.tallies[index].wrapping_add(amount));
    }
}

impl Model for StressModel {
    type State = Knot;
    type Event = Thread;

    fn lps(&self) -> u32 {
        self.neighbours.len() as u32
    }

    fn links(&self) -> Links {
        if self.shape == Shape::AnyToAny {
            return Links::any_to_any(self.lookahead);
        }
        let mut links = Links::new();
        for (from, neighbours) in (0..).map(LpId).zip(&self.neighbours) {
            neighbours.iter().for_each(|&(to, delay)| links.add(from, to, delay));
        }
        links
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        self.lookahead + Delay::TICK
    }

    fn init(&self, context: &mut Context<'_, Thread>) -> Knot {
        let knot = Knot { history: 0, tallies: vec![0; 4].into(), quiet_until: Time::ZERO };
        context.emit(format!("{} starts", context.lp()));
        self.pass_on(&knot, true, false, context);
        knot
    }

    fn handle(&self, knot: &mut Knot, thread: &Thread, context: &mut Context<'_, Thread>) {
        context.remember(knot.quiet_until.ticks() << 32 | u64::from(knot.history));
        (self.on_event)();
        if self.stop_interval.is_some() && knot.history % 97 == 1 {
            context.stop();
        }
        // An event of value zero leaves the history alone, so that lazy cancellation and
        // re-evaluation sometimes find that a straggler changed nothing.
        if thread.value > 0 {
            knot.history = Random::new(knot.history.into(), context.now().ticks()).bits() as u32;
            knot.stir(1);
        }
        if thread.echo {
            self.pass_on(knot, false, false, context);
        }
        if knot.history.is_multiple_of(5) {
            context.emit(format!("{} {} {:x}", context.now().ticks(), context.lp(), knot.history));
        }
        if thread.lasting {
            self.pass_on(knot, true, false, context);
            if knot.history.is_multiple_of(3) {
                self.pass_on(knot, false, true, context);
            }
        }
        if knot.history % 7 == 1 {
            knot.quiet_until = context.now() + Delay::from_ticks(4);
        }
    }

    fn stop_interval(&self) -> Option<Delay> {
        self.stop_interval
    }

    /// A quarter of the models with a random seed have irreversible LPs. Those with a small, fixed
    /// seed have none.
    fn is_irreversible(&self, lp: LpId) -> bool {
        self.seed > 1000 && self.seed.is_multiple_of(4) && lp.0 % 5 == 1
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn reverse(&self, knot: &mut Knot, thread: &Thread, &Undoing { memo, .. }: &Undoing) {
        knot.stir(thread.value.wrapping_neg());
        (knot.quiet_until, knot.history) = (Time::from_ticks(memo >> 32), memo as u32);
    }

    fn has_journal(&self) -> bool {
        true
    }

    fn journal<'s>(&self, knot: &'s mut Knot) -> Option<&'s mut dyn Journal> {
        Some(&mut knot.tallies)
    }

    fn appointment(&self, _: LpId, knot: &Knot, earliest_input: Time) -> Time {
        earliest_input.max(knot.quiet_until)
    }
}
