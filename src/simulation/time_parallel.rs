//! A simulation that can run in parallel over time, and what such a run needs.

use std::sync::Arc;

use super::definition::Simulation;
use crate::engine::time_parallel::Guesser;
use crate::error::Error;
use crate::model::{Delay, Forgetful};
use crate::setup::Setup;

impl Simulation {
    /// The same as [`new`](Self::new), and the simulation can also make [time-parallel](Setup::time_parallel) runs.
    pub fn forgetful(model: impl Forgetful) -> Result<Self, Error> {
        let model = Arc::new(model);
        let mut simulation = Self::sharing(model.clone())?;
        simulation.guesser = Some(model);
        Ok(simulation)
    }

    /// Checks a time-parallel setup, and gives the model with the length of a stretch. It is `None` for any other setup.
    pub(super) fn stretches(&self, setup: &Setup) -> Result<Option<(&dyn Guesser, Delay)>, Error> {
        let Some(units) = setup.stretch else { return Ok(None) };
        let why = match (self.guesser.as_deref(), self.timescale().delay(units)) {
            (None, _) => {
                "a time-parallel run needs a `Forgetful` model, given to `Simulation::forgetful`"
                    .into()
            }
            _ if self.traits.has_irreversible_lps => {
                "a time-parallel run would run the events of an irreversible LP twice".into()
            }
            _ if setup.real_time.is_some() => {
                "a time-parallel run cannot keep pace with the wall clock, since it runs ahead"
                    .into()
            }
            (_, Err(why)) => format!("the length of a stretch: {why}"),
            (_, Ok(Delay::ZERO)) => "the length of a stretch: it must be above zero".into(),
            (Some(guesser), Ok(stretch)) => return Ok(Some((guesser, stretch))),
        };
        Err(Error::Invalid(why))
    }
}
