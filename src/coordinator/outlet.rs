//! Where committed emissions go, under every engine.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::Arc;

use super::pacer::RealTime;
use super::stream::Stream;
use super::watch::Watch;
use crate::checkpoint::SavePoint;
use crate::counters::Counters;
use crate::error::Error;
use crate::model::event::Key;
use crate::model::{Baseline, Delay, Emission, EventDigest, Fault, FaultKind, LpId, Time};
use crate::process::LogFilter;

pub(crate) struct Outlet<'a> {
    pub output: Stream<'a>,
    /// The log of events, if the run keeps one.
    pub log: Option<(LogFilter, Stream<'a>)>,
    watch: Arc<Watch>,
    stop_interval: Option<Delay>,
    /// The end of the run, which a request to stop brings forward.
    pub end: Key,
    /// The time at which the model has asked to stop, which may be past the end.
    pub requested_stop: Option<Time>,
    /// The results at the end of the warm-up, once the run has got there.
    pub baseline: Option<Baseline>,
    /// How the run has kept pace so far, if it is held to the wall clock.
    pub real_time: Option<RealTime>,
    /// What the user should know of the run, besides its results.
    pub warnings: Vec<String>,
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
        let (log, requested_stop, baseline, warnings, may_halt, halted, steps, circling) =
            Default::default();
        Self {
            output: Stream::new(writer),
            log,
            watch,
            stop_interval,
            end,
            requested_stop,
            baseline,
            real_time: None,
            warnings,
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
            requested_stop: self.requested_stop,
            baseline: self.baseline.clone(),
            output: self.output.spool.as_mut(),
            log: self.log.as_mut().and_then(|(filter, log)| Some((&*filter, log.spool.as_mut()?))),
        }
    }

    pub fn flush_streams(&mut self) -> Result<(), Error> {
        let log = self.log.as_mut().map_or(Ok(()), |(_, log)| log.flush());
        log.and_then(|()| self.output.flush()).map_err(Error::Output)
    }

    /// Ends the run at `time`, unless it ends sooner.
    pub fn request_stop(&mut self, time: Time) {
        self.requested_stop = Some(self.requested_stop.map_or(time, |earlier| earlier.min(time)));
        self.end = self.end.min(Key::at(time));
    }

    /// Whether the run ends because the model has asked.
    pub fn is_stopped(&self) -> bool {
        self.requested_stop == Some(self.end.time)
    }

    /// Writes or acts on the emissions of events at `time`, or in the same stop interval as `time`.
    pub fn take(&mut self, time: Time, emissions: &mut Vec<Emission>) -> Result<(), Error> {
        for emission in emissions.drain(..) {
            match (emission, self.stop_interval) {
                (Emission::Line(line), _) => {
                    self.output.write_all((line + "\n").as_bytes()).map_err(Error::Output)?
                }
                (Emission::Logged(line), _) => {
                    if let Some((_, log)) = &mut self.log {
                        log.write_all((line + "\n").as_bytes()).map_err(Error::Output)?;
                    }
                }
                (Emission::Circling(lp, time), _) => {
                    if time > std::mem::replace(&mut self.circling.1, time) {
                        self.circling.0.clear();
                    }
                    self.circling.0.insert(lp);
                }
                (Emission::EventDigest(step), _) => self.steps.push(step),
                (Emission::Stop, Some(interval)) => self.request_stop(time.next_multiple(interval)),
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
