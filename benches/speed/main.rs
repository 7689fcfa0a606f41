//! Times workloads under several setups, side by side. A machine's speed drifts, so each run is
//! paired with a sequential run of the same turn, and the ratios are reported with their spread.
//! docs/performance.md has the method.

mod hold;
mod multiplier;
mod prediction;
mod scaling;
mod token;
mod workload;

use std::error::Error;
use std::process::Command;
use std::time::Duration;

use clap::Parser;
use serde::{Deserialize, Serialize};
use spectrum::model::Random;
use spectrum::{Engine, Protocol, Setup};
use workload::Workload;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Parser)]
struct Arguments {
    /// The workloads to run [default: all]
    #[arg(value_enum)]
    workloads: Vec<Workload>,
    /// In place of each workload's own: `cmb:2` on threads, `cmb:64:virtual`, or `cmb:2:mpi`
    #[arg(long, value_delimiter = ',')]
    setups: Vec<String>,
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Also time another simulator. The command is given the scenario's path, and prints
    /// {"wall_seconds": 1.5}. It is left out wherever it fails.
    #[arg(long, value_name = "NAME=COMMAND")]
    against: Vec<String>,
    /// Instead, set the calibrated virtual engine's speed-ups beside those of two threads
    #[arg(long)]
    predict: bool,
    /// Instead, predict weak scaling on the virtual engine
    #[arg(long)]
    scaling: bool,
    /// Make one run in this process, and print its sample
    #[arg(long, hide = true)]
    once: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

impl Arguments {
    fn chosen(&self, usual: impl Iterator<Item = Workload>) -> impl Iterator<Item = Workload> {
        self.workloads.iter().copied().chain(usual.filter(|_| self.workloads.is_empty()))
    }
}

/// The result of one run, which its process prints as JSON.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Sample {
    wall_seconds: f64,
    committed: u64,
    digest: Option<String>,
    peak_megabytes: Option<f64>,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if arguments.once {
        return run_once(arguments.workloads[0], &arguments.setups[0]);
    }
    if arguments.scaling {
        return scaling::report();
    }
    if arguments.predict {
        return prediction::report(&arguments);
    }
    println!(
        "| workload | setup | M events/s | against sequential (least to most) | best against best | peak MB |"
    );
    println!("|---|---|--:|--:|--:|--:|");
    let mut chosen = arguments.chosen(Workload::available());
    chosen.try_for_each(|workload| measure(workload, &arguments))
}

/// The command that makes one run. Each run has a process of its own, so that it pays for its own
/// page faults and has its own peak of memory.
fn once(workload: Workload, setup: &str) -> Result<Command> {
    let program = std::env::current_exe()?;
    let mut command = Command::new(&program);
    if let [_, ranks, "mpi"] = setup.split(':').collect::<Vec<_>>()[..] {
        if !cfg!(feature = "mpi") {
            return Err(format!("`{setup}` needs `--features mpi`").into());
        }
        command = Command::new("mpirun");
        command.args(["-np", ranks]).arg(program);
    }
    command.args([&workload.name(), "--once", "--setups", setup]);
    Ok(command)
}

fn sample(command: &mut Command) -> Option<Sample> {
    serde_json::from_slice(&command.output().ok()?.stdout).ok()
}

fn contenders(workload: Workload, arguments: &Arguments) -> Result<Vec<(String, Command)>> {
    let setups = match arguments.setups.is_empty() {
        true => workload.setups().to_vec(),
        false => arguments.setups.iter().map(String::as_str).collect(),
    };
    let mut contenders = Vec::new();
    for setup in ["sequential"].into_iter().chain(setups) {
        contenders.push((setup.to_owned(), once(workload, setup)?));
    }
    for other in arguments.against.iter().filter(|_| workload.file().exists()) {
        let (name, line) = other.split_once('=').ok_or("expected NAME=COMMAND")?;
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().ok_or("expected a command")?);
        command.args(words).arg(workload.file());
        contenders.push((name.to_owned(), command));
    }
    Ok(contenders)
}

