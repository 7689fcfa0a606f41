//! One case of an audit: how it is drawn, written down and made smaller.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::stress_model::Shape;
use crate::error::Error;
use crate::input::Source;
use crate::model::Random;
use crate::protocol::variables::pick;

/// One case in this many runs on real threads.
const THREADED: u64 = 16;

/// A model and a way to run it. Its text, from [`Display`](fmt::Display), parses back to the same case.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AuditCase {
    pub(super) shape: Shape,
    pub(super) lps: u32,
    /// The least delay of a link, in ticks.
    pub(super) lookahead: u64,
    /// The end time, in ticks.
    pub(super) end: u64,
    /// The seed of the model and of the schedule.
    pub(super) seed: u64,
    /// The model asks to stop at a multiple of so many ticks, unless this is zero.
    pub(super) stops: u64,
    pub(super) workers: u32,
    pub(super) shard_per_lp: bool,
    /// Whether the LPs are dealt out at random.
    pub(super) shuffled: bool,
    /// The mean time that a message is in transit, in events.
    pub(super) jitter: u32,
    pub(super) batch: u32,
    /// The memory limit, unless this is zero.
    pub(super) kibibytes: u64,
    /// The run is interrupted at this call of the handler, and resumed from a checkpoint, unless this is zero.
    pub(super) interrupt: u64,
    /// A traced run shows more of what it did, but runs its events one at a time, so over half the cases are not.
    pub(super) traced: bool,
    pub(super) threads: bool,
}

/// The plainest case.
impl Default for AuditCase {
    fn default() -> Self {
        Self {
            shape: Shape::AnyToAny,
            lps: 2,
            lookahead: 1,
            end: 30,
            seed: 0,
            stops: 0,
            workers: 2,
            shard_per_lp: false,
            shuffled: false,
            jitter: 1,
            batch: 1,
            kibibytes: 0,
            interrupt: 0,
            traced: false,
            threads: false,
        }
    }
}

impl AuditCase {
    /// The case with this number, which is the same for every protocol.
    pub fn numbered(number: u64) -> Self {
        let random = &mut Random::new(number, 0);
        // A rule reviews only after hundreds of events, and a budget binds only then, so some cases are larger.
        let (lps, end) = pick(
            random,
            &[(2, 30), (7, 30), (7, 30), (14, 30), (14, 30), (14, 30), (4, 400), (200, 20)],
        );
        let (is_small, threads) = (lps < 200, number % THREADED == THREADED - 1);
        let kibibytes = pick(random, &[0, 0, 0, if is_small { 24 } else { 0 }]);
        Self {
            shape: pick(
                random,
                &[Shape::AnyToAny, Shape::Web, Shape::Web, Shape::Acyclic, Shape::Islands],
            ),
            lps,
            lookahead: pick(random, &[0, 1, 1, 2]),
            end,
            seed: random.below(10_000).into(),
            stops: pick(random, &[0, 0, 0, 0, 0, 0, 1, 9]),
            workers: pick(random, &[1, 2, 2, 3, 3, 6]),
            shard_per_lp: random.chance(0.1) && is_small,
            shuffled: random.chance(0.3),
            jitter: pick(random, &[1, 5, 40]),
            batch: pick(random, &[1, 2, 3, 16]),
            kibibytes,
            interrupt: if random.chance(0.2) { 1 + u64::from(random.below(10 * lps)) } else { 0 },
            // A memory limit also cancels back, which a trace would show as the protocol's own doing.
            traced: random.chance(0.6) && !threads && kibibytes == 0,
            threads,
        }
    }

    /// Whether it runs on real threads, so that a failure may take several tries to show again.
    pub fn is_threaded(&self) -> bool {
        self.threads
    }

    /// The cases that are one step plainer or smaller, the largest steps first.
    pub(super) fn simpler(self) -> impl Iterator<Item = Self> {
        let Self { lps, end, workers, .. } = self;
        let steps = [
            Self { threads: false, ..self },
            Self { interrupt: 0, ..self },
            Self { kibibytes: 0, ..self },
            Self { stops: 0, ..self },
            Self { lps: lps.min(2), ..self },
            Self { lps: lps.div_ceil(2), ..self },
            Self { end: end.div_ceil(2), ..self },
            Self { workers: workers.min(2), ..self },
            Self { shard_per_lp: false, ..self },
            Self { shuffled: false, ..self },
            Self { traced: false, ..self },
            Self { batch: 1, ..self },
            Self { jitter: 1, ..self },
            Self { lps: (lps - 1).max(1), ..self },
            Self { end: (end - 1).max(1), ..self },
        ];
        steps.into_iter().filter(move |step| *step != self)
    }

    fn mistake(&self) -> Option<String> {
        let limits = [
            ("lps", self.lps.into(), 1..=1000),
            ("lookahead", self.lookahead, 0..=1000),
            ("end", self.end, 1..=10_000),
            ("stops", self.stops, 0..=10_000),
            ("workers", self.workers.into(), 1..=64),
            ("jitter", self.jitter.into(), 0..=1000),
            ("batch", self.batch.into(), 1..=1000),
            ("kibibytes", self.kibibytes, 0..=1 << 30),
        ];
        let (field, found, range) =
            limits.into_iter().find(|(_, found, range)| !range.contains(found))?;
        Some(format!(
            "the case's `{field}`: expected {} to {}, found {found}",
            range.start(),
            range.end()
        ))
    }
}

/// Only the fields that differ from the plainest case are written.
impl fmt::Display for AuditCase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell = |case: &Self| ron::to_string(case).map_err(|_| fmt::Error);
        let (own, plain) = (spell(self)?, spell(&Self::default())?);
        let [own, plain] = [&own, &plain].map(|text| text.trim_matches(['(', ')']).split(','));
        let fields: Vec<&str> =
            own.zip(plain).filter(|(own, plain)| own != plain).map(|(own, _)| own).collect();
        write!(f, "({})", fields.join(","))
    }
}

impl FromStr for AuditCase {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let case: Self = Source::new("case", text).parse_ron()?;
        case.mistake().map_or(Ok(case), |mistake| Err(Error::Invalid(mistake)))
    }
}
