//! Noticing that a run has stopped progressing.

use std::time::{Duration, Instant};

use crate::error::Error;
use crate::model::Time;

/// A run has stalled after this many lapses of a [`StallTimer`] in a row. One is not enough, since
/// the process may merely have been suspended for a while.
const LAPSES: u32 = 4;
const MOST_SHARDS_NAMED: usize = 12;

/// How far a run has got. It advances when more events stand (have run and not been undone) than
/// ever before, or when its earliest event is later than ever before.
#[derive(Default)]
pub(crate) struct Advances {
    standing: u64,
    earliest: Time,
    lapses: u32,
}

impl Advances {
    /// Says whether the run has advanced since the last call.
    fn note(&mut self, standing: u64, earliest: Time) -> bool {
        let advanced = standing > self.standing || earliest > self.earliest;
        (self.standing, self.earliest) = (standing.max(self.standing), earliest.max(self.earliest));
        self.lapses = if advanced { 0 } else { self.lapses };
        advanced
    }

    /// Whether the run has stalled. The caller asks each time that a [`StallTimer`] has lapsed.
    pub fn has_stalled(&mut self, standing: u64, earliest: Time) -> bool {
        self.lapses += u32::from(!self.note(standing, earliest));
        self.lapses >= LAPSES
    }
}

/// Times the waits between advances.
pub(crate) struct StallTimer {
    advances: Advances,
    patience: Duration,
    since: Instant,
}

impl StallTimer {
    pub fn new(stall_limit: Duration) -> Self {
        Self {
            advances: Advances::default(),
            patience: stall_limit / LAPSES,
            since: Instant::now(),
        }
    }

    /// Whether `standing`, the number of events run and not undone, has reached no new high for the
    /// stall limit divided by `LAPSES`. The timer restarts after each lapse.
    pub fn has_lapsed(&mut self, standing: u64) -> bool {
        let advanced = self.advances.note(standing, Time::ZERO);
        let lapsed = !advanced && self.since.elapsed() > self.patience;
        if advanced || lapsed {
            self.since = Instant::now();
        }
        lapsed
    }
}

/// Makes the error of a stalled run, from what each shard waits for.
pub(crate) fn stall_error(cause: &str, waits: impl IntoIterator<Item = String>) -> Error {
    let mut waits = waits.into_iter();
    let named: String =
        waits.by_ref().take(MOST_SHARDS_NAMED).map(|wait| format!("\n  {wait}")).collect();
    Error::Stalled(match waits.count() {
        0 => format!("{cause}{named}"),
        more => format!("{cause}{named}\n  and {more} more shards wait"),
    })
}

pub(crate) fn overdue(limit: Duration) -> String {
    format!("no event has run for good within the stall limit of {} s", limit.as_secs_f64())
}
