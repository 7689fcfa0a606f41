//! Two levels of cache, which forget their past once every line in them has been replaced or used again.

use serde::{Deserialize, Serialize};
use spectrum::model::distributions::Zipf;
use spectrum::model::{
    Context, Delay, Forgetful, Links, LpId, Model, Random, Summary, Time, Timescale,
};

const NEAR: LpId = LpId(0);
const FAR: LpId = LpId(1);
/// The time that a miss takes to reach the far cache.
const MISS: Delay = Delay::from_ticks(4);
const WAYS: usize = 8;
/// A miss in both caches is worth a line of output if the line's rank in popularity is < this.
const POPULAR: u64 = 16;

/// A processor reads one line of memory in each tick, through a near cache and then a far one.
pub struct Caches {
    /// How often each line is read.
    pub popularity: Zipf,
    /// The number of sets in the near cache, and in the far one.
    pub sets: [usize; 2],
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Line(pub u64);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Cache {
    /// The lines of each set, from the most recently used to the least.
    sets: Vec<[Option<Line>; WAYS]>,
    hits: u64,
    misses: u64,
}

impl Cache {
    /// Brings a line to the front of its set, and says whether it was in the cache.
    fn read(&mut self, line: Line) -> bool {
        let index = line.0 as usize % self.sets.len();
        let set = &mut self.sets[index];
        let way = set.iter().position(|&held| held == Some(line));
        set.copy_within(..way.unwrap_or(WAYS - 1), 1);
        set[0] = Some(line);
        self.hits += u64::from(way.is_some());
        self.misses += u64::from(way.is_none());
        way.is_some()
    }
}

impl Caches {
    /// Zipf's law takes a varying number of draws. Making them from a stream of their own means that each
    /// read takes exactly one from the LP's, so a guess knows how many to skip.
    fn next_line(&self, context: &mut Context<'_, Line>) -> Line {
        Line(Random::new(context.random().bits(), 0).draw(&self.popularity))
    }
}

impl Model for Caches {
    type State = Cache;
    type Event = Line;

    fn lps(&self) -> u32 {
        2
    }

    fn links(&self) -> Links {
        Links::from_iter([(NEAR, FAR, MISS)])
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        Delay::TICK
    }

    fn init(&self, context: &mut Context<'_, Line>) -> Cache {
        if context.lp() == NEAR {
            let line = self.next_line(context);
            context.schedule(Delay::ZERO, line);
        }
        Cache { sets: vec![[None; WAYS]; self.sets[context.lp().index()]], hits: 0, misses: 0 }
    }

    fn handle(&self, cache: &mut Cache, &line: &Line, context: &mut Context<'_, Line>) {
        let is_hit = cache.read(line);
        if context.lp() == NEAR {
            let next = self.next_line(context);
            context.schedule(Delay::TICK, next);
            if !is_hit {
                context.send(FAR, MISS, line);
            }
        } else if !is_hit && line.0 < POPULAR {
            context.emit(format_args!(
                "{}: line {} came from memory",
                context.now().ticks(),
                line.0
            ));
        }
    }

    fn summarise(&self, lp: LpId, cache: &Cache, _: Time, summary: &mut Summary) {
        let name = if lp == NEAR { "near.hit_ratio" } else { "far.hit_ratio" };
        summary.ratio(name, cache.hits as f64, (cache.hits + cache.misses) as f64);
    }
}

impl Forgetful for Caches {
    /// The guess is that both caches are empty.
    fn guess(&self, context: &mut Context<'_, Line>) -> Cache {
        if context.lp() == NEAR {
            let reads = context.now().ticks();
            context.random().skip(reads);
        }
        self.init(context)
    }

    fn has_joined(&self, _: LpId, truth: &Cache, guess: &Cache) -> bool {
        truth.sets == guess.sets
    }

    fn splice(&self, _: LpId, truth: &Cache, guess: &Cache, later: &mut Cache) {
        later.hits = truth.hits + (later.hits - guess.hits);
        later.misses = truth.misses + (later.misses - guess.misses);
    }
}
