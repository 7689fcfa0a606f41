//! The measured cost of each event, without the pauses of the computer that measures it.
//!
//! One pause of a millisecond, taken for the cost of an event, would outweigh a whole critical path. A pause
//! seldom hits the same event twice, so each event costs no more than it did in a rehearsal. Only the rehearsal's
//! longest times are kept, so that memory does not grow with the length of the run.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::ControlFlow;
use std::time::Duration;

use crate::error::Error;
use crate::simulation::{Clock, HandlerTimer, Simulation};

const TIMES_KEPT: usize = 1 << 16;

pub(super) struct EventCosts<'c> {
    pub timer: HandlerTimer<'c>,
    /// The longest times of the rehearsal, by the number of the event.
    longest: BTreeMap<u64, Duration>,
    /// Every other event of the rehearsal had a time ≤ this.
    ceiling: Duration,
}

impl<'c> EventCosts<'c> {
    /// Runs the simulation once, unless that would repeat the events of an irreversible LP.
    pub fn rehearse(
        simulation: &Simulation,
        clock: Clock<'c>,
        time_limit: Option<Duration>,
    ) -> Result<Self, Error> {
        let (timer, mut longest, mut number) = (HandlerTimer::new(clock), BinaryHeap::new(), 0u64);
        if !simulation.traits.has_irreversible_lps {
            simulation.follow_timed(time_limit, Some(&timer), &mut |event, _| {
                if event.is_some() {
                    let timed = Reverse((timer.latest(), number));
                    if longest.len() < TIMES_KEPT {
                        longest.push(timed);
                    } else if let Some(mut shortest) =
                        longest.peek_mut().filter(|kept| timed < **kept)
                    {
                        *shortest = timed;
                    }
                    number += 1;
                }
                ControlFlow::Continue(())
            })?;
        }
        let ceiling = longest.peek().map_or(Duration::MAX, |Reverse((time, _))| *time);
        let longest = longest.into_iter().map(|Reverse((time, number))| (number, time)).collect();
        Ok(Self { timer, longest, ceiling })
    }

    /// The cost of the event that has just been timed, whose number counts from zero.
    pub fn latest(&self, number: u64) -> Duration {
        match self.timer.latest() {
            time if time <= self.ceiling => time,
            time => time.min(self.longest.get(&number).copied().unwrap_or(self.ceiling)),
        }
    }
}
