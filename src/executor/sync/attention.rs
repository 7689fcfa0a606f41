//! How long a shard speculates before it looks at its mail again, if others are waiting for it.
//!
//! A shard that holds its sends does its neighbours no good by speculating. They wait for its promises,
//! releases and reports, and those wait for the end of its step. So such a shard first deals with any
//! news in a step of its own, and then guesses in short steps. The steps lengthen as its wait drags on.
//! That needs no clock, and keeps the delay that they add to a fixed share of the wait, whatever an event
//! costs.

use crate::model::event::Key;

/// News puts speculation off for no more than this many steps. Null messages can circle for ever, and a shard that never
/// gets to speculate never blocks, so others would wait for it at a barrier.
const MOST_PUT_OFF: u32 = 256;

/// A step runs one speculative event for every so many that have run since the LBTS last rose.
const WAIT_PER_DELAY: usize = 8;

pub(in crate::executor) struct Attention {
    /// Whether a batch has arrived since the shard last came to speculate.
    has_mail: bool,
    /// The LBTS at that time.
    lbts: Key,
    /// The speculative events that have run since the LBTS got there.
    guesses: usize,
    /// The steps in a row in which news has kept it from speculating, while the LBTS stood still.
    put_off: u32,
}

impl Attention {
    pub(super) const NEW: Self = Self { has_mail: false, lbts: Key::MIN, guesses: 0, put_off: 0 };

    #[inline]
    pub fn note_mail(&mut self) {
        self.has_mail = true;
    }

    /// The most speculative events for this step. It is zero if there is news, be it mail, a new LBTS, or
    /// `own_news` from earlier in the step.
    pub fn quantum(&mut self, lbts: Key, own_news: bool) -> usize {
        let has_risen = std::mem::replace(&mut self.lbts, lbts) < lbts;
        if has_risen {
            (self.guesses, self.put_off) = (0, 0);
        }
        let has_news = std::mem::take(&mut self.has_mail) || has_risen || own_news;
        self.put_off = if has_news && self.put_off < MOST_PUT_OFF { self.put_off + 1 } else { 0 };
        if self.put_off > 0 { 0 } else { (self.guesses / WAIT_PER_DELAY).max(1) }
    }

    #[inline]
    pub fn note_guesses(&mut self, events: usize) {
        self.guesses += events;
    }
}
