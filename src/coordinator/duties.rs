//! What every engine does when the whole run stands at a fence: wait for the wall clock, end the warm-up, and save
//! a checkpoint.

use super::outlet::Outlet;
use super::pacer::{Arrival, Pacer, Wakening};
use crate::checkpoint::Checkpointer;
use crate::counters::Counters;
use crate::error::Error;
use crate::model::event::Key;
use crate::model::{Summary, Time};
use crate::process::record::Records;

/// Sums up the LPs of all processes as of a time, given those of this one.
pub(crate) type Summariser<'a> =
    &'a dyn Fn(&[Box<dyn Records + '_>], Time) -> Result<Summary, Error>;

pub(crate) struct Duties<'a> {
    pub checkpointer: Option<Checkpointer<'a>>,
    /// The end of the warm-up, until the run has got there.
    pub warm_up: Option<(Time, Summariser<'a>)>,
    pub pacer: Option<Pacer<'a>>,
}

/// How a run goes on from a fence.
pub(crate) enum Onward {
    /// It must first take in these events from outside, if there are any.
    With(Vec<Arrival>),
    Ends,
}

/// A run that stands at a fence.
pub(crate) struct Standstill<'s, 'r> {
    pub fence: Key,
    /// Its earliest pending event.
    pub next: Key,
    /// Whether it has been interrupted, and ends here.
    pub is_halting: bool,
    /// What this process has done since the run started or was resumed.
    pub counters: Counters,
    /// Gives this process's LPs. That takes time, so it is called only when they are needed.
    pub records: &'s dyn Fn() -> Vec<Box<dyn Records + 'r>>,
}

impl Duties<'_> {
    /// The next fence at which there is something to do.
    pub fn due(&self) -> Key {
        let checkpoint = self.checkpointer.as_ref().map_or(Key::MAX, Checkpointer::due);
        let clock = self.pacer.as_ref().map_or(Key::MAX, Pacer::due);
        self.warm_up.map_or(Key::MAX, |(end, _)| Key::at(end)).min(checkpoint).min(clock)
    }

    /// Does what is due, and says how the run goes on.
    pub fn attend(
        &mut self,
        at: Standstill<'_, '_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Onward, Error> {
        let Standstill { fence, mut next, mut is_halting, counters, records } = at;
        let mut arrivals = Vec::new();
        if let Some(pacer) = self.pacer.as_mut().filter(|_| !is_halting) {
            pacer.peers().check(|| outlet.flush_streams())?;
            match pacer.wait(fence, next, outlet.end)? {
                Wakening::Due(inputs) => arrivals = inputs,
                Wakening::Over => {}
                // Input could still have come, so the run is not known to be empty from here on.
                Wakening::Interrupted => (next, is_halting) = (fence, true),
            }
            next = arrivals.first().map_or(next, |first| next.min(first.id.key));
            outlet.real_time = Some(pacer.report);
        }
        if let Some((end, summarise)) = self.warm_up.take_if(|(end, _)| next.time >= *end) {
            outlet.baseline = Some(summarise(&records(), end)?.into_baseline());
        }
        let save = |to: &mut Checkpointer<'_>, outlet: &mut Outlet<'_>, fence| {
            to.save(outlet.save_point(fence, next, counters), &records())
        };
        if next >= outlet.end {
            let Some(to) = self.checkpointer.as_mut().filter(|to| !to.has_saved()) else {
                self.checkpointer.iter_mut().for_each(Checkpointer::finish);
                return Ok(Onward::Ends);
            };
            // A run needs a checkpoint in order to be extended, but is complete without one.
            let obstacle = match outlet.end {
                end if end == Key::MAX || outlet.is_stopped() => None,
                // A cut holds the events that were sent before its time, so none can be made at time zero.
                Key::MIN => Some("it ends at time 0".into()),
                end => save(to, outlet, end).err().map(|why| why.to_string()),
            };
            outlet
                .warnings
                .extend(obstacle.map(|why| format!("this run cannot be extended: {why}")));
            return Ok(Onward::Ends);
        }
        let checkpointer = self.checkpointer.as_mut().filter(|to| is_halting || fence == to.due());
        let saved = checkpointer.map_or(Ok(()), |to| save(to, outlet, fence));
        if is_halting {
            (outlet.halted, outlet.saved) = (Some(fence.time), saved);
            return Ok(Onward::Ends);
        }
        saved.map(|()| Onward::With(arrivals))
    }
}
