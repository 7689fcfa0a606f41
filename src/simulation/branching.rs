//! What a simulation tells of itself, so that a run can branch from another's checkpoint.

use std::fmt::Display;

use super::definition::Simulation;
use crate::checkpoint::{FixedParameter, Outline};
use crate::error::Error;
use crate::process::Environment;

impl Simulation {
    /// Declares a parameter that a [branch](crate::Setup::branch) cannot change, because it acts only in
    /// `init`, or because states or events rely on its value.
    ///
    /// A model that declares any must declare all. A branch may then change the others, whatever they do
    /// to the values that `init` sets. Without a declaration, such changes are refused or warned of.
    #[must_use]
    pub fn fix(mut self, name: &str, value: impl Display) -> Self {
        self.fixed.push(FixedParameter { name: name.into(), value: value.to_string() });
        self
    }

    /// Builds every LP once more, one at a time.
    pub(super) fn outline(&self, environment: Environment<'_>) -> Result<Outline, Error> {
        let beginning = self.model.beginning(environment);
        environment.heartbeat.rest();
        let beginning = beginning.map_err(|fault| self.naming(fault.into()))?;
        let (kind, fixed) = (self.model.type_name(), self.fixed.clone());
        Ok(Outline::new(kind, (&self.links, self.timescale()), fixed, beginning))
    }

    /// Fails with the cause if this simulation could not branch from a checkpoint of `trunk`, which has the
    /// same seed and warm-up. Neither is run.
    #[cfg(feature = "cli")]
    pub(crate) fn check_branch_from(&self, trunk: &Self) -> Result<(), Error> {
        let heartbeat = &self.heartbeats(&crate::setup::Setup::sequential())[0];
        let [saved, own] = [trunk, self].map(|of| of.outline(of.environment(heartbeat)));
        saved?.admit(&own?, (&self.links, self.timescale())).map(drop).map_err(Error::Invalid)
    }

    /// Runs sequentially to the end of the warm-up, and saves a checkpoint there.
    #[cfg(feature = "cli")]
    pub(crate) fn save_warm_up(
        &self,
        limits: &crate::setup::Setup,
        path: &std::path::Path,
    ) -> Result<(), Error> {
        let saving = limits.reference().checkpoint(path);
        let outcome = self.cut_short(Some(self.conditions.warm_up)).run(&saving)?;
        match outcome.stop {
            _ if path.exists() => Ok(()),
            super::Stop::Requested => {
                Err(Error::Invalid(format!("the model stops at time {}", outcome.ended_at)))
            }
            _ => Err(Error::Aborted(outcome.warnings.into_iter().next().unwrap_or_default())),
        }
    }
}
