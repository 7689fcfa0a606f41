//! The trends of Soliman's experiments that docs/literature.md says we share.

use spectrum::{Machine, Placer, Protocol, workloads};

use crate::support::{Oracle, calm, protocol, speedup};

#[test]
fn cmb_gains_from_costly_events_and_lookahead_and_loses_to_time_warp() {
    let text = std::fs::read_to_string("examples/soliman/torus-4x4.ron").unwrap();
    let cells = Placer::find("examples/soliman/cells-4x4.txt").unwrap();
    let run = |protocol: &Protocol, event: f64, (from, to): (&str, &str)| {
        let mut machine = Machine::find("ethernet-1996").unwrap();
        machine.event = event;
        let oracle = Oracle::new(workloads::from_ron(&text.replace(from, to)).unwrap());
        speedup(&oracle, &calm(protocol, 4).machine(machine).placement(cells.clone())).unwrap()
    };
    let (cmb, time_warp) =
        (&protocol("cmb"), &Protocol::load("examples/soliman/snapshot-warp.ron").unwrap());
    let unchanged = ("", "");
    let base = run(cmb, 0.01, unchanged);
    assert!(run(cmb, 0.05, unchanged) > base);
    assert!(run(cmb, 0.01, ("population: 8", "population: 32")) > base);
    assert!(run(cmb, 0.01, ("0.6667", "0.2")) < 0.8 * base);
    assert!(run(time_warp, 0.01, unchanged) > base);
    assert!(run(time_warp, 0.05, unchanged) > run(time_warp, 0.01, unchanged));
}
