//! `verify` names the first event that shows each kind of bug in a model.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};
use spectrum::model::{Context, Delay, Links, LpId, Model, Time, Timescale, Undoing};
use spectrum::study::{BugKind, Verification, verify};
use spectrum::{Simulation, workloads};

use crate::support::coverage::Coverage;
use crate::support::script::ticks;
use crate::support::stress_model::{Shape, stress_model};
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    None,
    CounterInTheModel,
    SkippedField,
    HashMapInTheState,
    HashOrderInTheHandler,
    OwnRandomSource,
    WrongReverse,
    BrokenAppointment,
    ShortSend,
    SharedBetweenLps,
}

/// Each LP has an event every five ticks, which it got from its neighbour. The flaw acts only at
/// LP 2, from time 20.
struct Flawed {
    flaw: Flaw,
    hidden: AtomicU64,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct State {
    sum: u64,
    table: HashMap<u64, u64>,
    #[serde(skip)]
    cache: u64,
}

impl Flawed {
    fn flaw(&self, lp: LpId, now: Time) -> Flaw {
        if lp == LpId(2) && now.ticks() >= 20 { self.flaw } else { Flaw::None }
    }
}

impl Model for Flawed {
    type State = State;
    type Event = u64;

    fn lps(&self) -> u32 {
        4
    }

    fn links(&self) -> Links {
        (0..4).map(|lp| (LpId(lp), LpId((lp + 1) % 4), ticks(2))).collect()
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        ticks(5)
    }

    fn init(&self, context: &mut Context<'_, u64>) -> State {
        context.schedule(ticks(5), 1);
        State::default()
    }

    fn handle(&self, state: &mut State, &hops: &u64, context: &mut Context<'_, u64>) {
        let (lp, flaw) = (context.lp(), self.flaw(context.lp(), context.now()));
        context.remember(state.sum);
        if self.flaw == Flaw::SharedBetweenLps && lp == LpId(3) {
            self.hidden.store(hops, Relaxed);
        }
        state.sum += match flaw {
            Flaw::CounterInTheModel => self.hidden.fetch_add(1, Relaxed),
            Flaw::SkippedField => std::mem::replace(&mut state.cache, hops),
            Flaw::HashMapInTheState => {
                state.table.extend((0..30).map(|key| (key, hops)));
                0
            }
            Flaw::HashOrderInTheHandler => HashSet::<u64>::from_iter(0..30)
                .into_iter()
                .fold(0, |sum, key| (sum * 31 + key) % 1_000_000_007),
            Flaw::OwnRandomSource => {
                std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0) >> 20
            }
            Flaw::SharedBetweenLps => self.hidden.load(Relaxed),
            _ => hops,
        };
        let delay = match flaw {
            Flaw::BrokenAppointment => 3,
            Flaw::ShortSend => 1,
            _ => 5,
        };
        context.send(LpId((lp.0 + 1) % 4), ticks(delay), hops + 1);
    }

    fn appointment(&self, _: LpId, _: &State, earliest_input: Time) -> Time {
        earliest_input + ticks(4)
    }

    fn is_reversible(&self) -> bool {
        [Flaw::None, Flaw::WrongReverse].contains(&self.flaw)
    }

    fn reverse(&self, state: &mut State, _: &u64, undoing: &Undoing) {
        state.sum =
            undoing.memo + u64::from(self.flaw(undoing.lp, undoing.now) == Flaw::WrongReverse);
    }
}

fn verified(flaw: Flaw) -> Verification {
    let simulation = Simulation::new(Flawed { flaw, hidden: AtomicU64::new(0) }).unwrap();
    let setups = ["cmb", "time-warp"].map(|name| calm(&protocol(name), 4));
    verify(&simulation.until(100.0).unwrap(), &setups, None).unwrap()
}

