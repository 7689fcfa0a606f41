//! The mechanisms of the papers that have no entry of their own in the catalogue.

use spectrum::model::{Links, LpId, Random, Time};
use spectrum::{Machine, Simulation};

use crate::support::duels::*;
use crate::support::scenes::links;
use crate::support::script::{Script, ticks};
use crate::support::*;

/// The first instant from `from` on at which a link's uniformised Poisson stream fires.
fn next_chance(lp: LpId, to: LpId, from: Time) -> Time {
    let fires = |&tick: &u64| Random::new(tick, u64::from(lp.0 * 4 + to.0)).chance(0.02);
    Time::from_ticks((from.ticks()..).find(fires).unwrap())
}

/// A Markov chain of four stations. Each link may carry a job only when its stream fires, and then does so with a
/// probability that grows with the jobs that wait. Those instants are thus known whatever arrives.
fn uniformised() -> Script {
    const ARRIVAL: u64 = 4;
    fn await_chance(scene: &mut crate::support::script::Scene<'_>, to: LpId) {
        let wait = next_chance(scene.lp(), to, scene.now() + ticks(1)) - scene.now();
        scene.schedule(wait, to.0.into());
    }
    let others = |lp: u32| (0..4).filter(move |&to| to != lp);
    Script {
        links: (0..4)
            .flat_map(|lp| others(lp).map(move |to| (LpId(lp), LpId(to), ticks(1))))
            .collect(),
        init: |scene| {
            (0..4).for_each(|_| scene.schedule(ticks(0), ARRIVAL));
            let own = scene.lp();
            (0..4).map(LpId).filter(|&to| to != own).for_each(|to| await_chance(scene, to));
        },
        handle: |jobs, event, scene| {
            if event == ARRIVAL {
                return *jobs += 1;
            }
            if u64::from(scene.random().below(8)) < *jobs {
                *jobs -= 1;
                scene.send(LpId(event as u32), ticks(1), ARRIVAL);
            }
            await_chance(scene, LpId(event as u32));
        },
        link_appointment: Some(|lp, to, input| next_chance(lp, to, input) + ticks(1)),
        ..Script::default()
    }
}

#[test]
fn uniformisation_gives_each_link_appointments_that_need_far_fewer_null_messages() {
    let simulation = uniformised().simulation().until(5000.0).unwrap();
    let [by_link, by_lp] =
        variants(simulation, "appointments", ["embedding: [LinkAppointments]", ""], 4);
    assert!(
        by_link.counters.null_messages * 5 < by_lp.counters.null_messages
            && gain(&by_link) > 2.0 * gain(&by_lp)
    );
}

#[test]
fn a_false_appointment_for_a_link_is_an_error() {
    let liar = Script { link_appointment: Some(|_, _, input| input + ticks(500)), ..uniformised() };
    let setup = calm(&variant("appointments", "embedding: [LinkAppointments]"), 4);
    let error = liar.simulation().until(5000.0).unwrap().run(&setup).unwrap_err();
    assert!(matches!(error, spectrum::Error::BrokenPromise { .. }), "{error}");
}

#[test]
fn opaque_periods_widen_the_windows_of_bounded_lag() {
    let ring = || queueing("Ring(16)", 0.05, 200.0);
    let [opaque, plain] = variants(ring(), "bounded-lag", ["embedding: [OpaquePeriods]", ""], 8);
    let [apart, _] =
        variants(ring(), "bounded-lag", ["embedding: [Distances, Appointments]", ""], 8);
    assert!(
        opaque.counters.rounds < apart.counters.rounds
            && apart.counters.rounds < plain.counters.rounds
    );
}

/// Each LP is a register. Its ticks mostly overwrite it, and sometimes pass its value on or emit it.
fn registers() -> Simulation {
    let script = Script {
        links: Links::any_to_any(ticks(0)),
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |value, event, scene| {
            if event > 0 {
                return *value = event;
            }
            let wait = ticks(if scene.lp() == LpId(0) { 1 } else { 3 });
            scene.schedule(wait, 0);
            match scene.random().below(16) {
                0 => scene.emit(*value),
                1 | 2 if scene.lp() == LpId(0) || *value % 4 == 1 => {
                    let to = LpId(1 + scene.random().below(3));
                    scene.send(to, ticks(1), 1 + *value % 7);
                }
                3..6 => {}
                _ => *value = scene.now().ticks(),
            }
        },
        ..Script::default()
    };
    script.simulation().until(2000.0).unwrap()
}

