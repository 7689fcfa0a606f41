//! Weak scaling on the virtual engine: each processor has the same share of an ever larger model.

use spectrum::{Machine, Protocol, Setup, workloads};

use crate::Result;

const PROTOCOLS: [&str; 3] = ["auto", "yawns", "time-warp"];

/// The scenarios for `side * side` processors. Each processor has 1,024 LPs of the PHOLD workload
/// `dense`, or 16 by 16 queues of a torus.
fn scenarios(side: u32) -> [(&'static str, String); 2] {
    let (lps, queues) = (1024 * side * side, 16 * side);
    [
        (
            "phold",
            format!(
                "model: Phold(lps: {lps}, population: 1, remote: 0.25, lookahead: 0.1, mean: 0.9), end: 10.0"
            ),
        ),
        (
            "torus",
            format!(
                "model: Queueing(topology: Torus({queues}, {queues}), population: 4, mean_service: 1.0, min_service: 0.1), end: 20.0"
            ),
        ),
    ]
}

pub fn report() -> Result<()> {
    println!(
        "| model | processors | protocol | predicted speed-up | real seconds | real M events/s |"
    );
    println!("|---|--:|---|--:|--:|--:|");
    for side in [2, 4, 8, 16, 32] {
        for (model, fields) in scenarios(side) {
            let simulation = workloads::from_ron(&format!("Scenario({fields})"))?;
            let digest = simulation.run(&Setup::sequential())?.digest;
            for name in PROTOCOLS {
                let setup = Setup::virtual_machine(&Protocol::named(name)?, side * side);
                let outcome = simulation.run(&setup.machine(Machine::find("cluster")?))?;
                let prediction = outcome.prediction.filter(|_| outcome.digest == digest);
                let speedup = prediction.ok_or(format!("{name} gave the wrong digest"))?.speedup;
                let (seconds, events) = (outcome.wall_seconds, outcome.counters.committed as f64);
                println!(
                    "| {model} | {} | {name} | {speedup:.1} | {seconds:.1} | {:.2} |",
                    side * side,
                    events / seconds / 1e6
                );
            }
        }
    }
    Ok(())
}
