//! Each adaptive protocol's control follows a workload that changes, and then settles.

use std::collections::BTreeMap;

use spectrum::model::{Links, LpId};
use spectrum::{Outcome, Protocol, Simulation};

use crate::support::script::{Script, ticks};
use crate::support::*;

/// The tick at which each of the three phases begins, and the tick at which the last ends.
const PHASES: [u64; 4] = [0, 40_000, 360_000, 400_000];
const SHARDS: u32 = 4;

/// Three phases of as many events each: calm, rough, and calm again. In a calm one the LPs keep to
/// themselves. In a rough one delays are eight times as long, so that the lookahead is poor, and
/// most events go to other LPs. The first shard gets the most, so that the others run ahead of it.
fn weather() -> Simulation {
    let script = Script {
        lps: 32,
        links: Links::any_to_any(ticks(20)),
        init: |scene| (0..16).for_each(|_| scene.schedule(ticks(1), scene.lp().0.into())),
        handle: |count, home, scene| {
            *count += 1;
            let rough = (PHASES[1]..PHASES[2]).contains(&scene.now().ticks());
            let wait = ticks(20) + scene.random().exponential(ticks(if rough { 620 } else { 60 }));
            let to = match scene.random().uniform() {
                luck if rough && luck < 0.3 => scene.random().below(8),
                luck if rough || luck < 0.001 => scene.random().below(32),
                _ => home as u32,
            };
            scene.send(LpId(to), wait, home);
        },
        typical_delay: ticks(80),
        ..Script::default()
    };
    script.simulation().until(PHASES[3] as f64).unwrap()
}

/// Two LPs that each depend on the other's promises. LP 1 has most of the work in the first and last
/// phases, and so hardly waits. In the middle phase the roles are swapped.
fn seesaw() -> Simulation {
    let script = Script {
        lps: 2,
        links: Links::any_to_any(ticks(400)),
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |_, _, scene| {
            let middle = (PHASES[1]..PHASES[2]).contains(&scene.now().ticks());
            scene.schedule(ticks(if middle == (scene.lp() == LpId(0)) { 1 } else { 4 }), 0);
        },
        ..Script::default()
    };
    script.simulation().until(PHASES[3] as f64).unwrap()
}

/// A control's mean setting over each tenth of each phase, and over the shards or links that `keep`
/// passes and that ever move it. Each starts at `start`.
fn course(outcome: &Outcome, control: &str, start: f64, keep: fn(u32) -> bool) -> Vec<Vec<f64>> {
    let changes =
        outcome.adjustments.iter().filter(|one| one.control == control && keep(one.shard));
    let mut changes = changes.peekable();
    let mut settings: BTreeMap<_, _> =
        changes.clone().map(|one| ((one.shard, one.from), start)).collect();
    let mut at = |instant: u64| {
        while let Some(change) = changes.next_if(|change| change.time < instant as f64) {
            settings.insert((change.shard, change.from), change.setting);
        }
        settings.values().sum::<f64>() / settings.len() as f64
    };
    let tenths = |phase: &[u64]| {
        let instants = (phase[0]..phase[1]).step_by((phase[1] - phase[0]) as usize / 200);
        instants.map(&mut at).collect::<Vec<_>>().chunks(20).map(mean).collect()
    };
    PHASES.windows(2).map(tenths).collect()
}

fn mean(figures: &[f64]) -> f64 {
    figures.iter().sum::<f64>() / figures.len() as f64
}

#[derive(PartialEq)]
enum Way {
    Up,
    Down,
}

/// Asserts that the control moves `way` by more than a factor of two for the middle phase, and comes
/// back. In the second half of each phase, every tenth must lie within a quarter of that move from
/// the mean of that half.
fn assert_follows_and_settles(course: &[Vec<f64>], way: Way) {
    let levels: Vec<f64> = course.iter().map(|phase| mean(&phase[5..])).collect();
    for calm in [levels[0], levels[2]] {
        let (low, high) = if way == Way::Up { (calm, levels[1]) } else { (levels[1], calm) };
        assert!(2.0 * low < high, "it did not follow: {course:.2?}");
    }
    let distance = (levels[1] - levels[0]).abs();
    for (phase, level) in course.iter().zip(levels) {
        let settled = phase[5..].iter().all(|tenth| (tenth - level).abs() < distance / 4.0);
        assert!(settled, "it did not settle: {course:.2?}");
    }
}

/// A catalogue protocol without any rule of migration. The weather is rough because its load is uneven, so that rule
/// would leave the others nothing to follow.
fn in_place(name: &str) -> Protocol {
    let descriptor = std::fs::read_to_string(format!("protocols/{name}.ron")).unwrap();
    let lines = descriptor.split_inclusive('\n').filter(|line| !line.contains("adjust: Migration"));
    Protocol::from_ron(&lines.collect::<String>()).unwrap()
}

