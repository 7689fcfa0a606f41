//! Where committed emissions go, under every engine.

use std::io::Write;
use std::sync::Arc;

use super::Watch;
use crate::Error;
use crate::model::event::Key;
use crate::model::{Delay, Emission, Step, Time};

pub(super) struct Outlet<'a> {
    writer: &'a mut dyn Write,
    watch: Arc<Watch>,
    stop_interval: Option<Delay>,
    /// The end of the run, which a request to stop brings forward.
    pub end: Key,
    pub stopped: bool,
    /// Of every event, if the handlers tell them.
    pub steps: Vec<Step>,
}

impl<'a> Outlet<'a> {
    pub fn new(
        writer: &'a mut dyn Write,
        watch: Arc<Watch>,
        end: Key,
        stop_interval: Option<Delay>,
    ) -> Self {
        Self { writer, watch, stop_interval, end, stopped: false, steps: Vec::new() }
    }

    /// Tells that all before `time` has committed. Fails if the user has interrupted the run.
    pub fn reach(&self, time: Time) -> Result<(), Error> {
        if self.end < Key::MAX {
            self.watch.reach(time.ticks() as f64 / self.end.time.ticks() as f64);
        }
        self.watch.check()
    }

    /// How far a run at `time` may go before it must look for a request to stop.
    pub fn fence_after(&self, time: Time) -> Key {
        self.stop_interval
            .map_or(self.end, |interval| Key::at(time.next_multiple(interval)).min(self.end))
    }

    /// Takes what events at `time`, or in its interval, emitted.
    pub fn take(
        &mut self,
        time: Time,
        emissions: impl IntoIterator<Item = Emission>,
    ) -> Result<(), Error> {
        for emission in emissions {
            match (emission, self.stop_interval) {
                (Emission::Line(line), _) => {
                    writeln!(self.writer, "{line}").map_err(Error::Output)?
                }
                (Emission::Step(step), _) => self.steps.push(step),
                (Emission::Stop, Some(interval)) => {
                    let stop = Key::at(time.next_multiple(interval));
                    (self.stopped, self.end) =
                        (self.stopped || stop <= self.end, stop.min(self.end));
                }
                (Emission::Stop, None) => {
                    return Err(Error::Aborted(
                        "the model asked to stop, but has no `stop_interval`".into(),
                    ));
                }
            }
        }
        Ok(())
    }
}
