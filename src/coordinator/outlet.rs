//! Where committed emissions go, under every engine.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use super::watch::Watch;
use crate::checkpoint::SavePoint;
use crate::counters::Counters;
use crate::error::Error;
use crate::model::event::Key;
use crate::model::{Delay, Emission, EventDigest, Fault, FaultKind, LpId, Time};

pub(crate) struct Outlet<'a> {
    writer: &'a mut dyn Write,
    /// A copy of all the output so far, if checkpoints are to hold it.
    pub spool: Option<BufWriter<File>>,
    watch: Arc<Watch>,
    stop_interval: Option<Delay>,
    /// The end of the run, which a request to stop brings forward.
    pub end: Key,
    /// Whether the model has asked to stop.
    pub stopped: bool,
    /// Whether an interrupt halts the run at a committed time. If not, it is an error.
    pub may_halt: bool,
    /// The time at which an interrupt has halted the run.
    pub halted: Option<Time>,
    /// Whether the checkpoint at the halt was saved. The run so far is worth reporting even if not.
    pub saved: Result<(), Error>,
    /// The digest of every event, if the run records them for `verify`.
    pub steps: Vec<EventDigest>,
    /// The LPs near the end of the latest long chain of zero-delay events, and the chain's time. A
    /// zero-delay loop's error names them.
    circling: (BTreeSet<LpId>, Time),
}

impl<'a> Outlet<'a> {
    pub fn new(
        writer: &'a mut dyn Write,
        watch: Arc<Watch>,
        end: Key,
        stop_interval: Option<Delay>,
    ) -> Self {
        let (spool, stopped, may_halt, halted, steps, circling) = Default::default();
        Self {
            writer,
            spool,
            watch,
            stop_interval,
            end,
            stopped,
            may_halt,
            halted,
            saved: Ok(()),
            steps,
            circling,
        }
    }

    /// Reports as progress that all events with times < `time` have committed. Fails if the user
    /// has interrupted a run that may not halt.
    pub fn reach(&self, time: Time) -> Result<(), Error> {
        if self.end < Key::MAX {
            self.watch.reach(time.ticks() as f64 / self.end.time.ticks() as f64);
        }
        if self.may_halt { Ok(()) } else { self.watch.check() }
    }

    /// Turns a fault into an error. For a zero-delay loop it names all the loop's LPs, provided
    /// that the emissions before the fault have been taken.
    pub fn explain(&self, mut fault: Fault) -> Error {
        if let FaultKind::ZeroDelayLoop { lps, .. } = &mut fault.kind {
            *lps = lps
                .iter()
                .chain(&self.circling.0)
                .copied()
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect();
        }
        fault.into()
    }

    /// How far a run at `time` may go before it must look for a request to stop.
    #[inline]
    pub fn fence_after(&self, time: Time) -> Key {
        self.stop_interval
            .map_or(self.end, |interval| Key::at(time.next_multiple(interval)).min(self.end))
    }

    /// What a checkpoint needs to know of a run that stands at `fence`.
    pub fn save_point(&mut self, fence: Key, next: Key, counters: Counters) -> SavePoint<'_> {
        SavePoint {
            fence,
            next,
            counters,
            stop: self.stopped.then_some(self.end.time),
            output: self.spool.as_mut(),
        }
    }

    /// Writes or acts on the emissions of events at `time`, or in the same stop interval as `time`.
    pub fn take(&mut self, time: Time, emissions: &mut Vec<Emission>) -> Result<(), Error> {
        for emission in emissions.drain(..) {
            match (emission, self.stop_interval) {
                (Emission::Line(line), _) => {
                    self.write_all((line + "\n").as_bytes()).map_err(Error::Output)?
                }
                (Emission::Circling(lp, time), _) => {
                    if time > std::mem::replace(&mut self.circling.1, time) {
                        self.circling.0.clear();
                    }
                    self.circling.0.insert(lp);
                }
                (Emission::EventDigest(step), _) => self.steps.push(step),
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

impl Write for Outlet<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.writer.write_all(text)?;
        let copied = self.spool.iter_mut().try_for_each(|spool| spool.write_all(text));
        copied.map_err(|error| {
            io::Error::new(error.kind(), format!("its copy for checkpoints: {error}"))
        })?;
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
