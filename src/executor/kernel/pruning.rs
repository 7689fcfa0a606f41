//! Prune-back (Preiss and Loucks, in Liu, 2009): a shard keeps to its budget by dropping saved states.
//!
//! Nothing is undone. A rollback to an event whose copy has gone coasts forward from an earlier one instead. The oldest
//! copies go first, since rollbacks seldom reach back so far.

use std::collections::VecDeque;

use super::checkpoint_queue::CheckpointQueue;
use crate::model::event::Key;

#[derive(Default)]
pub(super) struct Pruning {
    /// The newest copies, oldest first: the place of each one's LP, and the event that it was made for.
    newest: VecDeque<(usize, Key)>,
    /// The copies that have been dropped since this was last taken.
    pub dropped: usize,
}

impl Pruning {
    /// Notes a new copy, and drops the one that is no longer among the `budget` newest.
    pub fn add<S: Clone, E: Clone>(
        &mut self,
        copy: (usize, Key),
        budget: u32,
        committed: &Key,
        queues: &mut [CheckpointQueue<S, E>],
    ) {
        // A budget that is never reached must not keep a note of every copy of the run.
        while self.newest.front().is_some_and(|oldest| oldest.1 < *committed) {
            self.newest.pop_front();
        }
        self.newest.push_back(copy);
        if self.newest.len() > budget as usize
            && let Some((lp, key)) = self.newest.pop_front()
        {
            self.dropped += usize::from(queues[lp].drop_copy(&key));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::checkpoint_queue::MOST_EVENTS_A_PRUNED_COPY;
    use super::*;
    use crate::model::event::{Event, EventId, Serial, Slot};
    use crate::model::{LpId, Time};
    use crate::process::lp::Lp;

    #[test]
    fn copies_keep_to_the_budget_and_no_event_is_lost() {
        let (mut queues, mut pruning) =
            ([(); 4].map(|()| CheckpointQueue::new()), Pruning::default());
        for count in 1..=1000 {
            let (lp, key) = (count % 4, Key::at(Time::from_ticks(count as u64)));
            let event =
                Event { id: EventId { key, serial: Serial::default(), to: Slot(0) }, payload: () };
            assert!(queues[lp].push(&Lp::new(LpId(0), 0, ()), &event, 1, &Key::MIN));
            pruning.add((lp, key), 10, &Key::MIN, &mut queues);
            let copies: usize = queues.iter().map(CheckpointQueue::copies).sum();
            assert!(copies <= 10 + queues.len() + count / MOST_EVENTS_A_PRUNED_COPY);
            assert_eq!(queues.iter().map(CheckpointQueue::events).sum::<usize>(), count);
            assert_eq!(copies + pruning.dropped, count);
        }
        pruning.add((0, Key::MAX), u32::MAX, &Key::MAX, &mut queues);
        assert_eq!(pruning.newest.len(), 1);
    }
}