/// Times one workload under each setup, and prints their rows. The setups take turns, so that a
/// slow spell of the machine falls on all alike. Each turn has a new order, since a run that
/// follows a single-threaded one finds the other core asleep.
fn measure(workload: Workload, arguments: &Arguments) -> Result<()> {
    let mut contenders = contenders(workload, arguments)?;
    let mut turns: Vec<Vec<Option<Sample>>> = Vec::new();
    let mut random = Random::new(1, 0);
    for _ in 0..arguments.runs {
        let mut order: Vec<usize> = (0..contenders.len()).collect();
        order.sort_by_cached_key(|_| random.bits());
        let mut samples: Vec<Option<Sample>> = order.iter().map(|_| None).collect();
        for index in order {
            samples[index] = sample(&mut contenders[index].1);
        }
        turns.push(samples);
    }
    for (index, (name, _)) in contenders.iter().enumerate() {
        let pairs: Vec<_> =
            turns.iter().filter_map(|t| t[0].as_ref().zip(t[index].as_ref())).collect();
        if pairs
            .iter()
            .any(|(reference, own)| own.digest.is_some() && own.digest != reference.digest)
        {
            return Err(format!("{name} gave the wrong digest on {}", workload.name()).into());
        }
        let column = |figure: fn(&Sample, &Sample) -> Option<f64>| {
            spread(pairs.iter().filter_map(|(reference, own)| figure(reference, own)).collect())
        };
        let rate =
            column(|reference, own| Some(reference.committed as f64 / own.wall_seconds / 1e6));
        let ratio = column(|reference, own| Some(reference.wall_seconds / own.wall_seconds));
        let memory =
            column(|_, own| own.peak_megabytes).map_or("".into(), |m| format!("{:.0}", m[1]));
        // The fastest runs are those that the machine disturbed least.
        let fastest = column(|reference, _| Some(reference.wall_seconds))
            .zip(column(|_, own| Some(own.wall_seconds)));
        let best =
            fastest.map_or("".into(), |(reference, own)| format!("{:.2}", reference[0] / own[0]));
        let failed = match turns.len() - pairs.len() {
            0 => String::new(),
            failed => format!(" ({failed} did not finish)"),
        };
        let figures =
            rate.zip(ratio).map_or(" | ".into(), |([_, rate, _], [least, median, most])| {
                let digits = if rate < 0.1 { 4 } else { 2 };
                format!("{rate:.digits$} | {median:.2} ({least:.2} to {most:.2})")
            });
        println!("| {} | {name}{failed} | {figures} | {best} | {memory} |", workload.name());
    }
    Ok(())
}

/// The least, the median and the greatest of the figures, or `None` if there are none.
fn spread(mut figures: Vec<f64>) -> Option<[f64; 3]> {
    figures.sort_by(f64::total_cmp);
    Some([*figures.first()?, figures[figures.len() / 2], *figures.last()?])
}

fn run_once(workload: Workload, setup: &str) -> Result<()> {
    #[cfg(feature = "mpi")]
    let ranks = setup.ends_with(":mpi").then(spectrum::Ranks::join).transpose()?;
    let on = |engine, name, workers: &str| -> Result<Setup> {
        Ok(Setup::new(engine, &Protocol::find(name)?, workers.parse()?))
    };
    let setup = match setup.split(':').collect::<Vec<_>>()[..] {
        ["sequential"] => Setup::sequential(),
        [name, workers] => on(Engine::Threads, name, workers)?,
        [name, workers, "virtual"] => on(Engine::Virtual, name, workers)?,
        [name, workers, "mpi"] => on(Engine::Mpi, name, workers)?,
        _ => return Err(format!("unknown setup `{setup}`").into()),
    };
    let outcome = workload.simulation()?.run(&setup.time_limit(Duration::from_secs(30)))?;
    #[cfg(feature = "mpi")]
    if ranks.as_ref().is_some_and(|ranks| !ranks.is_first()) {
        return Ok(());
    }
    let sample = Sample {
        wall_seconds: outcome.wall_seconds,
        committed: outcome.counters.committed,
        digest: outcome.exact.then(|| outcome.digest.to_string()),
        peak_megabytes: peak_megabytes(),
    };
    eprintln!("{:?}", outcome.counters);
    println!("{}", serde_json::to_string(&sample)?);
    Ok(())
}

/// The peak resident memory of this process. It is known only on Linux.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