#[test]
fn each_bug_is_found_at_its_first_event() {
    let flaws = [
        (Flaw::CounterInTheModel, BugKind::NotRepeatable, 20.0),
        // The first event leaves something in the field, and the next one reads it.
        (Flaw::SkippedField, BugKind::NotRepeatable, 25.0),
        (Flaw::HashMapInTheState, BugKind::NotRepeatable, 20.0),
        (Flaw::HashOrderInTheHandler, BugKind::NotRepeatable, 20.0),
        (Flaw::OwnRandomSource, BugKind::NotRepeatable, 20.0),
        (Flaw::WrongReverse, BugKind::WrongReverse, 20.0),
        (Flaw::BrokenAppointment, BugKind::BrokenAppointment, 20.0),
        (Flaw::ShortSend, BugKind::UndeclaredSend, 20.0),
    ];
    let mut reports = Vec::new();
    for (flaw, kind, time) in flaws {
        let found = verified(flaw);
        assert!(!found.passed());
        let bug = found.bug.unwrap();
        let hops = (time / 5.0_f64).to_string();
        assert_eq!(
            (bug.kind, bug.lp, bug.time, bug.event.as_ref()),
            (kind, LpId(2), time, Some(&hops)),
            "{flaw:?}"
        );
        if ![Flaw::HashOrderInTheHandler, Flaw::OwnRandomSource].contains(&flaw) {
            reports.push(bug.to_string());
        }
    }
    insta::assert_snapshot!(reports.join("\n\n"));
}

#[test]
fn state_shared_between_lps_shows_as_the_first_step_that_a_parallel_run_takes_otherwise() {
    let found = verified(Flaw::SharedBetweenLps);
    let bug = found.bug.unwrap();
    assert_eq!((bug.kind, bug.lp, found.events), (BugKind::Diverged, LpId(2), 76));
    assert_eq!(bug.event, Some((bug.time / 5.0).to_string()));
    assert_eq!(found.trials.last().unwrap().matches_reference, Some(false));
}

#[test]
fn a_sound_model_passes_and_shows_the_lookahead_that_it_leaves_unused() {
    let found = verified(Flaw::None);
    assert!(
        found.passed() && found.trials.iter().all(|trial| trial.matches_reference == Some(true))
    );
    let [used] = found.delays[..] else { panic!("{:?}", found.delays) };
    assert_eq!((used.declared, used.least_seen, used.sends), (2.0, Some(5.0), 76));
}

#[test]
fn a_time_limit_shortens_the_tests_and_no_parallel_run_is_no_pass() {
    let limit = Some(std::time::Duration::from_millis(500));
    let found = verify(&phold(16, 0.1, 1e9), &[calm(&protocol("time-warp"), 2)], limit).unwrap();
    assert!(found.passed() && found.until.is_some() && found.events > 0);
    let refused = verify(&phold(16, 0.0, 1.0), &[calm(&protocol("cmb"), 2)], None).unwrap();
    assert!(refused.bug.is_none() && !refused.passed());
}

fn the_bundled_models_pass_under_every_accurate_protocol(extent: Extent) {
    let network = workloads::load("examples/scenarios/network.ron").unwrap().until(0.02).unwrap();
    let hostile = stress_model(Shape::Web, 9, 1, 1);
    // The tandem line has no cycle, so it is the one model here that feed-forward accepts.
    let tandem = queueing("Tandem(8)", 0.1, 99.0);
    let mut coverage = Coverage::default();
    for simulation in [
        phold(16, 0.1, 9.0),
        queueing("Ring(8)", 0.0, 9.0),
        accumulator(4),
        network,
        hostile,
        tandem,
    ] {
        let setups: Vec<_> =
            extent.accurate_protocols().iter().map(|p| jittered(p, 3, 1)).collect();
        let found = verify(&simulation, &setups, None).unwrap();
        assert!(found.passed() && found.events > 100, "{:?}", found.bug);
        for trial in found.trials {
            coverage.sometimes(&format!("{} runs", trial.protocol), trial.result.is_ok());
        }
    }
    coverage.assert_reached();
}
sample_and_whole!(the_bundled_models_pass_under_every_accurate_protocol);
