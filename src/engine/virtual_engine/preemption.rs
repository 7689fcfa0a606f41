//! Message pre-emption (Lin and Lazowska, in Soliman, 1996): a straggler need not wait for the event that it undoes.
//!
//! A step runs at once, and its cost is charged afterwards. So pre-empting an event hands back the rest of its time.
//! The event's messages still leave, and are cancelled as usual.

use super::state::VirtualMachine;
use crate::placement::ShardId;

impl VirtualMachine<'_> {
    /// Cuts short the event that a shard is running, if a batch will arrive meanwhile that rolls it back.
    #[inline(never)]
    pub(super) fn preempt(&mut self, id: ShardId) {
        let hosted = &mut self.hosted[id.index()];
        let core = &mut self.cores[hosted.core];
        let Some(running) = hosted.running.as_mut().filter(|own| own.until == core.free_at) else {
            return;
        };
        let mut meanwhile = hosted.inbox.iter().take_while(|flight| flight.arrives < running.until);
        let Some(flight) = meanwhile.find(|flight| flight.batch.undoes(&running.event)) else {
            return;
        };
        let cut = flight.arrives.max(running.since);
        self.spent.wasted -= running.until.seconds_since(cut);
        (running.until, core.free_at) = (cut, cut);
        self.wake(id, cut);
    }
}
