//! Checks every bound that shards give each other against the truth, which only a simulated machine
//! can see.

use std::collections::BTreeMap;

use crate::Error;
use crate::executor::{Batch, Parcel};
use crate::model::event::Key;
use crate::placement::ShardId;

/// A multiset of keys.
#[derive(Default)]
struct Keys(BTreeMap<Key, usize>);

impl Keys {
    fn add(&mut self, key: Key) {
        *self.0.entry(key).or_default() += 1;
    }

    fn remove(&mut self, key: Key) {
        if let Some(count) = self.0.remove(&key).filter(|&count| count > 1) {
            self.0.insert(key, count - 1);
        }
    }
}

pub(super) struct Audit {
    /// The earliest event or held message of each shard.
    earliest: Vec<Key>,
    /// Those, and the earliest event or anti-message of each batch in transit.
    outstanding: Keys,
    /// The best global minimum that any shard has been told.
    claimed: Key,
    promised: BTreeMap<(ShardId, ShardId), Key>,
}

impl Audit {
    pub fn new(shards: usize, start: Key) -> Self {
        Self {
            earliest: vec![start; shards],
            outstanding: Keys(BTreeMap::from([(start, shards)])),
            claimed: Key::MIN,
            promised: BTreeMap::new(),
        }
    }

    pub fn received<E>(&mut self, batch: &Batch<E>) {
        self.outstanding.remove(batch.earliest());
    }

    /// Received between legs, so that its shard answers for it before taking a step.
    pub fn landed<E>(&mut self, batch: &Batch<E>) {
        let own = &mut self.earliest[batch.to.index()];
        self.outstanding.remove(batch.earliest().max(*own));
        *own = batch.earliest().min(*own);
    }

    /// A promise is true if nothing later sent on its link breaks it.
    pub fn sent<E>(&mut self, batch: &Batch<E>) -> Result<(), Error> {
        let (from, to, earliest) = (batch.from, batch.to, batch.earliest());
        let promised = self.promised.entry((from, to)).or_insert(Key::MIN);
        if earliest < *promised {
            return Err(failure(&format!("the promise of {from} to {to}"), *promised, earliest));
        }
        *promised = batch.promise().unwrap_or(*promised);
        self.outstanding.add(earliest);
        Ok(())
    }

    /// After the step of a shard that was at rest and got no work. Real workers may have left the
    /// leg by then, so it must neither wake nor send any.
    pub fn rested<E>(shard: ShardId, at_rest: bool, sent: &[Parcel<E>]) -> Result<(), Error> {
        if at_rest && !sent.iter().any(|batch| batch.carries_work()) {
            return Ok(());
        }
        Err(Error::Aborted(format!("the audit found {shard} at work after it had come to rest")))
    }

    /// After a step and its sends. A global minimum must hold from then on, not only when it is told.
    pub fn stepped(
        &mut self,
        shard: ShardId,
        earliest: Key,
        global_minimum: Key,
    ) -> Result<(), Error> {
        self.outstanding.remove(std::mem::replace(&mut self.earliest[shard.index()], earliest));
        self.outstanding.add(earliest);
        self.claimed = self.claimed.max(global_minimum);
        match self.outstanding.0.first_key_value() {
            Some((&truth, _)) if truth < self.claimed => {
                Err(failure("a global minimum", self.claimed, truth))
            }
            _ => Ok(()),
        }
    }
}

fn failure(bound: &str, claimed: Key, truth: Key) -> Error {
    let (claimed, truth) = (claimed.time.ticks(), truth.time.ticks());
    Error::Aborted(format!(
        "the audit found {bound} at tick {claimed}, past a message at tick {truth}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Time;

    #[test]
    fn a_global_minimum_past_any_shard_is_caught() {
        let (mut audit, at) = (Audit::new(2, Key::MIN), |ticks| Key::at(Time::from_ticks(ticks)));
        audit.stepped(ShardId(0), at(5), Key::MIN).unwrap();
        audit.stepped(ShardId(1), at(9), at(5)).unwrap();
        assert!(audit.stepped(ShardId(1), at(9), at(6)).is_err());
    }
}
