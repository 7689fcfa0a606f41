//! A handler that never returns keeps its thread, so only the end of the process can stop the run.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::console::{SILENT, Status, complain};
use super::progress;
use crate::coordinator::Watch;
use crate::error::Error;
use crate::model::LpId;

/// A handler is stuck once this many checks in a row find the same heartbeat. One is not enough,
/// since the process may merely have been suspended for a while.
const LOOKS: u32 = 8;

/// Ends the process if one call of the model takes longer than `limit`.
pub(super) fn guarded<T>(watch: &Watch, limit: Duration, work: impl FnOnce() -> T) -> T {
    let mut seen = Seen::default();
    let look = || {
        let Some(lp) = seen.stuck(watch) else { return };
        // The other ranks cannot learn of this stall, so this rank prints it even if it is not the
        // first.
        SILENT.store(false, Relaxed);
        let limit = limit.as_secs_f64();
        complain(&Error::Stalled(format!(
            "a handler of {lp} has not returned within the stall limit of {limit} s"
        )));
        std::process::exit(Status::Failure as i32);
    };
    progress::beside(limit / LOOKS, limit / LOOKS, look, work)
}

/// Each thread's last heartbeat, and how many looks have found it unchanged.
#[derive(Default)]
struct Seen(Vec<(Option<(LpId, u32)>, u32)>);

impl Seen {
    fn stuck(&mut self, watch: &Watch) -> Option<LpId> {
        let heartbeats = watch.heartbeats();
        self.0.resize(heartbeats.len(), (None, 0));
        heartbeats.iter().zip(&mut self.0).find_map(|(heartbeat, (last, looks))| {
            let now = heartbeat.read();
            (*looks, *last) = (if now == *last { *looks + 1 } else { 0 }, now);
            now.filter(|_| *looks >= LOOKS).map(|(lp, _)| lp)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Digest;

    #[test]
    fn only_a_thread_that_stays_in_one_event_is_stuck() {
        let (watch, mut seen) = (Watch::default(), Seen::default());
        let [_idle, busy, stuck] = &watch.new_heartbeats(3)[..] else { unreachable!() };
        stuck.beat(LpId(7), Digest::default());
        for look in 0..=LOOKS {
            busy.beat(LpId(1), Digest::default().word(look.into()));
            assert_eq!(seen.stuck(&watch), (look == LOOKS).then_some(LpId(7)));
        }
    }
}
