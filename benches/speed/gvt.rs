//! What each GVT algorithm costs in messages, and how far it trails the truth, as the virtual machine grows.

use std::sync::{Arc, Mutex};

use spectrum::component::{Limit, Registry, ShardView, Span, Throttle};
use spectrum::model::Time;
use spectrum::{Protocol, Setup, workloads};

use crate::Result;

const ALGORITHMS: [&str; 13] = [
    "Barrier",
    "Mattern",
    "Marker",
    "Samadi",
    "TokenRing",
    "Snapshot",
    "Bellenot",
    "LinLazowska",
    "TomlinsonGarg",
    "Passive",
    "BauerSporrer",
    "Varghese",
    "Speedes",
];

/// The workers make a square of this many a side, each with 8 by 8 queues of a torus.
const SIDES: [u32; 3] = [2, 4, 8];

/// The virtual engine takes one step at a time, so each shard can leave its next event here for the others to see.
#[derive(Default)]
struct Lags {
    next_events: Vec<Option<Time>>,
    /// The sum, in mean delays, and the number of the lags at all steps.
    total: (f64, f64),
}

/// A throttle that limits nothing, and only looks on.
#[derive(Clone)]
struct Onlooker(Arc<Mutex<Lags>>);

impl Throttle for Onlooker {
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        let Lags { next_events, total } = &mut *self.0.lock().expect("no step panics");
        next_events[view.shard().0 as usize] = view.next_event();
        if let Some(&earliest) = next_events.iter().flatten().min() {
            let lag = earliest.ticks().saturating_sub(view.gvt().ticks()) as f64;
            *total =
                (total.0 + lag / view.measure(Span::MeanDelays(1.0)).ticks() as f64, total.1 + 1.0);
        }
        Limit::UNBOUNDED
    }
}

fn cell(algorithm: &str, side: u32) -> Result<String> {
    let (workers, queues) = (side * side, 8 * side);
    let simulation = workloads::from_ron(&format!(
        "Scenario(model: Queueing(topology: Torus({queues}, {queues}), population: 4, mean_service: 1.0, min_service: 0.1), end: 200.0)"
    ))?;
    let lags = Arc::new(Mutex::new(Lags {
        next_events: vec![Some(Time::ZERO); workers as usize],
        ..Lags::default()
    }));
    let onlooker = Onlooker(lags.clone());
    let registry =
        Registry::new().throttle("onlooker", "It only looks on.", move |()| Ok(onlooker.clone()));
    let descriptor = format!(
        r#"Protocol(extends: "time-warp", aggressiveness: Custom("onlooker"),
        dissemination: [AntiMessages(Aggressive), GlobalMinimum({algorithm})])"#
    );
    let outcome = simulation
        .run(&Setup::virtual_machine(&Protocol::from_ron_with(&descriptor, &registry)?, workers))?;
    if outcome.digest != simulation.run(&Setup::sequential())?.digest {
        return Err(format!("{algorithm} gave the wrong digest").into());
    }
    let (lag, steps) = lags.lock().expect("no step panics").total;
    let messages = outcome.counters.round_messages as f64 / outcome.counters.rounds.max(1) as f64;
    Ok(format!(" {messages:.0} | {:.1} |", lag / steps))
}

pub fn report() -> Result<()> {
    let headings = SIDES.map(|side| format!(" messages, {} workers | lag |", side * side));
    println!("| algorithm |{}\n|---|{}", headings.concat(), "--:|--:|".repeat(SIDES.len()));
    for algorithm in ALGORITHMS {
        let cells: Result<String> = SIDES.into_iter().map(|side| cell(algorithm, side)).collect();
        println!("| `{algorithm}` |{}", cells?);
    }
    Ok(())
}
