//! How the command reads the scenarios and the protocols that the user names.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::console::warn;
use super::watchdog::LastRites;
use crate::component::Registry;
use crate::coordinator::Watch;
use crate::error::Error;
use crate::input::Source;
use crate::model::Names;
use crate::protocol::Protocol;
use crate::simulation::Simulation;

pub(super) struct Inputs<'a> {
    pub load: &'a dyn Fn(&Source) -> Result<Simulation, Error>,
    /// Whether `load` reads the bundled models, and so can read the built-in scenarios.
    pub bundled: bool,
    pub registry: Registry,
    /// Every simulation that it loads reports its progress here.
    pub watch: Arc<Watch>,
    pub last_rites: LastRites,
    /// The names of the LPs of the first simulation that it has loaded.
    pub names: OnceLock<Names>,
}

impl Inputs<'_> {
    /// Reads a protocol by its name or its path, and prints its warnings.
    pub fn protocol(&self, name_or_path: &str) -> Result<Protocol, Error> {
        let protocol = Protocol::from_source(&Protocol::source(name_or_path)?, &self.registry)?;
        warn(name_or_path, protocol.warnings());
        Ok(protocol)
    }

    pub fn protocols(&self, names: &[String]) -> Result<Vec<Protocol>, Error> {
        names.iter().map(|name| self.protocol(name)).collect()
    }

    pub fn load(&self, path: &Path) -> Result<Simulation, Error> {
        self.announce(&Source::read(path)?)
    }

    /// Reads a scenario, and prints its warnings.
    pub fn announce(&self, source: &Source) -> Result<Simulation, Error> {
        let simulation = self.read(source)?;
        warn(&source.path().display().to_string(), simulation.warnings());
        Ok(simulation)
    }

    pub fn read(&self, source: &Source) -> Result<Simulation, Error> {
        let mut simulation = (self.load)(source)?;
        simulation.watch = self.watch.clone();
        self.names.get_or_init(|| simulation.names());
        Ok(simulation)
    }

    /// The scenario at `path`, or else a built-in one.
    pub fn source(&self, path: Option<&Path>, built_in: (&str, &str)) -> Result<Source, Error> {
        match path {
            Some(path) => Ok(Source::read(path)?),
            None if self.bundled => Ok(Source::new(built_in.0, built_in.1)),
            None => Err(Error::Invalid("this command needs the path of a scenario".into())),
        }
    }
}
