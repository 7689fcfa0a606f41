//! Times workloads under several setups, side by side. A machine's speed drifts, so each run is
//! paired with a sequential run of the same turn, and the ratios are reported with their spread.
//! docs/performance.md has the method.

mod gvt;
mod hold;
mod job_shop;
mod kinds;
mod multiplier;
mod prediction;
mod scaling;
mod token;
mod turns;
mod workload;

use std::error::Error;
use std::time::Duration;

use clap::Parser;
use serde::{Deserialize, Serialize};
use spectrum::{Engine, Placer, Protocol, Setup};
use workload::Workload;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Parser)]
struct Arguments {
    /// The workloads to run [default: all]
    #[arg(value_enum)]
    workloads: Vec<Workload>,
    /// In place of each workload's own: `cmb:2` on threads, `cmb:64:virtual`, or `cmb:2:mpi`. Add
    /// `@waves` for that placement.
    #[arg(long, value_delimiter = ',')]
    setups: Vec<String>,
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Also time another simulator. The command is given the scenario's path, and prints
    /// {"wall_seconds": 1.5}. It is left out wherever it fails.
    #[arg(long, value_name = "NAME=COMMAND")]
    against: Vec<String>,
    /// Instead, set the predictions and the advice of `--machine here` beside runs on two threads
    #[arg(long)]
    predict: bool,
    /// Instead, predict weak scaling on the virtual engine
    #[arg(long)]
    scaling: bool,
    /// Instead, time a model made of kinds of LP against the same one written by hand
    #[arg(long)]
    kinds: bool,
    /// Instead, compare the messages and the lag of the GVT algorithms on the virtual engine
    #[arg(long)]
    gvt: bool,
    /// Make one run in this process, and print its sample
    #[arg(long, hide = true)]
    once: bool,
    /// The seconds after which a run is given up
    #[arg(long, hide = true, default_value_t = 30.0)]
    patience: f64,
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
        return run_once(arguments.workloads[0], &arguments.setups[0], arguments.patience);
    }
    if arguments.gvt {
        return gvt::report();
    }
    if arguments.scaling {
        return scaling::report();
    }
    if arguments.kinds {
        return kinds::report(&arguments);
    }
    if arguments.predict {
        return prediction::report(&arguments);
    }
    println!("{}", turns::HEADING);
    let mut chosen = arguments.chosen(Workload::available().filter(|own| own.held_out().is_none()));
    chosen.try_for_each(|workload| turns::measure(workload, &arguments))
}

fn run_once(workload: Workload, setup: &str, patience: f64) -> Result<()> {
    let (setup, placement) = setup.split_once('@').unwrap_or((setup, "default"));
    #[cfg(feature = "mpi")]
    let ranks = setup.ends_with(":mpi").then(spectrum::Ranks::join).transpose()?;
    let on = |engine, name, workers: &str| -> Result<Setup> {
        let setup = Setup::new(engine, &Protocol::find(name)?, workers.parse()?);
        Ok(setup.placement(Placer::find(placement)?))
    };
    let setup = match setup.split(':').collect::<Vec<_>>()[..] {
        ["sequential"] => Setup::sequential(),
        [name, workers] => on(Engine::Threads, name, workers)?,
        [name, workers, "virtual"] => on(Engine::Virtual, name, workers)?,
        [name, workers, "mpi"] => on(Engine::Mpi, name, workers)?,
        _ => return Err(format!("unknown setup `{setup}`").into()),
    };
    let outcome =
        workload.simulation()?.run(&setup.time_limit(Duration::from_secs_f64(patience)))?;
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
