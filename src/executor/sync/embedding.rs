//! Knowledge embedding: bounds on what a shard will send, from link delays, periods and appointments.
//!
//! Null messages, answers, carriers and GVT reports all take their lookahead from here, so every
//! protocol gets the same benefit from what the model declares.

use super::views::Situation;
use crate::executor::kernel::Senders;
use crate::executor::plan::Knowledge;
use crate::model::event::Key;
use crate::model::{Delay, Time};

/// All that `senders` will yet send or cancel, over links of at least `delay`, has a key ≥ this.
///
/// Sends that are held, or that await lazy cancellation, need no term of their own. Their causes are
/// uncommitted, so they lie past what the first uncommitted event could send.
#[inline(always)]
pub(super) fn promise(
    shard: Situation<'_>,
    known: &Knowledge,
    delay: Delay,
    senders: Senders<'_>,
) -> Key {
    let inputs = shard.bounds.lbts().min(shard.bounds.frontier().earliest_effect());
    bound_on_sends(shard, known, inputs, delay, senders)
}

/// A bound on what the shard will send if nothing more arrives, by link delays and periods alone.
pub(super) fn unprompted(shard: Situation<'_>, known: &Knowledge, delay: Delay) -> Key {
    known.over_link(shard.bounds.next().earliest_effect(), delay).min(shard.kernel.earliest_held())
}

/// The same bound, by all that is known.
pub(super) fn conditional(shard: Situation<'_>, known: &Knowledge, delay: Delay) -> Key {
    let by_links = unprompted(shard, known, delay);
    if known.lead.is_none() {
        return by_links;
    }
    // An appointment may look past the LBTS only from a state that no straggler can come before.
    by_links.max(if shard.kernel.uncommitted() == 0 && !shard.site.binding.keeps_history() {
        let inputs = shard.bounds.next().earliest_effect();
        bound_on_sends(shard, known, inputs, delay, Senders::All).min(shard.kernel.earliest_held())
    } else {
        promise(shard, known, delay, Senders::All)
    })
}

/// The bound that holds if every event that remains to run has a timestamp ≥ `inputs.time`.
#[inline(always)]
fn bound_on_sends(
    shard: Situation<'_>,
    known: &Knowledge,
    inputs: Key,
    delay: Delay,
    senders: Senders<'_>,
) -> Key {
    let by_link = known.over_link(inputs, delay);
    let Some(lead) = known.lead else { return by_link };
    let at_least = by_link.time.max(inputs.time + lead);
    // An LP that has failed may be half changed, so the model is not asked about it.
    let appointment = match shard.bounds.failure().is_some() || inputs.time > Time::MAX {
        true => at_least,
        false => shard.kernel.earliest_appointment(
            senders,
            &shard.bounds.commit_bound(),
            inputs.time,
            at_least,
        ),
    };
    // An appointment ≤ the key of any message that awaits lazy cancellation, since that message came
    // from a state that has been undone, and its anti-message may yet be sent.
    by_link.max(Key::at(appointment).min(shard.kernel.earliest_lazy()))
}
