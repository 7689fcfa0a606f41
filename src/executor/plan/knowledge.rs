//! Embedded knowledge, measured for one model.

use crate::model::Delay;
use crate::model::event::Key;

/// What a shard may add to a bound on its inputs, to get a bound on its sends.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::executor) struct Knowledge {
    pub link_delays: bool,
    /// The period, if the links between shards bear it out.
    pub period: Option<Delay>,
    /// The model's appointment lead, if appointments are in use.
    pub lead: Option<Delay>,
    /// Whether the model is asked for an appointment with each receiver.
    pub link_appointments: bool,
    pub inner_paths: bool,
}

impl Knowledge {
    /// What two clusters know between them.
    pub fn with(self, other: Self) -> Self {
        Self {
            link_delays: self.link_delays || other.link_delays,
            period: self.period.max(other.period),
            lead: self.lead.max(other.lead),
            link_appointments: self.link_appointments || other.link_appointments,
            inner_paths: self.inner_paths || other.inner_paths,
        }
    }

    /// A bound on what can be sent from `bound` onwards, over a link with this delay.
    #[inline]
    pub fn over_link(&self, bound: Key, delay: Delay) -> Key {
        let delayed = if self.link_delays { bound.time + delay } else { bound.time };
        let next_period = self.period.map_or(bound.time, |period| bound.time.next_multiple(period));
        bound.max(Key::at(delayed.max(next_period)))
    }

    /// What every link promises before any message. The sends that build the LPs obey it too.
    pub fn first_promise(&self, start: Key, delay: Delay) -> Key {
        self.over_link(start.earliest_effect(), delay)
    }

    /// Whether promises gain time over a link with this delay.
    pub fn gains_over(&self, delay: Delay) -> bool {
        self.over_link(Key::MIN, delay) > Key::MIN || self.lead > Some(Delay::ZERO)
    }
}
