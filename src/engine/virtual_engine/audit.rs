//! Checks every bound that shards give each other against the truth, which only a simulated machine
//! can see.

use std::collections::BTreeMap;

use crate::error::Error;
use crate::executor::{Batch, Parcel, Plan};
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

/// The shards that find a minimum together. They are all the shards, or a knot if rounds are local.
struct Circle {
    /// Its shards' earliest keys, and that of the earliest event or anti-message of each batch in
    /// transit to them. The least is the true minimum.
    outstanding: Keys,
    /// The highest minimum that any of its shards has heard.
    claimed: Key,
}

pub(crate) struct Audit {
    /// The earliest event or held message of each shard.
    earliest: Vec<Key>,
    /// The place in `circles` of each shard's circle.
    circle_of: Vec<usize>,
    circles: Vec<Circle>,
    promised: BTreeMap<(ShardId, ShardId), Key>,
}

impl Audit {
    pub fn new(plan: &Plan, start: Key) -> Self {
        let circles = plan.placement.shards().map(|shard| plan.circle_of(shard));
        Self::of_circles(circles.collect(), start)
    }

    fn of_circles(circle_of: Vec<usize>, start: Key) -> Self {
        let empty = |_| Circle { outstanding: Keys::default(), claimed: Key::MIN };
        let mut circles = Vec::from_iter(circle_of.iter().map(empty));
        circle_of.iter().for_each(|&circle| circles[circle].outstanding.add(start));
        let earliest = vec![start; circle_of.len()];
        Self { earliest, circle_of, circles, promised: BTreeMap::new() }
    }

    fn circle(&mut self, shard: ShardId) -> &mut Circle {
        &mut self.circles[self.circle_of[shard.index()]]
    }

    pub fn received(&mut self, batch: &Batch) {
        self.circle(batch.to).outstanding.remove(batch.earliest());
    }

    /// Notes a batch that has been received between epochs. From now on it counts towards its
    /// receiver's earliest key.
    pub fn landed(&mut self, batch: &Batch) {
        let own = self.earliest[batch.to.index()];
        self.circle(batch.to).outstanding.remove(batch.earliest().max(own));
        self.earliest[batch.to.index()] = batch.earliest().min(own);
    }

    /// Notes a batch that has been sent. Fails if it holds a key < an earlier promise on its link.
    pub fn sent(&mut self, batch: &Batch) -> Result<(), Error> {
        let (from, to, earliest) = (batch.from, batch.to, batch.earliest());
        let promised = self.promised.entry((from, to)).or_insert(Key::MIN);
        if earliest < *promised {
            return Err(failure(&format!("the promise of {from} to {to}"), *promised, earliest));
        }
        *promised = batch.promise().unwrap_or(*promised);
        self.circle(to).outstanding.add(earliest);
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

    /// After a step and its sends, checks the GVT or the knot's minimum that the shard has `heard`. That must
    /// hold from then onwards, so the highest so far is checked each time.
    pub fn stepped(&mut self, shard: ShardId, earliest: Key, heard: Key) -> Result<(), Error> {
        let before = std::mem::replace(&mut self.earliest[shard.index()], earliest);
        let Circle { outstanding, claimed } = self.circle(shard);
        outstanding.remove(before);
        outstanding.add(earliest);
        *claimed = heard.max(*claimed);
        match outstanding.0.first_key_value() {
            Some((&truth, _)) if truth < *claimed => {
                Err(failure("a global minimum", *claimed, truth))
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

    fn at(ticks: u64) -> Key {
        Key::at(Time::from_ticks(ticks))
    }

    #[test]
    fn a_global_minimum_past_any_shard_is_caught() {
        let mut audit = Audit::of_circles(vec![0, 0], Key::MIN);
        audit.stepped(ShardId(0), at(5), Key::MIN).unwrap();
        audit.stepped(ShardId(1), at(9), at(5)).unwrap();
        assert!(audit.stepped(ShardId(1), at(9), at(6)).is_err());
    }

    #[test]
    fn a_knots_minimum_may_pass_other_knots_but_not_its_own_shards() {
        let mut audit = Audit::of_circles(vec![0, 1, 1], Key::MIN);
        audit.stepped(ShardId(1), at(5), Key::MIN).unwrap();
        audit.stepped(ShardId(2), at(9), at(5)).unwrap();
        assert!(audit.stepped(ShardId(2), at(9), at(6)).is_err());
    }
}
