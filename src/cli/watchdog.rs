//! A handler that never returns keeps its thread, so only the end of the process can stop its run.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use super::console::{SILENT, Status, complain};
use super::progress;
use crate::coordinator::{RunLabel, Watch};
use crate::error::Error;
use crate::process::{Beat, Heartbeat};

/// The time between looks. A handler's time is counted in looks and not by the clock, since the process may
/// merely have been suspended for a while.
const INTERVAL: Duration = Duration::from_millis(100);
/// However short a run's time limit, a handler may take this long. One that is merely slow then ends its own
/// run, and not the whole command.
const LEAST_PATIENCE: Duration = Duration::from_secs(3);

/// What is to be done before the watchdog ends the process.
#[derive(Default)]
pub(super) struct LastRites(OnceLock<Box<dyn Fn() + Send + Sync>>);

impl LastRites {
    pub fn set(&self, rites: impl Fn() + Send + Sync + 'static) {
        self.0.get_or_init(|| Box::new(rites));
    }
}

/// Ends the process if one call of the model takes longer than `stall_limit`, or than its run's time limit.
pub(super) fn guarded<T>(
    watch: &Watch,
    stall_limit: Duration,
    rites: &LastRites,
    work: impl FnOnce() -> T,
) -> T {
    let mut seen = Seen::default();
    let look = || {
        let Some(stuck) = seen.stuck(watch, stall_limit) else { return };
        // The other ranks cannot learn of this stall, so this rank prints it even if it is not the
        // first.
        SILENT.store(false, Relaxed);
        rites.0.get().into_iter().for_each(|rites| rites());
        complain(&Error::Stalled(stuck));
        std::process::exit(Status::Failure as i32);
    };
    progress::beside(INTERVAL, INTERVAL, look, work)
}

/// Each thread that was in a handler at the last look, with its event and the time for which it has been
/// seen there.
#[derive(Default)]
struct Seen(Vec<(Weak<Heartbeat>, Beat, Duration)>);

impl Seen {
    /// Takes another look, and describes a handler that is stuck, if there is one.
    fn stuck(&mut self, watch: &Watch, stall_limit: Duration) -> Option<String> {
        let before = std::mem::take(&mut self.0);
        watch.heartbeats().into_iter().find_map(|(heartbeat, run)| {
            let (thread, beat) = (Arc::downgrade(&heartbeat), heartbeat.read()?);
            let earlier = before.iter().find(|seen| seen.0.ptr_eq(&thread) && seen.1 == beat);
            let length = earlier.map_or(Duration::ZERO, |seen| seen.2 + INTERVAL);
            self.0.push((thread, beat, length));
            let limit = match run.time_limit {
                _ if length >= stall_limit => ("stall", stall_limit),
                Some(limit) if length >= limit.max(LEAST_PATIENCE) => ("time", limit),
                Some(_) | None => return None,
            };
            Some(describe(beat, &run, limit))
        })
    }
}

fn describe(
    Beat { lp, time, .. }: Beat,
    run: &RunLabel,
    (which, limit): (&str, Duration),
) -> String {
    let (time, limit) = (run.timescale.clock(time), limit.as_secs_f64());
    let place = run.protocol.as_ref().map_or("in a sequential run".into(), |protocol| {
        format!(
            "under {}\n  if a sequential run ends, the handler loops on a state that only speculation reaches: let it `fail` there",
            protocol.escape_debug()
        )
    });
    run.names.annotate(&format!(
        "a handler of {lp} has not returned within the {which} limit of {limit} s, at time {time} {place}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Digest, LpId, Names, Time, Timescale};

    #[test]
    fn only_a_thread_that_stays_in_one_event_is_stuck() {
        let (watch, mut seen) = (Watch::default(), Seen::default());
        let (names, timescale) = (Names::new(|_| Some("lathe".into())), Timescale::WHOLE_UNITS);
        let run = RunLabel { protocol: None, timescale, names, time_limit: Some(INTERVAL) };
        let [_idle, busy, stuck] = &watch.new_heartbeats(3, run)[..] else { unreachable!() };
        stuck.beat(LpId(7), Time::from_ticks(5), Digest::default());
        let looks = (0..).map(|look| {
            busy.beat(LpId(1), Time::ZERO, Digest::default().word(look));
            (look, seen.stuck(&watch, Duration::MAX))
        });
        let (look, text) = looks.take(99).find_map(|(look, text)| Some((look, text?))).unwrap();
        assert_eq!(INTERVAL * look as u32, LEAST_PATIENCE);
        assert_eq!(
            text,
            "a handler of LP 7 (lathe) has not returned within the time limit of 0.1 s, at time 5 in a sequential run"
        );
    }
}
