//! Real-time throttles: a shard stays off speculation for a while. Safe events never wait.

use crate::executor::clock::Nanoseconds;
use crate::model::Random;

#[derive(Default)]
pub(super) struct Pause {
    /// The number of event times to wait for each speculative event.
    pub delay: f64,
    /// The probability of waiting, each time that the shard could speculate.
    pub chance: f64,
    /// When the last speculation ended, and the number of its events. An event may take less time than a reading
    /// of the clock, so the pauses of a step's events are taken together.
    pub last: (Nanoseconds, usize),
    blocked_until: Nanoseconds,
}

impl Pause {
    /// When the shard may speculate, if not now. A lower delay shortens a pause that has begun.
    pub fn until(
        &mut self,
        now: Nanoseconds,
        event_time: f64,
        random: &mut Random,
    ) -> Option<Nanoseconds> {
        let (ended, step_time) = (self.last.0, self.last.1.max(1) as f64 * event_time);
        let delayed = if self.delay > 0.0 { ended.after(self.delay * step_time) } else { now };
        if now >= delayed.max(self.blocked_until) && self.chance > 0.0 && random.chance(self.chance)
        {
            self.blocked_until = now.after(step_time);
        }
        Some(delayed.max(self.blocked_until)).filter(|&until| until > now)
    }
}
