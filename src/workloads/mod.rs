//! The bundled models, and the scenario files that describe runs of them or of your own. A scenario
//! names a model, its parameters, an end time and a seed, but no protocol, so one file serves every
//! comparison. The bundled models implement the same [`Model`](crate::model::Model) trait as yours,
//! and check their parameters through the same [`Fields`].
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
pub(crate) mod file_kind;
pub(crate) mod graph;
mod limits;
mod network;
mod phold;
mod queueing;
mod regions;
mod scenario;
mod topology;

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::Error;
use crate::input::Source;
use crate::simulation::Simulation;
use circuit::{Circuit, VectorSource};
use network::Network;
use phold::{LoadedPhold, Phold};
use queueing::Queueing;
use regions::{Region, Regions};
#[cfg(feature = "cli")]
pub(crate) use scenario::read_with;
pub use scenario::{Fields, load_as, load_with};
use topology::Topology;

/// Reads a scenario file of a bundled model. Paths in it are relative to that file.
pub fn load(path: impl AsRef<Path>) -> Result<Simulation, Error> {
    read(&Source::read(path.as_ref())?)
}

pub(crate) fn read(source: &Source) -> Result<Simulation, Error> {
    scenario::read(source, build)
}

/// Parses a scenario. Paths in it are relative to the working directory.
pub fn from_ron(text: &str) -> Result<Simulation, Error> {
    read(&Source::new("scenario", text))
}

/// The `model` field of a scenario for a bundled model, before its values are checked.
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
    Network {
        topology: Topology,
        rate: Option<f64>,
        destinations: Option<u32>,
        packet_bytes: Option<u32>,
        bandwidth: Option<f64>,
        buffer: Option<u32>,
        delay: Option<f64>,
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

fn build(model: Workload, fields: &Fields<'_>) -> Result<Simulation, Error> {
    if !model.runs_out() {
        fields.require_end()?;
    }
    match model {
        Workload::Network {
            topology,
            rate,
            destinations,
            packet_bytes,
            bandwidth,
            buffer,
            delay,
        } => {
            let given = network::Parameters {
                topology,
                rate,
                destinations,
                packet_bytes,
                bandwidth,
                buffer,
                delay,
            };
            Simulation::new(Network::new(fields, given)?)
        }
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
    }
}

impl Workload {
    /// Whether the model runs out of events by itself, so that its scenario needs no `end`.
    fn runs_out(&self) -> bool {
        matches!(self, Self::Circuit { .. } | Self::Queueing { topology: Topology::Tandem(_), .. })
    }
}
