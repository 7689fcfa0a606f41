//! The workloads give results that are known from theory or from other simulators. The other tests
//! trust the sequential run, so these check that run itself.

use spectrum::{Setup, workloads};

use crate::support::*;

#[test]
#[ignore = "takes a while"]
fn a_closed_torus_has_the_product_form_utilisation() {
    for (side, population) in [(4, 1), (3, 8)] {
        let simulation = scenario(&format!(
            "model: Queueing(topology: Torus({side}, {side}), population: {population}, \
             mean_service: 1.0, min_service: 0.0), end: 60000.0"
        ));
        let outcome = simulation.run(&Setup::sequential()).unwrap();
        let (queues, jobs) = (f64::from(side * side), f64::from(side * side * population));
        let error = outcome.results.get("utilisation").unwrap() - jobs / (jobs + queues - 1.0);
        assert!(error.abs() < 0.004, "{error} on a torus of side {side}");
    }
}

#[test]
fn every_job_passes_every_later_server_of_a_tandem_line() {
    let outcome = queueing("Tandem(10)", 0.1, 1e6).run(&Setup::sequential()).unwrap();
    assert_eq!(outcome.results.get("served"), Some(3.0 * 55.0));
}

#[test]
#[ignore = "takes a while"]
fn phold_commits_as_many_events_as_ross_does() {
    let counts = [("dense", 3_278_708.0), ("tight", 3_277_105.0), ("large", 4_094_742.0)];
    for (name, by_ross) in counts {
        let simulation = workloads::load(format!("benches/scenarios/{name}.ron")).unwrap();
        let committed = simulation.run(&Setup::sequential()).unwrap().counters.committed;
        assert!((committed as f64 / by_ross - 1.0).abs() < 0.01, "{name}: {committed}");
    }
}

#[test]
fn the_accumulator_sums_odd_numbers_to_squares() {
    let oracle = Oracle::new(workloads::load("examples/scenarios/accumulator.ron").unwrap());
    let line = |n: u32| format!("{:08b}{}\n", n * n % 256, n * n / 256 - (n - 1) * (n - 1) / 256);
    assert_eq!(oracle.output, (1..=20).map(line).collect::<String>());
}

#[test]
fn each_kind_of_gate_has_its_truth_table() {
    let gates = [
        ("AND(a, b)", "0001"),
        ("nand(a, b)", "1110"),
        ("OR(a, b)", "0111"),
        ("NOR(a, b, b)", "1000"),
        ("XOR(a, b)", "0110"),
        ("XOR(a, a, b)", "0101"),
        ("XNOR(a, b)", "1001"),
        ("INV(a)", "1100"),
        ("BUFF(b)", "0101"),
        ("LUT 0x2 (a, b)", "0010"),
        ("vdd", "1111"),
        ("gnd", "0000"),
        ("DFF(b)", "0010"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let (netlist, vectors) = (folder.path().join("gate.bench"), folder.path().join("gate.vectors"));
    std::fs::write(&vectors, "00\n01\n10\n11").unwrap();
    for (gate, column) in gates {
        std::fs::write(&netlist, format!("INPUT(a)\r\nINPUT(b)\r\nOUTPUT(y[0])\r\ny[0] = {gate}"))
            .unwrap();
        let fields = format!("model: Circuit(netlist: {netlist:?}, vectors: File({vectors:?}))");
        assert_eq!(Oracle::new(scenario(&fields)).output.replace('\n', ""), column, "{gate}");
    }
}

#[test]
#[ignore = "reads the public circuits in SPECTRUM_DATA"]
fn the_public_circuits_give_their_expected_outputs() {
    let mut circuits = 0;
    for entry in std::fs::read_dir(public("circuits")).unwrap() {
        let netlist = entry.unwrap().path();
        if netlist.extension().is_none_or(|extension| extension != "bench") {
            continue;
        }
        let vectors = netlist.with_extension("vectors");
        let fields = format!("model: Circuit(netlist: {netlist:?}, vectors: File({vectors:?}))");
        let oracle = Oracle::new(scenario(&fields));
        let expected = std::fs::read_to_string(netlist.with_extension("expected")).unwrap();
        assert_eq!(oracle.output, expected, "{netlist:?}");
        for name in ["cmb", "time-warp"] {
            oracle.judge(&threads(&protocol(name), 2)).unwrap();
        }
        for name in ["mtw", "timestep"] {
            oracle.judge(&calm(&protocol(name), 5)).unwrap();
        }
        circuits += 1;
    }
    assert_eq!(circuits, 15);
}
