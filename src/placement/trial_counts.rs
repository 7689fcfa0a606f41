//! The measured load by which a placement can be weighted.

use std::collections::BTreeMap;

use crate::model::{Delay, LinkTable, LpId, Time};

/// A window has at least this many events. Workers hardly notice an uneven load among fewer.
const SMALLEST_WINDOW: u32 = 64;
/// Events after this many windows count only towards the totals, which bounds the search for a deal.
const MOST_WINDOWS: u16 = 2048;

/// The number of a stretch of the trial that is at least one lookahead long. Workers that wait for each
/// other's promises go through such stretches together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Window(u16);

impl Window {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// The activity that was counted in a trial run of the model.
pub(crate) struct TrialCounts {
    /// The number of events that each LP ran.
    pub(super) events: Vec<u64>,
    /// For each LP, the window of each of those events.
    pub(super) windows: Vec<Vec<Window>>,
    /// The number of messages for each `(sender, receiver)`.
    pub(super) messages: BTreeMap<(LpId, LpId), u64>,
    lookahead: Delay,
    window: Window,
    /// The window ends at the first new time that is ≥ this, once it has enough events.
    window_end: Time,
    events_in_window: u32,
    now: Time,
}

impl TrialCounts {
    pub fn new(links: &LinkTable) -> Self {
        Self {
            events: vec![0; links.lps() as usize],
            windows: vec![Vec::new(); links.lps() as usize],
            messages: BTreeMap::new(),
            lookahead: links.least_delay().unwrap_or_default(),
            window: Window(0),
            window_end: Time::ZERO,
            events_in_window: 0,
            now: Time::ZERO,
        }
    }

    /// Counts the next event of the trial, which ran at `lp` and sent to `receivers`.
    pub fn count(&mut self, lp: LpId, time: Time, receivers: impl Iterator<Item = LpId>) {
        let is_new_time = std::mem::replace(&mut self.now, time) < time;
        if self.window.0 < MOST_WINDOWS {
            if is_new_time && time >= self.window_end && self.events_in_window >= SMALLEST_WINDOW {
                self.window.0 += 1;
                (self.window_end, self.events_in_window) = (time + self.lookahead, 0);
            }
            self.events_in_window = self.events_in_window.saturating_add(1);
            self.windows[lp.index()].push(self.window);
        }
        self.events[lp.index()] += 1;
        for to in receivers.filter(|&to| to != lp) {
            *self.messages.entry((lp, to)).or_default() += 1;
        }
    }
}
