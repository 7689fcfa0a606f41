//! A window of simulated time, as in Moving Time Window (Sokol, in Reynolds, 1988), or in the output
//! buffers of adaptive risk (Soliman, 1996).

use crate::component::{Limit, ShardView, Throttle};
use crate::model::Delay;

#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// An event passes if its timestamp < LBTS + width.
    Lbts,
    /// A send passes if its timestamp < that of the shard's next event + width.
    NextEvent,
}

pub(in crate::executor) struct Window {
    pub width: Delay,
    pub(super) origin: Origin,
}

impl Throttle for Window {
    #[inline]
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        match self.origin {
            Origin::Lbts => Limit::before(view.lbts() + self.width),
            Origin::NextEvent => Limit { notice: Some(self.width), ..Limit::UNBOUNDED },
        }
    }
}
