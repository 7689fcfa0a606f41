//! Re-evaluation that jumps forward (in Soliman, 1996): a straggler whose change soon dies out causes no rollback.
//!
//! The LP's next few events run again on a scratch copy, beside a copy of what they did the first time. If they send
//! and emit the same, and the two states meet, all that follows would repeat itself, and stands.

use super::parts::ModelKernel;
use crate::counters::Counters;
use crate::model::event::Key;
use crate::model::{Effects, Model};
use crate::process::lp::Lp;

impl<M: Model> ModelKernel<'_, M> {
    /// Says whether the change has died out that a straggler at `key` has made, which left its LP as `changed`. If
    /// so, the log has the new states of the events in between.
    #[inline(never)]
    pub fn jump_forward(
        &mut self,
        lp: usize,
        key: &Key,
        changed: &Lp<M::State>,
        counters: &mut Counters,
    ) -> bool {
        let Some(befores) = self.states_until_they_meet(lp, key, changed, counters) else {
            return false;
        };
        self.recovery.log.amend_states(lp, key, befores);
        true
    }

    /// The LP as it now is before each later event, up to the one after which it is as it was.
    fn states_until_they_meet(
        &self,
        lp: usize,
        key: &Key,
        changed: &Lp<M::State>,
        counters: &mut Counters,
    ) -> Option<Vec<Lp<M::State>>> {
        let later: Vec<_> = self.recovery.log.entries_from(lp, key).collect();
        let (mut new, mut befores) = (changed.clone(), Vec::new());
        for entry in later.into_iter().rev().take(self.recovery.longest_jump) {
            let mut old = entry.before.with(entry.saved.clone().filter(|_| !entry.was_cancelled)?);
            befores.push(new.clone());
            counters.coasted += 2;
            let first = self.lps.handlers.handle_alone(&mut old, &entry.event).ok()?;
            let again = self.lps.handlers.handle_alone(&mut new, &entry.event).ok()?;
            if !are_alike(&first, &again) {
                return None;
            } else if new.is_unchanged_from(&old) {
                return Some(befores);
            }
        }
        None
    }
}

fn are_alike<E: PartialEq>(first: &Effects<E>, again: &Effects<E>) -> bool {
    let sends = |effects| -> Vec<_> {
        let Effects { sends, .. }: &Effects<E> = effects;
        sends.iter().map(|sent| (sent.id, &sent.payload)).collect()
    };
    again.cancelled == 0 && first.output == again.output && sends(first) == sends(again)
}
