//! A count of uncommitted events, as in the phases of Breathing Time Warp (Steinman, in Das, 1996).

use crate::component::{Limit, ShardView, Throttle};

/// An event passes while the number of uncommitted events < `most`.
pub(in crate::executor) struct EventCount {
    pub most: u32,
    /// Whether a held send leaves once its cause is among the `most` earliest uncommitted events.
    pub(super) judges_again: bool,
}

impl Throttle for EventCount {
    #[inline]
    fn limit(&mut self, _: &ShardView<'_>) -> Limit {
        Limit { judges_again: self.judges_again, ..Limit::uncommitted(self.most as usize) }
    }
}
