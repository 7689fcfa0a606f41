//! A sweep holds the models of its runs in progress, and builds the others when their turn comes.

use std::fs;
use std::io::Write;

use bytesize::ByteSize;

use crate::support::command::*;
use crate::support::peak::peak_of;

#[test]
#[ignore = "it builds a network's routes some dozens of times"]
fn memory_does_not_grow_with_the_points() {
    // Each model has 1.3 MiB of routes.
    let scenario = "Scenario(model: Network(topology: Torus(24, 24)), warm_up: 0.001, end: 0.002)";
    let folder = folder_with(&[("s.ron", scenario)]);
    // Runs on threads go one at a time, so the peak is the same on any number of cores.
    let sweep = "sweep @/s.ron --engine threads --workers 1 --protocols cmb,yawns --seeds 1";
    for options in ["", " --branch"] {
        let [few, many] = [2, 14].map(|points| {
            let buffers = Vec::from_iter((1..=points).map(|buffer| buffer.to_string())).join(",");
            let line = format!("{sweep} --vary buffer={buffers}{options}");
            let (output, peak) = peak_of(command(&folder, &line));
            reply(output, &line, 0);
            peak
        });
        assert!(many < few + ByteSize::mib(6), "{options}: {many}, against {few}");
    }
}

#[test]
fn a_file_that_changes_under_a_sweep_fails_its_later_points() {
    let scenario =
        "Scenario(model: Network(topology: File(\"edges.txt\"), delay: 0.001), end: 0.01)";
    let folder = folder_with(&[("s.ron", scenario), ("edges.txt", "0 1\n1 2\n")]);
    // The second point runs until its time limit, and the file changes meanwhile.
    let line = "sweep @/s.ron --engine threads --workers 1 --protocols cmb --seeds 1 --time-limit 1 \
                --vary end=0.01,1e6,0.02 --format json --output @/rows.json";
    let child = command(&folder, line).spawn().unwrap();
    wait_until(|| read(&folder, "rows.json").contains("finished"));
    let edges = fs::File::options().append(true).open(folder.path().join("edges.txt"));
    edges.unwrap().write_all(b"2 0\n").unwrap();
    let rows = &reply(child.wait_with_output().unwrap(), line, 1).json()["rows"];
    assert_eq!((&rows[0]["status"], &rows[2]["status"]), (&"finished".into(), &"failed".into()));
    assert!(rows[2].to_string().contains("has changed since the sweep began"), "{rows}");
}
