//! Who may send to whom.

use std::ops::Range;

use bytesize::ByteSize;

use super::lp_id::LpId;
use super::time::Delay;
use crate::allocation::Allocation;

/// A model's links and their least delays. Every send is checked against them. An LP's events to
/// itself need no link. Where two declarations cover one pair, the shorter delay holds.
#[derive(Clone, Debug, Default)]
pub struct Links {
    any_to_any: Option<Delay>,
    listed: Vec<(LpId, LpId, Delay)>,
}

impl Links {
    /// No links yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Any LP may send to any other, with at least `delay`.
    pub fn any_to_any(delay: Delay) -> Self {
        Self { any_to_any: Some(delay), listed: Vec::new() }
    }

    /// `from` may send to `to`, with at least `delay`.
    pub fn add(&mut self, from: LpId, to: LpId, delay: Delay) {
        self.listed.push((from, to, delay));
    }
}

/// Collects links given as `(from, to, delay)`.
impl FromIterator<(LpId, LpId, Delay)> for Links {
    fn from_iter<I: IntoIterator<Item = (LpId, LpId, Delay)>>(links: I) -> Self {
        Self { any_to_any: None, listed: links.into_iter().collect() }
    }
}

/// [`Links`], checked and laid out for look-up.
#[derive(Debug)]
pub(crate) struct LinkTable {
    lps: u32,
    any_to_any: Option<Delay>,
    /// The index in `targets` of each LP's first link, followed by `targets.len()`. It is empty if
    /// no link is listed.
    starts: Vec<usize>,
    /// The receiver of each link. The links of one sender are together, in order of receiver.
    targets: Vec<LpId>,
    /// The least delay of each link in `targets`.
    delays: Vec<Delay>,
    /// The greatest of `delays`. A send with `delay >= longest` need not read that table.
    longest: Delay,
    /// A delay that is long enough for every link that [`surely_allows`](Self::surely_allows) knows of.
    ample: Delay,
    /// Any LP may send to those with ids < this. They are all the LPs, or none.
    open_to_all: u32,
    /// Each LP's first few receivers, filled up with its own id. One comparison of vectors searches
    /// them. It is empty whenever `starts` is.
    first_targets: Vec<[LpId; 4]>,
}

impl LinkTable {
    /// Checks the links of a model with `lps` LPs. The error holds the ends of a link that names an
    /// LP out of range.
    pub fn new(lps: u32, links: Links) -> Result<Self, (LpId, LpId)> {
        let Links { any_to_any, mut listed } = links;
        if let Some(&(from, to, _)) = listed.iter().find(|(from, to, _)| from.0.max(to.0) >= lps) {
            return Err((from, to));
        }
        listed.retain(|&(from, to, delay)| from != to && any_to_any.is_none_or(|any| delay < any));
        listed.sort_unstable();
        listed.dedup_by_key(|&mut (from, to, _)| (from, to));
        let mut starts = Vec::new();
        if !listed.is_empty() {
            starts.extend((0..=lps).map(|lp| listed.partition_point(|link| link.0.0 < lp)));
        }
        let longest = listed.iter().map(|link| link.2).max().unwrap_or_default();
        let (targets, delays): (Vec<_>, _) =
            listed.into_iter().map(|(_, to, delay)| (to, delay)).unzip();
        let first_targets = (0..).map(LpId).zip(starts.windows(2)).map(|(from, ends)| {
            let own = &targets[ends[0]..ends[1]];
            std::array::from_fn(|index| own.get(index).copied().unwrap_or(from))
        });
        Ok(Self {
            lps,
            any_to_any,
            ample: any_to_any.unwrap_or(longest),
            open_to_all: any_to_any.map_or(0, |_| lps),
            first_targets: first_targets.collect(),
            starts,
            targets,
            delays,
            longest,
        })
    }

    #[inline]
    pub fn lps(&self) -> u32 {
        self.lps
    }

    #[inline]
    pub fn any_to_any(&self) -> Option<Delay> {
        self.any_to_any
    }

    #[inline(always)]
    fn range_of(&self, from: LpId) -> Range<usize> {
        match self.starts.get(from.index()..from.index() + 2) {
            Some(&[start, end]) => start..end,
            _ => 0..0,
        }
    }

    /// The receivers of the listed links out of an LP.
    pub fn listed_from(&self, from: LpId) -> &[LpId] {
        &self.targets[self.range_of(from)]
    }

    /// Every listed link, as `(from, to, delay)`.
    pub fn listed(&self) -> impl Iterator<Item = (LpId, LpId, Delay)> + '_ {
        (0..self.starts.len().saturating_sub(1) as u32).map(LpId).flat_map(move |from| {
            self.range_of(from).map(move |link| (from, self.targets[link], self.delays[link]))
        })
    }

    #[inline(always)]
    fn find(&self, from: LpId, to: LpId) -> Option<usize> {
        let range = self.range_of(from);
        Some(range.start + self.targets[range].binary_search(&to).ok()?)
    }

    /// The least delay from one LP to another, if they are linked.
    pub fn delay(&self, from: LpId, to: LpId) -> Option<Delay> {
        self.find(from, to).map(|link| self.delays[link]).or(self.any_to_any)
    }

    /// A quick test that is true of most sends that are [allowed](Self::allows), and of no others.
    #[inline(always)]
    pub fn surely_allows(&self, from: LpId, to: LpId, delay: Delay) -> bool {
        let has_it = |first: &[LpId; 4]| first.iter().fold(false, |found, &lp| found | (lp == to));
        delay >= self.ample
            && (to.0 < self.open_to_all
                || to == from
                || self.first_targets.get(from.index()).is_some_and(has_it))
    }

    /// Whether one LP may send to another, or to itself, with this delay.
    #[inline(always)]
    pub fn allows(&self, from: LpId, to: LpId, delay: Delay) -> bool {
        let long_enough = |link: usize| delay >= self.longest || delay >= self.delays[link];
        match self.any_to_any {
            Some(least) if delay >= least => to.0 < self.lps,
            _ => to == from || self.find(from, to).is_some_and(long_enough),
        }
    }

    /// The memory of its tables.
    pub fn weight(&self) -> ByteSize {
        self.starts.allocated()
            + self.targets.allocated()
            + self.delays.allocated()
            + self.first_targets.allocated()
    }

    /// The number of listed links.
    pub fn count(&self) -> usize {
        self.targets.len()
    }

    /// The least delay of any link: the model's lookahead.
    pub fn least_delay(&self) -> Option<Delay> {
        self.delays.iter().copied().chain(self.any_to_any).min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    #[test]
    fn the_quick_test_passes_no_send_that_the_whole_test_refuses() {
        let (mut random, mut passed) = (Random::new(1, 0), 0);
        for any_to_any in [None, Some(0), Some(2)].into_iter().cycle().take(300) {
            let mut links =
                any_to_any.map_or(Links::new(), |t| Links::any_to_any(Delay::from_ticks(t)));
            for _ in 0..random.below(60) {
                let delay = Delay::from_ticks(random.below(4).into());
                links.add(LpId(random.below(8)), LpId(random.below(8)), delay);
            }
            let table = LinkTable::new(8, links).unwrap();
            for _ in 0..200 {
                let (from, to) = (LpId(random.below(8)), LpId(random.below(10)));
                let delay = Delay::from_ticks(random.below(5).into());
                if table.surely_allows(from, to, delay) {
                    assert!(table.allows(from, to, delay), "{from} to {to} in {table:?}");
                    passed += 1;
                }
            }
        }
        assert!(passed > 20_000);
    }
}
