//! Brings the shards' output, faults and final states together.

use std::io::Write;
use std::time::Duration;

use super::outcome::Finished;
use super::write_lines;
use crate::executor::{Failure, Lines, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::{Counters, Error};

pub(super) struct Merge<'a> {
    output: &'a mut dyn Write,
    waiting: Lines,
}

impl<'a> Merge<'a> {
    pub fn new(output: &'a mut dyn Write) -> Self {
        Self { output, waiting: Lines::new() }
    }

    /// Takes every shard's committed output and bound, and writes what all have passed.
    pub fn advance(&mut self, shards: impl Iterator<Item = (Lines, Key)>) -> Result<(), Error> {
        let mut passed = Key::MAX;
        for (lines, bound) in shards {
            self.waiting.extend(lines);
            passed = passed.min(bound);
        }
        self.write_before(&passed)
    }

    fn write_before(&mut self, bound: &Key) -> Result<(), Error> {
        while let Some(entry) = self.waiting.first_entry().filter(|e| e.key().key < *bound) {
            write_lines(self.output, entry.remove())?;
        }
        Ok(())
    }

    /// Ends a run whose shards are all at rest. Output stops where a sequential run's would.
    pub fn finish<M: Model>(
        mut self,
        shards: Vec<Shard<'_, M>>,
        wall: Duration,
    ) -> Result<Finished<M::State>, Error> {
        let failure = earliest(shards.iter().filter_map(Shard::failure).cloned());
        let (lps, counters) = (Vec::new(), Counters::default());
        let mut all = Finished { lps, counters, events_left: false, wall, prediction: None };
        for shard in shards {
            let (lps, lines, counters, events_left) = shard.finish();
            all.lps.extend(lps);
            all.counters.merge(&counters);
            all.events_left |= events_left;
            self.waiting.extend(lines);
        }
        self.write_before(&failure.as_ref().map_or(Key::MAX, |failure| failure.key))?;
        failure.map_or(Ok(all), |failure| Err(failure.fault.into()))
    }
}

fn earliest(failures: impl IntoIterator<Item = Failure>) -> Option<Failure> {
    failures.into_iter().min_by_key(|failure| failure.key)
}

/// All the shards, or the fault of the first LP that could not be built.
pub(super) fn all_built<T>(
    shards: impl IntoIterator<Item = Result<T, Failure>>,
) -> Result<Vec<T>, Error> {
    let mut failures = Vec::new();
    let built = shards.into_iter().filter_map(|shard| shard.map_err(|f| failures.push(f)).ok());
    let built = built.collect();
    earliest(failures).map_or(Ok(built), |failure| Err(failure.fault.into()))
}
