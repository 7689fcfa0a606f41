//! Regions: a model whose character changes in space and in time.
//!
//! Each region is a ring of LPs that pass events to their neighbours, with a lookahead and a size of
//! state of its own. In each phase, a region's load sets how fast its events follow each other.

use serde::Deserialize;

use super::limits::{MOST_LPS, MOST_PENDING_EVENTS, MOST_STATE_BYTES, too_many_links};
use super::scenario::Fields;
use crate::input::InputError;
use crate::model::{Context, Delay, Group, Links, LpId, Model, Summary, Time};

const MOST_REGIONS: usize = 1024;

/// One region as a scenario gives it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Region {
    name: String,
    lps: u32,
    population: u32,
    lookahead: f64,
    state_bytes: u32,
    /// For each phase, the mean of the exponential part of a delay. The list repeats.
    means: Vec<f64>,
}

/// A region after its fields have been checked, with its times in ticks.
struct RegionRing {
    name: String,
    /// The id of its first LP. The others follow consecutively.
    first: u32,
    lps: u32,
    population: u32,
    lookahead: Delay,
    state_bytes: usize,
    means: Vec<Delay>,
}

pub(super) struct Regions {
    rings: Vec<RegionRing>,
    /// The probability that a region's first LP, as it passes a token on, also sends a visitor to
    /// the next region.
    crossing: f64,
    phase: Delay,
    /// The least delay of a link between regions, which is the longest of their own lookaheads.
    border: Delay,
}

/// An event. A resident is passed on within its region. A visitor from another region is handled
/// and not passed on, so that each region keeps its population.
#[derive(Clone, Copy, PartialEq, serde::Serialize, Deserialize)]
pub(super) enum Token {
    Resident,
    Visitor,
}

impl Regions {
    pub fn new(
        fields: &Fields<'_>,
        regions: Vec<Region>,
        crossing: f64,
        phase: f64,
    ) -> Result<Self, InputError> {
        let count = fields.within("regions", regions.len(), 1..=MOST_REGIONS)? as u32;
        let (mut rings, mut first) = (Vec::new(), 0);
        for Region { name, lps, population, lookahead, state_bytes, means } in regions {
            // Every region has the same fields, so an error needs the whole path to find its line.
            let own = |field: &str| format!("model.regions.{}.{field}", rings.len());
            let lps = fields.within(&own("lps"), lps, 1..=MOST_LPS / count)?;
            // Each LP of a ring has two links.
            if let Some(why) = too_many_links(2 * u64::from(first + lps)) {
                return Err(fields.mistake(&own("lps"), why));
            }
            // Results are kept by a region's name, and a warm-up is taken out of them by name too.
            fields.fix(&format!("regions.{}.name", rings.len()), &name);
            fields.fix(&format!("regions.{}.population", rings.len()), population);
            let most_bytes =
                (MOST_STATE_BYTES / u64::from(lps * count)).min(u32::MAX.into()) as u32;
            let means = means.into_iter().map(|mean| fields.delay(&own("means"), mean));
            let ring = RegionRing {
                first,
                lps,
                population: fields.within(
                    &own("population"),
                    population,
                    0..=MOST_PENDING_EVENTS / (lps * count),
                )?,
                lookahead: fields.delay(&own("lookahead"), lookahead)?,
                state_bytes: fields.within(&own("state_bytes"), state_bytes, 1..=most_bytes)?
                    as usize,
                means: means.collect::<Result<_, _>>()?,
                name,
            };
            if ring.means.iter().min().is_none_or(|&mean| mean + ring.lookahead == Delay::ZERO) {
                let why = format!(
                    "time would never advance in `{}`: expected means above zero",
                    ring.name
                );
                return Err(fields.mistake(&own("means"), why));
            }
            first += lps;
            rings.push(ring);
        }
        let phase = Some(fields.delay("phase", phase)?).filter(|&phase| phase > Delay::ZERO);
        Ok(Self {
            border: rings.iter().map(|ring| ring.lookahead).max().unwrap_or_default(),
            rings,
            crossing: fields.within("crossing", crossing, 0.0..=1.0)?,
            phase: phase.ok_or_else(|| fields.mistake("phase", "expected a time above zero"))?,
        })
    }

    fn region_of(&self, lp: LpId) -> usize {
        self.rings.partition_point(|ring| ring.first <= lp.0) - 1
    }

    /// Where a region's first LP sends its visitors.
    fn gate_after(&self, region: usize) -> LpId {
        LpId(self.rings[(region + 1) % self.rings.len()].first)
    }

    fn delay(&self, ring: &RegionRing, context: &mut Context<'_, Token>) -> Delay {
        let phase = context.now().ticks() / self.phase.ticks();
        let mean = ring.means[(phase % ring.means.len() as u64) as usize];
        ring.lookahead + context.random().exponential(mean)
    }
}

impl RegionRing {
    fn members(&self) -> impl Iterator<Item = LpId> + use<> {
        (self.first..self.first + self.lps).map(LpId)
    }

    fn neighbours(&self, lp: LpId) -> [LpId; 2] {
        [1, self.lps - 1].map(|step| LpId(self.first + (lp.0 - self.first + step) % self.lps))
    }
}

impl Model for Regions {
    /// The number of events handled, and `state_bytes` of data, of which each event changes one
    /// byte.
    type State = (u64, Vec<u8>);
    type Event = Token;

    fn lps(&self) -> u32 {
        self.rings.iter().map(|ring| ring.lps).sum()
    }

    fn links(&self) -> Links {
        let mut links = Links::new();
        for (region, ring) in self.rings.iter().enumerate() {
            links.add(LpId(ring.first), self.gate_after(region), self.border);
            for lp in ring.members() {
                ring.neighbours(lp).into_iter().for_each(|to| links.add(lp, to, ring.lookahead));
            }
        }
        links
    }

    fn typical_delay(&self) -> Delay {
        let shortest =
            |ring: &RegionRing| ring.means.iter().map(|&mean| mean + ring.lookahead).min();
        self.rings.iter().filter_map(shortest).min().unwrap_or(Delay::TICK)
    }

    fn groups(&self) -> Vec<Group> {
        self.rings.iter().map(|ring| Group::new(&ring.name, ring.members())).collect()
    }

    fn init(&self, context: &mut Context<'_, Token>) -> Self::State {
        let ring = &self.rings[self.region_of(context.lp())];
        for _ in 0..ring.population {
            let delay = self.delay(ring, context);
            context.schedule(delay, Token::Resident);
        }
        (0, vec![0; ring.state_bytes])
    }

    fn handle(
        &self,
        (events, record): &mut Self::State,
        token: &Token,
        context: &mut Context<'_, Token>,
    ) {
        let (lp, region) = (context.lp(), self.region_of(context.lp()));
        let (ring, place) =
            (&self.rings[region], (context.now().ticks() % record.len() as u64) as usize);
        *events += 1;
        record[place] = record[place].wrapping_mul(31).wrapping_add(*events as u8);
        if *token == Token::Visitor {
            return;
        }
        let (to, delay) =
            (ring.neighbours(lp)[context.random().below(2) as usize], self.delay(ring, context));
        context.send(to, delay, Token::Resident);
        if lp.0 == ring.first && context.random().chance(self.crossing) {
            context.send(self.gate_after(region), self.border + delay, Token::Visitor);
        }
    }

    fn summarise(&self, lp: LpId, (events, _): &Self::State, _: Time, summary: &mut Summary) {
        summary.count(&format!("events.{}", self.rings[self.region_of(lp)].name), *events);
    }
}
