//! A window of simulated time, as in Moving Time Window (Sokol, in Reynolds, 1988).

use crate::component::{Limit, ShardView, Throttle};
use crate::model::Delay;

/// An event passes if its timestamp < LBTS + `width`.
pub(in crate::executor) struct Window {
    pub width: Delay,
}

impl Throttle for Window {
    #[inline]
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        Limit::before(view.lbts() + self.width)
    }
}
