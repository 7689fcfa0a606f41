//! Time-parallel runs of the example's caches, whose guesses are spoilt in various ways.

#[path = "../../examples/cache/model.rs"]
mod example;

use std::fs;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use example::{Cache, Caches, Line};
use spectrum::model::distributions::Zipf;
use spectrum::model::{Context, Delay, Forgetful, Links, LpId, Model, Summary, Time, Timescale};
use spectrum::{Error, Guesses, LogFilter, Setup, Simulation, Stop};

use crate::support::*;

type Scene<'a> = Context<'a, Line>;

/// No read is of this line, so tests can give its events a meaning of their own.
const STRAY: Line = Line(u64::MAX);
/// The same, but its events are cancelled.
const CANCELLED: Line = Line(u64::MAX - 1);
const STRETCH: f64 = 2000.0;

/// The example, with a third LP that is mostly idle, and with more for each guess and each event to do.
struct Meddled {
    caches: Caches,
    after_guess: fn(&mut Scene<'_>),
    after_event: fn(Line, &mut Scene<'_>),
    /// No event at this time or later is handled.
    falls_silent: Time,
}

impl Default for Meddled {
    fn default() -> Self {
        Self {
            caches: Caches { popularity: Zipf::new(1000, 0.9).unwrap(), sets: [2, 4] },
            after_guess: |_| {},
            after_event: |_, _| {},
            falls_silent: Time::MAX,
        }
    }
}

impl Meddled {
    fn simulation(self) -> Simulation {
        Simulation::forgetful(self).unwrap().until(23_456.0).unwrap()
    }
}

const IDLE: LpId = LpId(2);

impl Model for Meddled {
    type State = Option<Cache>;
    type Event = Line;

    fn lps(&self) -> u32 {
        3
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::TICK)
    }

    fn timescale(&self) -> Timescale {
        self.caches.timescale()
    }

    fn typical_delay(&self) -> Delay {
        self.caches.typical_delay()
    }

    fn stop_interval(&self) -> Option<Delay> {
        Some(Delay::from_ticks(700))
    }

    fn init(&self, scene: &mut Scene<'_>) -> Self::State {
        (scene.lp() != IDLE).then(|| self.caches.init(scene))
    }

    fn handle(&self, state: &mut Self::State, &line: &Line, scene: &mut Scene<'_>) {
        if let Some(cache) =
            state.as_mut().filter(|_| line != STRAY && scene.now() < self.falls_silent)
        {
            self.caches.handle(cache, &line, scene);
        }
        (self.after_event)(line, scene);
    }

    fn is_cancelled(&self, _: LpId, _: &Self::State, line: &Line) -> bool {
        *line == CANCELLED
    }

    fn summarise(&self, lp: LpId, state: &Self::State, end: Time, summary: &mut Summary) {
        state.iter().for_each(|cache| self.caches.summarise(lp, cache, end, summary));
    }
}

impl Forgetful for Meddled {
    fn guess(&self, scene: &mut Scene<'_>) -> Self::State {
        let state = (scene.lp() != IDLE).then(|| self.caches.guess(scene));
        (self.after_guess)(scene);
        state
    }

    fn has_joined(&self, lp: LpId, truth: &Self::State, guess: &Self::State) -> bool {
        truth.iter().zip(guess).all(|(truth, guess)| self.caches.has_joined(lp, truth, guess))
    }

    fn splice(&self, lp: LpId, truth: &Self::State, guess: &Self::State, later: &mut Self::State) {
        if let (Some(truth), Some(guess), Some(later)) = (truth, guess, later) {
            self.caches.splice(lp, truth, guess, later);
        }
    }
}

fn stretches(workers: u32) -> Setup {
    Setup::time_parallel(workers, STRETCH).time_limit(PATIENCE)
}

/// Makes a run that must equal the sequential one, and tells how its guesses fared.
fn guesses(oracle: &Oracle, setup: &Setup) -> Guesses {
    let outcome = oracle.judge(setup).unwrap();
    assert_eq!(
        outcome.counters.executed - outcome.counters.rolled_back,
        outcome.counters.committed
    );
    outcome.guesses.unwrap()
}

#[test]
fn good_guesses_join_and_give_the_sequential_result_output_and_log() {
    let after_event = |line: Line, scene: &mut Scene<'_>| {
        (line.0 == 3).then(|| scene.schedule(Delay::from_ticks(9), CANCELLED));
    };
    let oracle = Oracle::new(Meddled { after_event, ..Meddled::default() }.simulation());
    assert!(oracle.output.lines().count() > 100);
    for (workers, made) in [(1, 0), (2, 6), (3, 8), (20, 11)] {
        let found = guesses(&oracle, &stretches(workers));
        assert_eq!((found.made, found.joined), (made, made));
        assert!(found.events_kept >= 1000 * made && found.events_discarded >= made, "{found:?}");
    }
    for stretch in [1.0, 3.0, 333.0, 1e18] {
        let oracle = Oracle::new(oracle.simulation.clone().until(1000.0).unwrap());
        guesses(&oracle, &Setup::time_parallel(3, stretch));
    }
    let log = |setup| logged(&oracle.simulation, &setup, &LogFilter::default()).1;
    assert!(log(stretches(3)) == log(Setup::sequential()));
}

