//! Who may send to whom.

use super::{Delay, LpId};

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
    /// Where each LP's links start in `targets`. Empty if no link is listed.
    starts: Vec<usize>,
    /// Sorted within each LP.
    targets: Vec<(LpId, Delay)>,
}

impl LinkTable {
    /// Fails with a link that names an LP out of range.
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
        let targets = listed.into_iter().map(|(_, to, delay)| (to, delay)).collect();
        Ok(Self { lps, any_to_any, starts, targets })
    }

    #[inline]
    pub fn lps(&self) -> u32 {
        self.lps
    }

    #[inline]
    pub fn any_to_any(&self) -> Option<Delay> {
        self.any_to_any
    }

    /// The listed links out of an LP.
    #[inline]
    pub fn listed_from(&self, from: LpId) -> &[(LpId, Delay)] {
        match self.starts.get(from.index()..from.index() + 2) {
            Some(&[start, end]) => &self.targets[start..end],
            _ => &[],
        }
    }

    /// Every listed link, as `(from, to, delay)`.
    pub fn listed(&self) -> impl Iterator<Item = (LpId, LpId, Delay)> + '_ {
        (0..self.starts.len().saturating_sub(1) as u32).map(LpId).flat_map(|from| {
            self.listed_from(from).iter().map(move |&(to, delay)| (from, to, delay))
        })
    }

    /// The least delay from one LP to another, if they are linked.
    #[inline]
    pub fn delay(&self, from: LpId, to: LpId) -> Option<Delay> {
        let links = self.listed_from(from);
        match links.binary_search_by_key(&to, |link| link.0) {
            Ok(found) => Some(links[found].1),
            Err(_) => self.any_to_any,
        }
    }

    /// The least delay of any link: the model's lookahead.
    pub fn least_delay(&self) -> Option<Delay> {
        self.targets.iter().map(|link| link.1).chain(self.any_to_any).min()
    }
}