fn logged(simulation: Simulation, name: &str) -> Outcome {
    Oracle::new(simulation).judge(&calm(&in_place(name), SHARDS).log_adjustments()).unwrap()
}

#[test]
#[ignore = "takes a while"]
fn auto_does_better_in_rough_weather_by_moving_lps() {
    let oracle = Oracle::new(weather());
    let [fixed, moving] = [in_place("auto"), protocol("auto")]
        .map(|auto| speedup(&oracle, &calm(&auto, SHARDS)).unwrap());
    assert!(moving > fixed, "{moving} against {fixed}");
}

/// Makes a test of each row, which gives a protocol, its control, the control's first setting, and
/// the way that the rough phase of [`weather`] should move it.
macro_rules! in_rough_weather {
    ($($test:ident: $name:literal, $control:literal, $start:literal, $way:ident;)*) => {$(
        #[test]
        #[ignore = "takes a while"]
        fn $test() {
            let course = course(&logged(weather(), $name), $control, $start, |_| true);
            assert_follows_and_settles(&course, Way::$way);
        }
    )*};
}

in_rough_weather! {
    adaptive_risk_releases_less: "adaptive-risk", "Risk", 1.0, Down;
    unified_turns_optimistic: "unified", "Aggressive", 1.0, Up;
    penalty_throttle_shrinks_its_quantum: "penalty-throttle", "Quantum", 64.0, Down;
    adaptive_time_warp_blocks_longer: "adaptive-time-warp", "Delay", 0.0, Up;
    cost_expectation_blocks_longer: "cost-expectation", "Delay", 0.0, Up;
    local_adaptive_blocks_longer: "local-adaptive", "Delay", 0.0, Up;
    probabilistic_optimism_blocks_more_often: "probabilistic-optimism", "Blocking", 0.0, Up;
    adaptive_window_narrows: "adaptive-window", "Window", 16.0, Down;
    elastic_time_pulls_harder: "elastic-time", "Delay", 0.0, Up;
    adaptive_memory_shrinks: "adaptive-memory", "Memory", 256.0, Down;
    adaptive_checkpoint_saves_more_often: "adaptive-checkpoint", "SavingInterval", 4.0, Down;
    auto_narrows_its_window: "auto", "Window", 64.0, Down;
    auto_saves_null_messages: "auto", "Telling", 0.0, Down;
}

#[test]
fn a_link_tells_while_its_reader_waits_and_is_asked_otherwise() {
    let outcome = logged(seesaw(), "adaptive-knowledge-sharing");
    assert_follows_and_settles(&course(&outcome, "Telling", 1.0, |shard| shard == 1), Way::Up);
    assert_follows_and_settles(&course(&outcome, "Telling", 1.0, |shard| shard == 0), Way::Down);
    assert!(outcome.counters.requests > 0 && outcome.counters.null_messages > 0);
}

/// Means over shards and tenths could hide a control that swings fast, so this counts the turns.
#[test]
#[ignore = "takes a while"]
fn stepping_laws_stop_turning_back_under_a_steady_load() {
    for name in [
        "adaptive-risk",
        "unified",
        "adaptive-time-warp",
        "adaptive-window",
        "adaptive-memory",
        "auto",
    ] {
        let outcome = logged(weather(), name);
        let mut courses: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        let second_half = (PHASES[1] + PHASES[2]) as f64 / 2.0..PHASES[2] as f64 - 1e4;
        let first_half = PHASES[1] as f64..second_half.start;
        let has_moved = outcome.adjustments.iter().any(|one| first_half.contains(&one.time));
        assert!(has_moved, "{name} never moved, so it had nothing to settle from");
        for one in outcome.adjustments.iter().filter(|one| second_half.contains(&one.time)) {
            courses
                .entry((one.shard, one.from, one.control.as_str()))
                .or_default()
                .push(one.setting);
        }
        // Each shard reviews over a hundred times in that stretch.
        for (control, settings) in courses {
            let turns = settings.windows(3).filter(|w| (w[1] > w[0]) != (w[2] > w[1])).count();
            assert!(turns <= 10, "{name} turned {control:?} back {turns} times");
        }
    }
}

#[test]
fn a_search_widens_a_window_that_is_too_narrow() {
    let narrow = "aggressiveness: Window(MeanDelays(0.02))";
    let rule =
        "(observe: LostTime, adjust: Window(MeanDelays(0.02), MeanDelays(8.0)), law: Minimise)";
    let oracle = Oracle::new(phold(128, 0.001, 300.0));
    let on_four = |changes: &str| speedup(&oracle, &calm(&variant("mtw", changes), 4)).unwrap();
    assert!(on_four(&format!("{narrow}, adaptability: [{rule}]")) > 2.0 * on_four(narrow));
}
