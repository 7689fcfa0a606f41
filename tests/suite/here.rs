//! What the commands measure on this computer, and the advice that they give.
//!
//! No test here depends on a speed, since the tests share the cores. Where one needs a winner, its scenario
//! has so few events that threads cannot win. The benchmark judges the figures.

use serde_json::Value;
use spectrum::model::{Context, Delay, Links, LpId, Model, Summary, Time};
use spectrum::{Machine, Protocol, Simulation, study};

use crate::support::command::{TINY, ZERO_LOOKAHEAD, folder_with, read, spectrum, spectrum_in};

/// A run that would take many hours.
const ENDLESS: &str = "Scenario(model: Phold(lps: 256, population: 4, remote: 0.25, lookahead: 0.1, mean: 0.9), end: 1e9)";

fn cores() -> u64 {
    std::thread::available_parallelism().unwrap().get() as u64
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn measured(here: &Value) -> Vec<&str> {
    let mut names: Vec<_> = here["runs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|run| run["protocol"].as_str().unwrap())
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

#[test]
#[ignore = "takes a while"]
fn compare_measures_the_accurate_protocols_that_can_run_and_recommends_the_fastest() {
    let line = format!(
        "compare {ZERO_LOOKAHEAD} --protocols cmb,mtw,mtw-tolerant,time-warp --format json"
    );
    let here = spectrum(&line, 0).json()["here"].take();
    if cores() < 2 {
        return assert_eq!(
            (&here["recommended"], measured(&here).len()),
            (&"sequential".into(), 0)
        );
    }
    let unmeasured =
        here["unmeasured"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
    let mut field: Vec<_> =
        unmeasured.filter(|&name| name != "cmb").chain(measured(&here)).collect();
    field.sort_unstable();
    assert_eq!(field, ["mtw", "time-warp"]);
    let best = &here["runs"][0];
    let gains = best["speedup"].as_f64().unwrap() >= 1.05;
    assert_eq!(
        here["recommended"],
        if gains { best["protocol"].clone() } else { "sequential".into() }
    );
    assert!(here["workers"] == best["workers"] && here["workers"].as_u64() <= Some(cores()));
}

#[test]
fn compare_ends_with_why_to_run_sequentially_in_every_format() {
    let pair = "Scenario(model: Phold(lps: 2, population: 1, remote: 0.5, lookahead: 0.5, mean: 0.5), end: 3.0)";
    let folder = folder_with(&[("s.ron", pair)]);
    let advice = "On this computer, run it sequentially, with `--engine sequential`.";
    let table = one_line(&spectrum_in(&folder, "compare @/s.ron --html @/page", 0).stdout);
    let (predicted, measured) = table.split_once("ON THIS COMPUTER").unwrap();
    assert!(
        predicted.contains("an event takes 5 µs and a message 7.4 µs; your events take "),
        "{table}"
    );
    assert!(measured.contains("the whole scenario") && measured.contains(advice), "{table}");
    assert!(
        cores() < 2 || measured.contains(" auto 2 ") && measured.contains(", because "),
        "{table}"
    );
    assert!(read(&folder, "page").contains(advice));
    let csv = spectrum_in(&folder, "compare @/s.ron --protocols cmb,mtw --format csv", 0);
    assert!(csv.stdout.lines().count() == 3 && csv.stderr.contains(advice), "{}", csv.stderr);
}

#[test]
fn a_scenario_with_no_events_or_one_lp_is_run_sequentially() {
    for (lps, end, why) in [
        (2, "1e-9", "has no events"),
        (1, "10.0", if cores() < 2 { "one core" } else { "one worker" }),
    ] {
        let text = format!(
            "Scenario(model: Phold(lps: {lps}, population: 1, remote: 0.5, lookahead: 0.5, mean: 0.5), end: {end})"
        );
        let here =
            spectrum_in(&folder_with(&[("s.ron", &text)]), "compare @/s.ron --format json", 0)
                .json()["here"]
                .take();
        assert!(
            here["recommended"] == "sequential" && here["reason"].as_str().unwrap().contains(why),
            "{here}"
        );
    }
}

#[test]
fn a_flag_leaves_the_measurements_out_and_the_output_repeats() {
    let line = format!("compare {TINY} --no-here");
    let table = spectrum(&line, 0).stdout;
    assert!(table == spectrum(&line, 0).stdout && !table.contains("COMPUTER"));
    assert_eq!(spectrum(&format!("{line} --format json"), 0).json().get("here"), None);
}

#[test]
#[ignore = "takes a while"]
fn calibrate_runs_only_a_stretch_and_its_file_reads_back() {
    let folder = folder_with(&[("s.ron", ENDLESS)]);
    if cores() < 2 {
        return assert!(spectrum("calibrate", 2).stderr.contains("two cores"));
    }
    let printed = spectrum_in(&folder, "calibrate @/s.ron --save @/here.ron", 0).stdout;
    let machine = Machine::load(folder.path().join("here.ron")).unwrap();
    assert!(printed.ends_with(&machine.to_ron()) && machine.event != Machine::default().event);
    assert_eq!(machine.cores, Some(cores() as u32));
    spectrum_in(&folder, &format!("compare {TINY} --machine @/here.ron --no-here"), 0);
}

#[test]
#[ignore = "takes a while"]
fn every_command_that_takes_a_machine_takes_here() {
    if cores() < 2 {
        return assert!(
            spectrum(&format!("analyze {TINY} --machine here"), 2).stderr.contains("two cores")
        );
    }
    let words = format!("a machine with {} cores, on which an event takes", cores());
    for (line, expected) in [
        (format!("run {TINY} --engine virtual"), words.as_str()),
        (format!("compare {TINY} --protocols cmb --no-here"), &words),
        (format!("sweep {TINY} --seeds 1 --vary seed=1,2"), &words),
        (format!("analyze {TINY}"), "critical path"),
        (format!("verify {TINY} --protocols mtw"), "mtw"),
        ("snapshot cmb".into(), "virtual processors"),
    ] {
        let told = one_line(&spectrum(&format!("{line} --machine here"), 0).stdout);
        assert!(told.contains(expected), "{line}: {told}");
    }
    let line = format!(
        "sweep {TINY} --seeds 1 --vary machine=default,here --vary machine.cores=1,4 --format json"
    );
    let rows = spectrum(&line, 0).json()["rows"].take();
    let speedup = |row: usize| rows[row]["speedup"].as_f64().unwrap();
    assert!(speedup(0) <= 1.0 && speedup(1) != speedup(3), "{rows}");
    let ignored = spectrum(&format!("run {TINY} --machine here"), 0).stderr;
    assert!(ignored.contains("no effect on the threads engine"), "{ignored}");
}

#[test]
#[ignore = "takes a while"]
fn tune_on_this_machine_confirms_its_winner_on_threads() {
    if cores() < 2 {
        return assert!(
            spectrum(&format!("tune {TINY} --machine here --save @/best.ron"), 2)
                .stderr
                .contains("two cores")
        );
    }
    let folder = folder_with(&[]);
    let line = format!("tune {TINY} --machine here --budget 0 --save @/best.ron --format json");
    let found = spectrum_in(&folder, &line, 0).json();
    let winner =
        found["contenders"].as_array().unwrap().iter().find(|own| own["winner"] == true).unwrap();
    let name = winner["protocol"].as_str().unwrap();
    assert!(measured(&found["here"]).contains(&name), "{found}");
    let text = one_line(&read(&folder, "best.ron").replace("//", ""));
    assert!(
        text.contains(&format!("real threads, {name} ran at"))
            && text.contains(&format!("extends: {name:?}")),
        "{text}"
    );
    assert!(Protocol::load(folder.path().join("best.ron")).unwrap().is_accurate());
}

#[test]
#[ignore = "takes a while"]
fn a_run_that_gained_little_says_why_on_standard_error() {
    let creeping = "Scenario(model: Phold(lps: 64, population: 1, remote: 0.5, lookahead: 0.0001, mean: 1.0), end: 10.0)";
    let folder = folder_with(&[("s.ron", creeping)]);
    let note = |options: &str| {
        let reply =
            spectrum_in(&folder, &format!("run @/s.ron --protocol cmb --format json {options}"), 0);
        assert_eq!(reply.json()["exact"], true);
        reply.stderr
    };
    // Null messages grow with the square of the threads, so a large computer would take too long.
    if cores() <= 4 {
        let crowded = note(&format!("--workers {}", cores() + 1));
        assert!(
            crowded.contains("took turns on") && crowded.contains("Try no more `--workers`"),
            "{crowded}"
        );
    }
    let narrow = note("--workers 2");
    assert!(
        narrow.starts_with("note: 2 threads gained little, because ") && narrow.contains(". Try "),
        "{narrow}"
    );
    assert_eq!(note("--workers 1") + &note("--engine virtual") + &note("--engine sequential"), "");
}

/// Each LP counts down, and can be summed up only once it has reached zero.
struct Countdown;

impl Model for Countdown {
    type State = u64;
    type Event = ();

    fn lps(&self) -> u32 {
        64
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::TICK)
    }

    fn typical_delay(&self) -> Delay {
        Delay::TICK
    }

    fn init(&self, context: &mut Context<'_, ()>) -> u64 {
        context.schedule(Delay::TICK, ());
        1 << 40
    }

    fn handle(&self, left: &mut u64, (): &(), context: &mut Context<'_, ()>) {
        *left -= 1;
        if *left > 0 {
            context.schedule(Delay::TICK, ());
        }
    }

    fn summarise(&self, _: LpId, left: &u64, _: Time, _: &mut Summary) {
        assert_eq!(*left, 0, "an unfinished run was summed up");
    }
}

#[test]
#[ignore = "takes a while"]
fn a_model_with_no_end_time_is_calibrated_and_never_summed_up_halfway() {
    let cores = study::calibrate(&Simulation::new(Countdown).unwrap()).map(|machine| machine.cores);
    assert_eq!(cores.ok().flatten(), Some(self::cores() as u32).filter(|&cores| cores > 1));
}
