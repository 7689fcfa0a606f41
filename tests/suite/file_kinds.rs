//! `check` and `run` agree on what a file is.

use crate::support::command::*;

#[test]
fn a_netlist_that_runs_is_a_netlist_to_check_too() {
    for (name, netlist) in [
        ("c.txt", "y=NOT(a)\nINPUT(a)\nOUTPUT(y)\n"),
        ("c.json", "y = not(a)\ninput(a)\noutput(y)\n"),
        ("c.ron", "y=NOT(a)\nINPUT (a)\nOUTPUT (y)\n"),
    ] {
        let scenario = format!("Scenario(model: Circuit(netlist: {name:?}, vectors: Random(2)))");
        let folder = folder_with(&[(name, netlist), ("s.ron", &scenario)]);
        spectrum_in(&folder, "run @/s.ron", 0);
        let verdict = spectrum_in(&folder, &format!("check @/{name}"), 0).stdout;
        assert!(verdict.ends_with("ok, a netlist\n"), "{verdict}");
    }
}