#[test]
fn jumping_forward_spares_the_events_after_a_change_has_died_out() {
    let window = "aggressiveness: Window(Time(200.0))";
    let changes = ["JumpForward(4)", "Reevaluate(Copy)"]
        .map(|accuracy| format!("{window}, accuracy: {accuracy}"));
    let [jumping, reading] = variants(registers(), "time-warp", [&changes[0], &changes[1]], 4);
    assert!(jumping.counters.rolled_back * 2 < reading.counters.rolled_back);
    for seed in 0..40 {
        let cancellation = ["Aggressive", "Lazy"][seed as usize % 2];
        let told = format!(
            "{}, dissemination: [AntiMessages({cancellation}), GlobalMinimum(Mattern)]",
            changes[0]
        );
        let oracle = Oracle::new(registers().until(400.0).unwrap().seed(seed));
        assert!(
            oracle
                .judge(&jittered(&variant("time-warp", &told), 4, seed))
                .unwrap()
                .counters
                .coasted
                > 0
        );
    }
}

#[test]
fn a_full_shard_returns_messages_and_so_holds_back_a_sender_that_runs_away() {
    let flood = Script {
        lps: 2,
        links: links(&[(0, 1), (1, 0)], 1),
        init: |scene| (0..1 - scene.lp().0).for_each(|_| scene.schedule(ticks(1), 0)),
        handle: |_, event, scene| match event {
            0 => {
                scene.schedule(ticks(10), 0);
                scene.send(LpId(1), ticks(1), 1);
            }
            1..8 => scene.schedule(ticks(1), event + 1),
            _ => {}
        },
        ..Script::default()
    };
    let flood = flood.simulation().until(20_000.0).unwrap();
    let [returning, keeping] =
        variants(flood.clone(), "time-warp", ["aggressiveness: Sendback(32)", ""], 2);
    assert!(returning.counters.peak_uncommitted * 4 < keeping.counters.peak_uncommitted);
    assert!(returning.counters.anti_messages > 0 && keeping.counters.anti_messages == 0);
    let steps = calm_steps(flood, &variant("time-warp", "aggressiveness: Sendback(32)"), 2);
    assert!(steps.contains("returned to shard") && steps.contains("cancelled back"), "{steps}");
}

fn predicted(oracle: &Oracle, name: &str, workers: u32, event_spread: f64, preempts: bool) -> f64 {
    let mut machine = Machine::default();
    (machine.event, machine.batch, machine.event_spread, machine.preempts) =
        (1e-4, 1, event_spread, preempts);
    speedup(oracle, &calm(&protocol(name), workers).machine(machine)).unwrap()
}

#[test]
fn costs_that_vary_keep_their_mean_and_hurt_a_barrier() {
    let oracle = Oracle::new(phold(64, 0.5, 200.0));
    assert!((predicted(&oracle, "yawns", 1, 1.0, false) - 1.0).abs() < 0.03);
    assert!(
        predicted(&oracle, "yawns", 8, 2.0, false)
            < 0.8 * predicted(&oracle, "yawns", 8, 0.0, false)
    );
}

/// This is the finding of Lin and Lazowska.
#[test]
#[ignore = "takes a while"]
fn preemption_matters_most_where_costs_vary_and_rollbacks_are_frequent() {
    let oracle = Oracle::new(phold(8, 0.01, 2000.0));
    let [even, uneven] = [0.0, 3.0].map(|spread| {
        predicted(&oracle, "time-warp", 8, spread, true)
            / predicted(&oracle, "time-warp", 8, spread, false)
    });
    assert!(uneven > even && uneven > 1.1 && even > 0.98, "{even}, {uneven}");
}

#[test]
fn speedes_holds_sends_while_it_flushes() {
    let flushing =
        variant("time-warp", "dissemination: [AntiMessages(Aggressive), GlobalMinimum(Speedes)]");
    let holds =
        |protocol| jittered_steps(phold(16, 0.01, 50.0), protocol, 2, 4).contains("; held ");
    assert!(holds(&flushing) && !holds(&protocol("time-warp")));
}