#[test]
fn bad_guesses_only_cost_time() {
    fn stray(scene: &mut Scene<'_>, ticks: u64) {
        scene.schedule(Delay::from_ticks(ticks), STRAY);
    }
    let usual = Meddled::default;
    let on_stray =
        |after_event| Meddled { after_guess: |scene| stray(scene, 1), after_event, ..usual() };
    for model in [
        Meddled {
            after_guess: |scene| {
                (scene.lp() == IDLE).then(|| scene.random().skip(1)).map_or((), drop)
            },
            ..usual()
        },
        Meddled { after_guess: |scene| stray(scene, 99_999), ..usual() },
        Meddled { after_guess: |scene| scene.fail("no idea"), ..usual() },
        Meddled { caches: Caches { sets: [2, 128], ..usual().caches }, ..usual() },
        on_stray(|line, _| assert!(line != STRAY)),
        on_stray(|line, scene| (line == STRAY).then(|| scene.stop()).map_or((), drop)),
        on_stray(|line, scene| (0..2).filter(|_| line == STRAY).for_each(|_| stray(scene, 1))),
    ] {
        let found = guesses(&Oracle::new(model.simulation()), &stretches(3).memory_limit(4 << 20));
        assert_eq!((found.made, found.joined, found.events_kept), (8, 0, 0));
    }
}

#[test]
fn a_guess_that_runs_out_of_room_is_used_as_far_as_it_got() {
    let oracle = Oracle::new(Meddled::default().simulation());
    let [ample, tight] =
        [1 << 30, 500_000].map(|bytes| guesses(&oracle, &stretches(2).memory_limit(bytes)));
    assert!(0 < tight.events_kept && tight.events_kept < ample.events_kept, "{tight:?} {ample:?}");
}

#[test]
fn a_run_ends_in_a_guessed_stretch_as_the_sequential_one_does() {
    let failing = |_, scene: &mut Scene<'_>| {
        ([3500, 4100].contains(&scene.now().ticks())).then(|| scene.fail("worn out"));
    };
    let simulation = Meddled { after_event: failing, ..Meddled::default() }.simulation();
    let [expected, found] =
        [Setup::sequential(), stretches(3)].map(|setup| {
            match run_with_output(&simulation, &setup) {
                (Err(Error::Fault(fault)), output) => (fault, output),
                other => panic!("{other:?}"),
            }
        });
    assert_eq!((expected.0.time, &expected), (3500.0, &found));

    // The first request comes before the guessed stretch, and takes effect within it.
    let early = |_, scene: &mut Scene<'_>| _ = (scene.now().ticks() == 9990).then(|| scene.stop());
    let late = |_, scene: &mut Scene<'_>| _ = (scene.now().ticks() == 3100).then(|| scene.stop());
    for (after_event, end) in [(early as fn(_, &mut Scene<'_>), 10_500.0), (late, 3500.0)] {
        let oracle = Oracle::new(Meddled { after_event, ..Meddled::default() }.simulation());
        assert_eq!((oracle.outcome.stop, oracle.outcome.ended_at), (Stop::Requested, end));
        assert!(guesses(&oracle, &stretches(3)).joined > 0);
    }

    let finite = Meddled { falls_silent: Time::from_ticks(3300), ..Meddled::default() };
    let oracle = Oracle::new(Simulation::forgetful(finite).unwrap());
    assert_eq!((oracle.outcome.stop, guesses(&oracle, &stretches(4)).joined), (Stop::NoEvents, 1));
}

#[test]
fn warm_ups_checkpoints_and_interrupts_are_those_of_a_sequential_run() {
    let (oracle, (_folder, path)) =
        (Oracle::new(Meddled::default().simulation().warm_up(3000.0).unwrap()), place());
    let saved = [Setup::sequential(), stretches(2)].map(|setup| {
        oracle.judge(&setup.checkpoint(&path).checkpoint_every(7900.0)).unwrap();
        fs::read(&path).unwrap()
    });
    assert!(saved[0] == saved[1]);
    assert!(guesses(&oracle, &stretches(2).resume(&path)).joined > 0);

    let halting = stretches(2).checkpoint(&path).interruptible(Arc::new(AtomicBool::new(true)));
    assert_eq!(oracle.simulation.run(&halting).unwrap().stop, Stop::Interrupted);
    oracle.judge(&stretches(2).resume(&path)).unwrap();
}

#[test]
fn what_cannot_run_in_stretches_is_refused_with_its_cause() {
    let caches = Meddled::default().simulation();
    for (simulation, setup, cause) in [
        (&phold(4, 0.1, 9.0), stretches(2), "`Simulation::forgetful`"),
        (&caches, stretches(0), "1 to 1024 workers, not 0"),
        (&caches, Setup::time_parallel(2, 0.0), "the length of a stretch: it must be above zero"),
        (&caches, Setup::time_parallel(2, f64::NAN), "the length of a stretch"),
        (&caches, stretches(2).real_time(1.0), "wall clock"),
    ] {
        let error = simulation.check(&setup).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
}
