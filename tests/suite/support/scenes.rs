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
