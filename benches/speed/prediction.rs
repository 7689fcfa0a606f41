//! How well the calibrated virtual engine predicts the speed-ups of two threads, and how good the advice of
//! `compare` is.

use std::process::{Command, Stdio};
use std::time::Duration;

use spectrum::{Error, Machine, Protocol, Setup, Simulation, study};

use crate::turns::{once, sample, spread};
use crate::workload::Workload;
use crate::{Arguments, Result};

const SETUPS: [&str; 5] = ["cmb:2", "yawns:2", "time-warp:2", "mtw:2", "auto:2"];
/// A run is given up once it has taken this many times as long as the sequential one. Its speed-up then counts
/// as the inverse.
const PATIENCE: f64 = 8.0;
/// A pair whose two speed-ups are both below this is right enough, since nobody would choose that protocol.
const HOPELESS: f64 = 0.3;
/// A virtual run is given up after this long, which happens only when it has millions of windows.
const LONGEST_PREDICTION: Duration = Duration::from_secs(6);
/// The advice is judged against so many of the protocols that it ranked highest, and those of the table.
const RIVALS: usize = 3;

struct Pair {
    predicted: f64,
    measured: f64,
}

pub fn report(arguments: &Arguments) -> Result<()> {
    let held_out = Workload::available().filter(|workload| workload.held_out().is_some());
    let setups: Vec<String> = if arguments.setups.is_empty() {
        SETUPS.map(String::from).into()
    } else {
        arguments.setups.clone()
    };
    println!("| workload | {} | advice | its share of the best |", setups.join(" | "));
    println!("|---|{}---|--:|", "--:|".repeat(setups.len()));
    let mut pairs = Vec::new();
    for workload in arguments.chosen(held_out) {
        pairs.extend(compare(workload, &setups, arguments.runs)?);
    }
    let all = pairs.len();
    pairs.retain(|pair| pair.predicted.max(pair.measured) >= HOPELESS);
    let factor = |pair: &Pair| (pair.predicted / pair.measured).max(pair.measured / pair.predicted);
    let errors = pairs.iter().map(|pair| (pair.predicted / pair.measured - 1.0).abs() * 100.0);
    let [_, median, _] = spread(errors.collect()).ok_or("no run finished")?;
    println!(
        "\nEach cell is predicted, measured. In {} of {all} pairs both are below {HOPELESS}. \
         Over the others, the median error is {median:.0}%, and the worst is a factor of {:.2}.",
        all - pairs.len(),
        pairs.iter().map(factor).fold(1.0, f64::max)
    );
    Ok(())
}

/// Prints a workload's row. The calibration and the advice come first, and once, as they would for a user.
fn compare(workload: Workload, setups: &[String], turns: u32) -> Result<Vec<Pair>> {
    let simulation = workload.simulation()?;
    let advice =
        workload.held_out().map(|scenario| advice(&scenario)).transpose()?.unwrap_or_default();
    let machine = study::calibrate(&simulation)?;
    eprintln!("{}: {}", workload.name(), machine.to_ron().split_whitespace().collect::<String>());
    let mut timed = setups.to_vec();
    for rival in &advice {
        timed.extend((rival != "sequential" && !timed.contains(rival)).then(|| rival.clone()));
    }
    let speedups = measure(workload, &timed, turns)?;
    let (mut pairs, mut cells) = (Vec::new(), Vec::new());
    for (setup, &measured) in setups.iter().zip(&speedups) {
        let predicted = predict(&simulation, machine, setup)?;
        let told = if measured > PATIENCE.recip() {
            format!("{measured:.2}")
        } else {
            format!("<{measured:.2}")
        };
        cells.push(format!("{}, {told}", predicted.map_or("-".into(), |own| format!("{own:.2}"))));
        pairs.extend(predicted.map(|predicted| Pair { predicted, measured }));
    }
    let verdict = advice.first().map(|advised| {
        let own =
            timed.iter().position(|setup| setup == advised).map_or(1.0, |place| speedups[place]);
        format!("{advised} | {:.2}", own / speedups.iter().copied().fold(1.0, f64::max))
    });
    println!("| {} | {} | {} |", workload.name(), cells.join(" | "), verdict.unwrap_or("|".into()));
    Ok(pairs)
}

/// The setup that `compare` recommends, and then those that it ranks highest.
fn advice(scenario: &str) -> Result<Vec<String>> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, scenario)?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_spectrum"));
    // The virtual runs are not wanted here, so the time limit cuts them short.
    command
        .args(["compare", "--format", "json", "--workers", "2", "--time-limit", "1"])
        .arg(file.path());
    let report: serde_json::Value =
        serde_json::from_slice(&command.stderr(Stdio::null()).output()?.stdout)?;
    let (here, runs) =
        (&report["here"], report["here"]["runs"].as_array().ok_or("`compare` gave no advice")?);
    let names = [&here["recommended"]]
        .into_iter()
        .chain(runs.iter().take(RIVALS).map(|run| &run["protocol"]));
    let setup = |name: &str| {
        if name == "sequential" { name.into() } else { format!("{name}:{}", here["workers"]) }
    };
    Ok(names.filter_map(|name| name.as_str()).map(setup).collect())
}

/// Each setup's median speed-up, over a sequential run made just before each of its own.
fn measure(workload: Workload, setups: &[String], turns: u32) -> Result<Vec<f64>> {
    let mut speedups = vec![Vec::new(); setups.len()];
    for _ in 0..turns {
        for (setup, speedups) in setups.iter().zip(&mut speedups) {
            if speedups.len() >= 2 && speedups.iter().all(|&speedup| speedup <= PATIENCE.recip()) {
                continue;
            }
            let alone =
                sample(&mut [once(workload, "sequential")?]).ok_or("the sequential run failed")?;
            let mut command = once(workload, setup)?;
            command.args(["--patience", &(PATIENCE * alone.wall_seconds).to_string()]);
            let own = sample(&mut [command]);
            speedups
                .push(own.map_or(PATIENCE.recip(), |own| alone.wall_seconds / own.wall_seconds));
        }
    }
    Ok(speedups.into_iter().filter_map(spread).map(|[_, median, _]| median).collect())
}

fn predict(simulation: &Simulation, machine: Machine, setup: &str) -> Result<Option<f64>> {
    let (name, workers) = setup.split_once(':').ok_or("expected PROTOCOL:WORKERS")?;
    let setup = Setup::virtual_machine(&Protocol::find(name)?, workers.parse()?).machine(machine);
    match simulation.run(&setup.time_limit(LONGEST_PREDICTION)) {
        Err(Error::Refused(_) | Error::TimedOut(_)) => Ok(None),
        other => Ok(other?.prediction.map(|prediction| prediction.speedup)),
    }
}
