//! Timers that can be cancelled.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::time::Delay;

/// A timer of one LP. Keep it in that LP's state, so that a rollback restores it.
///
/// Its event always arrives, even after a [`cancel`](Self::cancel) or another
/// [`start`](Self::start). [`rings`](Self::rings) says whether it still counts.
///
/// ```
/// use spectrum::model::{Alarm, Context, Delay, Timer};
///
/// enum Event {
///     Request,
///     Reply,
///     Timeout(Alarm),
/// }
///
/// fn handle(patience: &mut Timer, event: &Event, context: &mut Context<'_, Event>) {
///     match *event {
///         Event::Request => patience.start(context, Delay::from_ticks(30), Event::Timeout),
///         Event::Reply => patience.cancel(),
///         Event::Timeout(alarm) if patience.rings(alarm) => context.emit("no reply"),
///         Event::Timeout(_) => {}
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timer {
    starts: u64,
    running: bool,
}

/// Tells one start of a [`Timer`] from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alarm(u64);

impl Timer {
    /// Schedules the event that `event` makes, and cancels any earlier start.
    pub fn start<E>(
        &mut self,
        context: &mut Context<'_, E>,
        delay: Delay,
        event: impl FnOnce(Alarm) -> E,
    ) {
        *self = Self { starts: self.starts + 1, running: true };
        context.schedule(delay, event(Alarm(self.starts)));
    }

    /// Stops the timer. Its event still arrives, but [`rings`](Self::rings) is false for it.
    pub fn cancel(&mut self) {
        self.running = false;
    }

    /// Whether it has been started, and has neither rung nor been cancelled since.
    pub fn is_running(&self) -> bool {
        self.running
    }

    /// Whether `alarm` comes from the latest start, and the timer is still running. If so, the
    /// timer stops.
    pub fn rings(&mut self, alarm: Alarm) -> bool {
        let rings = self.running && alarm.0 == self.starts;
        self.running &= !rings;
        rings
    }
}
