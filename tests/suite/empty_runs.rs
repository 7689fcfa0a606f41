//! A run with no events has no ratios, and no report makes one up.

use crate::support::command::*;

#[test]
fn no_report_of_an_empty_run_has_nan_or_infinity() {
    let scenario = std::fs::read_to_string(TINY).unwrap().replace("end: 3.0", "end: 0.0");
    let folder = folder_with(&[("s.ron", &scenario)]);
    for line in [
        "run @/s.ron --engine virtual --trace @/file",
        "run @/s.ron --replications 2",
        "compare @/s.ron --protocols cmb,srads --workers 1,2 --repeats 2 --html @/file",
        "compare @/s.ron --protocols cmb,srads --workers 2 --engine threads",
        "sweep @/s.ron --protocols cmb,srads --vary workers=1,2 --seeds 2 --html @/file",
        "analyze @/s.ron --measured",
    ] {
        for format in ["table", "json", "csv"] {
            let reply = spectrum_in(&folder, &format!("{line} --format {format}"), 0);
            let text = reply.stdout + &reply.stderr + &read(&folder, "file");
            let mut words = text.split(|c: char| !c.is_alphabetic());
            assert!(!words.any(|word| word == "NaN" || word == "inf"), "{line}: {text}");
        }
    }
}
