//! Many protocols on one simulation, against its sequential run.

use crate::{Engine, Error, Outcome, Setup, Simulation};

/// A reference run, and the runs that were compared with it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The sequential run.
    pub reference: Outcome,
    /// One for each setup, in order.
    pub trials: Vec<Trial>,
}

/// One setup's run in a [`Comparison`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The protocol's name.
    pub protocol: String,
    /// What carried the run.
    pub engine: Engine,
    /// The workers asked for.
    pub workers: u32,
    /// Whether the protocol promises the sequential result.
    pub accurate: bool,
    /// The run, or why there was none.
    pub result: Result<Outcome, Error>,
    /// Whether a finished run gave the reference's digest.
    pub matches_reference: Option<bool>,
    /// Predicted on the virtual engine, and otherwise measured against the reference.
    pub speedup: Option<f64>,
}

impl Trial {
    pub(super) fn of(setup: &Setup, result: Result<Outcome, Error>) -> Self {
        Self {
            protocol: setup.protocol_name().into(),
            engine: setup.engine(),
            workers: setup.workers(),
            accurate: setup.is_accurate(),
            result,
            matches_reference: None,
            speedup: None,
        }
    }

    /// Whether something is wrong: the run failed, or was accurate and yet disagreed. A refusal or
    /// a time-out is only a finding.
    pub fn is_failure(&self) -> bool {
        match &self.result {
            Ok(_) => self.accurate && self.matches_reference == Some(false),
            Err(error) => !matches!(error, Error::Refused(_) | Error::TimedOut(_)),
        }
    }
}

/// Runs `reference`, which should be sequential, and then each of `setups`. Fails only if a setting
/// is out of range or the reference fails.
pub fn compare(
    simulation: &Simulation,
    reference: &Setup,
    setups: &[Setup],
) -> Result<Comparison, Error> {
    setups.iter().try_for_each(Setup::validate)?;
    let reference = simulation.run(reference)?;
    let trial = |setup: &Setup| {
        let result = simulation.run(setup);
        let finished = result.as_ref().ok();
        Trial {
            matches_reference: finished.map(|run| run.digest == reference.digest),
            speedup: finished.map(|run| match run.prediction {
                Some(prediction) => prediction.speedup,
                None => reference.wall_seconds / run.wall_seconds,
            }),
            ..Trial::of(setup, result)
        }
    };
    let trials = setups.iter().map(trial).collect();
    Ok(Comparison { reference, trials })
}
