//! Small models that bring out what one protocol or another is for.

use spectrum::Simulation;
use spectrum::model::{Links, LpId};

use super::script::{Script, ticks};

/// LP 3 counts up on its own. LP 0, which is slower, asks it to emit the count.
pub fn reader_and_counter() -> Simulation {
    const TICK: u64 = 0;
    const ASK: u64 = 1;
    const ROUND: u64 = 2;
    const CHORE: u64 = 3;
    let script = Script {
        init: |scene| match scene.lp() {
            LpId(0) => scene.schedule(ticks(1), ROUND),
            LpId(3) => scene.schedule(ticks(0), TICK),
            _ => {}
        },
        handle: |count, event, scene| match event {
            TICK => {
                *count += 1;
                scene.schedule(ticks(1), TICK);
            }
            ASK => scene.emit(count),
            CHORE => {}
            _ => {
                scene.send(LpId(3), ticks(0), ASK);
                scene.schedule(ticks(10), ROUND);
                (0..12).for_each(|_| scene.schedule(ticks(1), CHORE));
            }
        },
        links: Links::from_iter([(LpId(0), LpId(3), ticks(0))]),
        ..Script::default()
    };
    script.simulation().until(300.0).unwrap()
}

/// LP 0 has ten times the work of the others, which run away from it.
pub fn one_slow_lp() -> Simulation {
    let script = Script {
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |count, event, scene| {
            *count = count.wrapping_mul(31).wrapping_add(event + 1);
            if event == 0 {
                let slow = scene.lp() == LpId(0);
                scene.schedule(ticks(if slow { 1 } else { 10 }), 0);
                if scene.random().chance(if slow { 0.0005 } else { 0.5 }) {
                    let to = LpId(1 + scene.random().below(3));
                    scene.send(to, ticks(2), 1 + *count % 2);
                }
            }
        },
        links: (0..4)
            .flat_map(|from| (1..4).map(move |to| (LpId(from), LpId(to), ticks(2))))
            .collect(),
        ..Script::default()
    };
    script.simulation().until(20_000.0).unwrap()
}

/// Links from pairs of ids, all with one delay.
pub fn links(pairs: &[(u32, u32)], delay: u64) -> Links {
    pairs.iter().map(|&(from, to)| (LpId(from), LpId(to), ticks(delay))).collect()
}

/// LP 0 has four times the work of LP 1, and often writes to it. Nothing leads back.
pub fn slow_source() -> Simulation {
    let script = Script {
        lps: 2,
        links: links(&[(0, 1)], 1),
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |count, event, scene| {
            *count = count.wrapping_mul(31).wrapping_add(event + 1);
            match (event, scene.lp()) {
                (0, LpId(0)) => {
                    scene.schedule(ticks(1), 0);
                    if scene.random().chance(0.1) {
                        scene.send(LpId(1), ticks(1), 1);
                    }
                }
                (0, _) => scene.schedule(ticks(4), 0),
                _ => {}
            }
        },
        typical_delay: ticks(16),
        ..Script::default()
    };
    script.simulation().until(20_000.0).unwrap()
}

/// Two rings of two LPs, of which the first feeds the second over a long link. Each LP ticks, and seldom sends.
pub fn two_rings() -> Simulation {
    let mut both = links(&[(0, 1), (1, 0), (2, 3), (3, 2)], 4);
    both.add(LpId(1), LpId(2), ticks(400));
    let script = Script {
        links: both,
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |count, event, scene| {
            *count = count.wrapping_mul(31).wrapping_add(event + 1);
            if event == 0 {
                let wait = ticks(1) + scene.random().exponential(ticks(2));
                scene.schedule(wait, 0);
                match scene.random().below(20) {
                    0 => scene.send(LpId(scene.lp().0 ^ 1), ticks(4), 1),
                    1 if scene.lp() == LpId(1) => scene.send(LpId(2), ticks(400), 1),
                    _ => {}
                }
            }
        },
        ..Script::default()
    };
    script.simulation().until(4000.0).unwrap()
}
