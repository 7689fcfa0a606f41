//! The first steps of a virtual run, kept whole for a diagram or a trace.

use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow;

use crate::engine::{Arrival, Observer, Turn};
use crate::error::Error;
use crate::executor::{Errand, Note};
use crate::model::{LpId, Names, Time, Timescale};
use crate::setup::Setup;
use crate::simulation::Simulation;

/// What became of one execution of an event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fate {
    Safe,
    Speculative,
    Undone,
    Late,
}

impl Fate {
    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Speculative => "speculative",
            Self::Undone => "undone",
            Self::Late => "late",
        }
    }
}

/// What a batch was to its receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cargo {
    Straggler,
    Other(Errand),
}

impl Cargo {
    pub fn of(arrival: &Arrival) -> Self {
        match arrival.errand {
            Errand::Events if arrival.caused_rollback => Self::Straggler,
            errand => Self::Other(errand),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Straggler => "straggler",
            Self::Other(Errand::Events) => "event",
            Self::Other(Errand::Cancellation) => "anti-message",
            Self::Other(Errand::Promise) => "null-message",
            Self::Other(Errand::Request) => "request",
            Self::Other(Errand::Round) => "round",
        }
    }
}

pub(crate) struct Execution {
    pub lp: LpId,
    pub time: Time,
    pub fate: Fate,
}

pub(crate) struct Step {
    pub turn: Turn,
    pub executions: Vec<Execution>,
}

impl Step {
    /// Each execution with its start and end in seconds. The executions share the step's time
    /// equally.
    pub fn slices(&self) -> impl Iterator<Item = (&Execution, f64, f64)> {
        let Turn { began, ended, .. } = self.turn;
        let at = move |index: usize| {
            began.seconds()
                + ended.seconds_since(began) * index as f64 / self.executions.len() as f64
        };
        self.executions
            .iter()
            .enumerate()
            .map(move |(index, execution)| (execution, at(index), at(index + 1)))
    }

    pub fn rollbacks(&self) -> impl Iterator<Item = (LpId, Time)> {
        self.turn.notes.iter().filter_map(|note| {
            if let Note::RolledBack(lp, time) = *note { Some((lp, time)) } else { None }
        })
    }
}

pub(crate) struct Recording {
    pub protocol: String,
    pub timescale: Timescale,
    pub names: Names,
    pub steps: Vec<Step>,
    /// Whether the run went on beyond the recorded steps.
    pub cut_short: bool,
    /// How many more steps, events and batches may be kept, all counted together.
    room: usize,
    ends_run: bool,
    /// Each LP's speculative executions that have not been undone, as indices of a step and of an
    /// execution in it.
    standing: HashMap<LpId, Vec<(usize, usize)>>,
}

impl Recording {
    /// Makes a recording that observes a run, and lets it go on to its end even when there is no
    /// more room.
    pub fn new(simulation: &Simulation, setup: &Setup, room: usize) -> Self {
        Self {
            protocol: setup.protocol_name().into(),
            timescale: simulation.timescale(),
            names: simulation.names(),
            steps: Vec::new(),
            cut_short: false,
            room,
            ends_run: false,
            standing: HashMap::new(),
        }
    }

    /// Records a run, and stops it as soon as `room` is used up.
    pub fn of(simulation: &Simulation, setup: &Setup, room: usize) -> Result<Self, Error> {
        let mut recording = Self { ends_run: true, ..Self::new(simulation, setup, room) };
        match simulation.prepare(setup)?.run(&mut io::sink(), Some(&mut recording)) {
            Err(error) if !recording.cut_short => Err(error),
            _ => Ok(recording),
        }
    }

    fn undo(&mut self, lp: LpId, time: Time) {
        let standing = self.standing.entry(lp).or_default();
        let found = standing
            .iter()
            .rposition(|&(step, place)| self.steps[step].executions[place].time == time);
        if let Some((step, place)) = found.map(|index| standing.remove(index)) {
            self.steps[step].executions[place].fate = Fate::Undone;
        }
    }
}

impl Observer for Recording {
    fn observe(&mut self, turn: Turn) -> ControlFlow<()> {
        let notes = turn.notes.clone();
        self.cut_short |= self.room == 0;
        if !self.cut_short && turn.ended > turn.began {
            self.room = self.room.saturating_sub(1 + turn.arrivals.len());
            self.steps.push(Step { turn, executions: Vec::new() });
        }
        for note in notes {
            let (lp, time, fate) = match note {
                Note::Undid(lp, time) => {
                    self.undo(lp, time);
                    continue;
                }
                _ if self.cut_short => continue,
                Note::Ran(lp, time) => (lp, time, Fate::Safe),
                Note::RanLate(lp, time) => (lp, time, Fate::Late),
                Note::Speculated(lp, time) | Note::Reevaluated(lp, time) => {
                    (lp, time, Fate::Speculative)
                }
                _ => continue,
            };
            let step = self.steps.len() - 1;
            let executions = &mut self.steps[step].executions;
            if fate == Fate::Speculative {
                self.standing.entry(lp).or_default().push((step, executions.len()));
            }
            executions.push(Execution { lp, time, fate });
            self.room = self.room.saturating_sub(1);
        }
        if self.cut_short && self.ends_run {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
