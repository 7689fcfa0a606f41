//! Runs one stretch from a guess, and splices it into the true run.

use std::ops::Range;

use bytesize::ByteSize;

use super::interface::{Guess, Guesser, Leap};
use crate::cold_sort::ColdSort;
use crate::event_list::{EventList, FirstEvents};
use crate::executor::{AnyPopulation, Population};
use crate::model::event::{Event, Key};
use crate::model::{Data, Delay, Effects, Emission, Forgetful, LpId, Time};
use crate::process::burst::{BURST, burst};
use crate::process::lp::{Handlers, Lp};
use crate::process::{Environment, weight};

/// The first snapshot is taken after the stretch's length divided by 2 to this power. Each next one is twice as far
/// in, so few are needed, and a fix-up that passes the first is at most twice as long as it has to be.
const HALVINGS: u32 = 8;
const BURSTS_BETWEEN_CHECKS: usize = 64;

/// An event that has run, as far as it goes into its LP's digest. That is a running hash of all the LP's past, which a
/// guess does not know, so the event is hashed again once the guess has joined.
struct Handled<E> {
    lp: LpId,
    source: LpId,
    time: Time,
    payload: E,
}

struct Snapshot<S, E> {
    time: Time,
    /// Its events are in order of key.
    population: Population<S, E>,
    /// The number of events that had run.
    handled: usize,
    /// The number of lines that they had emitted.
    lines: usize,
}

struct ModelGuess<'a, M: Forgetful> {
    model: &'a M,
    snapshots: Vec<Snapshot<M::State, M::Event>>,
    handled: Vec<Handled<M::Event>>,
    lines: Vec<Emission>,
}

/// A guess while it runs.
struct Runner<'a, 'r, M: Forgetful> {
    record: &'r mut ModelGuess<'a, M>,
    handlers: Handlers<'r, M>,
    lps: Vec<Lp<M::State>>,
    events: EventList<M::Event>,
    /// The memory that is left for pending and handled events.
    room: ByteSize,
    is_wanted: &'r dyn Fn() -> bool,
}

impl<M: Forgetful> Guesser for M {
    fn run_from_guess<'a>(
        &'a self,
        environment: Environment<'_>,
        stretch: Range<Time>,
        room: ByteSize,
        is_wanted: &dyn Fn() -> bool,
    ) -> Box<dyn Guess + 'a> {
        let (snapshots, handled, lines) = Default::default();
        let mut record = ModelGuess { model: self, snapshots, handled, lines };
        let handlers = environment.with(self);
        if let Some(Population { lps, events }) = guess_all(handlers, stretch.start, room) {
            let events = FirstEvents::of_cut(events, 1).into_list();
            Runner { record: &mut record, handlers, lps, events, room, is_wanted }.run(stretch);
        }
        environment.heartbeat.rest();
        Box::new(record)
    }
}

/// The model's guess of all its LPs at `time`, unless that fails or weighs more than `room`.
fn guess_all<M: Forgetful>(
    handlers: Handlers<'_, M>,
    time: Time,
    room: ByteSize,
) -> Option<Population<M::State, M::Event>> {
    let (mut lps, mut effects, mut held) = (Vec::new(), Effects::default(), ByteSize(0));
    for id in (0..handlers.links.lps()).map(LpId) {
        let sent = effects.sends.len();
        let lp = handlers.build(id, &Key::at(time), &mut effects, M::guess).ok()?;
        held += weight::of_new_lp(&lp, &effects.sends[sent..]);
        lps.push((held <= room).then_some(lp)?);
    }
    Some(Population { lps, events: effects.sends })
}

impl<M: Forgetful> Runner<'_, '_, M> {
    /// Takes each snapshot in turn. If it has to give up, those that it has taken still serve.
    fn run(&mut self, stretch: Range<Time>) -> Option<()> {
        let length = (stretch.end - stretch.start).ticks();
        for offset in
            (0..=HALVINGS).rev().map(|halvings| length >> halvings).filter(|&ticks| ticks > 0)
        {
            let time = stretch.start + Delay::from_ticks(offset);
            self.run_until(Key::at(time))?;
            let mut population =
                Population { lps: self.lps.clone(), events: self.events.iter().cloned().collect() };
            self.spend(population.weight())?;
            sort(&mut population.events);
            let (handled, lines) = (self.record.handled.len(), self.record.lines.len());
            self.record.snapshots.push(Snapshot { time, population, handled, lines });
        }
        Some(())
    }

    fn spend(&mut self, memory: ByteSize) -> Option<()> {
        self.room = ByteSize(self.room.0.checked_sub(memory.0)?);
        Some(())
    }

