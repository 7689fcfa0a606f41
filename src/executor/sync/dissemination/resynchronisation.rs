//! Probabilistic resynchronisation (Madisetti, Hardaker and Fujimoto, in Das, 1996): now and then, a new GVT
//! sends all shards back to just above it.

use crate::executor::site::Site;
use crate::model::event::Key;
use crate::model::{Delay, Random, Time};

pub(in crate::executor) struct Resynchronisation {
    probability: f64,
    /// How far above GVT the shards go back to.
    margin: Delay,
    /// The results of GVT that the shard has heard. All shards seed one coin with it, and so agree
    /// with no message.
    rounds: u64,
    due: Option<Key>,
}

impl Resynchronisation {
    pub(super) fn new(site: &Site<'_>) -> Option<Self> {
        let (probability, margin) = site.binding.resynchronisation()?;
        Some(Self { probability, margin: margin.measure(&site.plan.units), rounds: 0, due: None })
    }

    pub fn hear_gvt(&mut self, gvt: Time) {
        self.rounds += 1;
        self.due = Random::new(self.rounds, 0)
            .chance(self.probability)
            .then_some(Key::at(gvt + self.margin));
    }

    /// The key from which the shard should now undo its events, if the last GVT has called for that.
    pub fn take_due(&mut self) -> Option<Key> {
        self.due.take()
    }
}
