//! Timers that can be cancelled.

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::time::Delay;

/// A timer of one LP. Keep it in that LP's state, so that a rollback restores it.
///
/// Its event carries an [`Alarm`]. After a [`cancel`](Self::cancel) or another [`start`](Self::start), the
/// timer no longer [`awaits`](Self::awaits) that alarm. Say so in
/// [`Model::is_cancelled`](super::Model::is_cancelled), and the event leaves no trace. Otherwise it still
/// arrives and counts as an event, and only [`rings`](Self::rings) tells it from a live one.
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
///
/// fn is_cancelled(patience: &Timer, event: &Event) -> bool {
///     matches!(*event, Event::Timeout(alarm) if !patience.awaits(alarm))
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
        context.schedule(delay, event(self.arm()));
    }

    /// The same as [`start`](Self::start), but the caller schedules an event with the alarm.
    #[must_use]
    pub fn arm(&mut self) -> Alarm {
        *self = Self { starts: self.starts + 1, running: true };
        Alarm(self.starts)
    }

    /// Stops the timer, so that it awaits no alarm.
    pub fn cancel(&mut self) {
        self.running = false;
    }

    /// Whether it has been started, and has neither rung nor been cancelled since.
    pub fn is_running(&self) -> bool {
        self.running
    }

    /// Whether `alarm` comes from the latest start, and the timer is still running.
    pub fn awaits(&self, alarm: Alarm) -> bool {
        self.running && alarm.0 == self.starts
    }

    /// Whether it [awaits](Self::awaits) `alarm`. If so, the timer stops.
    pub fn rings(&mut self, alarm: Alarm) -> bool {
        let rings = self.awaits(alarm);
        self.running &= !rings;
        rings
    }
}