    /// Runs the events before `fence`, or returns `None` if the guess has to give up.
    fn run_until(&mut self, fence: Key) -> Option<()> {
        let (handlers, mut effects, mut unchecked) = (self.handlers, Effects::default(), 1);
        while self.events.peek_before(&fence).is_some() {
            let (lps, handled) = (&mut self.lps[..], &mut self.record.handled);
            let front = self.events.front(BURST);
            let (ran, fault) =
                burst(front, fence.moment(), &mut effects, drop, |place, effects| {
                    let Some(Event { id, payload }) = place.take() else { return false };
                    let lp = &mut lps[id.to.0 as usize];
                    if handlers.passes_over(lp, &id.key, &payload, effects) {
                        return true;
                    }
                    let succeeded = handlers.handle_live(lp, &id.key, &payload, effects);
                    handled.push(Handled {
                        lp: lp.id,
                        source: id.key.source,
                        time: id.key.time,
                        payload,
                    });
                    succeeded
                });
            if fault.is_some() {
                return None;
            }
            self.events.advance(ran);
            self.events.push_all(&mut effects.sends);
            if !effects.output.is_empty() {
                self.keep_lines(&mut effects.output)?;
            }
            unchecked -= 1;
            if unchecked == 0 {
                ((self.is_wanted)() && self.fits()).then_some(())?;
                // A check may walk all the pending events, so it is rarer if they are many.
                unchecked = BURSTS_BETWEEN_CHECKS + self.events.len() / BURST;
            }
        }
        Some(())
    }

    /// Any emission but a line bears on the course of the run, or tells of totals that a guess has wrong.
    #[cold]
    fn keep_lines(&mut self, emissions: &mut Vec<Emission>) -> Option<()> {
        for emission in emissions.drain(..) {
            let (Emission::Line(line) | Emission::Logged(line)) = &emission else { return None };
            self.spend(ByteSize((size_of::<Emission>() + line.capacity()) as u64))?;
            self.record.lines.push(emission);
        }
        Some(())
    }

    /// Whether its events fit in the room that is left. A handled event is taken to weigh what a pending one does.
    fn fits(&self) -> bool {
        let each = weight::mean(self.events.iter(), self.events.len());
        let each = each.unwrap_or(ByteSize(size_of::<Event<M::Event>>() as u64));
        each * (self.events.len() + self.record.handled.len()) as u64 <= self.room
    }
}

fn sort<E>(events: &mut [Event<E>]) {
    events.cold_sort_by(|a, b| a.id.key.cmp(&b.id.key));
}

/// Whether two lists of events, each in order of key, are the same.
fn are_same<E: Data>(first: &[Event<E>], second: &[Event<E>]) -> bool {
    first.iter().map(essence).eq(second.iter().map(essence))
}

fn essence<E>(event: &Event<E>) -> (&Key, u32, &E) {
    (&event.id.key, event.id.to.0, &event.payload)
}

impl<M: Forgetful> Guess for ModelGuess<'_, M> {
    fn executed(&self) -> u64 {
        self.handled.len() as u64
    }

    fn snapshots(&self) -> Vec<Time> {
        self.snapshots.iter().map(|snapshot| snapshot.time).collect()
    }

    fn splice(&mut self, truth: Box<dyn AnyPopulation>, leap: Range<usize>) -> Option<Leap> {
        let (model, mut truth) = (self.model, Population::<M::State, M::Event>::from_any(truth));
        sort(&mut truth.events);
        let guess = &self.snapshots[leap.start].population;
        let has_joined = |(truth, guess): (&Lp<M::State>, &Lp<M::State>)| {
            truth.has_drawn_as(guess) && model.has_joined(truth.id, &truth.state, &guess.state)
        };
        if !(are_same(&truth.events, &guess.events)
            && truth.lps.iter().zip(&guess.lps).all(has_joined))
        {
            return None;
        }
        let mut landing = self.snapshots.swap_remove(leap.end);
        let (join, lps) = (&self.snapshots[leap.start], &mut landing.population.lps);
        for ((later, truth), guess) in lps.iter_mut().zip(&truth.lps).zip(&join.population.lps) {
            // An LP that has run nothing since the join keeps its true clock, and all else that is true of it.
            if later.clock < join.time {
                later.clone_from(truth);
            } else {
                later.adopt_digest(truth);
                model.splice(truth.id, &truth.state, &guess.state, &mut later.state);
            }
        }
        let handled = &self.handled[join.handled..landing.handled];
        for Handled { lp, source, time, payload } in handled {
            // The payload was hashed without error when its event ran.
            _ = lps[lp.index()].witness_from(*source, *time, payload);
        }
        Some(Leap {
            events: handled.len() as u64,
            lines: self.lines.drain(join.lines..landing.lines).collect(),
            population: Box::new(landing.population),
        })
    }
}
