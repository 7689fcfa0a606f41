//! Checks every bound that shards give each other against the truth, which only a simulated machine
//! can see.

use std::collections::BTreeMap;

use crate::error::Error;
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

pub(crate) struct Audit {
    /// The earliest event or held message of each shard.
    earliest: Vec<Key>,
    /// The keys in `earliest`, and that of the earliest event or anti-message of each batch in
    /// transit. Their minimum is the true GVT.
    outstanding: Keys,
    /// The highest GVT that any shard has heard.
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

    pub fn received(&mut self, batch: &Batch) {
        self.outstanding.remove(batch.earliest());
    }

    /// Notes a batch that has been received between epochs. From now on it counts towards its
    /// receiver's earliest key.
    pub fn landed(&mut self, batch: &Batch) {
        let own = &mut self.earliest[batch.to.index()];
        self.outstanding.remove(batch.earliest().max(*own));
        *own = batch.earliest().min(*own);
    }

    /// Notes a batch that has been sent. Fails if it holds a key < an earlier promise on its link.
    pub fn sent(&mut self, batch: &Batch) -> Result<(), Error> {
        let (from, to, earliest) = (batch.from, batch.to, batch.earliest());
        let promised = self.promised.entry((from, to)).or_insert(Key::MIN);
        if earliest < *promised {
            return Err(failure(&format!("the promise of {from} to {to}"), *promised, earliest));
        }
        *promised = batch.promise().unwrap_or(*promised);
        self.outstanding.add(earliest);
        Ok(())
    }

    /// Checks the step of a shard that was at rest and got no work. Real workers may have left the
    /// epoch by then, so it must neither wake nor send any work.
    pub fn rested(shard: ShardId, at_rest: bool, sent: &[Parcel]) -> Result<(), Error> {
        if at_rest && !sent.iter().any(|batch| batch.carries_work()) {
            return Ok(());
        }
        Err(Error::Aborted(format!("the audit found {shard} at work after it had come to rest")))
    }

    /// Checks GVT after a step and its sends. A GVT must hold from when it is heard onwards, so the
    /// highest so far is checked each time.
    pub fn stepped(&mut self, shard: ShardId, earliest: Key, gvt: Key) -> Result<(), Error> {
        self.outstanding.remove(std::mem::replace(&mut self.earliest[shard.index()], earliest));
        self.outstanding.add(earliest);
        self.claimed = self.claimed.max(gvt);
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
