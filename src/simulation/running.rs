//! The ways to run a simulation.

use std::io::{self, Write};

use super::definition::Simulation;
use super::outcome::Outcome;
use super::prepared::{Prepared, Start};
use crate::error::Error;
use crate::model::EventDigest;
use crate::process::LogFilter;
use crate::setup::Setup;

impl Simulation {
    /// Says whether a run would be accepted, without running it. Returns warnings of components
    /// that can have no effect on this model.
    pub fn check(&self, setup: &Setup) -> Result<Vec<String>, Error> {
        Ok(self.prepare(setup)?.warnings())
    }

    /// Checks a run and places its LPs, which can take a while.
    pub(crate) fn prepare<'a>(&'a self, setup: &'a Setup) -> Result<Prepared<'a>, Error> {
        let peers = setup.engine.peers()?;
        Ok(Prepared {
            simulation: self,
            setup,
            peers,
            plans: peers.check(|| self.plans(setup, peers))?,
        })
    }

    /// Runs, and discards the model's output.
    pub fn run(&self, setup: &Setup) -> Result<Outcome, Error> {
        self.run_with_output(setup, &mut io::sink())
    }

    /// Runs, and writes the model's output as it commits, in event order.
    pub fn run_with_output(&self, setup: &Setup, output: &mut dyn Write) -> Result<Outcome, Error> {
        self.prepare(setup)?.run(output, None)
    }

    /// Runs, and also writes a line to `log` for each committed event that `filter` takes, in event order. A
    /// line has the time, the LP, the sender and the [payload](crate::model::Model::show_event), between tabs.
    /// LPs go by their names, or else by their ids. Every accurate run writes the same log.
    pub fn run_with_log(
        &self,
        setup: &Setup,
        output: &mut dyn Write,
        filter: &LogFilter,
        log: &mut dyn Write,
    ) -> Result<Outcome, Error> {
        let (outcome, saved) =
            self.prepare(setup)?.run_and_save(output, Some((filter, log)), None)?;
        saved.map(|()| outcome)
    }

    /// Runs, and also gives the digest of each event that committed, even if the run then failed.
    pub(crate) fn run_with_steps(
        &self,
        setup: &Setup,
    ) -> (Result<Outcome, Error>, Vec<EventDigest>) {
        let mut sink = io::sink();
        let mut outlet = self.outlet(&mut sink);
        let outcome = self
            .prepare(setup)
            .and_then(|prepared| prepared.run_into(&mut outlet, None, Start::TellingSteps));
        (outlet.saved.and(outcome), outlet.steps)
    }
}
