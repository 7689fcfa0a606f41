//! The bundled models, and the scenario files that describe runs of them.
//!
//! ```
//! use spectrum::{Setup, workloads};
//!
//! let simulation = workloads::from_ron(
//!     "Scenario(
//!         model: Queueing(topology: Ring(8), population: 2, mean_service: 1.0, min_service: 0.1),
//!         end: 100.0,
//!     )",
//! )?;
//! let outcome = simulation.run(&Setup::sequential())?;
//! assert!(outcome.results.get("utilisation") > Some(0.5));
//! # Ok::<(), spectrum::Error>(())
//! ```

pub(crate) mod circuit;
mod phold;
mod queueing;
mod regions;
mod topology;

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::input::{InputError, Source};
use crate::model::{Delay, Timescale};
use crate::{Error, Simulation};
use circuit::{Circuit, VectorSource};
use phold::{LoadedPhold, Phold};
use queueing::Queueing;
use regions::{Region, Regions};
use topology::Topology;

/// Limits that turn a slip of the finger into an error, before it becomes an allocation.
const MOST_LPS: u32 = 50_000_000;
const MOST_PENDING_EVENTS: u32 = 200_000_000;
const MOST_STATE_BYTES: u64 = 16 << 30;

/// Reads a scenario file. Paths in it are relative to that file.
pub fn load(path: impl AsRef<Path>) -> Result<Simulation, Error> {
    from_source(&Source::read(path.as_ref())?)
}

/// Parses a scenario. Paths in it are relative to the working directory.
pub fn from_ron(text: &str) -> Result<Simulation, Error> {
    from_source(&Source::new("scenario", text))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Scenario {
    model: Workload,
    end: Option<f64>,
    seed: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
enum Workload {
    Phold {
        lps: u32,
        population: u32,
        remote: f64,
        lookahead: f64,
        mean: f64,
        state_bytes: Option<u32>,
        work: Option<u32>,
    },
    Queueing {
        topology: Topology,
        population: u32,
        mean_service: f64,
        min_service: f64,
    },
    Regions {
        regions: Vec<Region>,
        crossing: f64,
        phase: f64,
    },
    Circuit {
        netlist: PathBuf,
        vectors: VectorSource,
    },
}

fn from_source(source: &Source) -> Result<Simulation, Error> {
    let Scenario { model, end, seed } = source.parse_ron()?;
    if end.is_none() && !model.runs_out() {
        let advice = "this model never runs out of events: expected an `end`, as in `end: 100.0`";
        return Err(source.error_at_field("model", advice).into());
    }
    let fields = Fields(source);
    let simulation = match model {
        Workload::Phold { lps, population, remote, lookahead, mean, state_bytes, work } => {
            let phold = Phold::new(fields, lps, population, remote, lookahead, mean)?;
            match (state_bytes.unwrap_or(0), work.unwrap_or(0)) {
                (0, 0) => Simulation::new(phold),
                (bytes, work) => Simulation::new(LoadedPhold::new(fields, phold, bytes, work)?),
            }
        }
        Workload::Queueing { topology, population, mean_service, min_service } => {
            Simulation::new(Queueing::new(fields, topology, population, mean_service, min_service)?)
        }
        Workload::Regions { regions, crossing, phase } => {
            Simulation::new(Regions::new(fields, regions, crossing, phase)?)
        }
        Workload::Circuit { netlist, vectors } => {
            Simulation::new(Circuit::load(fields, &netlist, &vectors)?)
        }
    }?
    .seed(seed.unwrap_or(1));
    match end {
        Some(end) => simulation.until(end).map_err(|why| fields.mistake("end", why).into()),
        None => Ok(simulation),
    }
}

impl Workload {
    fn runs_out(&self) -> bool {
        matches!(self, Self::Circuit { .. } | Self::Queueing { topology: Topology::Tandem(_), .. })
    }
}

/// Checks a scenario's fields, and points at the one that is wrong.
#[derive(Clone, Copy)]
struct Fields<'a>(&'a Source);

impl Fields<'_> {
    fn mistake(self, field: &str, why: impl Display) -> InputError {
        self.0.error_at_field(field, why)
    }

    fn within<T: PartialOrd + Display>(
        self,
        field: &str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<T, InputError> {
        if range.contains(&value) {
            return Ok(value);
        }
        let (least, most) = range.into_inner();
        Err(self.mistake(field, format!("expected {least} to {most}, found {value}")))
    }

    fn delay(self, field: &str, units: f64) -> Result<Delay, InputError> {
        Timescale::default().delay(units).map_err(|why| self.mistake(field, why))
    }

    fn file(self, field: &str, path: &Path) -> Result<Source, InputError> {
        Source::read(&self.0.beside(path)).map_err(|why| self.mistake(field, why))
    }
}
